//! Lines, areas and projections. No I/O.
//!
//! A [`ShapeInDegrees`] is built from exact integer locations, and becomes a [`ProjectedShape`] when projected.
//! A script works with a [`value::Geometry`] instead.

pub mod area;
mod box_cut;
mod clip;
mod difference;
mod extent;
mod generalise;
mod hilbert;
mod labels;
pub mod line;
mod location_grid;
mod normal_form;
mod polygon;
mod projected;
mod projection;
mod regions;
pub mod segment;
mod shape;
mod tile_cell;
mod tile_pieces;
mod tiles;
mod unite;
pub mod value;
mod vertex;
mod web_mercator;

pub use clip::{Clip, Clipped};
pub use difference::Difference;
pub use extent::Extent;
pub use generalise::tolerance_at;
pub use location_grid::LocationGrid;
pub use polygon::{Polygon, Ring};
pub use projected::ProjectedShape;
pub use projection::{Projection, ProjectionFault};
pub use regions::{Region, Regions};
pub use segment::Segment;
pub use shape::{Bounds, ShapeInDegrees};
pub use tile_cell::TileCell;
pub use tile_pieces::{MAX_PIECE_POINTS, TilePiece};
pub use tiles::{Run, TileCover, WORLD_WIDTH, tile_width};
pub use unite::{SizeClass, size_classes, unite};
pub use web_mercator::{NearbyInverse, degrees_of_web_mercator, web_mercator};
