//! Lines, areas and projections. No I/O.
//!
//! A [`ShapeInDegrees`] is built from exact integer locations, and becomes a [`ProjectedShape`] when projected.

pub mod area;
mod clip;
mod difference;
mod generalise;
mod labels;
pub mod line;
mod projected;
mod projection;
mod shape;
mod tiles;
mod vertex;

pub use clip::{Clip, Clipped};
pub use difference::Difference;
pub use projected::ProjectedShape;
pub use projection::{Projection, ProjectionFault};
pub use shape::{Bounds, ShapeInDegrees};
pub use tiles::{TileCover, WORLD_WIDTH, tile_width};

/// A closed ring: its last point repeats its first.
pub type Ring<P> = Vec<P>;
/// An anticlockwise shell, followed by its clockwise holes.
pub type Polygon<P> = Vec<Ring<P>>;
