//! Tables with one row for each member of a relation.

use anyhow::Result;

use super::encode::Encoder;
use super::kin::{self, RelationType};
use super::multipart::merged_tags;
use super::shapes::Shapes;
use super::{Context, Feature, Sink, problems, region};
use crate::osm::{Action, Kind, Problem};
use crate::style::spec::{GeometryKind, Origin};
use crate::style::{Membership, Subject};

/// Writes a relation's rows in all `members` tables, and tells whether any wanted it.
pub fn rows(
    context: Context,
    relation: &Feature,
    encoder: &mut Encoder,
    found: &mut Vec<Problem>,
    sink: &mut dyn Sink,
) -> Result<bool> {
    let style = context.style;
    let tables = style.tables.iter().enumerate();
    let tables: Vec<_> =
        tables.filter(|(_, table)| table.takes(Origin::Members) && table.takes_type_of(&relation.subject)).collect();
    if tables.is_empty() {
        return Ok(false);
    }
    let (mut is_wanted, mut missing) = (false, Vec::new());
    for (member, position) in relation.members().iter().zip(1..) {
        let object = context.surroundings.object(member.id);
        let own_tags = object.as_ref().map_or(Vec::new(), |object| style.vocabulary.resolve(&object.tags));
        let tags = merged_tags(relation.subject.tags, &own_tags);
        let meta = object.as_ref().map(|object| object.meta).unwrap_or_default();
        let own = Subject::new(member.id, &own_tags, &meta);
        let membership = Membership { relation: relation.subject, member: own, role: member.role, position };
        let subject = Subject { tags: &tags, parents: relation.subject.parents, membership: Some(&membership), ..own };
        let part = object.as_ref().map(|object| Feature { subject, body: &object.body, mended_text: false });
        let mut shapes = part.as_ref().map(|part| Shapes::new(context, part, RelationType::of(&own_tags)));

        let mut of_member = Vec::new();
        for &(index, table) in &tables {
            if !table.takes_role(style, member.role) || !table.matches(&subject) {
                continue;
            }
            is_wanted = true;
            if table.geometry == GeometryKind::None {
                if region::touches(context, object.as_ref().map_or(relation.body, |object| &object.body)) {
                    encoder.rows(index, &subject, None, &mut of_member, sink)?;
                }
            } else if table.geometry == GeometryKind::Point && member.id.kind != Kind::Node {
                continue;
            } else if let Some(shapes) = &mut shapes {
                if let Some(shape) = shapes.form(table).and_then(|form| shapes.build(form, table, &mut of_member)) {
                    encoder.rows(index, &subject, Some(shape), &mut of_member, sink)?;
                }
            } else if member.id.kind != Kind::Node || matches!(table.geometry, GeometryKind::Point | GeometryKind::Any)
            {
                missing.push(member.id);
            }
        }
        found.extend(of_member.into_iter().map(|problem| problems::of_member(member.id, problem)));
    }
    missing.dedup();
    kin::report_missing(&missing, Action::Kept, found);
    Ok(is_wanted)
}
