//! Clears objects from a published table of a script, and adds rows to it.

use anyhow::Result;
use postgres_types::Type;

use super::batch::{Batcher, MIN_HELD_BYTES};
use super::sea::is_of_mapping;
use super::{Session, TargetSchema, copy, identifier};
use crate::osm::{Kind, ObjectId};
use crate::rows::NonNullCounts;
use crate::schema::{Role, Table};

/// What clearing has taken out of a table.
#[derive(Default)]
pub struct Cleared {
    pub rows: u64,
    pub geometries: Vec<OldGeometry>,
}

/// One value of a deleted row.
pub struct OldGeometry {
    pub owner: ObjectId,
    pub column: usize,
    pub wkb: Vec<u8>,
}

/// Deletes the rows of the objects of one kind with these ids, and returns their values in some geometry columns.
pub fn clear(
    session: &Session,
    target: &TargetSchema,
    table: &Table,
    kind: Kind,
    ids: &[i64],
    geometry_columns: &[usize],
) -> Result<Cleared> {
    let stored_ids: Vec<i64> = ids.iter().filter_map(|&number| table.stored_id(kind.id(number))).collect();
    let Some(id_column) = table.id_column().filter(|_| !stored_ids.is_empty()) else { return Ok(Cleared::default()) };
    let name = |column: usize| identifier(&table.columns[column].name);
    let mut sql = format!("DELETE FROM {} WHERE {} = ANY ($1)", target.live_table(&table.full_name()), name(id_column));
    if let Some(type_column) = table.type_column() {
        sql += &format!(" AND {} = '{}'", name(type_column), char::from(kind.letter()));
    }
    sql += &format!(" AND {}", is_of_mapping(table));
    let parameters = &[(&stored_ids as _, Type::INT8_ARRAY)];
    if geometry_columns.is_empty() {
        return Ok(Cleared { rows: session.count(&sql, parameters)?, geometries: Vec::new() });
    }

    sql += &format!(" RETURNING {}", name(id_column));
    for &column in geometry_columns {
        sql += &format!(", ST_AsBinary({}, 'NDR')", name(column));
    }
    let mut cleared = Cleared::default();
    for row in session.query(&sql, parameters)? {
        let id: i64 = row.try_get(0)?;
        let owner = match table.columns[id_column].role {
            Role::IdAmong(space) => space.decode(id),
            _ => kind.id(id),
        };
        for (position, &column) in geometry_columns.iter().enumerate() {
            let wkb: Option<Vec<u8>> = row.try_get(position + 1)?;
            cleared.geometries.extend(wkb.map(|wkb| OldGeometry { owner, column, wkb }));
        }
        cleared.rows += 1;
    }
    Ok(cleared)
}

/// Adds rows, and returns how many the server took.
pub fn insert(session: &Session, target: &TargetSchema, table: &Table, rows: &[Vec<u8>]) -> Result<u64> {
    if rows.is_empty() {
        return Ok(0);
    }
    let mut uses = NonNullCounts::default();
    rows.iter().for_each(|row| uses.count(row));
    let mut batcher = Batcher::new(table, rows.len() as u64, &uses, MIN_HELD_BYTES, target.round_trip);
    let mut rows = rows.iter();
    let batches = std::iter::from_fn(|| rows.find_map(|row| batcher.push(row)).or_else(|| batcher.flush()));
    copy::send(session, &target.live_table(&table.full_name()), table, false, batches, drop)
}

/// The distinct values of the id column.
pub fn ids(session: &Session, target: &TargetSchema, table: &Table) -> Result<Vec<i64>> {
    let Some(id_column) = table.id_column() else { return Ok(Vec::new()) };
    let sql = format!(
        "SELECT DISTINCT {} FROM {}",
        identifier(&table.columns[id_column].name),
        target.live_table(&table.full_name())
    );
    session.stream(&sql)?.map(|row| Ok(row?.try_get(0)?)).collect()
}
