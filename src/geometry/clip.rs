//! Keeps what touches a region, whole or cut to it.

use i_overlay::core::fill_rule::FillRule;

use super::vertex::Vertex;
use super::{Bounds, Polygon, ShapeInDegrees, area};
use crate::osm::{Contour, Location};

type Segment = [Location; 2];

pub struct Clip {
    polygons: Vec<Polygon<Location>>,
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

    pub fn new(polygons: Vec<Polygon<Location>>, cuts: bool) -> Clip {
        let edges: Vec<Segment> = polygons.iter().flatten().flat_map(|ring| ring.array_windows()).copied().collect();
        let bounds = Bounds::of(edges.iter().map(|edge| edge[0]));
        let mut clip = Clip { polygons, cuts, bounds, bands: vec![Vec::new(); (edges.len() / 4).clamp(1, 4096)] };
        for edge in edges {
            clip.bands_of(edge).for_each(|band| clip.bands[band].push(edge));
        }
        clip
    }

    fn bands_of(&self, [a, b]: Segment) -> std::ops::RangeInclusive<usize> {
        let Bounds { min, max } = self.bounds;
        let band = |y: i32| {
            (y.min(max.y).max(min.y).abs_diff(min.y) as usize * self.bands.len()) / (max.y.abs_diff(min.y) as usize + 1)
        };
        band(a.y.min(b.y))..=band(a.y.max(b.y))
    }

    fn edges_near(&self, segment: Segment) -> impl Iterator<Item = Segment> {
        self.bands[self.bands_of(segment)].iter().flatten().copied()
    }

    /// The outline counts as inside.
    pub fn contains(&self, point: Location) -> bool {
        self.bounds.overlaps(Bounds::of([point])) && is_within(point, self.edges_near([point, point]))
    }

    /// What is kept of a shape.
    pub fn apply(&self, shape: &ShapeInDegrees) -> Clipped {
        if !self.bounds.overlaps(shape.bounds()) {
            return Clipped::Outside;
        }
        let (mut meets_outline, mut any_inside, mut all_inside) = (false, false, true);
        shape.for_each_path(|path| {
            let is_points = matches!(shape, ShapeInDegrees::Points(_));
            for &point in if is_points { path } else { &path[..1] } {
                let is_inside = self.contains(point);
                (any_inside, all_inside) = (any_inside || is_inside, all_inside && is_inside);
            }
            let meets = |&segment: &Segment| self.edges_near(segment).any(|edge| meet(segment, edge));
            meets_outline = meets_outline || (!is_points && path.array_windows().any(meets));
        });
        meets_outline = meets_outline || self.has_ring_within(shape);
        if !meets_outline && !any_inside {
            Clipped::Outside
        } else if !self.cuts || (all_inside && !meets_outline) {
            Clipped::Whole
        } else {
            let cut = self.cut(shape);
            if cut.part_count() > 0 { Clipped::Cut(cut) } else { Clipped::Outside }
        }
    }

    fn has_ring_within(&self, shape: &ShapeInDegrees) -> bool {
        let ShapeInDegrees::Areas(polygons) = shape else { return false };
        let bounds = shape.bounds();
        let edges = || polygons.iter().flatten().flat_map(|ring| ring.array_windows()).copied();
        self.polygons.iter().flatten().any(|ring| bounds.overlaps(Bounds::of([ring[0]])) && is_within(ring[0], edges()))
    }

    fn cut(&self, shape: &ShapeInDegrees) -> ShapeInDegrees {
        match shape {
            ShapeInDegrees::Points(points) => {
                ShapeInDegrees::Points(points.iter().copied().filter(|&point| self.contains(point)).collect())
            }
            ShapeInDegrees::Areas(polygons) => ShapeInDegrees::Areas(area::intersection(polygons, &self.polygons)),
            ShapeInDegrees::Lines(lines) => {
                let mut kept: Vec<Vec<Location>> = Vec::new();
                for [from, to] in lines
                    .iter()
                    .flat_map(|line| line.array_windows())
                    .flat_map(|&segment| self.inner_stretches(segment))
                {
                    match kept.last_mut().filter(|line| line.last() == Some(&from)) {
                        Some(line) => line.push(to),
                        None => kept.push(vec![from, to]),
                    }
                }
                ShapeInDegrees::Lines(kept)
            }
        }
    }

    fn inner_stretches(&self, segment @ [a, b]: Segment) -> Vec<Segment> {
        let ([ax, ay], [bx, by]) = (a.xy(), b.xy());
        let mut stops = vec![0.0, 1.0];
        for [[cx, cy], [dx, dy]] in
            self.edges_near(segment).filter(|&edge| meet(segment, edge)).map(|edge| edge.map(Vertex::xy))
        {
            let along =
                ((cx - ax) * (dy - cy) - (cy - ay) * (dx - cx)) / ((bx - ax) * (dy - cy) - (by - ay) * (dx - cx));
            stops.extend(Some(along).filter(|along| (0.0..1.0).contains(along)));
        }
        stops.sort_by(f64::total_cmp);
        let at = |along: f64| Location {
            x: (ax + along * (bx - ax)).round() as i32,
            y: (ay + along * (by - ay)).round() as i32,
        };
        let inner = stops.array_windows().filter(|&&[from, to]| self.contains(at(from.midpoint(to))));
        inner.map(|stretch| stretch.map(at)).filter(|[from, to]| from != to).collect()
    }
}

/// Whether two segments have a point in common.
fn meet([a, b]: Segment, [c, d]: Segment) -> bool {
    let apart = |p: Location, q: Location, r, s| p.side_of(r, s) as i8 * q.side_of(r, s) as i8 > 0;
    Bounds::of([a, b]).overlaps(Bounds::of([c, d])) && !apart(a, b, c, d) && !apart(c, d, a, b)
}

/// Counts the edges to the east of a point. Those that do not reach its latitude may be left out.
fn is_within(point: Location, edges: impl Iterator<Item = Segment>) -> bool {
    let mut is_inside = false;
    for [a, b] in edges {
        if meet([point, point], [a, b]) {
            return true;
        }
        is_inside ^= (a.y > point.y) != (b.y > point.y) && point.side_of(a, b).is_gt() == (b.y > a.y);
    }
    is_inside
}
