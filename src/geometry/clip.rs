//! Keeps what touches a region, whole or cut to it.

use i_overlay::core::fill_rule::FillRule;

use super::segment::{Segment, crossing_fraction, meet, point_at};
use super::vertex::Vertex;
use super::{Bounds, Polygon, ShapeInDegrees, area};
use crate::osm::{Contour, Location};

/// A region, with an index of its edges.
pub struct Clip {
    polygons: Vec<Polygon<Location>>,
    /// Whether a shape that crosses the outline is cut to it. Otherwise it is kept whole.
    cuts: bool,
    bounds: Bounds,
    /// The edges that reach into each horizontal band of the bounds.
    bands: Vec<Vec<Segment>>,
}

/// What a region keeps of a shape.
pub enum Clipped {
    Outside,
    Whole,
    Cut(ShapeInDegrees),
}

impl Clip {
    /// The union of the shells less their holes, which need not be valid as drawn.
    pub fn outline(contours: &[Contour]) -> Vec<Polygon<Location>> {
        let mut rings = Vec::new();
        for contour in contours {
            for mut ring in area::fill_rings([&contour.points], FillRule::NonZero).into_iter().flatten() {
                if contour.is_hole {
                    ring.reverse();
                }
                rings.push(ring);
            }
        }
        area::fill_rings(&rings, FillRule::Positive)
    }

    /// Indexes a region's valid polygons. With `cuts`, shapes that cross its outline are cut to it.
    pub fn new(polygons: Vec<Polygon<Location>>, cuts: bool) -> Clip {
        let edges: Vec<Segment> = edges_of(&polygons).collect();
        let bounds = Bounds::of(edges.iter().map(|&[start, _]| start));
        let band_count = (edges.len() / 4).clamp(1, 4096);
        let mut clip = Clip { polygons, cuts, bounds, bands: vec![Vec::new(); band_count] };
        for edge in edges {
            for band in clip.bands_of(edge) {
                clip.bands[band].push(edge);
            }
        }
        clip
    }

    /// Whether shapes that cross its outline are cut to it.
    pub fn cuts(&self) -> bool {
        self.cuts
    }

    fn bands_of(&self, [a, b]: Segment) -> std::ops::RangeInclusive<usize> {
        let Bounds { min, max } = self.bounds;
        let band = |y: i32| {
            let above_bottom = y.min(max.y).max(min.y).abs_diff(min.y) as usize;
            let height = max.y.abs_diff(min.y) as usize + 1;
            above_bottom * self.bands.len() / height
        };
        band(a.y.min(b.y))..=band(a.y.max(b.y))
    }

    fn edges_near(&self, segment: Segment) -> impl Iterator<Item = Segment> {
        self.bands[self.bands_of(segment)].iter().flatten().copied()
    }

    /// Whether a point is in the region. The outline counts as inside.
    pub fn contains(&self, point: Location) -> bool {
        self.bounds.overlaps(Bounds::of([point])) && is_within(point, self.edges_near([point, point]))
    }

    /// What is kept of a shape.
    pub fn apply(&self, shape: &ShapeInDegrees) -> Clipped {
        self.keep(shape, self.cuts)
    }

    /// The same for a shape that must not reach beyond the region.
    pub fn apply_cutting(&self, shape: &ShapeInDegrees) -> Clipped {
        self.keep(shape, true)
    }

    /// The box around the region.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    fn keep(&self, shape: &ShapeInDegrees, cuts: bool) -> Clipped {
        if !self.bounds.overlaps(shape.bounds()) {
            return Clipped::Outside;
        }
        let is_points = matches!(shape, ShapeInDegrees::Points(_));
        let mut meets_outline = false;
        let mut any_inside = false;
        let mut all_inside = true;
        shape.for_each_path(|path| {
            // A line or ring that does not meet the outline is on the same side as its first point.
            let samples = if is_points { path } else { &path[..1] };
            for &point in samples {
                let is_inside = self.contains(point);
                any_inside |= is_inside;
                all_inside &= is_inside;
            }
            if !is_points && !meets_outline {
                meets_outline = path.array_windows().any(|&segment| self.meets_outline(segment));
            }
        });
        meets_outline = meets_outline || self.has_ring_within(shape);
        if !meets_outline && !any_inside {
            Clipped::Outside
        } else if !cuts || (all_inside && !meets_outline) {
            Clipped::Whole
        } else {
            let cut = self.cut(shape);
            if cut.part_count() > 0 { Clipped::Cut(cut) } else { Clipped::Outside }
        }
    }

    fn meets_outline(&self, segment: Segment) -> bool {
        self.edges_near(segment).any(|edge| meet(segment, edge))
    }

    /// Whether an area surrounds one of the region's rings.
    fn has_ring_within(&self, shape: &ShapeInDegrees) -> bool {
        let ShapeInDegrees::Areas(polygons) = shape else { return false };
        let bounds = shape.bounds();
        let mut ring_starts = self.polygons.iter().flatten().map(|ring| ring[0]);
        ring_starts.any(|start| bounds.overlaps(Bounds::of([start])) && is_within(start, edges_of(polygons)))
    }

    fn cut(&self, shape: &ShapeInDegrees) -> ShapeInDegrees {
        match shape {
            ShapeInDegrees::Points(points) => {
                ShapeInDegrees::Points(points.iter().copied().filter(|&point| self.contains(point)).collect())
            }
            ShapeInDegrees::Areas(polygons) => ShapeInDegrees::Areas(area::intersection(polygons, &self.polygons)),
            ShapeInDegrees::Lines(lines) => ShapeInDegrees::Lines(self.cut_lines(lines)),
        }
    }

    fn cut_lines(&self, lines: &[Vec<Location>]) -> Vec<Vec<Location>> {
        let mut kept: Vec<Vec<Location>> = Vec::new();
        for &segment in lines.iter().flat_map(|line| line.array_windows()) {
            for [from, to] in self.inner_stretches(segment) {
                match kept.last_mut() {
                    Some(line) if line.last() == Some(&from) => line.push(to),
                    _ => kept.push(vec![from, to]),
                }
            }
        }
        kept
    }

    /// The parts of a segment that are in the region.
    fn inner_stretches(&self, segment: Segment) -> Vec<Segment> {
        let mut fractions = vec![0.0, 1.0];
        for edge in self.edges_near(segment).filter(|&edge| meet(segment, edge)) {
            let fraction = crossing_fraction(segment, edge);
            if (0.0..1.0).contains(&fraction) {
                fractions.push(fraction);
            }
        }
        fractions.sort_by(f64::total_cmp);

        let mut stretches = Vec::new();
        for &[from, to] in fractions.array_windows() {
            let start = point_at(segment, from);
            let end = point_at(segment, to);
            if start != end && self.contains(point_at(segment, from.midpoint(to))) {
                stretches.push([start, end]);
            }
        }
        stretches
    }
}

fn edges_of(polygons: &[Polygon<Location>]) -> impl Iterator<Item = Segment> {
    polygons.iter().flatten().flat_map(|ring| ring.array_windows()).copied()
}

/// Whether a point is on an edge, or has an odd number of them to its east.
/// Edges that do not reach its latitude may be left out.
fn is_within(point: Location, edges: impl Iterator<Item = Segment>) -> bool {
    let mut is_inside = false;
    for [a, b] in edges {
        if meet([point, point], [a, b]) {
            return true;
        }
        let spans_latitude = (a.y > point.y) != (b.y > point.y);
        let runs_north = b.y > a.y;
        if spans_latitude && point.side_of(a, b).is_gt() == runs_north {
            is_inside = !is_inside;
        }
    }
    is_inside
}
