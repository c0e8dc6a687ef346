//! Named areas, indexed so that it is quick to say which of them a value meets.

use std::ops::Range;
use std::sync::Arc;

use geo::{Coord, Geometry as Shape, Intersects, Line, MultiPolygon};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, RTree};

use super::polygon::rings_of;
use super::value::Geometry;
use super::vertex::Vertex;

/// Successive edges lie close together, so one entry of the index stands for so many.
const EDGES_PER_RUN: usize = 16;

type Bounds = AABB<[f64; 2]>;
type Boxed<T> = GeomWithData<Rectangle<[f64; 2]>, T>;

/// One area.
pub struct Region {
    name: String,
    /// One ring after another.
    points: Vec<Coord>,
    runs: RTree<Boxed<Run>>,
}

/// Some successive points of one ring.
struct Run {
    points: Range<usize>,
    starts_ring: bool,
}

/// Any number of regions, which may overlap and share names. Each is numbered as it is added.
#[derive(Default)]
pub struct Regions(RTree<Boxed<(usize, Arc<Region>)>>);

impl Regions {
    /// Adds one.
    pub fn add(&mut self, region: Arc<Region>) {
        self.0.insert(boxed(region.bounds(), (self.count(), region)));
    }

    /// How many have been added.
    pub fn count(&self) -> usize {
        self.0.size()
    }

    /// The names of those that a value meets or touches, in the order of adding. None is tested until it is asked for.
    pub fn intersecting<'a>(&'a self, geometry: &Geometry) -> impl Iterator<Item = &'a str> {
        let bounds = geometry.bounds().filter(|_| geometry.is_finite());
        let mut candidates: Vec<(&(usize, Arc<Region>), Bounds)> = Vec::new();
        if let Some(bounds) = bounds.map(|bounds| bounds_of(&[bounds.min(), bounds.max()])) {
            candidates.extend(self.0.locate_in_envelope_intersecting(bounds).map(|entry| (&entry.data, bounds)));
        }
        candidates.sort_unstable_by_key(|((number, _), _)| number);
        let met = candidates.into_iter().filter(|((_, region), bounds)| region.meets(geometry, *bounds));
        met.map(|((_, region), _)| region.name.as_str())
    }
}

impl Region {
    /// `None` if the polygons are empty, or have a coordinate that is not finite.
    pub fn new(name: String, polygons: &MultiPolygon) -> Option<Region> {
        let mut points = Vec::new();
        let mut runs = Vec::new();
        for ring in polygons.iter().flat_map(rings_of) {
            if !ring.0.iter().all(|at| at.x.is_finite() && at.y.is_finite()) {
                return None;
            }
            let first = points.len();
            points.extend_from_slice(&ring.0);
            for start in (first..points.len().saturating_sub(1)).step_by(EDGES_PER_RUN) {
                let range = start..points.len().min(start + EDGES_PER_RUN + 1);
                let bounds = bounds_of(&points[range.clone()]);
                runs.push(boxed(bounds, Run { points: range, starts_ring: start == first }));
            }
        }
        (!runs.is_empty()).then(|| Region { name, points, runs: RTree::bulk_load(runs) })
    }

    fn bounds(&self) -> Bounds {
        self.runs.root().envelope()
    }

    fn runs_within(&self, bounds: Bounds) -> impl Iterator<Item = &Run> {
        self.runs.locate_in_envelope_intersecting(bounds).map(|entry| &entry.data)
    }

    fn edges_near(&self, bounds: Bounds) -> impl Iterator<Item = [Coord; 2]> {
        self.runs_within(bounds).flat_map(|run| self.points[run.points.clone()].array_windows()).copied()
    }

    fn meets(&self, geometry: &Geometry, bounds: Bounds) -> bool {
        let is_near_outline = self.runs_within(bounds).next().is_some();
        let mut meets = false;
        // A path that does not meet the outline is on the same side as its first point.
        geometry.for_each_path(|path| {
            meets = meets || self.contains(path[0]) || (is_near_outline && self.meets_outline(path));
        });
        meets || (is_near_outline && self.has_ring_within(geometry, bounds))
    }

    fn meets_outline(&self, path: &[Coord]) -> bool {
        path.array_windows().any(|&[start, end]| {
            let mut edges = self.edges_near(bounds_of(&[start, end]));
            edges.any(|[a, b]| Line::new(a, b).intersects(&Line::new(start, end)))
        })
    }

    fn has_ring_within(&self, geometry: &Geometry, bounds: Bounds) -> bool {
        let Some(area @ (Shape::Polygon(_) | Shape::MultiPolygon(_))) = geometry.shape() else { return false };
        self.runs_within(bounds).any(|run| run.starts_ring && area.intersects(&self.points[run.points.start]))
    }

    /// Whether a point is on an edge, or has an odd number of them to its east.
    fn contains(&self, point: Coord) -> bool {
        if !self.bounds().contains_point(&[point.x, point.y]) {
            return false;
        }
        let mut is_inside = false;
        for [a, b] in self.edges_near(AABB::from_corners([point.x, point.y], [self.bounds().upper()[0], point.y])) {
            if point.y < a.y.min(b.y) || point.y > a.y.max(b.y) {
                continue;
            }
            let side = point.side_of(a, b);
            if side.is_eq() && a.x.min(b.x) <= point.x && point.x <= a.x.max(b.x) {
                return true;
            }
            let spans_latitude = (a.y > point.y) != (b.y > point.y);
            let runs_north = b.y > a.y;
            if spans_latitude && side.is_gt() == runs_north {
                is_inside = !is_inside;
            }
        }
        is_inside
    }
}

fn bounds_of(points: &[Coord]) -> Bounds {
    let mut bounds = Bounds::new_empty();
    points.iter().for_each(|at| bounds.merge(&AABB::from_point([at.x, at.y])));
    bounds
}

fn boxed<T>(bounds: Bounds, data: T) -> Boxed<T> {
    GeomWithData::new(Rectangle::from_aabb(bounds), data)
}
