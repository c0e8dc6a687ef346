//! Lines, areas and projections. No I/O.
//!
//! A [`Shape`] is built from exact integer locations, and becomes a [`Planar`] when projected.

pub mod area;
mod clip;
mod difference;
mod generalise;
mod labels;
pub mod line;
mod planar;
mod projection;
mod shape;
mod tiles;
mod vertex;

pub use clip::Clip;
pub use difference::Difference;
pub use planar::Planar;
pub use projection::{Projection, ProjectionFault};
pub use shape::{Bounds, Shape};
pub use tiles::{TileCover, WORLD_WIDTH, tile_width};

/// A closed ring: its last point repeats its first.
pub type Ring<P> = Vec<P>;
/// An anticlockwise shell, followed by its clockwise holes.
pub type Polygon<P> = Vec<Ring<P>>;
