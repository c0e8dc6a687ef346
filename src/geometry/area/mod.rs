//! Valid polygons from ways, in exact integer arithmetic and `O(n log n)` time.
//!
//! An area is a bag of edges: order, direction and roles play no part. Each step has its file:
//!
//! 1. [`edges`] cuts the ways into edges, and drops repeated rings.
//! 2. [`doubled`] settles the edges that occur twice: shared borders, spikes and repeats.
//! 3. [`sweep`] finds crossings, touches and loose ends, and which side of each edge is inside.
//! 4. [`rings`] follows the edges into rings, and puts each hole into its shell.
//!
//! [`plain`] is the short path for closed ways that do not touch, which [`simple`] proves with [`boxes`].
//! [`gaps`] and [`overlay`] serve `--repair all`.

mod assemble;
mod boxes;
mod doubled;
mod edges;
mod gaps;
mod overlay;
mod plain;
mod rings;
mod roles;
mod simple;
mod status;
mod sweep;
mod validate;

pub use assemble::{assemble, assemble_classically};
pub use overlay::{fill_rings, intersection, union};
pub use plain::simple_way;
pub use validate::validated;

use super::Polygon;
use crate::osm::{Location, Path, Problem};

/// How far to go in mending an area that is invalid as mapped.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    clap::ValueEnum,
    serde::Deserialize,
    serde::Serialize,
    schemars::JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Repair {
    /// Store only what is valid as mapped
    None,
    /// Also mend what has one meaning: repeats, spikes, nodes at one place, rings that touch
    #[default]
    Safe,
    /// Also close gaps and resolve crossings
    All,
}

/// A way that is part of an area's boundary.
pub struct Outline<'a> {
    pub way: i64,
    /// `None` for a way that is an area by itself.
    pub role: Option<&'a str>,
    pub path: &'a Path<'a>,
}

#[derive(Default)]
pub struct Assembly {
    /// Empty if the area was dropped.
    pub polygons: Vec<Polygon<Location>>,
    /// For each outline, whether it turned out to run along a shell. Empty if that is not known.
    pub is_outer: Vec<bool>,
    pub problems: Vec<Problem>,
}
