//! A column, and the part that it plays in its table.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::expire::ExpireRule;
use super::id_space::IdSpace;
use super::sql_type::{GeometryType, SqlType};
use crate::osm::{Kind, ObjectId};

/// One column of a table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Column {
    pub name: String,
    pub sql_type: SqlType,
    #[serde(default, skip_serializing_if = "Role::is_plain_value")]
    pub role: Role,
    /// An SQL type to which the server converts it after loading.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cast: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
    /// The type that it is created with, verbatim. The server then parses each value from text.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub declared_type: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_not_null: bool,
    /// For a geometry in Web Mercator, the outputs to which updates add its tiles.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub expire: Vec<ExpireRule>,
}

/// What a column holds. A style fills values, measures and tags, and the row writer all others.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// `N`, `W` or `R`.
    OsmType,
    OsmId,
    /// An id that is negated for a relation, in a table that has no [`OsmType`](Role::OsmType).
    SignedId {
        /// Whether the other ids are those of nodes, and not of ways.
        is_of_nodes: bool,
    },
    /// An id that also tells the object's kind, in a table that takes only some kinds.
    IdAmong(IdSpace),
    /// In a table with a row for each member of a relation: the relation, and the member's role and position.
    RelationId,
    MemberRole,
    MemberPosition,
    /// The relation's id there, as a table of objects would have it.
    RelationIdAmong(IdSpace),
    /// The member's id there, in a table that need not have the relation's.
    MemberId,
    /// In a table of the sea, the cell of the grid that a piece is in.
    Cell,
    /// One value.
    #[default]
    Value,
    /// One number that follows from the geometry's area or length.
    Measure,
    /// Many tags.
    Tags {
        /// The keys whose values are measures.
        measure_keys: Vec<String>,
    },
    Geometry(GeometryColumn),
    /// Nothing that osmgres writes: its default, or what the server generates.
    Unwritten,
    /// In a tile copy, the first and the last zoom that a row is for.
    MinZoom,
    MaxZoom,
    /// In a tile copy, the square of the map whose tiles read a row.
    TileCell,
}

/// How a geometry column follows from its row's shape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct GeometryColumn {
    /// Whether rows are cut, measured, sorted and drawn by this column. A table with geometry has one such.
    pub is_main: bool,
    pub reduction: Reduction,
    /// The tolerance, in map units.
    pub simplify: Option<f64>,
    /// Whether areas are in the form that `ST_Normalize` gives.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub normalises: bool,
}

// What is left of a shape. A doc comment would change the JSON Schema of styles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Reduction {
    /// The whole geometry.
    #[default]
    Shape,
    Centroid,
    /// A point that lies within the area, or on the line.
    LabelPoint,
}

impl Column {
    /// A column with no cast and no comment.
    pub fn new(name: &str, sql_type: SqlType, role: Role) -> Column {
        Column {
            name: name.into(),
            sql_type,
            role,
            cast: None,
            comment: None,
            declared_type: None,
            is_not_null: false,
            expire: Vec::new(),
        }
    }

    /// A main geometry column, which holds whole shapes.
    pub fn main_geometry(name: &str, geometry_type: GeometryType, srid: u32) -> Column {
        let role = Role::Geometry(GeometryColumn { is_main: true, ..GeometryColumn::default() });
        Column::new(name, SqlType::Geometry(geometry_type, srid), role)
    }

    /// Whether its type is the extension hstore's.
    pub fn needs_hstore(&self) -> bool {
        let is_declared_so = |declared: &String| declared.to_lowercase().starts_with("hstore");
        self.sql_type == SqlType::Hstore || self.declared_type.as_ref().is_some_and(is_declared_so)
    }

    /// `None` unless it is a geometry.
    pub fn srid(&self) -> Option<u32> {
        match self.sql_type {
            SqlType::Geometry(_, srid) => Some(srid),
            _ => None,
        }
    }
}

impl Role {
    /// Whether it helps to say which object or cell a row is of.
    pub fn is_id(&self) -> bool {
        use Role::{Cell, MemberPosition, MemberRole, OsmType};
        self.is_id_of_object()
            || self.is_id_of_relation()
            || matches!(self, OsmType | MemberRole | MemberPosition | Cell)
    }

    /// Whether it is the id of a row's own object. In a table of members, that is the member.
    pub fn is_id_of_object(&self) -> bool {
        matches!(self, Role::OsmId | Role::SignedId { .. } | Role::IdAmong(_) | Role::MemberId)
    }

    /// Whether it is the id of the relation, in a table of members.
    pub fn is_id_of_relation(&self) -> bool {
        matches!(self, Role::RelationId | Role::RelationIdAmong(_))
    }

    /// What such a column of ids holds for an object. `None` if it has no ids for that kind.
    #[inline]
    pub fn stored_id(&self, object: ObjectId) -> Option<i64> {
        match self {
            Role::IdAmong(space) | Role::RelationIdAmong(space) => space.encode(object),
            Role::SignedId { .. } if object.kind == Kind::Relation => Some(object.number.wrapping_neg()),
            _ => Some(object.number),
        }
    }

    /// Whether a style fills it.
    pub fn is_of_style(&self) -> bool {
        matches!(self, Role::Value | Role::Measure | Role::Tags { .. })
    }

    /// Whether it is one value of the style's, which a tile can hold.
    pub fn is_single_value(&self) -> bool {
        matches!(self, Role::Value | Role::Measure)
    }

    fn is_plain_value(&self) -> bool {
        *self == Role::Value
    }
}
