//! Puts a script's new rows in the place of its old ones, and tells expiry of both.

use anyhow::{Context, Result};

use crate::osm::Kind;
use crate::postgres::script_rows::{self, OldGeometry};
use crate::postgres::{Session, TargetSchema};
use crate::rows::{Output, OwnerReader, Sink, fields};
use crate::schema::Table;
use crate::update::expiry::{ScriptExpiry, StoredGeometry};
use crate::update::summary::{RowCounts, Summary};

/// The rows that a script has given, by table and in its order.
pub struct NewRows(Vec<Vec<Vec<u8>>>);

impl NewRows {
    /// No rows yet.
    pub fn new(output: &Output) -> NewRows {
        NewRows(vec![Vec::new(); output.schema.tables.len()])
    }
}

impl Sink for NewRows {
    fn row(&mut self, table: usize, _key: u64, row: &[u8]) -> Result<()> {
        self.0[table].push(row.to_vec());
        Ok(())
    }
}

/// Writes within one open transaction, which holds no snapshot between calls.
pub struct Rewriter<'a> {
    session: &'a Session,
    target: &'a TargetSchema,
    tables: &'a [Table],
    expiry: ScriptExpiry<'a>,
    counts: Vec<RowCounts>,
}

impl<'a> Rewriter<'a> {
    /// One that has written nothing yet.
    pub fn new(session: &'a Session, target: &'a TargetSchema, tables: &'a [Table], expiry: ScriptExpiry<'a>) -> Self {
        Rewriter { session, target, tables, expiry, counts: vec![RowCounts::default(); tables.len()] }
    }

    /// The distinct values of a table's id column.
    pub fn ids_in(&self, table: usize) -> Result<Vec<i64>> {
        let table = &self.tables[table];
        let ids = script_rows::ids(self.session, self.target, table)
            .with_context(|| format!("cannot read the ids in the table {:?}", table.name))?;
        self.session.release_snapshot()?;
        Ok(ids)
    }

    /// Clears the objects of one kind with these ids, and inserts their rows. `are_dependent` is whether only their
    /// nodes or members have changed.
    pub fn replace(&mut self, kind: Kind, ids: &[i64], rows: &NewRows, are_dependent: bool) -> Result<()> {
        let Rewriter { session, target, .. } = *self;
        for (number, (table, rows)) in self.tables.iter().zip(&rows.0).enumerate() {
            let cannot_update = || format!("cannot update the table {:?}", table.name);
            let columns = self.expiry.columns(number);
            let cleared =
                script_rows::clear(session, target, table, kind, ids, &columns).with_context(cannot_update)?;
            self.counts[number].deleted += cleared.rows;
            self.counts[number].inserted +=
                script_rows::insert(session, target, table, rows).with_context(cannot_update)?;

            let mut geometries: Vec<StoredGeometry> = cleared.geometries.iter().map(old_geometry).collect();
            if !columns.is_empty() {
                geometries.extend(new_geometries(table, &columns, rows));
            }
            self.expiry.add(number, geometries, are_dependent)?;
        }
        session.release_snapshot()
    }

    /// Writes the expired tiles, and says what has been done.
    pub fn finish(self) -> Result<Summary> {
        let mut summary = Summary { expired_tiles: self.expiry.finish(self.session)?, ..Summary::default() };
        for (table, counts) in self.tables.iter().zip(self.counts) {
            if counts.deleted > 0 || counts.inserted > 0 {
                summary.count_rows(table.name.clone(), counts);
            }
        }
        Ok(summary)
    }
}

fn old_geometry(old: &OldGeometry) -> StoredGeometry<'_> {
    StoredGeometry { column: old.column, owner: Some(old.owner), is_new: false, wkb: &old.wkb }
}

fn new_geometries<'r>(table: &Table, columns: &[usize], rows: &'r [Vec<u8>]) -> Vec<StoredGeometry<'r>> {
    let owners = OwnerReader::new(table);
    let mut geometries = Vec::new();
    for row in rows {
        let owner = owners.as_ref().and_then(|owners| owners.owner(row));
        for field in fields(row).filter(|field| columns.contains(&field.column)) {
            geometries.push(StoredGeometry { column: field.column, owner, is_new: true, wkb: field.value() });
        }
    }
    geometries
}
