//! The table `osm2pgsql_properties`, which scripts and tools read to learn how a database was imported.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::postgres::{Session, TargetSchema, literal};
use crate::read::{Replication, fetch};
use crate::schema::TableName;

const TABLE: &str = "osm2pgsql_properties";
const CURRENT_TIMESTAMP: &str = "current_timestamp";
const SEQUENCE: &str = "replication_sequence_number";

/// What the table holds.
#[derive(Clone, Serialize, Deserialize)]
pub struct Properties {
    /// The schema that it is in, if that is not the import's.
    pub schema: Option<String>,
    /// What it is called, if the usual name was another import's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub own_name: Option<String>,
    pub values: BTreeMap<String, String>,
}

impl Properties {
    /// The start of the names of the classic tables, and of osm2pgsql's middle tables.
    pub fn prefix(&self) -> Option<&str> {
        self.values.get("prefix").map(String::as_str)
    }

    /// With what the input has said: the time of its newest object, and its header.
    pub fn after_import(mut self, newest_edit: Option<i64>, header: &Replication) -> Properties {
        self.set("import_timestamp", newest_edit.and_then(format_time));
        self.set(CURRENT_TIMESTAMP, newest_edit.and_then(format_time));
        self.set_position(header);
        self
    }

    /// With what updates have done since the import.
    pub fn after_updates(mut self, newest_edit: Option<i64>, replication: &Replication) -> Properties {
        let sequence = replication.sequence.map(|sequence| sequence.to_string());
        let has_moved = sequence.is_some() && sequence.as_ref() != self.values.get(SEQUENCE);
        if has_moved {
            self.set_position(replication);
        }
        let time = newest_edit.max(replication.timestamp.filter(|_| has_moved)).and_then(format_time);
        self.set(CURRENT_TIMESTAMP, time.max(self.values.get(CURRENT_TIMESTAMP).cloned()));
        self
    }

    /// Makes the table hold these and no others, within the open transaction.
    pub fn replace_all(&self, session: &Session, target: &TargetSchema) -> Result<()> {
        let table = self.table(target);
        let sql = format!(
            "CREATE TABLE IF NOT EXISTS {table} (property text NOT NULL PRIMARY KEY, value text NOT NULL);
             DELETE FROM {table}; INSERT INTO {table} (property, value) VALUES {}",
            self.values.iter().map(row).join(", ")
        );
        session.execute(&sql).with_context(|| format!("cannot write the table {table}"))
    }

    /// Writes only those that differ from the import's, since osm2pgsql-replication keeps its own position there.
    pub fn write_changes(&self, imported: &Properties, session: &Session, target: &TargetSchema) -> Result<()> {
        let changes = self.values.iter().filter(|&(key, value)| imported.values.get(key) != Some(value));
        let changes = changes.map(row).join(", ");
        let table = self.table(target);
        // Someone who has dropped the table does not want it.
        if changes.is_empty() || !session.has_relation(&table)? {
            return Ok(());
        }
        let sql = format!(
            "INSERT INTO {table} (property, value) VALUES {changes}
             ON CONFLICT (property) DO UPDATE SET value = excluded.value"
        );
        session.execute(&sql).with_context(|| format!("cannot write the table {table}"))
    }

    /// The schema that the table is in.
    pub fn schema_in<'a>(&'a self, target: &'a TargetSchema) -> &'a str {
        self.schema.as_ref().unwrap_or(&target.schema)
    }

    /// The same, for a table that is named after its import.
    pub fn named_after(self, import: &str) -> Properties {
        Properties { own_name: Some(format!("{TABLE}_{import}")), ..self }
    }

    /// What the table is called.
    pub fn table_name(&self, target: &TargetSchema) -> TableName {
        let name = self.own_name.as_deref().unwrap_or(TABLE).to_owned();
        TableName { schema: self.schema.clone().filter(|schema| *schema != target.schema), name }
    }

    /// Whether the table is there, and no other import has written to it since, be it osm2pgsql's.
    pub fn is_in_table(&self, session: &Session, target: &TargetSchema) -> Result<bool> {
        let table = self.table(target);
        if !session.has_relation(&table)? {
            return Ok(false);
        }
        let rows = session.query(&format!("SELECT property::text, value::text FROM {table}"), &[])?;
        let found: BTreeMap<String, Option<String>> = rows.iter().map(|row| (row.get(0), row.get(1))).collect();
        let is_same = |key: &&str| found.get(*key).and_then(Option::as_ref) == self.values.get(*key);
        Ok(["db_format", "prefix", "import_timestamp"].iter().all(is_same))
    }

    fn table(&self, target: &TargetSchema) -> String {
        target.live_table(&self.table_name(target))
    }

    fn set_position(&mut self, replication: &Replication) {
        self.set("replication_base_url", replication.server.as_deref().map(fetch::redact));
        self.set(SEQUENCE, replication.sequence.map(|sequence| sequence.to_string()));
        self.set("replication_timestamp", replication.timestamp.and_then(format_time));
    }

    fn set(&mut self, key: &str, value: Option<String>) {
        self.values.extend(value.map(|value| (key.to_owned(), value)));
    }
}

fn row((key, value): (&String, &String)) -> String {
    format!("({}, {})", literal(key), literal(value))
}

fn format_time(seconds: i64) -> Option<String> {
    Some(jiff::Timestamp::from_second(seconds).ok()?.to_string())
}

/// What osm2pgsql records of the flags of an import. Its paths are absolute.
pub struct ImportFlags<'a> {
    pub has_attributes: bool,
    pub flat_node_file: Option<PathBuf>,
    pub is_flex: bool,
    pub prefix: &'a str,
    pub style: Option<PathBuf>,
    pub is_updatable: bool,
    /// That of osm2pgsql.
    pub version: &'a str,
}

impl ImportFlags<'_> {
    /// Each under the name that osm2pgsql gives it.
    pub fn into_properties(self) -> BTreeMap<String, String> {
        let shown = |path: Option<PathBuf>| path.map_or(String::new(), |path| path.display().to_string());
        let properties = [
            ("attributes", self.has_attributes.to_string()),
            // There are no middle tables, even with --slim. This makes osm2pgsql itself refuse to append.
            ("db_format", "0".into()),
            ("flat_node_file", shown(self.flat_node_file)),
            ("output", if self.is_flex { "flex" } else { "pgsql" }.into()),
            ("prefix", self.prefix.into()),
            ("style", shown(self.style)),
            ("updatable", self.is_updatable.to_string()),
            ("version", self.version.into()),
        ];
        properties.into_iter().map(|(name, value)| (name.into(), value)).collect()
    }
}
