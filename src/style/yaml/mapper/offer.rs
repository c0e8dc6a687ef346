//! Offers an object to the tables that take it, and reports what keeps it out of them.

use anyhow::Result;

use super::columns::ColumnFiller;
use super::old_style::{self, OuterTags};
use super::parents::Parents;
use super::placement::{CoveredByParent, KindToBuild, Offer, Placement, Placer};
use super::{members, shapes};
use crate::feature::{Feature, FeatureBlock, RawTags, RelationType};
use crate::osm::{Action, Code, Kind, Meta, Problem};
use crate::rows::{Form, RowWriter, Written};
use crate::schema::GeometryKind;
use crate::style::Mapper;
use crate::style::yaml::condition::Subject;
use crate::style::yaml::rules::YamlStyle;
use crate::style::yaml::tags::{BlockTerms, OwnedTag, Tag};

/// One worker's means of running a YAML style.
pub struct YamlMapper<'a> {
    style: &'a YamlStyle,
    placer: Placer<'a>,
    parents: Parents<'a>,
    columns: ColumnFiller<'a>,
    /// Only kept for its memory.
    placement: Placement,
}

/// An object on its way through the tables.
struct Candidate<'a> {
    feature: &'a Feature<'a>,
    /// The same, as the style sees it.
    subject: Subject<'a>,
    covered: &'a CoveredByParent,
    /// What to report with its area, if any table builds that.
    area_problem: Option<Problem>,
}

/// What has become of it so far.
#[derive(Default)]
struct Outcome {
    /// Whether any table has asked for it. If not, its faults are of no interest.
    is_wanted: bool,
    /// Whether it has a row, is covered by a parent's, or lies outside the region.
    is_placed: bool,
    /// Whether any of its geometries has turned out to reach into the region.
    reaches_region: bool,
    problems: Vec<Problem>,
    /// A route that is no ring, or a street that has no area, is at fault only if that leaves it without any row.
    problems_if_no_row: Vec<Problem>,
}

impl Mapper for YamlMapper<'_> {
    fn map(&mut self, feature: &Feature, rows: &mut RowWriter) -> Result<()> {
        let style = self.style;
        let tags = style.vocabulary.resolve(feature.id.kind, feature.tags.iter());
        if tags.is_empty() && !style.needs.untagged[feature.id.kind] && !style.needs.parents {
            return Ok(());
        }
        let parents = self.parents.of(feature.id, feature.context, rows)?;
        let covered = self.parents.cover(feature, &tags, &parents, rows)?;

        let visible_parents = if style.needs.parents { &parents[..] } else { &[] };
        let parent_tags: Vec<Vec<Tag>> =
            visible_parents.iter().map(|parent| parent.tags.iter().map(OwnedTag::borrowed).collect()).collect();
        let no_meta = Meta::default();
        let parents: Vec<Subject> = visible_parents
            .iter()
            .zip(&parent_tags)
            .map(|(parent, tags)| Subject::new(parent.id, tags, &no_meta))
            .collect();
        let subject = Subject { parents: &parents, ..Subject::new(feature.id, &tags, &feature.meta) };

        let candidate = Candidate { feature, subject, covered: &covered, area_problem: None };
        if feature.id.kind == Kind::Relation && old_style::applies(style, &tags) {
            self.offer_old_style(candidate, rows)
        } else {
            self.offer(&candidate, rows)
        }
    }

    /// Each string of the block is looked up once, and the rules then compare integers.
    fn map_block(&mut self, block: &FeatureBlock, rows: &mut RowWriter) -> Result<()> {
        let mut terms = BlockTerms::new(&self.style.vocabulary, block.strings());
        let mut tags = Vec::new();
        let covered = CoveredByParent::default();
        block.for_each(|feature| {
            let RawTags::InBlock { pairs, .. } = feature.tags else { return self.map(feature, rows) };
            terms.resolve(feature.id.kind, pairs, &mut tags);
            let subject = Subject::new(feature.id, &tags, &feature.meta);
            self.offer(&Candidate { feature, subject, covered: &covered, area_problem: None }, rows)
        })
    }
}

impl<'a> YamlMapper<'a> {
    pub fn new(style: &'a YamlStyle) -> Self {
        YamlMapper {
            style,
            placer: Placer::new(style),
            parents: Parents::new(style),
            columns: ColumnFiller::new(style),
            placement: Placement::default(),
        }
    }

    fn offer_old_style(&mut self, candidate: Candidate, rows: &mut RowWriter) -> Result<()> {
        let Candidate { feature, subject, .. } = candidate;
        match old_style::outer_tags(self.style, feature) {
            OuterTags::Agreed { tags, problem } => {
                let tags = [&tags[..], subject.tags].concat();
                let subject = Subject { tags: &tags, ..subject };
                self.offer(&Candidate { subject, area_problem: problem, ..candidate }, rows)
            }
            OuterTags::Conflicting { candidates, problem } => {
                let would_be_wanted = |tags: &Vec<Tag>| {
                    let subject = Subject { tags: &[&tags[..], subject.tags].concat(), ..subject };
                    let mut tables = self.placer.selections_for(Kind::Relation);
                    tables.any(|(_, table)| table.takes_type_of(&subject) && table.matches(&subject))
                };
                if candidates.iter().any(would_be_wanted) && rows.is_in_region(feature.context, feature.body) {
                    rows.report(feature, vec![problem], false)?;
                }
                Ok(())
            }
        }
    }

    fn offer(&mut self, candidate: &Candidate, rows: &mut RowWriter) -> Result<()> {
        let Candidate { feature, subject, covered, .. } = candidate;
        self.placer.place(feature, subject, covered, &mut self.placement);
        let mut outcome = Outcome { is_placed: self.placement.is_covered, ..Outcome::default() };
        if !self.placement.near_misses.is_empty() {
            self.count_near_misses(feature, rows);
        }
        if self.style.drops_incomplete && !self.placement.offers.is_empty() {
            outcome.problems = feature.missing_parts(&[Kind::Way]);
            if !outcome.problems.is_empty() {
                self.placement.offers.clear();
            }
        }
        for number in 0..self.placement.offers.len() {
            self.write(self.placement.offers[number], candidate, rows, &mut outcome)?;
        }
        if feature.id.kind == Kind::Relation {
            let members = members::write(self.style, feature, subject, &mut self.columns, rows)?;
            outcome.is_wanted |= members.is_wanted;
            outcome.reaches_region |= members.reaches_region;
            outcome.problems.extend(members.problems);
            if outcome.is_wanted {
                outcome.problems.extend(feature.cycle());
            }
        }
        if !outcome.is_placed {
            outcome.problems.append(&mut outcome.problems_if_no_row);
            self.offer_as_open_ring(candidate, rows, &mut outcome)?;
        }
        report(candidate, outcome, rows)
    }

    fn count_near_misses(&self, feature: &Feature, rows: &mut RowWriter) {
        // The members of a relation that no table takes are not kept, so its place can be unknown.
        let has_place = || feature.context.find_location(feature.body, &|_| true).is_some();
        if !rows.is_in_region(feature.context, feature.body) && has_place() {
            return;
        }
        let form = match (feature.id.kind, feature.relation_type()) {
            (Kind::Node, _) => Form::Node,
            (Kind::Way, _) if feature.is_closed_way() => Form::ClosedWay,
            (Kind::Way, _) => Form::OpenWay,
            (Kind::Relation, RelationType::Area) => Form::AreaRelation,
            (Kind::Relation, _) => Form::OtherRelation,
        };
        self.placement.near_misses.iter().for_each(|&table| rows.count_near_miss(table, form));
    }

    /// Builds the geometry for one table, and writes its rows there.
    #[inline]
    fn write(
        &mut self,
        Offer { selection, kind }: Offer,
        candidate: &Candidate,
        rows: &mut RowWriter,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let Candidate { feature, subject, .. } = candidate;
        let rules = &self.style.selections[selection];
        let table = rules.table;
        if rules.geometry == GeometryKind::None {
            if rows.is_in_region_of(table, feature.context, feature.body) {
                rows.write_without_shape(table, feature.id.into(), |row| self.columns.fill(rules, subject, row))?;
                outcome.is_wanted = true;
                outcome.is_placed = true;
                outcome.reaches_region = true;
            }
            return Ok(());
        }
        outcome.is_wanted = true;
        let built = shapes::build(self.style, rules, kind, feature, subject);
        if kind == KindToBuild::Area {
            outcome.problems.extend(candidate.area_problem.clone());
        }
        let Some(shape) = &built.shape else {
            let is_route = feature.id.kind == Kind::Relation && feature.relation_type() == RelationType::Other;
            if is_route && kind == KindToBuild::Area {
                outcome.problems_if_no_row.extend_from_slice(&built.problems);
            } else if kind == KindToBuild::Multipart && built.problems.is_empty() {
                let detail = format!("it has no part of the kind that {} holds", self.style.schema.tables[table].name);
                outcome.problems_if_no_row.push(Problem::new(Code::NoMembers, Action::Dropped, detail));
            } else {
                outcome.problems.extend_from_slice(&built.problems);
            }
            return Ok(());
        };
        outcome.problems.extend_from_slice(&built.problems);
        let columns = &mut self.columns;
        let written = rows
            .write(table, feature.id.into(), shape, &mut outcome.problems, |row| columns.fill(rules, subject, row))?;
        outcome.is_placed |= written != Written::Collapsed;
        outcome.reaches_region |= written != Written::Outside;
        Ok(())
    }

    /// Treats an open way as a broken ring, if that is the only thing that any table could want it as.
    fn offer_as_open_ring(&mut self, candidate: &Candidate, rows: &mut RowWriter, outcome: &mut Outcome) -> Result<()> {
        let Candidate { feature, subject, covered, .. } = candidate;
        let is_open_way = feature.id.kind == Kind::Way && !feature.is_closed_way();
        if !is_open_way || feature.context.rules.literal_areas || covered.is_ring_piece || !outcome.problems.is_empty()
        {
            return Ok(());
        }
        let wanting = self.placer.selections_for(Kind::Way).filter(|(_, rules)| {
            rules.geometry == GeometryKind::Polygon
                && rules.matches(subject)
                && self.style.has_area_tags(rules, subject)
        });
        let offers: Vec<Offer> = wanting.map(|(selection, _)| Offer { selection, kind: KindToBuild::Area }).collect();
        offers.into_iter().try_for_each(|offer| self.write(offer, candidate, rows, outcome))
    }
}

#[inline]
fn report(Candidate { feature, subject, .. }: &Candidate, outcome: Outcome, rows: &mut RowWriter) -> Result<()> {
    let mut problems = outcome.problems;
    if feature.mended_text && outcome.is_wanted {
        problems.push(Problem::mended_tag());
    }
    if problems.is_empty() || !(outcome.reaches_region || rows.is_in_region(feature.context, feature.body)) {
        return Ok(());
    }
    let is_boundary = subject.tags.iter().any(|tag| tag.key.text == "boundary" || tag.value.text == "boundary");
    rows.report(feature, problems, is_boundary)
}
