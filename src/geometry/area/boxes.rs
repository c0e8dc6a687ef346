//! Finds the edges of a few rings that lie near one another, by their bounding boxes.
//!
//! Successive edges are close, so runs of eight make a good index with no sorting. Eight boxes are
//! compared at once, and with no branch.

use std::array::from_fn;

use crate::geometry::vertex::Vertex;

/// How many boxes are compared at once.
const LANES: usize = 8;
/// After so many comparisons, a sweep is the better bet.
pub const MAX_EFFORT: usize = 1 << 16;

/// A box, measured from the first vertex. Rounding keeps the order of numbers, so boxes that overlap still do.
#[derive(Clone, Copy)]
struct Bounds {
    west: f32,
    east: f32,
    south: f32,
    north: f32,
}

/// As its western side, this makes a box that overlaps no other.
const NOWHERE: f32 = f32::INFINITY;

/// Eight boxes, side by side, so that the compiler can use vector instructions.
#[derive(Clone, Copy)]
struct Boxes {
    wests: [f32; LANES],
    easts: [f32; LANES],
    souths: [f32; LANES],
    norths: [f32; LANES],
}

impl Boxes {
    const EMPTY: Boxes =
        Boxes { wests: [NOWHERE; LANES], easts: [NOWHERE; LANES], souths: [NOWHERE; LANES], norths: [NOWHERE; LANES] };

    /// The boxes of the first `count` edges, and one round them all. Any points after those repeat the last.
    #[inline]
    fn along(points: [[f32; 2]; LANES + 1], count: usize) -> (Boxes, Bounds) {
        let xs = points.map(|[x, _]| x);
        let ys = points.map(|[_, y]| y);
        let mut boxes = Boxes {
            wests: from_fn(|lane| lesser(xs[lane], xs[lane + 1])),
            easts: from_fn(|lane| greater(xs[lane], xs[lane + 1])),
            souths: from_fn(|lane| lesser(ys[lane], ys[lane + 1])),
            norths: from_fn(|lane| greater(ys[lane], ys[lane + 1])),
        };
        let whole = Bounds {
            west: boxes.wests.into_iter().fold(boxes.wests[0], lesser),
            east: boxes.easts.into_iter().fold(boxes.easts[0], greater),
            south: boxes.souths.into_iter().fold(boxes.souths[0], lesser),
            north: boxes.norths.into_iter().fold(boxes.norths[0], greater),
        };
        boxes.wests = from_fn(|lane| if (lane as i32) < count as i32 { boxes.wests[lane] } else { NOWHERE });
        (boxes, whole)
    }

    #[inline]
    fn get(&self, lane: usize) -> Bounds {
        Bounds { west: self.wests[lane], east: self.easts[lane], south: self.souths[lane], north: self.norths[lane] }
    }

    #[inline]
    fn set(&mut self, lane: usize, bounds: Bounds) {
        self.wests[lane] = bounds.west;
        self.easts[lane] = bounds.east;
        self.souths[lane] = bounds.south;
        self.norths[lane] = bounds.north;
    }

    /// A bit for each box that overlaps the bounds.
    #[inline]
    fn overlapping(&self, Bounds { west, east, south, north }: Bounds) -> u8 {
        let Boxes { wests, easts, souths, norths } = self;
        let overlaps = |lane: usize| {
            (wests[lane] <= east) & (easts[lane] >= west) & (souths[lane] <= north) & (norths[lane] >= south)
        };
        (0..LANES).fold(0, |bits, lane| bits | u8::from(overlaps(lane)) << lane)
    }
}

/// Names an edge of some rings.
#[derive(Clone, Copy)]
pub struct EdgeId {
    /// The index of its ring.
    pub ring: usize,
    /// The index of its first point in that ring.
    pub start: usize,
}

impl EdgeId {
    /// Its first and its second point.
    #[inline]
    pub fn ends<P: Vertex>(self, rings: &[&[P]]) -> [P; 2] {
        let ring = rings[self.ring];
        [ring[self.start], ring[self.start + 1]]
    }
}

/// Successive edges of one ring.
struct Run {
    first: EdgeId,
    edges: Boxes,
}

/// The boxes of all edges of some rings, in two levels.
pub struct EdgeIndex {
    origin: [f64; 2],
    runs: Vec<Run>,
    /// The boxes of whole runs.
    outer: Vec<Boxes>,
}

impl EdgeIndex {
    /// Indexes some rings, of which none is empty.
    pub fn new<P: Vertex>(rings: &[&[P]]) -> EdgeIndex {
        let count: usize = rings.iter().map(|ring| (ring.len() - 1).div_ceil(LANES)).sum();
        let runs = Vec::with_capacity(count);
        let outer = vec![Boxes::EMPTY; count.div_ceil(LANES)];
        let mut index = EdgeIndex { origin: rings[0][0].xy(), runs, outer };
        for (number, ring) in rings.iter().enumerate() {
            for first in (0..ring.len() - 1).step_by(LANES) {
                let points = from_fn(|step| index.offset(ring[(first + step).min(ring.len() - 1)]));
                let (edges, whole) = Boxes::along(points, (ring.len() - 1 - first).min(LANES));
                index.outer[index.runs.len() / LANES].set(index.runs.len() % LANES, whole);
                index.runs.push(Run { first: EdgeId { ring: number, start: first }, edges });
            }
        }
        index
    }

    /// Whether the test holds for all pairs of edges whose boxes overlap, the earlier one first.
    /// It is not asked about an edge and the next. False too if there are very many pairs.
    #[inline]
    pub fn all_close_pairs(&self, mut test: impl FnMut(EdgeId, EdgeId) -> bool) -> bool {
        // A set of pairs is a word: byte `i` has a bit for each earlier edge that goes with the later edge `i`.
        /// Each edge with those before it in its own run, except the one just before.
        const WITHIN_A_RUN: u64 = 0x3f1f_0f07_0301_0000;
        /// The last edge of a run with the first of the next.
        const LAST_WITH_FIRST: u64 = 1 << (LANES - 1);
        let mut effort = 0;
        for (number, run) in self.runs.iter().enumerate() {
            let whole = self.outer[number / LANES].get(number % LANES);
            let all_pass = self.runs_near(whole).take_while(|&other| other <= number).all(|other| {
                let earlier = &self.runs[other];
                let overlapping = u64::from_le_bytes(from_fn(|lane| earlier.edges.overlapping(run.edges.get(lane))));
                let wanted = match number - other {
                    0 => WITHIN_A_RUN,
                    1 if earlier.first.ring == run.first.ring => !LAST_WITH_FIRST,
                    _ => u64::MAX,
                };
                effort += 1;
                for pair in bits(overlapping & wanted) {
                    effort += 1;
                    if !test(earlier.edge(pair % LANES), run.edge(pair / LANES)) {
                        return false;
                    }
                }
                effort < MAX_EFFORT
            });
            if !all_pass {
                return false;
            }
        }
        true
    }

    /// The edges whose boxes reach the line due south of a point.
    pub fn south_of<P: Vertex>(&self, point: P) -> impl Iterator<Item = EdgeId> {
        let [x, y] = self.offset(point);
        let ray = Bounds { west: x, east: x, south: f32::NEG_INFINITY, north: y };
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
        EdgeId { ring: self.first.ring, start: self.first.start + lane }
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
