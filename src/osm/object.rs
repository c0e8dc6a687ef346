//! One object at a time, borrowing its text from wherever it was read.

use std::borrow::Cow;

use super::{Location, ObjectId};

/// A node, a way or a relation.
#[derive(Clone, Debug, PartialEq)]
pub struct Object<'a> {
    pub id: ObjectId,
    pub tags: Vec<(&'a str, &'a str)>,
    /// Whether a tag held a NUL or invalid UTF-8, which the reader has replaced.
    pub mended_text: bool,
    pub meta: Meta<'a>,
    pub body: Body<'a>,
}

/// Who edited an object last, and when. Zero or empty where the input does not say.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Meta<'a> {
    pub version: i64,
    /// Seconds since 1970.
    pub timestamp: i64,
    pub changeset: i64,
    pub uid: i64,
    pub user: &'a str,
}

/// What an object has besides its tags, by its kind.
#[derive(Clone, Debug, PartialEq)]
pub enum Body<'a> {
    Node(Location),
    Way(Path<'a>),
    Relation(Vec<Member<'a>>),
}

/// The nodes of a way, and the location of each.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Path<'a> {
    pub nodes: Cow<'a, [i64]>,
    pub locations: Cow<'a, [Location]>,
}

/// An object that a relation lists, and its role there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Member<'a> {
    pub id: ObjectId,
    pub role: &'a str,
}

impl<'a> Object<'a> {
    /// An object with no tags and no metadata.
    pub fn bare(id: ObjectId, body: Body<'a>) -> Self {
        Object { id, tags: Vec::new(), mended_text: false, meta: Meta::default(), body }
    }
}

impl<'a> Body<'a> {
    /// A relation's members. Nodes and ways have none.
    pub fn members(&self) -> &[Member<'a>] {
        match self {
            Body::Relation(members) => members,
            _ => &[],
        }
    }
}

impl Path<'_> {
    /// Whether the way ends on the node that it starts from.
    pub fn ends_on_first_node(&self) -> bool {
        matches!(*self.nodes, [first, .., last] if first == last)
    }

    /// Whether the way ends where it starts, if only on another node at that place.
    pub fn is_closed(&self) -> bool {
        self.ends_on_first_node()
            || matches!(*self.locations, [first, .., last] if first == last && !first.is_missing())
    }

    /// The locations of the nodes that the input has, in order.
    pub fn known_locations(&self) -> impl DoubleEndedIterator<Item = Location> {
        self.locations.iter().copied().filter(|location| !location.is_missing())
    }

    /// A known location next to a missing one: where the edge of an extract cut the way.
    pub fn last_before_gap(&self) -> Option<Location> {
        let edge = self.locations.array_windows().find(|[a, b]| a.is_missing() != b.is_missing());
        edge.map(|&[a, b]| if a.is_missing() { b } else { a })
    }

    /// The ids of the nodes that have no location.
    pub fn missing_nodes(&self) -> impl Iterator<Item = i64> {
        let nodes = self.nodes.iter().zip(self.locations.iter());
        nodes.filter(|(_, location)| location.is_missing()).map(|(&node, _)| node)
    }
}
