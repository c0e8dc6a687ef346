//! The id that a row has in a tile.

use crate::postgres::identifier;
use crate::schema::{IdRepeats, IdSpace, RELATION_OFFSET, Role, Table};

const NONE: &str = "NULL::bigint";

/// SQL for the object's id, followed by the digit 1 for a node, 2 for a way or 3 for a relation.
/// It is NULL where the row does not tell which.
pub fn feature_id(table: &Table) -> String {
    let name = |column: usize| format!("t.{}", identifier(&table.columns[column].name));
    let Some(id_column) = table.id_column() else { return NONE.into() };
    let number = name(id_column);
    if let Some(type_column) = table.type_column() {
        return typed_feature_id(&name(type_column), &number);
    }
    let by_sign = |other: char| format!("CASE WHEN {number} < 0 THEN 'R' ELSE '{other}' END");
    let unsigned = format!("abs({number})");
    match table.columns[id_column].role {
        Role::OsmId | Role::MemberId => NONE.into(),
        _ if table.id_repeats == IdRepeats::AcrossKinds => NONE.into(),
        Role::SignedId { is_of_nodes: true } | Role::IdAmong(IdSpace::Nodes) => {
            typed_feature_id(&by_sign('N'), &unsigned)
        }
        Role::IdAmong(IdSpace::Relations) => typed_feature_id("'R'", &unsigned),
        Role::IdAmong(IdSpace::All) => {
            let kind =
                format!("CASE WHEN {number} >= 0 THEN 'N' WHEN {number} > -{RELATION_OFFSET} THEN 'W' ELSE 'R' END");
            typed_feature_id(&kind, &format!("{unsigned} % {RELATION_OFFSET}"))
        }
        _ => typed_feature_id(&by_sign('W'), &unsigned),
    }
}

/// A tile cannot hold a negative id, and JavaScript cannot hold a larger one.
fn typed_feature_id(kind: &str, number: &str) -> String {
    format!("CASE WHEN {number} BETWEEN 0 AND 900000000000000 THEN {number} * 10 + strpos('NWR', {kind}) END")
}
