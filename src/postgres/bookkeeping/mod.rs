//! The table `osmgres_imports`: what was imported, and which tables osmgres made.
//!
//! Each further import of a schema has such a table of its own, so a release that knows only one never sees it.
//!
//! Tables are listed as `regclass`, which follows a rename and survives a dump, while a table that
//! someone has made in the place of a dropped one is not mistaken for ours.

mod extracts;
pub mod properties;
mod record;

use anyhow::{Context, Result, ensure};
use postgres_types::{Json, Type};

pub use extracts::{Extract, Extracts, Standing};
pub use record::{
    Import, Incoming, NumberReading, RecoverSchema, Region, ScriptRecord, State, StoredMetadata, StyleOrigin, now,
};

use super::{Session, TargetSchema, is_transient, template};
use crate::schema::{ImportName, TableName};
use crate::state::Owner;

const TABLE: &str = "osmgres_imports";
/// The version of this table's layout and of [`Import`]. A field that may be missing needs no new one.
const FORMAT: i32 = 1;

/// Which of an import's two records: the one in use, or the one that a rollback would bring back.
#[derive(Clone, Copy, PartialEq)]
pub enum Generation {
    Current,
    Previous,
}

impl Generation {
    fn name(self) -> &'static str {
        match self {
            Generation::Current => "current",
            Generation::Previous => "previous",
        }
    }
}

/// The name of the table that holds an import's records.
pub fn table_name(target: &TargetSchema) -> String {
    target.import.own(TABLE)
}

/// The same with its schema, and quoted.
pub(super) fn table(target: &TargetSchema) -> String {
    target.table(&table_name(target))
}

/// Each import of the schema that has such a table, in the order in which they came. It needs no rights.
pub(super) fn recorded_imports(session: &Session, schema: &TargetSchema) -> Result<Vec<TargetSchema>> {
    let rows = session.query(include_str!("../../../sql/record_tables.sql"), &[(&schema.schema, Type::TEXT)])?;
    let name_of = |row: &tokio_postgres::Row| match row.get(0) {
        None => Some(ImportName::FIRST),
        Some(name) => ImportName::new(name).ok(),
    };
    Ok(rows.iter().filter_map(name_of).map(|name| schema.with_import(name)).collect())
}

/// For a table of records that has been moved, and renamed as the target needs. Its constraint shows that it is ours.
pub(super) fn adopt_table(session: &Session, target: &TargetSchema, former_name: &str) -> Result<()> {
    let name = table_name(target);
    if name == former_name {
        return Ok(());
    }
    let table = table(target);
    session.execute(&format!(
        "ALTER TABLE {table} RENAME CONSTRAINT {former_name}_generation_check TO {name}_generation_check"
    ))
}

/// Whether the import has that table.
pub fn exists(session: &Session, target: &TargetSchema) -> Result<bool> {
    session.has_relation(&table(target))
}

/// The record of an import, if there is one.
pub fn read(session: &Session, target: &TargetSchema, generation: Generation) -> Result<Option<Import>> {
    if !exists(session, target)? {
        return Ok(None);
    }
    let sql = format!("SELECT format, details FROM {} WHERE generation = $1", table(target));
    let Some(row) = session.query(&sql, &[(&generation.name(), Type::TEXT)])?.pop() else { return Ok(None) };
    let format: i32 = row.try_get(0)?;
    ensure!(
        format <= FORMAT,
        "the schema {:?} was written by a later osmgres (format {format}). Upgrade this one",
        target.schema
    );
    let Json(import) = row.try_get(1).with_context(|| format!("{} is damaged", table(target)))?;
    Ok(Some(import))
}

/// The record of the import in use. Fails if there is none.
pub fn current(session: &Session, target: &TargetSchema) -> Result<Import> {
    let nothing = || format!("osmgres has imported nothing into the schema {:?}. Check -d and --schema", target.schema);
    let import = read(session, target, Generation::Current)?.with_context(nothing)?;
    ensure!(!import.is_dropped, "`osmgres drop` has removed this import's tables, and was cut short. Run it again");
    Ok(import)
}

/// The current import, which then cannot be replaced until the transaction ends.
pub fn lock_current(session: &Session, target: &TargetSchema) -> Result<Import> {
    session.execute(&format!("SELECT FROM {} FOR UPDATE", table(target)))?;
    current(session, target)
}

/// Records what has changed about the current import.
pub fn update_current(session: &Session, target: &TargetSchema, import: &Import) -> Result<()> {
    make_commit_durable(session)?;
    if let Some((imported, current)) = import.properties.as_ref().zip(import.current_properties()) {
        current.write_changes(imported, session, target)?;
    }
    let sql = format!("UPDATE {} SET details = $1 WHERE generation = 'current'", table(target));
    session.count(&sql, &[(&serde_json::to_value(import)?, Type::JSON)]).map(drop)
}

/// Files are deleted on the word of this commit, so a crash of the server must not take it back.
pub(super) fn make_commit_durable(session: &Session) -> Result<()> {
    session.execute(
        "SELECT set_config('synchronous_commit', 'local', true) WHERE current_setting('synchronous_commit') = 'off'",
    )
}

/// Who this schema is to a state folder. It must hold an import, and the session an open transaction.
pub fn state_owner(session: &Session, target: &TargetSchema) -> Result<Owner> {
    let row = session.query_one(include_str!("../../../sql/owner.sql"), &[(&table(target), Type::TEXT)])?;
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

/// The names of the tables that osmgres made, in this import or in those that it has replaced.
pub fn own_tables(session: &Session, target: &TargetSchema) -> Result<Vec<TableName>> {
    if !exists(session, target)? {
        return Ok(Vec::new());
    }
    // A table that a user has moved to another schema is theirs now, so one there counts only if it was put there.
    let sql = format!(
        "SELECT DISTINCT nullif(nspname::text, $1) AS schema, relname::text AS name
         FROM {}, unnest(tables) AS own
         JOIN pg_class c ON c.oid = own AND relkind = 'r'
         JOIN pg_namespace n ON n.oid = relnamespace
         WHERE nspname = $1 OR (details -> 'made_by_script' -> concat(nspname, '.', relname)) IS NOT NULL
         ORDER BY 2, 1",
        table(target)
    );
    let rows = session.query(&sql, &[(&target.schema, Type::TEXT)])?;
    Ok(rows.iter().map(|row| TableName { schema: row.get("schema"), name: row.get("name") }).collect())
}

/// The same for all imports of the schema.
pub(super) fn tables_of_all_imports(session: &Session, schema: &TargetSchema) -> Result<Vec<TableName>> {
    let mut tables = Vec::new();
    for import in recorded_imports(session, schema)? {
        tables.extend(own_tables(session, &import)?);
    }
    Ok(tables)
}

/// Records an import and the tables that go with it, or with `None`, forgets the generation.
pub fn write(
    session: &Session,
    target: &TargetSchema,
    generation: Generation,
    entry: Option<(&Import, &[TableName])>,
) -> Result<()> {
    let table = table(target);
    if !exists(session, target)? {
        let values = [("table", table.as_str()), ("name", &table_name(target))];
        session.execute(&template::fill(include_str!("../../../sql/imports.sql"), &values))?;
    }
    make_commit_durable(session)?;
    let generation = generation.name();
    session.query(&format!("DELETE FROM {table} WHERE generation = $1"), &[(&generation, Type::TEXT)])?;
    if let Some((import, tables)) = entry {
        let tables = target.live_tables(tables);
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
