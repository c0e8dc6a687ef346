//! One row, while a style fills in its values.

use std::borrow::Cow;

use serde::Serialize;

use super::format::RowBytes;
use super::pieces::Piece;
use super::tally::Tally;
use super::value::{self, Value};
use crate::osm::{Kind, ObjectId};
use crate::schema::{Role, RuleSet, SqlType, Table};

/// Which object a row is of.
#[derive(Clone, Copy)]
pub struct RowIds<'a> {
    pub object: ObjectId,
    /// Set in a table with a row for each member of a relation.
    pub member_of: Option<MemberOf<'a>>,
}

/// A member's place in a relation.
#[derive(Clone, Copy)]
pub struct MemberOf<'a> {
    pub relation: i64,
    pub role: &'a str,
    /// Counted from 1.
    pub position: i32,
}

impl From<ObjectId> for RowIds<'_> {
    fn from(object: ObjectId) -> Self {
        RowIds { object, member_of: None }
    }
}

/// A row that takes values. A column that is given none is NULL, and none may be given two.
pub struct Row<'a> {
    /// Its geometry, for measuring. `None` in a table that has none.
    pub piece: Option<Piece<'a>>,
    /// The rules of the table's layer that take it. At first, those that have no condition.
    pub tile_rules: RuleSet,
    pub(super) table_number: usize,
    pub(super) table: &'a Table,
    pub(super) ids: RowIds<'a>,
    /// The id columns that have yet to be written.
    pub(super) pending_id_columns: &'a [usize],
    pub(super) bytes: &'a mut RowBytes,
    pub(super) tally: &'a mut Tally,
}

impl Row<'_> {
    /// Sets the column with this number. A value that its type cannot hold is counted, and leaves it NULL.
    #[inline]
    pub fn put(&mut self, column: usize, value: Value) {
        if !value.encode(self.bytes, column, self.table.columns[column].sql_type) {
            self.count_misfit(column, value.to_string());
        }
    }

    /// Sets a column of the type hstore or jsonb.
    pub fn put_tags<'t>(
        &mut self,
        column: usize,
        entries: impl Iterator<Item = (impl AsRef<str> + Serialize, Cow<'t, str>)>,
    ) {
        match self.table.columns[column].sql_type {
            SqlType::Hstore => self.bytes.put_with(column, |out| value::write_hstore(entries, out)),
            SqlType::Jsonb => self.bytes.put_with(column, |out| value::write_jsonb(entries, out)),
            _ => self.count_misfit(column, "many tags".into()),
        }
    }

    /// Counts text that the style could not read as the column's type. The import's summary shows it.
    pub fn count_misfit(&mut self, column: usize, text: String) {
        self.tally.count_misfit(self.table_number, column, self.ids.object, text);
    }

    /// Writes the id columns now, and not after all values.
    ///
    /// Rows at one place are sorted by their fields in the order of writing. So this sorts them by id before later values.
    #[inline]
    pub fn put_ids(&mut self) {
        let RowIds { object, member_of } = self.ids;
        for &column in std::mem::take(&mut self.pending_id_columns) {
            let role = &self.table.columns[column].role;
            let id = match (role, member_of) {
                (Role::OsmType, _) => {
                    self.bytes.put(column, &[object.kind.letter()]);
                    continue;
                }
                (Role::MemberRole, Some(of)) => {
                    self.bytes.put(column, of.role.as_bytes());
                    continue;
                }
                (Role::MemberPosition, Some(of)) => {
                    self.bytes.put(column, &of.position.to_be_bytes());
                    continue;
                }
                (_, Some(of)) if role.is_id_of_relation() => role.stored_id(Kind::Relation.id(of.relation)),
                _ if role.is_id_of_object() => role.stored_id(object),
                _ => None,
            };
            if let Some(id) = id {
                self.bytes.put(column, &id.to_be_bytes());
            }
        }
    }
}
