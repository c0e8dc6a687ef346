//! Rings and polygons as lists of points.

/// A closed ring: its last point repeats its first.
pub type Ring<P> = Vec<P>;

/// An anticlockwise shell, followed by its clockwise holes.
pub type Polygon<P> = Vec<Ring<P>>;

/// The shell of a projected polygon, and then its holes.
pub fn rings_of(polygon: &geo::Polygon) -> impl Iterator<Item = &geo::LineString> {
    std::iter::once(polygon.exterior()).chain(polygon.interiors())
}
