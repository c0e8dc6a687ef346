//! Tables with one row for each member of a relation.

use anyhow::Result;

use super::columns::ColumnFiller;
use super::placement::kind_to_build;
use super::shapes;
use crate::feature::{Feature, report_missing_members};
use crate::osm::{Action, Kind, Member, ObjectId, Problem};
use crate::rows::{MemberOf, Row, RowIds, RowWriter, Written};
use crate::schema::GeometryKind;
use crate::style::yaml::condition::{Membership, Subject};
use crate::style::yaml::rules::{Selection, YamlStyle};
use crate::style::yaml::tags::Tag;

/// What has come of a relation in these tables.
#[derive(Default)]
pub struct MemberRows {
    /// Whether any table wanted any member.
    pub is_wanted: bool,
    /// Whether any of those lies in the region.
    pub reaches_region: bool,
    pub problems: Vec<Problem>,
    /// The wanted members that the input lacks.
    missing: Vec<ObjectId>,
}

/// Writes a relation's rows in all tables of members.
pub fn write(
    style: &YamlStyle,
    relation: &Feature,
    subject: &Subject,
    columns: &mut ColumnFiller,
    rows: &mut RowWriter,
) -> Result<MemberRows> {
    let takes_it = |selection: &&Selection| style.may_list_members(selection, subject);
    let selections: Vec<&Selection> = style.selections.iter().filter(takes_it).collect();
    let mut outcome = MemberRows::default();
    if selections.is_empty() {
        return Ok(outcome);
    }
    let whole = Whole { style, selections: &selections, relation, subject };
    if style.drops_incomplete {
        outcome.is_wanted = whole.wants_any_member();
        if outcome.is_wanted {
            outcome.problems = relation.missing_parts(&Kind::ALL);
        }
        if !outcome.is_wanted || !outcome.problems.is_empty() {
            return Ok(outcome);
        }
    }
    for (member, position) in relation.body.members().iter().zip(1..) {
        whole.write_member(member, position, columns, rows, &mut outcome)?;
    }
    outcome.missing.dedup();
    report_missing_members(&outcome.missing, Action::Kept, &mut outcome.problems);
    Ok(outcome)
}

/// A relation, and the tables that list its members.
struct Whole<'a> {
    style: &'a YamlStyle,
    selections: &'a [&'a Selection],
    relation: &'a Feature<'a>,
    subject: &'a Subject<'a>,
}

impl Whole<'_> {
    fn wants_any_member(&self) -> bool {
        self.relation.body.members().iter().zip(1..).any(|(member, position)| {
            self.with_member(member, position, |_, subject| self.selections_for(member, subject).next().is_some())
        })
    }

    fn selections_for(&self, member: &Member, subject: &Subject) -> impl Iterator<Item = &Selection> {
        let takes_it = move |rules: &&Selection| self.style.takes_role(rules, member.role) && rules.matches(subject);
        self.selections.iter().copied().filter(takes_it)
    }

    /// Shows a member, unless the input lacks it, and what the style sees of its row.
    fn with_member<T>(&self, member: &Member, position: i32, visit: impl FnOnce(Option<&Feature>, &Subject) -> T) -> T {
        let Whole { style, relation, .. } = *self;
        let object = relation.context.surroundings.object(member.id);
        let feature = object.as_ref().map(|object| Feature::of(object, relation.context));
        let own_tags = match &feature {
            Some(feature) => style.vocabulary.resolve(member.id.kind, feature.tags.iter()),
            None => Vec::new(),
        };
        let meta = feature.as_ref().map(|feature| feature.meta).unwrap_or_default();
        let own = Subject::new(member.id, &own_tags, &meta);
        let membership = Membership { relation: *self.subject, member: own, role: member.role, position };
        let tags = merged_tags(self.subject.tags, &own_tags);
        let subject = Subject { tags: &tags, parents: self.subject.parents, membership: Some(&membership), ..own };
        visit(feature.as_ref(), &subject)
    }

    fn write_member(
        &self,
        member: &Member,
        position: i32,
        columns: &mut ColumnFiller,
        rows: &mut RowWriter,
        outcome: &mut MemberRows,
    ) -> Result<()> {
        let Whole { style, relation, .. } = *self;
        let member_of = MemberOf { relation: relation.id.number, role: member.role, position };
        let ids = RowIds { object: member.id, member_of: Some(member_of) };
        let is_node = member.id.kind == Kind::Node;
        let mut problems = Vec::new();
        self.with_member(member, position, |feature, subject| -> Result<()> {
            for rules in self.selections_for(member, subject) {
                outcome.is_wanted = true;
                let fill = |row: &mut Row| columns.fill(rules, subject, row);
                match (rules.geometry, feature) {
                    (GeometryKind::None, _) => {
                        let body = feature.map_or(relation.body, |feature| feature.body);
                        if rows.is_in_region_of(rules.table, relation.context, body) {
                            outcome.reaches_region = true;
                            rows.write_without_shape(rules.table, ids, fill)?;
                        }
                    }
                    (GeometryKind::Point, _) if !is_node => {}
                    (GeometryKind::Line | GeometryKind::Polygon, _) if is_node => {}
                    (_, None) => outcome.missing.push(member.id),
                    (_, Some(feature)) => {
                        let Some(kind) = kind_to_build(style, rules, feature, subject) else { continue };
                        let built = shapes::build(style, rules, kind, feature, subject);
                        problems.extend_from_slice(&built.problems);
                        let Some(shape) = &built.shape else { continue };
                        let written = rows.write(rules.table, ids, shape, &mut problems, fill)?;
                        outcome.reaches_region |= written != Written::Outside;
                    }
                }
            }
            Ok(())
        })?;
        outcome.problems.extend(problems.into_iter().map(|problem| problem.of_member(member.id)));
        Ok(())
    }
}

/// A relation's tags, overridden by a member's.
fn merged_tags<'a>(relation: &[Tag<'a>], member: &[Tag<'a>]) -> Vec<Tag<'a>> {
    let inherited = relation.iter().filter(|tag| !member.iter().any(|own| own.key == tag.key));
    member.iter().chain(inherited).copied().collect()
}
