//! Compiles the columns that say which object a row is of.

use itertools::Itertools;

use super::column::CompiledColumn;
use super::selection::Reach;
use crate::osm::Kind;
use crate::schema::{IdRepeats, IdSpace, Role, SqlType, Table};
use crate::style::yaml::spec::{IdKind, IdSpec, Origin, Short, TableSpec, ValueSpec, Whose};
use crate::style::yaml::syntax::{At, Fault, Mark};

/// Those that come first in a table, unless it has `id: none`.
pub(super) fn usual_columns(
    spec: &TableSpec,
    reach: &Reach,
    table_mark: Mark,
) -> Result<Vec<(At<String>, CompiledColumn)>, Fault> {
    let plain = At { value: Short(IdSpec::default()), mark: table_mark };
    let id = spec.id.as_ref().unwrap_or(&plain);
    let takes_nodes = reach.takes(Origin::Nodes);
    let takes_members = reach.takes(Origin::Members);
    if id.signed && id.type_name.is_some() {
        return Err(id.mark.fault("signed ids have no type column to name"));
    }
    if id.signed && (takes_members || (takes_nodes && reach.takes(Origin::Ways))) {
        return Err(id.mark.fault("signed ids cannot tell a node from a way, and this table takes both"));
    }
    let column = |own_name: &Option<At<String>>, usual_name: &str, sql_type, role| {
        let name = own_name.clone().unwrap_or(At { value: usual_name.to_owned(), mark: id.mark });
        (name, CompiledColumn { sql_type, role, source: None })
    };
    if id.is_none {
        return Ok(Vec::new());
    }
    if id.signed {
        return Ok(vec![column(&id.name, "osm_id", SqlType::Bigint, Role::SignedId { is_of_nodes: takes_nodes })]);
    }
    let mut columns = vec![
        column(&id.type_name, "osm_type", SqlType::Text, Role::OsmType),
        column(&id.name, "osm_id", SqlType::Bigint, Role::OsmId),
    ];
    if takes_members {
        columns.push(column(&None, "relation_id", SqlType::Bigint, Role::RelationId));
        columns.push(column(&None, "role", SqlType::Text, Role::MemberRole));
        columns.push(column(&None, "position", SqlType::Integer, Role::MemberPosition));
    }
    Ok(columns)
}

/// One that the style places among its `columns`.
pub(super) fn column(kind: IdKind, spec: &At<Short<ValueSpec>>, reach: &Reach) -> Result<CompiledColumn, Fault> {
    let [sources, steps, for_tags] = spec.keys();
    let has_other_keys = sources.len() > 1 || !steps.is_empty() || !for_tags.is_empty();
    if has_other_keys || spec.column_type.is_some() || spec.cast.is_some() || spec.property.is_some() {
        return Err(spec.mark.fault("a column of ids takes only `id`, `of` and `comment`"));
    }
    let takes_members = reach.takes(Origin::Members);
    let role = match (kind, spec.of) {
        (_, Some(_)) if !takes_members => return Err(spec.mark.fault("`of` needs a table with `from: [members]`")),
        (IdKind::Serial, _) => Role::Unwritten,
        (IdKind::Plain, Some(Whose::Relation)) => Role::RelationId,
        (IdKind::Signed, Some(Whose::Relation)) => Role::RelationIdAmong(IdSpace::WaysAndRelations),
        (IdKind::Unified, Some(Whose::Relation)) => Role::RelationIdAmong(IdSpace::All),
        (IdKind::Plain, _) if takes_members => Role::MemberId,
        _ if takes_members => {
            return Err(spec.mark.fault("a member's id is `plain`. For the relation's, add `of: relation`"));
        }
        (IdKind::Plain, _) => Role::OsmId,
        (IdKind::Signed, _) => Role::SignedId { is_of_nodes: !reach.takes(Origin::Ways) },
        (IdKind::Unified, _) => Role::IdAmong(IdSpace::All),
    };
    Ok(CompiledColumn { sql_type: SqlType::Bigint, role, source: None })
}

/// What an update must know of the ids of a table that has all its columns, and so many selections.
pub(super) fn repeats(table: &Table, reach: &Reach, selections: usize) -> IdRepeats {
    if table.lists_members() {
        let has_positions = table.find_column(|role| *role == Role::MemberPosition).is_some();
        return if has_positions && selections == 1 { IdRepeats::AsShapeIsCut } else { IdRepeats::WithinObject };
    }
    let origins = [Origin::Nodes, Origin::Ways, Origin::Relations];
    let kinds = Kind::ALL.into_iter().zip(origins).filter(|&(_, origin)| reach.takes(origin));
    let mut ids_of_namesakes = kinds.filter_map(|(kind, _)| table.stored_id(kind.id(1)));
    if table.type_column().is_none() && !ids_of_namesakes.all_unique() {
        IdRepeats::AcrossKinds
    } else if selections > 1 {
        IdRepeats::WithinObject
    } else {
        IdRepeats::AsShapeIsCut
    }
}
