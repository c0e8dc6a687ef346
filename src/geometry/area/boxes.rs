//! Finds the edges of a few rings that lie near one another, by their bounding boxes.
//!
//! Successive edges are close, so runs of eight make a good index with no sorting. Eight boxes are
//! compared at once, and with no branch.

use std::array::from_fn;

use crate::geometry::vertex::Vertex;

const LANES: usize = 8;
/// After so many comparisons, a sweep is the better bet.
pub const MAX_EFFORT: usize = 1 << 16;

/// West, east, south and north, from the first vertex. Rounding keeps the order of numbers, so
/// boxes that overlap still do.
type Bounds = [f32; 4];
/// As its western side, this makes a box that overlaps no other.
const NOWHERE: f32 = f32::INFINITY;

/// Eight boxes: all their western sides, then all their eastern ones, and so on.
#[derive(Clone, Copy)]
struct Boxes([[f32; LANES]; 4]);

impl Boxes {
    const EMPTY: Boxes = Boxes([[NOWHERE; LANES]; 4]);

    /// The boxes of the first `count` edges, and one round them all. Any points after those repeat the last.
    #[inline]
    fn along(points: [[f32; 2]; LANES + 1], count: usize) -> (Boxes, Bounds) {
        let outermost = |side: usize, a: f32, b: f32| if side.is_multiple_of(2) { lesser(a, b) } else { greater(a, b) };
        let mut sides: [[f32; LANES]; 4] =
            from_fn(|side| from_fn(|lane| outermost(side, points[lane][side / 2], points[lane + 1][side / 2])));
        let whole = from_fn(|side| sides[side].into_iter().fold(sides[side][0], |a, b| outermost(side, a, b)));
        sides[0] = from_fn(|lane| if (lane as i32) < count as i32 { sides[0][lane] } else { NOWHERE });
        (Boxes(sides), whole)
    }

    #[inline]
    fn get(&self, lane: usize) -> Bounds {
        self.0.each_ref().map(|side| side[lane])
    }

    #[inline]
    fn set(&mut self, lane: usize, bounds: Bounds) {
        self.0.iter_mut().zip(bounds).for_each(|(side, value)| side[lane] = value);
    }

    /// A bit for each box that overlaps the bounds.
    #[inline]
    fn overlapping(&self, [west, east, south, north]: Bounds) -> u8 {
        let [wests, easts, souths, norths] = &self.0;
        let overlaps = |lane: usize| {
            (wests[lane] <= east) & (easts[lane] >= west) & (souths[lane] <= north) & (norths[lane] >= south)
        };
        (0..LANES).fold(0, |bits, lane| bits | u8::from(overlaps(lane)) << lane)
    }
}

/// An edge, as the index of its ring and of its first point there.
pub type EdgeId = (usize, usize);

/// Successive edges of one ring.
struct Run {
    first: EdgeId,
    edges: Boxes,
}

pub struct EdgeIndex {
    origin: [f64; 2],
    runs: Vec<Run>,
    /// The boxes of whole runs.
    outer: Vec<Boxes>,
}

impl EdgeIndex {
    /// No ring is empty.
    pub fn new<P: Vertex>(rings: &[&[P]]) -> EdgeIndex {
        let count = rings.iter().map(|ring| (ring.len() - 1).div_ceil(LANES)).sum();
        let (runs, outer) = (Vec::with_capacity(count), vec![Boxes::EMPTY; usize::div_ceil(count, LANES)]);
        let mut index = EdgeIndex { origin: rings[0][0].xy(), runs, outer };
        for (number, ring) in rings.iter().enumerate() {
            for first in (0..ring.len() - 1).step_by(LANES) {
                let points = from_fn(|step| index.offset(ring[(first + step).min(ring.len() - 1)]));
                let (edges, whole) = Boxes::along(points, (ring.len() - 1 - first).min(LANES));
                index.outer[index.runs.len() / LANES].set(index.runs.len() % LANES, whole);
                index.runs.push(Run { first: (number, first), edges });
            }
        }
        index
    }

    /// Whether the test holds for all pairs of edges whose boxes overlap, the earlier one first.
    /// It is not asked about an edge and the next. False too if there are very many pairs.
    #[inline]
    pub fn all_close_pairs(&self, mut test: impl FnMut(EdgeId, EdgeId) -> bool) -> bool {
        /// Row `i` has the bits below `i - 1`.
        const WITHIN_A_RUN: u64 = 0x3f1f_0f07_0301_0000;
        const LAST_WITH_FIRST: u64 = 1 << (LANES - 1);
        let mut effort = 0;
        self.runs.iter().enumerate().all(|(number, run)| {
            let whole = self.outer[number / LANES].get(number % LANES);
            self.runs_near(whole).take_while(|&other| other <= number).all(|other| {
                let earlier = &self.runs[other];
                let pairs = u64::from_le_bytes(from_fn(|lane| earlier.edges.overlapping(run.edges.get(lane))));
                let wanted = match number - other {
                    0 => WITHIN_A_RUN,
                    1 if earlier.first.0 == run.first.0 => !LAST_WITH_FIRST,
                    _ => u64::MAX,
                };
                effort += 1;
                bits(pairs & wanted).all(|pair| {
                    effort += 1;
                    test(earlier.edge(pair % LANES), run.edge(pair / LANES))
                }) && effort < MAX_EFFORT
            })
        })
    }

    /// The edges whose boxes reach the line due south of a point.
    pub fn south_of<P: Vertex>(&self, point: P) -> impl Iterator<Item = EdgeId> {
        let [x, y] = self.offset(point);
        let ray = [x, x, f32::NEG_INFINITY, y];
        let runs = self.runs_near(ray).map(|number| &self.runs[number]);
        runs.flat_map(move |run| bits(run.edges.overlapping(ray).into()).map(|lane| run.edge(lane)))
    }

    #[inline]
    fn runs_near(&self, bounds: Bounds) -> impl Iterator<Item = usize> {
        let outer = self.outer.iter().enumerate();
        outer.flat_map(move |(index, runs)| bits(runs.overlapping(bounds).into()).map(move |lane| index * LANES + lane))
    }

    #[inline]
    fn offset<P: Vertex>(&self, point: P) -> [f32; 2] {
        from_fn(|axis| (point.xy()[axis] - self.origin[axis]) as f32)
    }
}

impl Run {
    #[inline]
    fn edge(&self, lane: usize) -> EdgeId {
        (self.first.0, self.first.1 + lane)
    }
}

/// No number here is NaN, which `f32::min` would spend time on.
#[inline]
fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline]
fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// The positions of the bits that are set.
#[inline]
fn bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(lowest)
    })
}
