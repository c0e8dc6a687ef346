//! Finds the edges of a few rings that lie near one another, by their bounding boxes.
//!
//! Successive edges are close, so runs of eight make a good index with no sorting. Eight boxes are
//! compared at once, and with no branch.

use crate::geometry::vertex::Vertex;

const LANES: usize = 8;

/// West, east, south and north, from the first vertex. Rounding keeps the order of numbers, so
/// boxes that overlap still do.
type Bounds = [f32; 4];
const NOWHERE: Bounds = [f32::INFINITY, f32::NEG_INFINITY, f32::INFINITY, f32::NEG_INFINITY];

/// For each side, that of all boxes.
#[derive(Clone, Copy)]
struct Boxes([[f32; LANES]; 4]);

impl Boxes {
    const EMPTY: Boxes = Boxes([[NOWHERE[0]; LANES], [NOWHERE[1]; LANES], [NOWHERE[2]; LANES], [NOWHERE[3]; LANES]]);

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
pub type Place = (usize, usize);

/// Successive edges of one ring.
struct Run {
    first: Place,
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
                let (mut edges, mut whole) = (Boxes::EMPTY, NOWHERE);
                for (lane, &[a, b]) in ring[first..].array_windows().take(LANES).enumerate() {
                    let bounds = union(index.bounds_of(a), index.bounds_of(b));
                    edges.set(lane, bounds);
                    whole = union(whole, bounds);
                }
                index.outer[index.runs.len() / LANES].set(index.runs.len() % LANES, whole);
                index.runs.push(Run { first: (number, first), edges });
            }
        }
        index
    }

    /// Whether the test holds for all pairs of edges whose boxes overlap, the earlier one first.
    /// It is not asked about an edge and the next. False too if there are very many pairs.
    #[inline]
    pub fn all_close_pairs(&self, mut test: impl FnMut(Place, Place) -> bool) -> bool {
        /// Row `i` has the bits below `i - 1`.
        const WITHIN_A_RUN: u64 = 0x3f1f_0f07_0301_0000;
        const LAST_WITH_FIRST: u64 = 1 << (LANES - 1);
        let mut effort = 0;
        self.runs.iter().enumerate().all(|(number, run)| {
            let whole = self.outer[number / LANES].get(number % LANES);
            self.runs_near(whole).take_while(|&other| other <= number).all(|other| {
                let earlier = &self.runs[other];
                let pairs =
                    u64::from_le_bytes(std::array::from_fn(|lane| earlier.edges.overlapping(run.edges.get(lane))));
                let wanted = match number - other {
                    0 => WITHIN_A_RUN,
                    1 if earlier.first.0 == run.first.0 => !LAST_WITH_FIRST,
                    _ => u64::MAX,
                };
                effort += 1;
                bits(pairs & wanted).all(|pair| {
                    effort += 1;
                    test(earlier.place(pair % LANES), run.place(pair / LANES))
                }) && effort < 1 << 16
            })
        })
    }

    /// The edges whose boxes reach the line due south of a point.
    pub fn south_of<P: Vertex>(&self, point: P) -> impl Iterator<Item = Place> {
        let [west, east, _, north] = self.bounds_of(point);
        let ray = [west, east, f32::NEG_INFINITY, north];
        let runs = self.runs_near(ray).map(|number| &self.runs[number]);
        runs.flat_map(move |run| bits(run.edges.overlapping(ray).into()).map(|lane| run.place(lane)))
    }

    #[inline]
    fn runs_near(&self, bounds: Bounds) -> impl Iterator<Item = usize> {
        let outer = self.outer.iter().enumerate();
        outer.flat_map(move |(index, runs)| bits(runs.overlapping(bounds).into()).map(move |lane| index * LANES + lane))
    }

    #[inline]
    fn bounds_of<P: Vertex>(&self, point: P) -> Bounds {
        let [x, y] = [0, 1].map(|axis| (point.xy()[axis] - self.origin[axis]) as f32);
        [x, x, y, y]
    }
}

impl Run {
    #[inline]
    fn place(&self, lane: usize) -> Place {
        (self.first.0, self.first.1 + lane)
    }
}

/// No number here is NaN, which `f32::min` would spend time on.
#[inline]
fn union(a: Bounds, b: Bounds) -> Bounds {
    let lesser = |side: usize| if a[side] < b[side] { a[side] } else { b[side] };
    let greater = |side: usize| if a[side] > b[side] { a[side] } else { b[side] };
    [lesser(0), greater(1), lesser(2), greater(3)]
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
