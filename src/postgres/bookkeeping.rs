//! The table `osmgres_imports`: what was imported, and which tables osmgres made.
//!
//! Tables are listed as `regclass`, which follows a rename and survives a dump, while a table that
//! someone has made in the place of a dropped one is not mistaken for ours.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use indexmap::IndexMap;
use postgres_types::{Json, Type};
use serde::{Deserialize, Serialize};

use super::{Session, TargetSchema, is_transient};
use crate::geometry::area::Repair;
use crate::geometry::{Clip, Polygon};
use crate::osm::Location;
use crate::read::Replication;
use crate::state::Owner;
use crate::style::tiling::COPY_PREFIX;

pub(super) const TABLE: &str = "osmgres_imports";
/// The version of this table's layout and of [`Import`]. A field that may be missing needs no new one.
const FORMAT: i32 = 1;

#[derive(Clone, Copy, PartialEq)]
pub enum Generation {
    Current,
    Previous,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Import {
    pub osmgres: String,
    pub imported_at: String,
    pub inputs: Vec<String>,
    /// Nodes, ways and relations read.
    pub objects: [u64; 3],
    pub style_name: String,
    pub style: String,
    pub repair: Repair,
    pub region: Option<Region>,
    /// Set if it was made with `--updatable`.
    pub state: Option<State>,
    /// Rows at the time of the import.
    pub tables: IndexMap<String, u64>,
    /// Where the tables of a previous import are kept.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub kept: Vec<Incoming>,
    /// A digest of each index, column or the like that the style's own SQL has made. The first release kept none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub made_by_sql: Option<Vec<String>>,
}

/// A table that waits under another name.
#[derive(Clone, Serialize, Deserialize)]
pub struct Incoming {
    pub from: String,
    pub name: String,
    /// The present and the wanted name of each index.
    pub indexes: Vec<(String, String)>,
}

/// What `--bbox`, `--clip` and `--cut` asked for.
#[derive(Clone, Serialize, Deserialize)]
pub struct Region {
    pub polygons: Vec<Polygon<Location>>,
    pub cuts: bool,
}

/// What updates build on. It is committed with the rows, so the two always agree.
#[derive(Clone, Serialize, Deserialize)]
pub struct State {
    pub folder: PathBuf,
    /// The subfolder that belongs to this import.
    pub id: String,
    /// The layers within it that count, oldest first.
    pub layers: Vec<u64>,
    pub replication: Replication,
    pub updated_at: Option<String>,
    /// The time of the newest edit in any change file that was applied by name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub newest_edit: Option<i64>,
    /// Set if such files have moved the time of the data past edits that it may lack: the time before that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub complete_until: Option<i64>,
    /// The tables to which an update, and not a user, has given `REPLICA IDENTITY FULL`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub full_identities: Vec<String>,
}

impl State {
    /// The state of an import that no update has touched.
    pub fn new(folder: PathBuf, id: String, replication: Replication) -> State {
        State {
            folder,
            id,
            layers: vec![0],
            replication,
            updated_at: None,
            newest_edit: None,
            complete_until: None,
            full_identities: Vec::new(),
        }
    }
}

impl Import {
    /// The rows of each table, other than the generalised copies.
    pub fn row_counts(&self) -> IndexMap<String, u64> {
        self.tables.clone().into_iter().filter(|(name, _)| !name.starts_with(COPY_PREFIX)).collect()
    }
}

impl Region {
    pub fn to_clip(&self) -> Clip {
        Clip::new(self.polygons.clone(), self.cuts)
    }
}

/// The time, as it is recorded.
pub fn now() -> String {
    format!("{:.0}", jiff::Timestamp::now())
}

impl Generation {
    fn name(self) -> &'static str {
        ["current", "previous"][self as usize]
    }
}

fn exists(session: &Session, place: &TargetSchema) -> Result<bool> {
    Ok(session.query_one("SELECT to_regclass($1) IS NOT NULL", &[(&place.table(TABLE), Type::TEXT)])?.get(0))
}

pub fn read(session: &Session, place: &TargetSchema, generation: Generation) -> Result<Option<Import>> {
    if !exists(session, place)? {
        return Ok(None);
    }
    let sql = format!("SELECT format, details FROM {} WHERE generation = $1", place.table(TABLE));
    let Some(row) = session.query(&sql, &[(&generation.name(), Type::TEXT)])?.pop() else { return Ok(None) };
    let format: i32 = row.try_get(0)?;
    ensure!(
        format <= FORMAT,
        "the schema {:?} was written by a later osmgres (format {format}). Upgrade this one",
        place.schema
    );
    let Json(import) = row.try_get(1).with_context(|| format!("{} is damaged", place.table(TABLE)))?;
    Ok(Some(import))
}

pub fn current(session: &Session, place: &TargetSchema) -> Result<Import> {
    let nothing = || format!("osmgres has imported nothing into the schema {:?}. Check -d and --schema", place.schema);
    read(session, place, Generation::Current)?.with_context(nothing)
}

/// The current import, which then cannot be replaced until the transaction ends.
pub fn lock_current(session: &Session, place: &TargetSchema) -> Result<Import> {
    session.execute(&format!("SELECT FROM {} FOR UPDATE", place.table(TABLE)))?;
    current(session, place)
}

/// Records what has changed about the current import.
pub fn update_current(session: &Session, place: &TargetSchema, import: &Import) -> Result<()> {
    make_commit_durable(session)?;
    let sql = format!("UPDATE {} SET details = $1 WHERE generation = 'current'", place.table(TABLE));
    session.count(&sql, &[(&serde_json::to_value(import)?, Type::JSON)]).map(drop)
}

/// Files are deleted on the word of this commit, so a crash of the server must not take it back.
fn make_commit_durable(session: &Session) -> Result<()> {
    session.execute(
        "SELECT set_config('synchronous_commit', 'local', true) WHERE current_setting('synchronous_commit') = 'off'",
    )
}

/// Who this schema is to a state folder. It must hold an import, and the session an open transaction.
pub fn state_owner(session: &Session, place: &TargetSchema) -> Result<Owner> {
    let row = session.query_one(include_str!("../../sql/owner.sql"), &[(&place.table(TABLE), Type::TEXT)])?;
    let mut server: String = row.get("port");
    let marks = ["SELECT system_identifier::text FROM pg_control_system()", "SELECT left(pg_walfile_name('0/1'), 8)"];
    for sql in marks {
        match session.attempt(|| session.query_one(sql, &[])) {
            Ok(mark) => server = format!("{server}/{}", mark.get::<_, &str>(0)),
            Err(error) if is_transient(&error) => return Err(error),
            // Some hosted servers keep these functions to themselves.
            Err(_) => {}
        }
    }
    Ok(Owner { server, database: row.get("database"), record: row.get("record") })
}

/// The names of the schema's tables that osmgres made, in this import or in earlier ones.
pub fn own_tables(session: &Session, place: &TargetSchema) -> Result<Vec<String>> {
    if !exists(session, place)? {
        return Ok(Vec::new());
    }
    let sql = format!(
        "SELECT relname::text FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
         WHERE nspname = $1 AND relkind = 'r' AND pg_class.oid IN (SELECT unnest(tables) FROM {}) ORDER BY 1",
        place.table(TABLE)
    );
    Ok(session.query(&sql, &[(&place.schema, Type::TEXT)])?.iter().map(|row| row.get(0)).collect())
}

/// Records an import and the tables that go with it, or with `None`, forgets the generation.
pub fn write(
    session: &Session,
    place: &TargetSchema,
    generation: Generation,
    entry: Option<(&Import, &[String])>,
) -> Result<()> {
    let table = place.table(TABLE);
    if !exists(session, place)? {
        session.execute(&include_str!("../../sql/imports.sql").replace("$table", &table))?;
    }
    make_commit_durable(session)?;
    let generation = generation.name();
    session.query(&format!("DELETE FROM {table} WHERE generation = $1"), &[(&generation, Type::TEXT)])?;
    if let Some((import, tables)) = entry {
        let tables: Vec<_> = tables.iter().map(|name| place.table(name)).collect();
        session.query(
            &format!("INSERT INTO {table} (generation, format, tables, details) VALUES ($1, $2, $3::regclass[], $4)"),
            &[
                (&generation, Type::TEXT),
                (&FORMAT, Type::INT4),
                (&tables, Type::TEXT_ARRAY),
                (&serde_json::to_value(import)?, Type::JSON),
            ],
        )?;
    }
    Ok(())
}
