//! A table: its columns and indexes, and where its rows come from.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::column::{Column, Reduction, Role};
use super::derivation::Derivation;
use super::index::{Index, IndexMethod, IndexOptions, Uniqueness};
use super::layer::Layer;
use super::table_name::TableName;
use crate::osm::ObjectId;

/// PostgreSQL would cut a longer name short without a word.
pub const MAX_NAME_BYTES: usize = 63;

/// One table of an import.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Table {
    pub name: String,
    pub origin: RowOrigin,
    pub geometry: GeometryKind,
    pub shapes: ShapeRules,
    pub columns: Vec<Column>,
    pub indexes: Vec<Index>,
    /// Set if it is in vector tiles.
    pub layer: Option<Layer>,
    pub comment: Option<String>,
    pub tablespace: Option<String>,
    /// Statements to run on it once it is loaded. They call it `{table}`.
    pub sql: Vec<String>,
    /// Whether it gets a replica identity: its key if it has one, and else the whole row.
    pub has_replica_identity: bool,
    /// The PostgreSQL schema that it is published in, if that is not the import's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub schema: Option<String>,
    /// Whether its rows are ordered by the main geometry, if it has one.
    #[serde(default = "yes", skip_serializing_if = "is_yes")]
    pub is_clustered: bool,
    /// Set if a script defines it. Then an object can have any number of rows, and a rejected value is an error.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub script: Option<ScriptOptions>,
    #[serde(default, skip_serializing_if = "IdRepeats::is_usual")]
    pub id_repeats: IdRepeats,
}

/// Why two rows of a table can have the same ids.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum IdRepeats {
    /// Only if its [`ShapeRules`] make several rows of one shape.
    #[default]
    AsShapeIsCut,
    /// An object can also be taken more than once.
    WithinObject,
    /// No column tells a node from a way, or either from a relation, of the same number.
    AcrossKinds,
}

impl IdRepeats {
    fn is_usual(&self) -> bool {
        *self == IdRepeats::AsShapeIsCut
    }
}

/// What only a script says of a table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ScriptOptions {
    /// The columns of the index that an updatable import gets. Empty if it has no ids.
    pub id_columns: Vec<String>,
    /// For the indexes that name none.
    pub index_tablespace: Option<String>,
}

fn yes() -> bool {
    true
}

fn is_yes(flag: &bool) -> bool {
    *flag
}

/// Where a table's rows come from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RowOrigin {
    /// The style maps objects to them.
    Mapped,
    /// They list the objects that were dropped or repaired.
    Problems,
    /// They are the pieces of the sea.
    Sea {
        /// How far its coast is simplified, in metres of Web Mercator.
        tolerance: f64,
        /// How far the pieces reach into each other, in the units of locations.
        overlap: i32,
    },
    /// They are the coast that the sea was made from.
    Coast,
    /// The server makes them of another table's.
    Derived(Derivation),
    /// They are another table's, generalised for vector tiles.
    TileCopy {
        /// That table's number in the schema.
        of: usize,
        /// For each copied column, its number in that table. They come first in the copy.
        columns: Vec<usize>,
    },
}

// What a table's rows look like on a map. A doc comment would change the JSON Schema of styles.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum GeometryKind {
    Point,
    Line,
    Polygon,
    Any,
    None,
}

/// How the shape of one object becomes rows. All sizes are in map units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ShapeRules {
    /// Whether each polygon, line or point has a row of its own.
    pub row_per_part: bool,
    /// Longer lines are cut into several rows.
    pub max_length: Option<f64>,
    /// Smaller areas and shorter lines get no row.
    pub min_area: Option<f64>,
    pub min_length: Option<f64>,
    /// Whether it keeps what lies outside the import's region, uncut.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ignores_region: bool,
    /// Whether a row without a shape has an empty polygon in place of NULL.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_empty_default: bool,
    /// In a table that stores no geometry, the SRID in which shapes are cut and measured.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub measuring_srid: Option<u32>,
}

/// The columns by which an update finds the rows of an object.
pub struct RowOwner {
    pub id_column: usize,
    /// `None` if the id alone tells.
    pub type_column: Option<usize>,
    /// Tells one of an object's rows from another: a member's position, or else the geometry.
    pub part_column: Option<usize>,
}

impl ScriptOptions {
    /// The index that finds the rows of an object. `None` if the table has no ids.
    pub fn id_index(&self) -> Option<Index> {
        let options = IndexOptions { is_on_ids: true, tablespace: self.index_tablespace.clone(), ..Default::default() };
        let index = Index { options, ..Index::on_all(self.id_columns.clone(), IndexMethod::Btree) };
        (!self.id_columns.is_empty()).then_some(index)
    }
}

impl Table {
    /// A table for a style to fill, with no indexes yet.
    pub fn new(name: &str, geometry: GeometryKind, columns: Vec<Column>) -> Table {
        Table {
            name: name.into(),
            origin: RowOrigin::Mapped,
            geometry,
            shapes: ShapeRules::default(),
            columns,
            indexes: Vec::new(),
            layer: None,
            comment: None,
            tablespace: None,
            sql: Vec::new(),
            has_replica_identity: false,
            schema: None,
            is_clustered: true,
            script: None,
            id_repeats: IdRepeats::default(),
        }
    }

    /// Its name, with its schema.
    pub fn full_name(&self) -> TableName {
        TableName { schema: self.schema.clone(), name: self.name.clone() }
    }

    /// The name of its layer in vector tiles.
    pub fn layer_name(&self) -> &str {
        self.layer.as_ref().and_then(|layer| layer.name.as_deref()).unwrap_or(&self.name)
    }

    /// Whether its main geometry can be a line or an area, and not only a point that stands for one.
    pub fn has_whole_shapes(&self) -> bool {
        let is_whole =
            |role: &Role| matches!(role, Role::Geometry(it) if it.is_main && it.reduction == Reduction::Shape);
        self.geometry != GeometryKind::Point && self.find_column(is_whole).is_some()
    }

    /// The number of the first column whose role passes a test.
    pub fn find_column(&self, has_role: impl Fn(&Role) -> bool) -> Option<usize> {
        self.columns.iter().position(|column| has_role(&column.role))
    }

    /// The number of the column by which rows are sorted and drawn.
    pub fn main_geometry(&self) -> Option<usize> {
        self.find_column(|role| matches!(role, Role::Geometry(geometry) if geometry.is_main))
    }

    /// The number of the column with the id of a row's own object. In a table of members, that is the member.
    pub fn id_column(&self) -> Option<usize> {
        self.find_column(Role::is_id_of_object)
    }

    /// The number of the column with that object's kind.
    pub fn type_column(&self) -> Option<usize> {
        self.find_column(|role| *role == Role::OsmType)
    }

    /// What the id column holds for an object. `None` if the table has no ids, or none for that kind.
    pub fn stored_id(&self, object: ObjectId) -> Option<i64> {
        self.columns[self.id_column()?].role.stored_id(object)
    }

    /// Whether it has a row for each member of a relation.
    pub fn lists_members(&self) -> bool {
        self.find_column(|role| role.is_id_of_relation() || *role == Role::MemberId).is_some()
    }

    /// How an update finds the rows of an object. `None` if it cannot, as the table has no ids.
    pub fn row_owner(&self) -> Option<RowOwner> {
        if self.lists_members() {
            let id_column = self.find_column(Role::is_id_of_relation)?;
            let part_column = self.find_column(|role| *role == Role::MemberPosition).or(self.main_geometry());
            return Some(RowOwner { id_column, type_column: None, part_column });
        }
        Some(RowOwner {
            id_column: self.id_column()?,
            type_column: self.type_column(),
            part_column: self.main_geometry(),
        })
    }

    /// The column with the id of that object.
    pub fn owner_column(&self) -> Option<&Column> {
        self.row_owner().map(|owner| &self.columns[owner.id_column])
    }

    /// Whether one of its indexes is its primary key.
    pub fn has_primary_key(&self) -> bool {
        self.indexes.iter().any(|index| index.options.uniqueness == Uniqueness::PrimaryKey)
    }

    /// The unique index by which a logical subscriber finds a row, and its number.
    pub fn key(&self) -> Option<(usize, &Index)> {
        self.indexes.iter().enumerate().find(|(_, index)| index.is_key)
    }

    /// Whether its rows must reach the server one after another: it may number them, or the order is the input's.
    pub fn needs_exact_order(&self) -> bool {
        let keeps_input_order = self.geometry != GeometryKind::None && !self.is_clustered;
        keeps_input_order || self.find_column(|role| *role == Role::Unwritten).is_some()
    }

    /// Whether its rows are the pieces of the sea.
    pub fn is_sea(&self) -> bool {
        matches!(self.origin, RowOrigin::Sea { .. })
    }

    /// `None` unless the server makes its rows of another table's.
    pub fn derivation(&self) -> Option<&Derivation> {
        match &self.origin {
            RowOrigin::Derived(derivation) => Some(derivation),
            _ => None,
        }
    }

    /// Whether the server makes its rows of another table's.
    pub fn is_derived(&self) -> bool {
        self.derivation().is_some()
    }

    /// Whether a style or a flag has asked for it.
    pub fn is_users(&self) -> bool {
        self.origin == RowOrigin::Mapped || self.is_sea() || self.is_derived()
    }

    /// Whether it only serves other tables or the tiles, and so is left out of what users are told.
    pub fn is_auxiliary(&self) -> bool {
        !self.is_users() && self.origin != RowOrigin::Problems
    }

    /// Whether it only serves vector tiles.
    pub fn is_tile_copy(&self) -> bool {
        matches!(self.origin, RowOrigin::TileCopy { .. })
    }
}
