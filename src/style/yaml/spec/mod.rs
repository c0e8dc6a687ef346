//! The style language as written. The comments on these types are the hints that editors show.

mod column;
mod condition;
mod derived;
mod index;
mod rule;
mod shorthand;
mod tiles;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

pub use column::{
    ColumnType, Countable, GeomDefault, GeomSpec, IdKind, Literal, NumberSyntax, Property, ValueSpec, WhichTags, Whose,
};
pub use condition::{Clause, ConditionSpec, Operators, Requirement, TestSpec};
pub use derived::{DerivedGeomType, DerivedSpec};
pub use index::IndexSpec;
pub use rule::{Origin, RuleSpec};
pub use shorthand::Short;
pub use tiles::{LayerSpec, TileRule};

use super::syntax::{At, Content, Fault, Node};
use crate::geometry::area::Repair;
use crate::schema::GeometryKind;

/// An osmgres style: which OpenStreetMap objects go into which tables and columns.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "osmgres style")]
pub struct StyleSpec {
    /// The version of the style language: 1.
    pub version: Option<At<u32>>,
    /// A built-in style or a file, which this one changes.
    #[allow(dead_code, reason = "the loader resolves it, but hints and the schema need it")]
    extends: Option<String>,
    /// One line on what the style is for.
    pub description: Option<String>,
    /// The EPSG code of geometry columns. The default is 3857.
    pub srid: Option<At<u32>>,
    /// Keys, with `*` and `?` as wildcards, that are gone before anything looks at an object.
    #[serde(default)]
    pub drop_tags: Vec<String>,
    /// Keys, with the same wildcards, that stay although `drop_tags` lists them.
    pub keep_tags: Option<At<Vec<String>>>,
    /// For each kind of object, the only tags that it keeps.
    pub only_tags: Option<OnlyTags>,
    /// What becomes of ways and relations of which the input lacks a part. The default is `keep`.
    pub incomplete: Option<Incomplete>,
    /// The SQL type of columns of text. The default is `text`.
    pub text_type: Option<TextType>,
    /// Names for GeoJSON files of polygons, which a column can ask about with `region`.
    #[serde(default)]
    pub regions: IndexMap<String, At<String>>,
    /// Which closed ways are areas, in place of the built-in rule.
    pub areas: Option<ConditionSpec>,
    /// The default for `--repair`.
    pub repair: Option<Repair>,
    /// Where to behave as other importers do.
    #[serde(default)]
    pub quirks: Vec<Quirk>,
    /// Free space for YAML anchors.
    #[allow(dead_code, reason = "the parser has already expanded them")]
    #[schemars(with = "Option<serde_json::Value>")]
    define: Option<serde::de::IgnoredAny>,
    #[schemars(with = "IndexMap<String, AnyTableSpec>")]
    pub tables: At<IndexMap<At<String>, TableSpec>>,
    /// The entries of `tables` that have a `source`.
    #[serde(skip)]
    pub derived_tables: IndexMap<At<String>, DerivedSpec>,
    /// SQL to run in the publishing transaction, when the new tables have their names.
    #[serde(default)]
    pub before_publish: Vec<String>,
    /// Examples, which `osmgres style check` runs.
    #[serde(default)]
    pub tests: Vec<At<Example>>,
}

impl StyleSpec {
    /// Reads a whole style, in which `extends` is resolved.
    pub fn read(mut tree: Node) -> Result<StyleSpec, Fault> {
        let mut derived_tables = IndexMap::new();
        if let Some(Node { content: Content::Map(tables), .. }) = tree.get_mut("tables") {
            for (name, table) in tables.extract_if(.., |(_, table)| table.get("source").is_some()) {
                derived_tables.insert(name.read()?, table.read()?);
            }
        }
        Ok(StyleSpec { derived_tables, ..tree.read()? })
    }
}

#[derive(JsonSchema)]
#[serde(untagged)]
#[allow(dead_code, reason = "only the JSON Schema needs it")]
enum AnyTableSpec {
    Mapped(Box<TableSpec>),
    Derived(Box<DerivedSpec>),
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Quirk {
    /// A line runs straight past the nodes that the input lacks.
    BridgeGaps,
    /// A ring runs past missing nodes and members, repeated segments cancel, and old-style multipolygons have no tags.
    ClassicPolygons,
    /// A relation's lines are joined through junctions, with repeated members and without sub-relations.
    ClassicLineMerge,
    /// An area is a way that ends on its first node, or a relation by its own tags. There are no multiparts.
    LiteralAreas,
}

/// Keys, each with the values that stay, or `"*"` for any. A kind that is not named keeps all its tags.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OnlyTags {
    pub nodes: Option<IndexMap<String, Vec<String>>>,
    pub ways: Option<IndexMap<String, Vec<String>>>,
    pub relations: Option<IndexMap<String, Vec<String>>>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Incomplete {
    /// A line keeps the stretches that exist, and a table of members has those that do.
    Keep,
    /// They get no row.
    Drop,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum TextType {
    Text,
    Varchar,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TableSpec {
    pub geometry: GeometryKind,
    /// The kinds of object that give rows.
    pub from: Option<At<Vec<Origin>>>,
    /// The values of `type` that a relation may have.
    pub relation_types: Option<At<TestSpec>>,
    /// The roles of the members that give rows, or that make up a relation's lines.
    pub roles: Option<At<TestSpec>>,
    /// What an object must match. Without it, any tagged object does.
    #[serde(rename = "where")]
    pub filter: Option<ConditionSpec>,
    /// What an object must not match.
    pub unless: Option<ConditionSpec>,
    /// Which closed ways are areas, for this table alone.
    pub areas: Option<ConditionSpec>,
    /// Several ways into the table. An object gets a row for each that takes it.
    #[serde(default)]
    pub rules: Vec<At<RuleSpec>>,
    /// Whether `--bbox` and `--clip` apply to it. The default is true.
    pub clip: Option<bool>,
    #[serde(default)]
    pub columns: IndexMap<At<String>, At<Short<ValueSpec>>>,
    /// The EPSG code of this table's geometry.
    pub srid: Option<At<u32>>,
    /// The main geometry column.
    pub geom: Option<At<Short<GeomSpec>>>,
    /// The id columns, or `none`.
    pub id: Option<At<Short<IdSpec>>>,
    /// Whether each polygon, line or point of an object has a row of its own.
    pub row_per_part: Option<At<bool>>,
    /// Whether a relation's lines are joined end to end. The default is true.
    pub merge_lines: Option<At<bool>>,
    /// Cuts lines into rows no longer than this, in map units.
    pub max_length: Option<At<f64>>,
    /// Leaves out smaller areas, in square map units.
    pub min_area: Option<At<f64>>,
    /// Leaves out shorter lines, in map units.
    pub min_length: Option<At<f64>>,
    #[serde(default)]
    pub indexes: Vec<At<Short<IndexSpec>>>,
    /// Rules that put rows into vector tiles.
    #[serde(default)]
    pub tiles: Vec<At<TileRule>>,
    /// The name of the table's layer in vector tiles, and the order of its features.
    pub tile_layer: Option<At<LayerSpec>>,
    /// Whether it is left out if the database has a table of that name that osmgres did not make.
    #[serde(default)]
    #[allow(dead_code, reason = "it is read from the text, when the database is known")]
    optional: bool,
    pub comment: Option<String>,
    /// Where the table and its indexes are stored.
    pub tablespace: Option<String>,
    /// SQL to run on the loaded table, which it calls `{table}`, before it is indexed and published.
    #[serde(default)]
    pub sql: Vec<String>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct IdSpec {
    /// The id column. The default is `osm_id`.
    pub name: Option<At<String>>,
    /// The column that holds N, W or R. The default is `osm_type`.
    pub type_name: Option<At<String>>,
    /// Whether relations have negated ids, in place of a type column.
    #[serde(default)]
    pub signed: bool,
    /// Set by the word `none`.
    #[serde(skip)]
    pub is_none: bool,
}

impl TryFrom<&str> for IdSpec {
    type Error = String;

    fn try_from(word: &str) -> Result<Self, String> {
        match word {
            "none" => Ok(IdSpec { is_none: true, ..IdSpec::default() }),
            _ => Err(format!("`id` is `none` or a map. To rename the column, write {{name: {word}}}")),
        }
    }
}

/// An object, and the rows that it must give.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Example {
    pub name: String,
    pub object: SampleKind,
    pub tags: IndexMap<String, String>,
    /// Every table that gets a row, with any of its columns. `~` is NULL.
    pub rows: IndexMap<At<String>, IndexMap<At<String>, Option<String>>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum SampleKind {
    Node,
    Way,
    ClosedWay,
    /// A relation with one closed way as its member
    Relation,
}
