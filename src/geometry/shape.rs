//! Geometry in degrees, before projection.

use geo::{Coord, Geodesic, GeodesicArea, Length, LineString};

use super::Polygon;
use crate::osm::Location;

/// A valid, non-empty geometry.
#[derive(Clone, Debug, PartialEq)]
pub enum ShapeInDegrees {
    Points(Vec<Location>),
    Lines(Vec<Vec<Location>>),
    Areas(Vec<Polygon<Location>>),
}

/// A box, from its south-western corner to its north-eastern one.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Bounds {
    pub min: Location,
    pub max: Location,
}

impl ShapeInDegrees {
    /// Calls `visit` with the points, with each line, or with each ring.
    #[inline]
    pub fn for_each_path(&self, mut visit: impl FnMut(&[Location])) {
        match self {
            ShapeInDegrees::Points(points) => visit(points),
            ShapeInDegrees::Lines(lines) => lines.iter().for_each(|line| visit(line)),
            ShapeInDegrees::Areas(polygons) => polygons.iter().flatten().for_each(|ring| visit(ring)),
        }
    }

    /// The smallest box around it.
    pub fn bounds(&self) -> Bounds {
        let mut bounds = Bounds::EMPTY;
        self.for_each_path(|path| path.iter().for_each(|&location| bounds.include(location)));
        bounds
    }

    /// Each point, line or polygon as a shape of its own.
    pub fn parts(&self) -> Vec<ShapeInDegrees> {
        match self {
            ShapeInDegrees::Points(points) => points.iter().map(|&point| ShapeInDegrees::Points(vec![point])).collect(),
            ShapeInDegrees::Lines(lines) => {
                lines.iter().map(|line| ShapeInDegrees::Lines(vec![line.clone()])).collect()
            }
            ShapeInDegrees::Areas(polygons) => {
                polygons.iter().map(|polygon| ShapeInDegrees::Areas(vec![polygon.clone()])).collect()
            }
        }
    }

    /// The number of its points, lines or polygons.
    pub fn part_count(&self) -> usize {
        match self {
            ShapeInDegrees::Points(points) => points.len(),
            ShapeInDegrees::Lines(lines) => lines.len(),
            ShapeInDegrees::Areas(polygons) => polygons.len(),
        }
    }

    /// A segment that spans more than half the globe, where the contributor meant the short way round.
    /// Running from edge to edge of the map, as Antarctica does, is deliberate.
    pub fn antimeridian_jump(&self) -> Option<[Location; 2]> {
        if matches!(self, ShapeInDegrees::Points(_)) {
            return None;
        }
        let half_the_globe = Location::MAX_X as u32;
        let is_jump = |[a, b]: &[Location; 2]| {
            let span = a.x.abs_diff(b.x);
            span > half_the_globe && span < 2 * half_the_globe
        };
        let mut found = None;
        self.for_each_path(|path| {
            if found.is_none() {
                found = path.array_windows().copied().find(is_jump);
            }
        });
        found
    }

    /// The size of areas, on the WGS 84 ellipsoid.
    pub fn square_metres(&self) -> Option<f64> {
        let ShapeInDegrees::Areas(polygons) = self else { return None };
        Some(polygons.iter().flatten().map(|ring| signed_square_metres(ring)).sum::<f64>().abs())
    }

    /// The length of lines or the perimeter of areas, on the WGS 84 ellipsoid.
    pub fn metres(&self) -> Option<f64> {
        if matches!(self, ShapeInDegrees::Points(_)) {
            return None;
        }
        let mut metres = 0.0;
        self.for_each_path(|path| metres += Geodesic.length(&degrees(path)));
        Some(metres)
    }
}

/// For edges up to this long, about 5 km, a second-order formula is exact to a part in a million.
const SHORT_EDGE: u32 = 500_000;

/// Solving a geodesic takes fifty times as long, so only long edges get one.
fn signed_square_metres(ring: &[Location]) -> f64 {
    const RADIUS: f64 = 6_378_137.0;
    /// The square of the ellipsoid's eccentricity.
    const E2: f64 = 0.006_694_379_990_14;
    if ring.array_windows().any(|[a, b]| a.x.abs_diff(b.x).max(a.y.abs_diff(b.y)) > SHORT_EDGE) {
        return geo::Polygon::new(degrees(ring), Vec::new()).geodesic_area_signed();
    }
    // The area between the equator and a latitude, for each radian of longitude.
    let zone = |sine: f64| {
        let t = E2 * sine * sine;
        RADIUS * RADIUS * (1.0 - E2) * sine * (1.0 + t * (2.0 / 3.0 + t * (3.0 / 5.0 + t * 4.0 / 7.0)))
    };
    let base = zone(ring[0].lat().to_radians().sin());
    let mut area = 0.0;
    let mut previous_height = 0.0;
    for [a, b] in ring.array_windows() {
        let sine = b.lat().to_radians().sin();
        let width = (b.lon() - a.lon()).to_radians();
        let height = zone(sine) - base;
        // A geodesic bulges towards the pole, and a slanting one is bent by the projection too.
        let rise = (b.lat() - a.lat()).to_radians();
        let bulge = RADIUS * RADIUS * sine * (width * width * (1.0 - sine * sine) + 3.0 * rise * rise) / 12.0;
        area -= width * (height.midpoint(previous_height) + bulge);
        previous_height = height;
    }
    area
}

fn degrees(path: &[Location]) -> LineString {
    path.iter().map(|location| Coord { x: location.lon(), y: location.lat() }).collect()
}

impl Bounds {
    /// The box around nothing, which overlaps no other.
    pub const EMPTY: Bounds = Bounds { min: Location::MISSING, max: Location { x: i32::MIN, y: i32::MIN } };

    /// The whole globe.
    pub const WORLD: Bounds = Bounds {
        min: Location { x: -Location::MAX_X, y: -Location::MAX_Y },
        max: Location { x: Location::MAX_X, y: Location::MAX_Y },
    };

    /// The smallest box around some locations.
    pub fn of(locations: impl IntoIterator<Item = Location>) -> Bounds {
        let mut bounds = Bounds::EMPTY;
        for location in locations {
            bounds.include(location);
        }
        bounds
    }

    /// Grows the box to hold a location.
    #[inline]
    pub fn include(&mut self, Location { x, y }: Location) {
        self.min = Location { x: self.min.x.min(x), y: self.min.y.min(y) };
        self.max = Location { x: self.max.x.max(x), y: self.max.y.max(y) };
    }

    /// The smallest box around two.
    pub fn with(self, other: Bounds) -> Bounds {
        Bounds {
            min: Location { x: self.min.x.min(other.min.x), y: self.min.y.min(other.min.y) },
            max: Location { x: self.max.x.max(other.max.x), y: self.max.y.max(other.max.y) },
        }
    }

    /// What two boxes have in common. `None` if that has no area.
    pub fn within(self, other: Bounds) -> Option<Bounds> {
        let min = Location { x: self.min.x.max(other.min.x), y: self.min.y.max(other.min.y) };
        let max = Location { x: self.max.x.min(other.max.x), y: self.max.y.min(other.max.y) };
        (min.x < max.x && min.y < max.y).then_some(Bounds { min, max })
    }

    /// Larger by so many units on each side.
    pub fn grown(self, units: i32) -> Bounds {
        Bounds {
            min: Location { x: self.min.x.saturating_sub(units), y: self.min.y.saturating_sub(units) },
            max: Location { x: self.max.x.saturating_add(units), y: self.max.y.saturating_add(units) },
        }
    }

    /// Whether a location is in it. Its eastern and northern edges belong to its neighbours.
    #[inline]
    pub fn holds(self, Location { x, y }: Location) -> bool {
        (self.min.x..self.max.x).contains(&x) && (self.min.y..self.max.y).contains(&y)
    }

    /// Anticlockwise from the south-west.
    pub fn corners(self) -> [Location; 4] {
        let Bounds { min, max } = self;
        [min, Location { x: max.x, y: min.y }, max, Location { x: min.x, y: max.y }]
    }

    /// Its outline, anticlockwise.
    pub fn ring(self) -> Vec<Location> {
        self.corners().into_iter().chain([self.min]).collect()
    }

    /// Whether two boxes have a point in common.
    pub fn overlaps(self, other: Bounds) -> bool {
        self.min.x <= other.max.x && other.min.x <= self.max.x && self.min.y <= other.max.y && other.min.y <= self.max.y
    }
}
