//! How one column of numbers tells objects of several kinds apart.

use serde::{Deserialize, Serialize};

use crate::osm::{Kind, ObjectId};

/// In [`IdSpace::All`], the ids of relations lie this far below those of ways.
pub const RELATION_OFFSET: i64 = 100_000_000_000_000_000;

/// Which kinds of object a column has ids for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum IdSpace {
    Nodes,
    Relations,
    /// The ids of relations are negated.
    WaysAndRelations,
    /// The ids of ways are negated, and those of relations are lower still.
    All,
}

impl IdSpace {
    /// What the column holds for an object. `None` if it has no ids for that kind.
    pub fn encode(self, ObjectId { kind, number }: ObjectId) -> Option<i64> {
        match (self, kind) {
            (IdSpace::Nodes | IdSpace::All, Kind::Node) => Some(number),
            (IdSpace::Relations, Kind::Relation) | (IdSpace::WaysAndRelations, Kind::Way) => Some(number),
            (IdSpace::WaysAndRelations, Kind::Relation) | (IdSpace::All, Kind::Way) => Some(number.wrapping_neg()),
            (IdSpace::All, Kind::Relation) => Some(number.wrapping_neg().wrapping_sub(RELATION_OFFSET)),
            _ => None,
        }
    }

    /// The object that a value stands for, if the input's own ids are positive.
    pub fn decode(self, value: i64) -> ObjectId {
        match self {
            IdSpace::Nodes => Kind::Node.id(value),
            IdSpace::Relations => Kind::Relation.id(value),
            IdSpace::WaysAndRelations if value >= 0 => Kind::Way.id(value),
            IdSpace::WaysAndRelations => Kind::Relation.id(value.wrapping_neg()),
            IdSpace::All if value >= 0 => Kind::Node.id(value),
            IdSpace::All if value > -RELATION_OFFSET => Kind::Way.id(-value),
            IdSpace::All => Kind::Relation.id((value + RELATION_OFFSET).wrapping_neg()),
        }
    }
}
