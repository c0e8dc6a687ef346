//! Offers an object to each table of the style.

use anyhow::Result;

use super::claims::{self, Claims, Parent, Parents};
use super::encode::Encoder;
use super::kin::{self, RelationType};
use super::shapes::{self, Form, Shapes};
use super::{Context, Feature, Sink, Tally, members, old_style, problems, region};
use crate::geometry::area::Assembly;
use crate::osm::{Action, Body, Code, Kind, Meta, Object, Problem};
use crate::style::spec::{GeometryKind, Origin};
use crate::style::{Subject, Table};

/// One thread's means of turning objects into rows.
pub struct Mapper<'a> {
    context: Context<'a>,
    /// For each kind of object, the tables that take it.
    tables: [Vec<(usize, &'a Table)>; 3],
    parents: Parents<'a>,
    encoder: Encoder<'a>,
}

impl<'a> Mapper<'a> {
    pub fn new(context: Context<'a>) -> Self {
        let tables = [Origin::Nodes, Origin::Ways, Origin::Relations]
            .map(|origin| context.style.tables.iter().enumerate().filter(|(_, table)| table.takes(origin)).collect());
        Mapper { context, tables, parents: Parents::default(), encoder: Encoder::new(context) }
    }

    pub fn into_tally(self) -> Tally {
        self.encoder.tally
    }

    /// Gives the rows and problems of any object.
    pub fn map(&mut self, object: &Object, sink: &mut dyn Sink) -> Result<()> {
        let tags = self.context.style.vocabulary.resolve(&object.tags);
        let feature = Feature::of(object, &tags);
        let style = self.context.style;
        if tags.is_empty() && !style.takes_untagged[object.id.kind as usize] && style.parent_filters.is_empty() {
            return Ok(());
        }
        let parents = self.parents.of(self.context, object.id);
        let claims = self.parents.claims(self.context, &feature, &parents);
        self.map_within(&feature, parents.iter().map(|parent| &**parent), &claims, sink)
    }

    /// The same for an object that no relation has as a member, straight from its block.
    #[inline]
    pub fn map_alone(&mut self, feature: &Feature, sink: &mut dyn Sink) -> Result<()> {
        self.offer(feature, None, &Claims::default(), sink)
    }

    /// The rows that a relation would give if no other claimed it.
    pub(super) fn map_unclaimed(&mut self, feature: &Feature, sink: &mut dyn Sink) -> Result<()> {
        let parents = self.context.surroundings.parents(feature.subject.id);
        let parents: Vec<_> =
            parents.into_iter().filter_map(|number| claims::tags_only(self.context, number)).collect();
        self.map_within(feature, parents.iter(), &Claims::default(), sink)
    }

    fn map_within<'p>(
        &mut self,
        feature: &Feature,
        parents: impl Iterator<Item = &'p Parent<'p>>,
        claims: &Claims,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let no_meta = Meta::default();
        let parents: Vec<_> = parents.map(|parent| Subject::new(parent.id, &parent.tags, &no_meta)).collect();
        let feature = Feature { subject: Subject { parents: &parents, ..feature.subject }, ..*feature };
        if feature.subject.id.kind == Kind::Relation && old_style::applies(self.context.style, feature.subject.tags) {
            self.offer_old_style(&feature, claims, sink)
        } else {
            self.offer(&feature, None, claims, sink)
        }
    }

    fn offer_old_style(&mut self, feature: &Feature, claims: &Claims, sink: &mut dyn Sink) -> Result<()> {
        let old_style::OldStyle { mut assembly, candidates, conflict } =
            old_style::resolve(self.context, feature.members());
        if candidates.len() < 2 {
            assembly.problems.extend(conflict);
            let tags = [candidates.first().map_or(&[][..], Vec::as_slice), feature.subject.tags].concat();
            let feature = Feature { subject: Subject { tags: &tags, ..feature.subject }, ..*feature };
            return self.offer(&feature, Some(assembly), claims, sink);
        }
        let is_wanted = candidates.iter().any(|tags| {
            let subject = Subject { tags: &[tags, feature.subject.tags].concat(), ..feature.subject };
            self.tables[Kind::Relation as usize]
                .iter()
                .any(|(_, table)| table.takes_type_of(&subject) && table.matches(&subject))
        });
        let found = conflict.into_iter().filter(|_| is_wanted && region::touches(self.context, feature.body)).collect();
        problems::write(self.context, feature, found, &mut self.encoder, sink)
    }

    fn offer(&mut self, feature: &Feature, area: Option<Assembly>, claims: &Claims, sink: &mut dyn Sink) -> Result<()> {
        let (context, subject) = (self.context, &feature.subject);
        let is_relation = subject.id.kind == Kind::Relation;
        let kin = if is_relation { RelationType::of(subject.tags) } else { RelationType::Other };
        let mut shapes = Shapes::new(context, feature, kin);
        if let Some(area) = area {
            shapes.set_area(area);
        }
        // A route that is no ring, or a street that has no area, is at fault only if that leaves it without a row.
        let (mut found, mut excuses) = (Vec::new(), Vec::new());
        let (mut is_wanted, mut is_placed) = (false, false);
        for &(index, table) in &self.tables[subject.id.kind as usize] {
            let Some(form) = shapes.form(table) else { continue };
            if (is_relation && !table.takes_type_of(subject)) || !table.matches(subject) {
                continue;
            }
            if claims.as_part.contains(&index) || (form == Form::Area && claims.as_area.contains(&index)) {
                is_placed = true;
                continue;
            }
            if table.geometry == GeometryKind::None && !region::touches(context, feature.body) {
                continue;
            }
            is_wanted = true;
            let before = found.len();
            let shape = if table.geometry == GeometryKind::None { None } else { shapes.build(form, table, &mut found) };
            if shape.is_some() || table.geometry == GeometryKind::None {
                is_placed |= self.encoder.rows(index, subject, shape, &mut found, sink)?;
            } else if is_relation && kin == RelationType::Other && form == Form::Area {
                excuses.extend(found.drain(before..));
            } else if form == Form::Multipart && found.len() == before {
                let detail = format!("it has no part of the kind that {} holds", table.layout.name);
                excuses.push(Problem::new(Code::NoMembers, Action::Dropped, detail));
            }
        }
        if is_relation {
            is_wanted |= members::rows(context, feature, &mut self.encoder, &mut found, sink)?;
            found.extend(is_wanted.then(|| kin::cycle(context, feature)).flatten());
        }
        if !is_placed {
            found.append(&mut excuses);
            is_wanted |= !claims.is_ring_piece && self.offer_as_open_ring(feature, &mut shapes, &mut found, sink)?;
        }
        if feature.mended_text && is_wanted {
            let detail = "a tag held a NUL or invalid UTF-8, which has become U+FFFD";
            found.push(Problem::new(Code::InvalidText, Action::Repaired, detail));
        }
        let is_elsewhere = || !self.encoder.has_written(subject.id) && !region::touches(context, feature.body);
        if found.is_empty() || is_elsewhere() {
            Ok(())
        } else {
            problems::write(context, feature, found, &mut self.encoder, sink)
        }
    }

    /// Treats an open way as a broken ring, if that is the only thing that any table could want it as.
    fn offer_as_open_ring(
        &mut self,
        feature: &Feature,
        shapes: &mut Shapes,
        found: &mut Vec<Problem>,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        let (style, subject) = (self.context.style, &feature.subject);
        let mut is_wanted = false;
        if found.is_empty() && matches!(feature.body, Body::Way(path) if !shapes::is_closed(style, path)) {
            for &(index, table) in &self.tables[Kind::Way as usize] {
                if table.geometry == GeometryKind::Polygon
                    && table.matches(subject)
                    && shapes::has_area_tags(style, table, subject)
                {
                    is_wanted = true;
                    if let Some(shape) = shapes.build(Form::Area, table, found) {
                        self.encoder.rows(index, subject, Some(shape), found, sink)?;
                    }
                }
            }
        }
        Ok(is_wanted)
    }
}
