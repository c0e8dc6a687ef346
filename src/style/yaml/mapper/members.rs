//! Tables with one row for each member of a relation.

use anyhow::Result;

use super::columns::ColumnFiller;
use super::placement::kind_to_build;
use super::shapes;
use crate::feature::{Feature, report_missing_members};
use crate::osm::{Action, Kind, Member, ObjectId, Problem};
use crate::rows::{MemberOf, RowIds, RowWriter, Written};
use crate::schema::GeometryKind;
use crate::style::yaml::condition::{Membership, Subject};
use crate::style::yaml::rules::YamlStyle;
use crate::style::yaml::spec::Origin;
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
    let takes_it =
        |&table: &usize| style.tables[table].takes(Origin::Members) && style.tables[table].takes_type_of(subject);
    let tables: Vec<usize> = (0..style.tables.len()).filter(takes_it).collect();
    let mut outcome = MemberRows::default();
    if tables.is_empty() {
        return Ok(outcome);
    }
    let whole = Whole { style, tables: &tables, relation, subject };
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
    tables: &'a [usize],
    relation: &'a Feature<'a>,
    subject: &'a Subject<'a>,
}

impl Whole<'_> {
    fn write_member(
        &self,
        member: &Member,
        position: i32,
        columns: &mut ColumnFiller,
        rows: &mut RowWriter,
        outcome: &mut MemberRows,
    ) -> Result<()> {
        let Whole { style, relation, .. } = *self;
        let object = relation.context.surroundings.object(member.id);
        let feature = object.as_ref().map(|object| Feature::of(object, relation.context));
        let own_tags = feature.as_ref().map_or(Vec::new(), |feature| style.vocabulary.resolve(feature.tags.iter()));
        let meta = feature.as_ref().map(|feature| feature.meta).unwrap_or_default();
        let own = Subject::new(member.id, &own_tags, &meta);
        let membership = Membership { relation: *self.subject, member: own };
        let tags = merged_tags(self.subject.tags, &own_tags);
        let subject = Subject { tags: &tags, parents: self.subject.parents, membership: Some(&membership), ..own };
        let member_of = MemberOf { relation: relation.id.number, role: member.role, position };
        let ids = RowIds { object: member.id, member_of: Some(member_of) };

        let mut problems = Vec::new();
        for &table in self.tables {
            let rules = &style.tables[table];
            if !style.takes_role(rules, member.role) || !rules.matches(&subject) {
                continue;
            }
            outcome.is_wanted = true;
            let is_node = member.id.kind == Kind::Node;
            match (rules.geometry, &feature) {
                (GeometryKind::None, _) => {
                    let body = feature.as_ref().map_or(relation.body, |feature| feature.body);
                    if rows.is_in_region(relation.context, body) {
                        outcome.reaches_region = true;
                        rows.write_without_shape(table, ids, |row| columns.fill(table, &subject, row))?;
                    }
                }
                (GeometryKind::Point, _) if !is_node => {}
                (GeometryKind::Line | GeometryKind::Polygon, _) if is_node => {}
                (_, None) => outcome.missing.push(member.id),
                (_, Some(feature)) => {
                    let Some(kind) = kind_to_build(style, rules, feature, &subject) else { continue };
                    let built = shapes::build(style, rules, kind, feature, &subject);
                    problems.extend_from_slice(&built.problems);
                    let Some(shape) = &built.shape else { continue };
                    let written =
                        rows.write(table, ids, shape, &mut problems, |row| columns.fill(table, &subject, row))?;
                    outcome.reaches_region |= written != Written::Outside;
                }
            }
        }
        outcome.problems.extend(problems.into_iter().map(|problem| problem.of_member(member.id)));
        Ok(())
    }
}

/// A relation's tags, overridden by a member's.
fn merged_tags<'a>(relation: &[Tag<'a>], member: &[Tag<'a>]) -> Vec<Tag<'a>> {
    let inherited = relation.iter().filter(|tag| !member.iter().any(|own| own.key == tag.key));
    member.iter().chain(inherited).copied().collect()
}
