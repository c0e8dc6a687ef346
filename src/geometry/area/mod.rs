//! Valid polygons from ways, in exact integer arithmetic and `O(n log n)` time.
//!
//! An area is a bag of edges: order, direction and roles play no part. Each step has its file:
//!
//! 1. [`edges`] cuts the ways into edges, and drops repeated rings.
//! 2. [`doubled`] settles the edges that occur twice: shared borders, spikes and repeats.
//! 3. [`sweep`] finds crossings, touches and loose ends, and which side of each edge is inside.
//! 4. [`rings`] follows the edges into rings, and puts each hole into its shell.
//!
//! [`mod@assemble`] takes an area through them. Closed ways that do not touch skip them all: [`quick_build`] makes
//! their polygon, and [`quick_proof`] proves it valid with [`boxes`]. [`gaps`] and [`overlay`] serve `--repair all`.
//! [`validate`] checks an area again once it is projected. [`directed`] is for the sea, where direction does count.

mod active_edges;
mod assemble;
mod boxes;
mod directed;
mod doubled;
mod edges;
mod gaps;
mod outline;
mod overlay;
mod quick_build;
mod quick_proof;
mod repair;
mod rings;
mod roles;
mod sweep;
mod validate;

pub use assemble::{Assembly, assemble, assemble_classically};
pub use directed::{left_of, outside_of};
pub use outline::Outline;
pub use overlay::{fill_rings, intersection, union};
pub use quick_build::quick_polygon;
pub use repair::Repair;
pub use validate::{Validated, is_valid, validated};
