//! The indexes that a table needs so that its rows can be found again.

use super::column::Role;
use super::index::{Index, IndexMethod};
use super::table::{IdRepeats, RowOrigin, RowOwner, ScriptOptions, Table};
use super::tile_copy::{COPY_PART_OF, COPY_UNION, CopyColumns};

/// Who will have to find the rows of an import again.
#[derive(Clone, Copy, PartialEq)]
pub enum Updates {
    None,
    /// `osmgres update`.
    Local,
    /// Logical subscribers too.
    Replicated,
}

/// `source_key` has the columns of the key of a derived table's source.
pub(super) fn add_indexes(table: &mut Table, updates: Updates, source_key: Option<Vec<String>>) {
    table.has_replica_identity = updates == Updates::Replicated;
    if table.script.is_some() {
        if updates != Updates::None {
            prepare_table_of_script(table);
        }
        return;
    }
    if let Some(cell) = table.find_column(|role| *role == Role::Cell).filter(|_| updates != Updates::None) {
        let by_cell = Index::on(&table.columns[cell].name, IndexMethod::Btree);
        if !table.indexes.contains(&by_cell) {
            table.indexes.push(by_cell);
        }
    }
    let Some(owner) = table.row_owner().filter(|_| updates != Updates::None) else { return };
    if CopyColumns::of_merging(table).is_some() {
        let by_number =
            |name| Index { filter: Some(format!("{name} IS NOT NULL")), ..Index::on(name, IndexMethod::Btree) };
        table.indexes.extend([COPY_PART_OF, COPY_UNION].map(by_number));
    }
    let by_owner = Index::on(&table.columns[owner.id_column].name, IndexMethod::Btree);
    let key = if table.is_derived() {
        source_key.filter(|key| key.iter().all(|name| table.columns.iter().any(|column| column.name == *name)))
    } else {
        key_columns(table, &owner).map(|key| key.into_iter().map(|column| table.columns[column].name.clone()).collect())
    };
    if let Some(columns) = key.filter(|_| table.has_replica_identity && !table.has_primary_key()) {
        table.indexes.push(Index { columns, is_key: true, ..by_owner.clone() });
    }
    let serves = |index: &Index| {
        index.method == by_owner.method && index.filter.is_none() && index.columns.first() == by_owner.columns.first()
    };
    if !table.indexes.iter().any(serves) {
        table.indexes.push(Index { is_nearly_unique: !table.lists_members(), ..by_owner });
    }
}

/// No columns tell its rows apart, so it gets no key.
fn prepare_table_of_script(table: &mut Table) {
    for index in &mut table.indexes {
        index.options.is_packed = false;
    }
    if !table.indexes.iter().any(|index| index.options.is_on_ids) {
        table.indexes.extend(table.script.as_ref().and_then(ScriptOptions::id_index));
    }
}

/// The columns that tell each row from all others, the owner's id first. `None` if only geometry can.
fn key_columns(table: &Table, owner: &RowOwner) -> Option<Vec<usize>> {
    let has_several_rows =
        table.shapes.row_per_part || table.shapes.max_length.is_some() || table.id_repeats != IdRepeats::AsShapeIsCut;
    if table.origin == RowOrigin::Problems || has_several_rows || CopyColumns::of_merging(table).is_some() {
        return None;
    }
    let mut key = vec![owner.id_column];
    key.extend(owner.type_column);
    key.extend(table.find_column(|role| *role == Role::MemberPosition));
    key.extend(table.find_column(|role| *role == Role::MinZoom));
    key.extend(table.find_column(|role| *role == Role::TileCell));
    Some(key)
}
