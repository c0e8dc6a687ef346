//! The columns that say which object a row came from, by which an update finds the row again.

use crate::style::{Source, Style};

pub struct Owner {
    pub id_column: usize,
    /// Whether a relation's id is negated.
    pub is_signed: bool,
    /// `None` if the id alone tells.
    pub type_column: Option<usize>,
    /// Tells one of an object's rows from another: a member's position, or else the geometry.
    pub part_column: Option<usize>,
}

impl Owner {
    /// `table` is an index into the [`layouts`](super::layouts).
    pub fn of(style: &Style, table: usize) -> Owner {
        let Some(table) = style.tables.get(table) else { return super::problems::OWNER };
        let last = |is_it: fn(&Source) -> bool| table.sources.iter().rposition(is_it);
        if let Some(id_column) = last(|source| matches!(source, Source::RelationId)) {
            let part_column = last(|source| matches!(source, Source::Position));
            return Owner { id_column, is_signed: false, type_column: None, part_column };
        }
        Owner {
            id_column: last(|source| matches!(source, Source::OsmId { .. })).expect("every table has an id"),
            is_signed: last(|source| matches!(source, Source::OsmId { signed: true })).is_some(),
            type_column: last(|source| matches!(source, Source::OsmType)),
            part_column: last(|source| matches!(source, Source::Geometry(_))),
        }
    }
}
