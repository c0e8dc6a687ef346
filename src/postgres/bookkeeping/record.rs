//! What is recorded of an import. It is stored as JSON, so the names of these fields are a stored format.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::Result;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::extracts::Extracts;
use super::properties::Properties;
use crate::geometry::area::Repair;
use crate::geometry::{Bounds, Clip, Polygon};
use crate::osm::Location;
use crate::schema::{Schema, Table, TableName, Updates, is_auxiliary};

/// Works out a schema from the name and text of a style, for the first release's records, which hold no schema.
pub type RecoverSchema = fn(name: &str, text: &str) -> Result<Schema>;

/// One import: where its data came from, how it was mapped, and which tables it made.
#[derive(Clone, Serialize, Deserialize)]
pub struct Import {
    /// What `--import` has called it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Set while `osmgres drop` removes its files. Its tables are gone by then.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_dropped: bool,
    pub osmgres: String,
    pub imported_at: String,
    pub inputs: Vec<String>,
    /// Nodes, ways and relations read.
    pub objects: [u64; 3],
    pub style_name: String,
    pub style: String,
    /// Set if the style is a Lua script. Then `style` is only a digest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub script: Option<ScriptRecord>,
    /// How the numbers in all its rows were read. The first release did not say.
    #[serde(default = "NumberReading::of_first_release")]
    pub number_reading: NumberReading,
    /// Where the style can be read anew. The first release did not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub style_origin: Option<StyleOrigin>,
    /// Set if this previous import is the current one under its former style, and has neither tables nor a state.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_former_style: bool,
    /// Whether the nodes outside a box were left out of the input.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_discarded_nodes: bool,
    /// Whether `--water-polygons` has added its tables to the style's.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_water_polygons: bool,
    /// Read it by [`Import::schema`], as the first release stored none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub schema: Option<Schema>,
    /// The tables of earlier imports that this one has not replaced, as they were made. The first release kept none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub left_over: Vec<Table>,
    pub repair: Repair,
    pub region: Option<Region>,
    /// Set if it was made with `--updatable`.
    pub state: Option<State>,
    /// Rows at the time of the import. The name of a table in another schema starts with that schema's.
    pub tables: IndexMap<String, u64>,
    /// Where the tables of a previous import are kept.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub kept: Vec<Incoming>,
    /// A digest of each index, column or the like that the style's own SQL has made. The first release kept none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub made_by_sql: Option<Vec<String>>,
    /// The same for all that came with each table that a script has defined, in this import or in an earlier one.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub made_by_script: BTreeMap<String, Vec<String>>,
    /// Set if it has written `osm2pgsql_properties`: what that held after the import.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub properties: Option<Properties>,
}

/// How a YAML style reads numbers from tags.
///
/// An update finds the rows to replace by mapping objects as they were. So it must read as the import did.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum NumberReading {
    /// Only ASCII digits, with a decimal point and no grouping.
    Plain,
    /// As any country writes them.
    #[default]
    Worldwide,
}

impl NumberReading {
    fn of_first_release() -> NumberReading {
        NumberReading::Plain
    }
}

/// Where a style came from. Paths are absolute.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StyleOrigin {
    /// A YAML file, a flex script, or the name of a built-in style.
    Named(PathBuf),
    /// A YAML file, and what a translation of it, or of one that it extends, is to use.
    Translated { path: PathBuf, prefix: String, srid: u32 },
    /// The files and flags of osm2pgsql's classic tables.
    Classic { style: Option<PathBuf>, tag_transform: Option<PathBuf>, flags: serde_json::Value },
}

/// What it takes to run an import's script again.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ScriptRecord {
    /// Absolute.
    pub path: PathBuf,
    pub stored_metadata: StoredMetadata,
    /// What the script sees as `osm2pgsql.properties`.
    pub properties: BTreeMap<String, String>,
    /// Set for a tag-transform script: the columns and flags of the classic tables.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub classic: Option<serde_json::Value>,
}

/// Which objects still have their version, time and user when a script gets them from the state, and not from the input.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StoredMetadata {
    None,
    /// All but the nodes without tags.
    #[default]
    Usual,
    All,
}

/// A table that waits under another name.
#[derive(Clone, Serialize, Deserialize)]
pub struct Incoming {
    pub from: String,
    pub name: String,
    /// The schema that it goes to, if that is not the import's, in which it waits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub schema: Option<String>,
    /// The present and the wanted name of each index and sequence.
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
    #[serde(flatten)]
    pub extracts: Extracts,
    pub updated_at: Option<String>,
    /// Whether the layers know the version of every object. Those of the first release do not.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_versions: bool,
    /// What its files cover, and so how far a sea can reach. The first release did not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub boxes: Option<Vec<Bounds>>,
    /// The tables to which an update, and not a user, has given `REPLICA IDENTITY FULL`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub full_identities: Vec<String>,
    /// Set once the import has had another style. Until then the state keeps what the style needs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub metadata: Option<StoredMetadata>,
    /// Whether users are expected to delete rows, so that updates do not warn of those that they miss.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub may_lack_rows: bool,
}

impl State {
    /// The state of an import that no update has touched.
    pub fn new(folder: PathBuf, id: String, extracts: Extracts, has_versions: bool) -> State {
        State {
            folder,
            id,
            layers: vec![0],
            extracts,
            updated_at: None,
            has_versions,
            boxes: None,
            full_identities: Vec::new(),
            metadata: None,
            may_lack_rows: false,
        }
    }
}

impl Import {
    /// The tables as they were made. `None` for those of another tool, which a rollback has brought back.
    pub fn schema(&self, recover: RecoverSchema) -> Result<Option<Schema>> {
        if self.schema.is_some() || self.style.is_empty() {
            return Ok(self.schema.clone());
        }
        let updates = if self.state.is_some() { Updates::Local } else { Updates::None };
        Ok(Some(recover(&self.style_name, &self.style)?.for_updates(updates)))
    }

    /// What `osm2pgsql_properties` holds after the updates so far.
    pub fn current_properties(&self) -> Option<Properties> {
        let mut imported = self.properties.clone()?;
        // An update can be told that the script has moved.
        imported.values.extend(self.script.iter().flat_map(|script| script.properties.clone()));
        Some(match self.state.as_ref().map(|state| state.extracts.overall()) {
            Some(standing) => imported.after_updates(standing.newest_edit, &standing.replication),
            None => imported,
        })
    }

    /// Whether it says that osmgres made a table of this name, in this import or in one that it has replaced.
    pub fn has_made(&self, table: &TableName) -> bool {
        let is_of_another_tool = self.schema.is_none() && self.style.is_empty();
        let is_of_style = !is_of_another_tool && self.tables.contains_key(&table.to_string());
        is_of_style || self.left_over.iter().any(|layout| layout.full_name() == *table)
    }

    /// What osm2pgsql's `-p` was, or would have been for such tables.
    pub fn prefix(&self) -> Option<&str> {
        match &self.script {
            Some(script) => script.properties.get("prefix").map(String::as_str),
            None => self.tables.keys().find_map(|table| table.strip_suffix("_point")),
        }
    }

    /// The rows of each table, other than the generalised copies.
    pub fn row_counts(&self) -> IndexMap<String, u64> {
        self.tables.clone().into_iter().filter(|(name, _)| !is_auxiliary(name)).collect()
    }
}

impl Incoming {
    /// What it is called while it waits.
    pub fn waiting_name(&self) -> TableName {
        TableName::local(&self.from)
    }

    /// What it is to be called.
    pub fn live_name(&self) -> TableName {
        TableName { schema: self.schema.clone(), name: self.name.clone() }
    }
}

impl Region {
    /// The region, ready for testing shapes against.
    pub fn to_clip(&self) -> Clip {
        Clip::new(self.polygons.clone(), self.cuts)
    }
}

/// The time, as it is recorded.
pub fn now() -> String {
    format!("{:.0}", jiff::Timestamp::now())
}
