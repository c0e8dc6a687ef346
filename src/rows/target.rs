//! The tables that rows go to: the style's, the table of problems, and the generalised copies, in that order.

use super::problems;
use crate::style::spec::{IndexMethod, IndexSpec, Origin};
use crate::style::tiling::GeneralisedCopy;
use crate::style::{Layout, Source, Style, Table};

#[derive(Clone, Copy)]
pub enum Target<'a> {
    Table(&'a Table),
    Problems,
    Copy(&'a Table, &'a GeneralisedCopy),
}

/// Who will have to find the rows of an import again.
#[derive(Clone, Copy, PartialEq)]
pub enum Updates {
    None,
    /// `osmgres update`.
    Local,
    /// Logical subscribers too.
    Replicated,
}

/// The columns that say which object a row came from, by which an update finds the row again.
pub struct Owner {
    pub id_column: usize,
    /// Whether a relation's id is negated.
    pub is_signed: bool,
    /// `None` if the id alone tells.
    pub type_column: Option<usize>,
    /// Tells one of an object's rows from another: a member's position, or else the geometry.
    pub part_column: Option<usize>,
}

impl<'a> Target<'a> {
    pub fn all(style: &'a Style) -> impl Iterator<Item = Target<'a>> {
        let copies = style.tables.iter().filter_map(|table| Some(Target::Copy(table, table.copy()?)));
        style.tables.iter().map(Target::Table).chain([Target::Problems]).chain(copies)
    }

    pub(super) fn index_of_problems(style: &Style) -> usize {
        style.tables.len()
    }

    pub(super) fn index_of_copy(style: &Style, copy: &GeneralisedCopy) -> usize {
        style.tables.len() + 1 + copy.number
    }

    /// The table in the database, with the indexes that its updates need.
    pub fn layout(self, updates: Updates) -> Layout {
        let mut layout = match self {
            Target::Table(table) => table.layout.clone(),
            Target::Problems => problems::layout(),
            Target::Copy(_, copy) => copy.layout.clone(),
        };
        layout.id_columns = match self {
            Target::Table(table) | Target::Copy(table, _) => table.sources.iter().filter(|it| it.is_id()).count(),
            Target::Problems => 2,
        };
        layout.has_replica_identity = updates == Updates::Replicated;
        if let Some(key) = self.key_columns().filter(|_| layout.has_replica_identity) {
            let columns = key.into_iter().map(|column| layout.columns[column].name.clone()).collect();
            let method = Some(IndexMethod::Btree);
            layout.indexes.push(IndexSpec { columns, method, is_key: true, ..IndexSpec::default() });
        }
        let by_owner = IndexSpec::on(&layout.columns[self.owner().id_column].name, IndexMethod::Btree);
        let serves = |index: &IndexSpec| {
            index.method == by_owner.method
                && index.filter.is_none()
                && index.columns.first() == by_owner.columns.first()
        };
        if updates != Updates::None && !layout.indexes.iter().any(serves) {
            let lists_members = matches!(self, Target::Table(table) if table.takes(Origin::Members));
            layout.indexes.push(IndexSpec { is_nearly_unique: !lists_members, ..by_owner });
        }
        layout
    }

    /// The columns that tell each row from all others, the owner's id first. `None` if only geometry can.
    fn key_columns(self) -> Option<Vec<usize>> {
        let (Target::Table(table) | Target::Copy(table, _)) = self else { return None };
        if table.row_per_part || table.max_length.is_some() {
            return None;
        }
        let owner = self.owner();
        let mut key = vec![owner.id_column];
        key.extend(owner.type_column);
        key.extend(table.sources.iter().position(|source| matches!(source, Source::Position)));
        if let Target::Copy(_, copy) = self {
            let min_zoom_column = copy.sources.len();
            key.push(min_zoom_column);
        }
        Some(key)
    }

    pub fn owner(self) -> Owner {
        let (table, geometry_column) = match self {
            Target::Table(table) => (table, table.geometry_column()),
            Target::Problems => return problems::OWNER,
            Target::Copy(table, copy) => (table, Some(copy.layout.columns.len() - 1)),
        };
        let find = |is_it: fn(&Source) -> bool| table.sources.iter().position(is_it);
        if let Some(id_column) = find(|source| matches!(source, Source::RelationId)) {
            let part_column = find(|source| matches!(source, Source::Position));
            return Owner { id_column, is_signed: false, type_column: None, part_column };
        }
        let ids = table.ids();
        Owner {
            id_column: ids.number,
            is_signed: ids.kind.is_none(),
            type_column: ids.kind,
            part_column: geometry_column,
        }
    }
}
