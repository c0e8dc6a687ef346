//! Reads from an encoded row which object it is of.

use super::format::fields;
use crate::osm::{Kind, ObjectId};
use crate::schema::{IdSpace, Role, Table};

/// Finds the objects of one table's rows.
pub struct OwnerReader {
    id_column: usize,
    kind: KindSource,
}

enum KindSource {
    Column(usize),
    Id(IdSpace),
}

impl OwnerReader {
    /// `None` unless each row says both the id and the kind.
    pub fn new(table: &Table) -> Option<OwnerReader> {
        let id_column = table.id_column()?;
        let kind = match table.columns[id_column].role {
            Role::IdAmong(space) => KindSource::Id(space),
            _ => KindSource::Column(table.type_column()?),
        };
        Some(OwnerReader { id_column, kind })
    }

    /// The object of one row.
    pub fn owner(&self, row: &[u8]) -> Option<ObjectId> {
        let value_of = |column: usize| fields(row).find(|field| field.column == column).map(|field| field.value());
        let number = i64::from_be_bytes(value_of(self.id_column)?.try_into().ok()?);
        match self.kind {
            KindSource::Id(space) => Some(space.decode(number)),
            KindSource::Column(column) => {
                let letter = value_of(column)?;
                Kind::ALL.into_iter().find(|kind| [kind.letter()] == letter).map(|kind| kind.id(number))
            }
        }
    }
}
