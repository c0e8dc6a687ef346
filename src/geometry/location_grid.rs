//! Finds the location that a stored point was projected from. That is a quarter of its size, as a step from the last.

use geo::Coord;

use super::web_mercator::{NearbyInverse, web_mercator, web_mercator_of_degrees};
use crate::osm::Location;

/// The points that one way of projecting makes of all locations.
#[derive(Clone, Copy)]
pub enum LocationGrid {
    Degrees,
    WebMercator,
    /// As a script gets there. The last bits can differ.
    WebMercatorOfDegrees,
}

impl LocationGrid {
    /// `None` for a projection whose way back is too slow or too inexact.
    pub fn of(srid: u32, is_script: bool) -> Option<LocationGrid> {
        match srid {
            4326 => Some(LocationGrid::Degrees),
            3857 if is_script => Some(LocationGrid::WebMercatorOfDegrees),
            3857 => Some(LocationGrid::WebMercator),
            _ => None,
        }
    }

    /// The point of a location.
    #[inline(always)]
    pub fn point(self, location: Location) -> Coord {
        let in_degrees = || Coord { x: location.lon(), y: location.lat() };
        match self {
            LocationGrid::Degrees => in_degrees(),
            LocationGrid::WebMercator => web_mercator(location),
            LocationGrid::WebMercatorOfDegrees => web_mercator_of_degrees(in_degrees()),
        }
    }

    /// The only location whose point this can be. It is quick if the last one that `inverse` saw was near.
    #[inline(always)]
    pub fn nearest(self, point: Coord, inverse: &mut NearbyInverse) -> Location {
        match self {
            LocationGrid::Degrees => Location::from_degrees(point.x, point.y),
            LocationGrid::WebMercator | LocationGrid::WebMercatorOfDegrees => inverse.location(point),
        }
    }
}
