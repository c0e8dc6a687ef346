//! Object ids and their order.

use std::fmt;

use super::Location;

/// The three kinds of object, in the order of a sorted file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Node,
    Way,
    Relation,
}

impl Kind {
    /// All three, nodes first.
    pub const ALL: [Kind; 3] = [Kind::Node, Kind::Way, Kind::Relation];

    /// The word for it in XML and in messages.
    pub fn name(self) -> &'static str {
        match self {
            Kind::Node => "node",
            Kind::Way => "way",
            Kind::Relation => "relation",
        }
    }

    /// The kind that has this [`name`](Kind::name).
    pub fn named(name: &str) -> Option<Kind> {
        Kind::ALL.into_iter().find(|kind| kind.name() == name)
    }

    /// The value of an `osm_type` column.
    pub fn letter(self) -> u8 {
        match self {
            Kind::Node => b'N',
            Kind::Way => b'W',
            Kind::Relation => b'R',
        }
    }

    /// The id of the object of this kind with this number.
    pub fn id(self, number: i64) -> ObjectId {
        ObjectId { kind: self, number }
    }
}

/// Names one object. Each kind is numbered separately, so a number alone is not enough.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId {
    pub kind: Kind,
    pub number: i64,
}

impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.kind.name(), self.number)
    }
}

/// The bit that is set in the rank of a positive id.
const POSITIVE: u64 = 1 << 63;

/// An id's place in a sorted file, where the order is 0, -1, -2, ..., 1, 2, ...
#[inline]
pub fn rank(id: i64) -> u64 {
    if id > 0 { id as u64 | POSITIVE } else { id.unsigned_abs() }
}

/// The reverse of [`rank`].
pub fn id_of_rank(rank: u64) -> i64 {
    if rank > POSITIVE { (rank - POSITIVE) as i64 } else { (rank as i64).wrapping_neg() }
}

/// An id, far below those of any editor, for a node of which only the place is known.
pub fn anonymous_node(Location { x, y }: Location) -> i64 {
    let from_west = i64::from(x.abs_diff(-Location::MAX_X));
    let from_south = i64::from(y.min(Location::MAX_Y).abs_diff(-Location::MAX_Y));
    i64::MIN + (from_west << 31) + from_south
}

/// Whether an id comes from [`anonymous_node`].
pub fn is_anonymous(node: i64) -> bool {
    node <= anonymous_node(Location::MISSING)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_follow_file_order_and_are_reversible() {
        let ids = [0, -1, -2, i64::MIN, 1, 2, i64::MAX];
        assert!(ids.map(rank).is_sorted_by(|a, b| a < b));
        assert_eq!(ids.map(rank).map(id_of_rank), ids);
    }
}
