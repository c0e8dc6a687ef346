//! The SQL that makes the vector tile `$1/$2/$3`, and the TileJSON that describes it.

mod feature_id;
mod geometry;
mod layers;
mod query;
mod tilejson;

pub use feature_id::feature_id;
pub use geometry::Geometry;
pub use layers::{layers, max_zoom};
pub use query::LayerQuery;
pub use tilejson::tilejson;

/// The SQL function that gives a tile.
pub const FUNCTION: &str = "osmgres_tiles";
