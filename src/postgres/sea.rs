//! What an update reads from the coast's table, and deletes from the tables of the sea.

use std::ops::RangeInclusive;

use anyhow::{Context, Result};
use geo::CoordsIter;
use geo_traits::to_geo::ToGeoGeometry;
use itertools::Itertools;
use postgres_types::Type;
use tokio_postgres::Row;

use super::{Session, TargetSchema, identifier, literal};
use crate::derive::sea::{CODES_OF_CELLS, CODES_OF_MENDING, Cell, CoastIndex, Fault, Strand, Usage};
use crate::geometry::Bounds;
use crate::osm::{Action, Code, Location, Problem};
use crate::schema::{COPY_MAX_ZOOM, RowOrigin, Table, sea};

const COLUMNS: &str = "coalesce(way, 0), usage, ST_AsBinary(geom), level";
/// The `usage` of a row that only names a way whose edit is held back.
const HELD: &str = "held";

/// The coast's table, within the open transaction.
#[derive(Clone, Copy)]
pub struct CoastTable<'a> {
    pub session: &'a Session,
    /// Quoted, with its schema.
    pub name: &'a str,
}

/// Its strands of one level.
pub struct StoredCoast<'a> {
    table: CoastTable<'a>,
    level: usize,
}

fn read_points(wkb: &[u8]) -> Option<Vec<Location>> {
    // Those that close the coast can lie just off the globe.
    let units = |degrees: f64| (degrees * Location::UNITS_PER_DEGREE).round() as i32;
    let geometry = wkb::reader::read_wkb(wkb).ok()?.try_to_geometry()?;
    Some(geometry.coords_iter().map(|at| Location { x: units(at.x), y: units(at.y) }).collect())
}

fn read_strand(row: &Row) -> Result<Strand> {
    let read = || {
        let points = read_points(row.get::<_, Option<_>>(2)?).filter(|points| points.len() > 1)?;
        Some(Strand { way: row.get(0), usage: Usage::named(row.get(1))?, points })
    };
    read().context("the table of the coast has been altered. Drop it, and run `osmgres restyle`")
}

fn envelope(Bounds { min, max }: Bounds) -> String {
    format!("ST_MakeEnvelope({}, {}, {}, {}, 4326)", min.lon(), min.lat(), max.lon(), max.lat())
}

impl<'a> CoastTable<'a> {
    pub fn level(self, level: usize) -> StoredCoast<'a> {
        StoredCoast { table: self, level }
    }

    /// Whether it has no strand.
    pub fn is_empty(self) -> Result<bool> {
        let sql = format!("SELECT NOT EXISTS (SELECT FROM {} WHERE level IS NOT NULL)", self.name);
        Ok(self.session.query_one(&sql, &[])?.get(0))
    }

    /// The ways whose edits are held back.
    pub fn held_ways(self) -> Result<Vec<i64>> {
        let rows = self.session.query(&format!("SELECT way FROM {} WHERE usage = '{HELD}'", self.name), &[])?;
        Ok(rows.iter().map(|row| row.get(0)).collect())
    }

    /// Makes them these.
    pub fn hold(self, ways: &[i64]) -> Result<()> {
        let CoastTable { session, name } = self;
        session.execute(&format!("DELETE FROM {name} WHERE usage = '{HELD}'"))?;
        let sql = format!("INSERT INTO {name} (way, usage) SELECT unnest($1), '{HELD}'");
        session.count(&sql, &[(&ways, Type::INT8_ARRAY)]).map(drop)
    }

    /// The exact strands that are not just as mapped.
    pub fn irregular(self) -> Result<Vec<Strand>> {
        let sql = format!("SELECT {COLUMNS} FROM {} WHERE usage <> 'mapped' AND level = 0", self.name);
        self.session.query(&sql, &[])?.iter().map(read_strand).collect()
    }

    /// Visits all exact strands that have a way. Nothing else may be asked meanwhile.
    pub fn for_each_of_a_way(self, mut visit: impl FnMut(Strand) -> Result<()>) -> Result<()> {
        let sql = format!("SELECT {COLUMNS} FROM {} WHERE level = 0 AND way IS NOT NULL", self.name);
        self.session.stream(&sql)?.try_for_each(|row| visit(read_strand(&row?)?))
    }

    fn chosen(with_invented: bool) -> String {
        format!("level IS NOT NULL AND (way = ANY ($1){})", if with_invented { " OR usage = 'invented'" } else { "" })
    }

    /// The strands of some ways, and perhaps the invented ones, each with its level.
    pub fn select(self, ways: &[i64], with_invented: bool) -> Result<Vec<(usize, Strand)>> {
        let sql = format!("SELECT {COLUMNS} FROM {} WHERE {}", self.name, CoastTable::chosen(with_invented));
        let rows = self.session.query(&sql, &[(&ways, Type::INT8_ARRAY)])?;
        rows.iter().map(|row| Ok((row.get::<_, i16>(3) as usize, read_strand(row)?))).collect()
    }

    /// Deletes the same.
    pub fn delete(self, ways: &[i64], with_invented: bool) -> Result<()> {
        let sql = format!("DELETE FROM {} WHERE {}", self.name, CoastTable::chosen(with_invented));
        self.session.count(&sql, &[(&ways, Type::INT8_ARRAY)]).map(drop)
    }
}

impl StoredCoast<'_> {
    fn query(&self, bounds: Bounds) -> String {
        let StoredCoast { table, level } = self;
        let near = envelope(bounds);
        format!("SELECT {COLUMNS} FROM {} WHERE level = {level} AND usage <> 'unused' AND geom && {near}", table.name)
    }
}

impl CoastIndex for StoredCoast<'_> {
    fn search(&self, bounds: Bounds, is_enough: &mut dyn FnMut(Strand) -> bool) -> Result<bool> {
        let session = self.table.session;
        // Only a plain index scan gives its first rows without reading the other levels, or all of this one.
        session.execute(&format!(
            "SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off;
             DECLARE osmgres_coast NO SCROLL CURSOR FOR {};
             SET LOCAL enable_seqscan TO DEFAULT; SET LOCAL enable_bitmapscan TO DEFAULT",
            self.query(bounds)
        ))?;
        let mut lot = 4;
        let has_enough = loop {
            let rows = session.query(&format!("FETCH {lot} FROM osmgres_coast"), &[])?;
            let strands: Vec<Strand> = rows.iter().map(read_strand).collect::<Result<_>>()?;
            let has_enough = strands.into_iter().any(&mut *is_enough);
            if has_enough || rows.len() < lot {
                break has_enough;
            }
            lot *= 4;
        };
        session.execute("CLOSE osmgres_coast")?;
        Ok(has_enough)
    }

    fn near(&self, bounds: Bounds) -> Result<Vec<Strand>> {
        self.table.session.query(&self.query(bounds), &[])?.iter().map(read_strand).collect()
    }
}

/// Deletes the pieces within some cells, and returns how many. Of a tile copy, only those for these zooms.
pub fn delete_cells(
    session: &Session,
    target: &TargetSchema,
    table: &Table,
    zooms: Option<&RangeInclusive<u8>>,
    cells: &[Cell],
) -> Result<u64> {
    let (firsts, lasts): (Vec<i64>, Vec<i64>) = cells.iter().map(|cell| cell.keys().into_inner()).unzip();
    let of_zooms = zooms.map_or(String::new(), |zooms| format!("AND t.{COPY_MAX_ZOOM} = {}", zooms.end()));
    let sql = format!(
        "DELETE FROM {} t USING unnest($1, $2) keys (first, last) WHERE t.{} BETWEEN keys.first AND keys.last {of_zooms}",
        target.table(&table.name),
        identifier(sea::CELL)
    );
    session.count(&sql, &[(&firsts, Type::INT8_ARRAY), (&lasts, Type::INT8_ARRAY)])
}

/// An SQL condition for the rows that belong to an object's own mapping. In the table of problems, those of the coast do not.
pub(super) fn is_of_mapping(table: &Table) -> String {
    if table.origin == RowOrigin::Problems { format!("problem NOT IN ({})", coast_codes()) } else { "true".into() }
}

fn coast_codes() -> String {
    CODES_OF_MENDING.iter().chain(&CODES_OF_CELLS).map(|code| literal(code.name())).join(", ")
}

/// The coast's rows in the table of problems.
pub fn listed_faults(session: &Session, target: &TargetSchema, table: &Table) -> Result<Vec<Fault>> {
    let sql = format!(
        "SELECT osm_id, problem, action, detail, ST_AsBinary(geom) FROM {} WHERE problem IN ({})",
        target.table(&table.name),
        coast_codes()
    );
    let read = |row: &Row| {
        let code =
            CODES_OF_MENDING.into_iter().chain(CODES_OF_CELLS).find(|code| code.name() == row.get::<_, &str>(1))?;
        let action = [Action::Dropped, Action::Repaired, Action::Held]
            .into_iter()
            .find(|it| it.name() == row.get::<_, &str>(2))?;
        let problem =
            Problem::new(code, action, row.get::<_, Option<&str>>(3)?).at(read_points(row.get::<_, Option<_>>(4)?)?);
        Some(Fault { way: row.get::<_, Option<i64>>(0)?, problem })
    };
    Ok(session.query(&sql, &[])?.iter().filter_map(read).collect())
}

/// Some of the coast's rows in the table of problems.
pub enum ListedProblems<'a> {
    /// Those that say why these ways are held back.
    Held(&'a [i64]),
    /// The others that have one of these codes, and lie in a box if one is given.
    Settled(&'a [Code], Option<Bounds>),
}

/// Deletes them, and returns how many.
pub fn delete_problems(session: &Session, target: &TargetSchema, table: &Table, which: ListedProblems) -> Result<u64> {
    let delete = format!("DELETE FROM {} WHERE", target.table(&table.name));
    let held = Action::Held.name();
    match which {
        ListedProblems::Held(ways) => {
            session.count(&format!("{delete} osm_id = ANY ($1) AND action = '{held}'"), &[(&ways, Type::INT8_ARRAY)])
        }
        ListedProblems::Settled(codes, bounds) => {
            let codes: Vec<&str> = codes.iter().map(|code| code.name()).collect();
            let within = bounds.map_or(String::new(), |bounds @ Bounds { min, max }| {
                let [west, south, east, north] = [min.lon(), min.lat(), max.lon(), max.lat()];
                format!(
                    "AND geom && {} AND ST_XMin(geom) >= {west} AND ST_XMin(geom) < {east}
                     AND ST_YMin(geom) >= {south} AND ST_YMin(geom) < {north}",
                    envelope(bounds)
                )
            });
            let sql = format!("{delete} problem = ANY ($1) AND action <> '{held}' {within}");
            session.count(&sql, &[(&codes, Type::TEXT_ARRAY)])
        }
    }
}
