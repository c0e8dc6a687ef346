//! A mapping as it is written. Unknown keys are ignored, as imposm ignores them.

use indexmap::IndexMap;
use serde::Deserialize;

use super::repeated_keys;
use crate::osm::Kind;
use crate::style::yaml::syntax::{At, Content, Fault, Node};

/// Stands for any key, or any value.
pub const ANY: &str = "__any__";

/// Keys, each with its values.
pub type Pairs = IndexMap<At<String>, Vec<At<String>>>;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Mapping {
    pub tables: At<IndexMap<At<String>, Table>>,
    pub generalized_tables: IndexMap<At<String>, GeneralisedTable>,
    pub tags: Tags,
    pub areas: Areas,
    pub use_single_id_space: Flag,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Tags {
    pub load_all: Flag,
    pub exclude: Vec<At<String>>,
    pub include: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Areas {
    pub area_tags: Option<Vec<String>>,
    pub linear_tags: Option<Vec<String>>,
}

#[derive(Deserialize)]
pub struct Table {
    #[serde(rename = "type")]
    pub table_type: TableType,
    #[serde(default)]
    columns: Vec<At<Column>>,
    /// The older name of `columns`.
    fields: Option<Vec<At<Column>>>,
    pub mapping: Option<At<Pairs>>,
    pub mappings: Option<At<IndexMap<String, Group>>>,
    #[serde(default)]
    pub type_mappings: TypeMappings,
    #[serde(default)]
    pub filters: Filters,
    pub relation_types: Option<Vec<String>>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TableType {
    Point,
    Linestring,
    Polygon,
    Geometry,
    Relation,
    RelationMember,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Group {
    pub mapping: Pairs,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct TypeMappings {
    pub points: Pairs,
    pub linestrings: Pairs,
    pub polygons: Pairs,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Filters {
    pub require: Pairs,
    pub reject: Pairs,
    pub require_regexp: IndexMap<At<String>, At<String>>,
    pub reject_regexp: IndexMap<At<String>, At<String>>,
    pub exclude_tags: Vec<At<Vec<At<String>>>>,
}

#[derive(Deserialize)]
pub struct Column {
    pub name: String,
    #[serde(rename = "type")]
    pub column_type: ColumnType,
    pub key: Option<String>,
    #[serde(default)]
    pub keys: Vec<String>,
    #[serde(default)]
    pub args: Arguments,
    #[serde(default)]
    pub from_member: Flag,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ColumnType {
    Id,
    String,
    Bool,
    Boolint,
    Direction,
    Integer,
    MappingKey,
    MappingValue,
    Geometry,
    ValidatedGeometry,
    Area,
    Pseudoarea,
    WebmercArea,
    HstoreTags,
    Enumerate,
    Zorder,
    Wayzorder,
    CategorizeInt,
    StringSuffixreplace,
    GeojsonIntersects,
    GeojsonIntersectsFeature,
    MemberId,
    MemberType,
    MemberRole,
    MemberIndex,
}

/// Those of all types of column.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Arguments {
    pub values: Option<Values>,
    pub ranks: Option<Vec<String>>,
    pub key: Option<String>,
    pub default: Option<At<String>>,
    pub include: Option<Vec<String>>,
    pub suffixes: Option<IndexMap<String, String>>,
    pub geojson: Option<At<String>>,
    pub property: Option<String>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "`values` is a list of words, or a map from words to numbers")]
pub enum Values {
    Listed(Vec<String>),
    Numbered(IndexMap<String, String>),
}

#[derive(Deserialize)]
pub struct GeneralisedTable {
    pub source: At<String>,
    pub tolerance: Option<At<f64>>,
    pub sql_filter: Option<At<String>>,
}

/// True or false, in any of the words that YAML 1.1 has for them.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(try_from = "String")]
pub struct Flag(pub bool);

impl TryFrom<String> for Flag {
    type Error = String;

    fn try_from(word: String) -> Result<Flag, String> {
        match word.to_lowercase().as_str() {
            "true" | "yes" | "y" | "on" => Ok(Flag(true)),
            "false" | "no" | "n" | "off" => Ok(Flag(false)),
            _ => Err(format!("expected true or false, but found `{word}`")),
        }
    }
}

impl Mapping {
    pub fn read(tree: &Node, warnings: &mut Vec<Fault>) -> Result<Mapping, Fault> {
        let mut tree = tree.clone();
        remove_empty_entries(&mut tree);
        repeated_keys::merge(&mut tree, warnings);
        tree.read()
    }
}

/// A key with nothing after it counts as absent.
fn remove_empty_entries(node: &mut Node) {
    match &mut node.content {
        Content::Map(entries) => {
            entries.retain(|(_, value)| !matches!(value.content, Content::Null(_)));
            entries.iter_mut().for_each(|(_, value)| remove_empty_entries(value));
        }
        Content::List(items) => items.iter_mut().for_each(remove_empty_entries),
        Content::Text(_) | Content::Null(_) => {}
    }
}

impl Table {
    pub fn columns(&self) -> &[At<Column>] {
        self.fields.as_ref().unwrap_or(&self.columns)
    }

    pub fn geometry_column(&self) -> Option<&At<Column>> {
        self.columns().iter().find(|column| column.is_geometry())
    }

    /// The names of the columns of type `id`.
    pub fn id_columns(&self) -> impl Iterator<Item = &str> {
        self.columns().iter().filter(|column| column.column_type == ColumnType::Id).map(|column| column.name.as_str())
    }
}

impl TableType {
    /// The kinds of object whose tags it matches and filters.
    pub fn kinds(self) -> &'static [Kind] {
        match self {
            TableType::Point => &[Kind::Node],
            TableType::Linestring => &[Kind::Way],
            TableType::Polygon => &[Kind::Way, Kind::Relation],
            TableType::Geometry => &Kind::ALL,
            TableType::Relation | TableType::RelationMember => &[Kind::Relation],
        }
    }
}

impl Column {
    pub fn is_geometry(&self) -> bool {
        matches!(self.column_type, ColumnType::Geometry | ColumnType::ValidatedGeometry)
    }
}
