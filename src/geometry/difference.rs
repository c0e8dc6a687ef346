//! Where two geometries differ, found by comparing their segments.
//!
//! Of two areas, the segments that only one has form rings. A place is inside an odd number of those
//! exactly if it is inside one area and not the other, so no overlay is needed.

use foldhash::{HashMap, HashSet};
use geo::{Coord, Distance, Euclidean, Line, Point};
use itertools::{EitherOrBoth, Itertools};

use super::ProjectedShape;
use super::polygon::rings_of;
use super::tiles::{in_tiles, runs_along};

/// The segments that are only on one side. A segment and its reverse are not the same.
#[derive(Default)]
pub struct Difference {
    pub old: Vec<Line>,
    pub new: Vec<Line>,
}

impl ProjectedShape {
    /// The segments of its lines or rings. A point is a segment without length.
    pub fn segments(&self) -> Vec<Line> {
        match self {
            ProjectedShape::Points(points) => points.iter().map(|&point| Line::new(point, point)).collect(),
            ProjectedShape::Lines(lines) => lines.iter().flat_map(|line| line.lines()).collect(),
            ProjectedShape::Areas(polygons) => {
                polygons.iter().flat_map(rings_of).flat_map(|ring| ring.lines()).collect()
            }
        }
    }

    /// The first and the last point of each of its lines.
    pub fn line_ends(&self) -> Vec<Coord> {
        let ProjectedShape::Lines(lines) = self else { return Vec::new() };
        lines.iter().flat_map(|line| [line.0.first(), line.0.last()]).flatten().copied().collect()
    }
}

impl Difference {
    /// Compares two lists of segments, whatever their order. Repeats count.
    pub fn between(mut old: Vec<Line>, mut new: Vec<Line>) -> Difference {
        // Most edits are in one place, and this leaves little to sort.
        let same_at_end = old.iter().rev().zip(new.iter().rev()).take_while(|(old, new)| old == new).count();
        old.truncate(old.len() - same_at_end);
        new.truncate(new.len() - same_at_end);
        let same_at_start = old.iter().zip(&new).take_while(|(old, new)| old == new).count();
        let old = &mut old[same_at_start..];
        let new = &mut new[same_at_start..];
        old.sort_unstable_by_key(segment_key);
        new.sort_unstable_by_key(segment_key);

        let mut difference = Difference::default();
        for pair in old.iter().merge_join_by(new.iter(), |old, new| segment_key(old).cmp(&segment_key(new))) {
            match pair {
                EitherOrBoth::Left(&segment) => difference.old.push(segment),
                EitherOrBoth::Right(&segment) => difference.new.push(segment),
                EitherOrBoth::Both(..) => {}
            }
        }
        difference
    }

    /// The segments of both sides.
    pub fn segments(&self) -> Vec<Line> {
        [self.old.as_slice(), self.new.as_slice()].concat()
    }

    /// Leaves out the segments that differ only in where they were cut.
    ///
    /// A cut counts if it lies within `tolerance` of the straight line between its neighbours.
    pub fn ignoring_cuts(self, old_cuts: &[Coord], new_cuts: &[Coord], tolerance: f64) -> Difference {
        let old = rejoin(self.old, old_cuts, tolerance);
        let new = rejoin(self.new, new_cuts, tolerance);
        Difference { old: pieces_missing_from(&old, &new), new: pieces_missing_from(&new, &old) }
    }

    /// Keeps the segments that have an end further than `distance` from the other side.
    ///
    /// They are in Web Mercator, and `distance` is at most a 160th of a tile of `zoom`.
    pub fn further_apart_than(&self, distance: f64, zoom: u8) -> Difference {
        Difference {
            old: far_from(&self.old, &self.new, distance, zoom),
            new: far_from(&self.new, &self.old, distance, zoom),
        }
    }
}

type PointKey = [u64; 2];

fn point_key(at: Coord) -> PointKey {
    [at.x.to_bits(), at.y.to_bits()]
}

fn segment_key(segment: &Line) -> [PointKey; 2] {
    [point_key(segment.start), point_key(segment.end)]
}

/// A segment as it was before it was cut.
struct Rejoined {
    whole: Line,
    pieces: Vec<Line>,
}

/// Joins the segments that meet at one of the cuts and go straight on there.
fn rejoin(segments: Vec<Line>, cuts: &[Coord], tolerance: f64) -> Vec<Rejoined> {
    let cuts: HashSet<PointKey> = cuts.iter().copied().map(point_key).collect();
    let mut arriving = HashMap::default();
    for segment in segments.iter().filter(|segment| cuts.contains(&point_key(segment.end))) {
        arriving.insert(point_key(segment.end), segment.start);
    }
    let goes_straight_on = |segment: &Line| {
        let Some(&before) = arriving.get(&point_key(segment.start)) else { return false };
        Euclidean.distance(&Point(segment.start), &Line::new(before, segment.end)) <= tolerance
    };

    let mut rejoined = Vec::new();
    let mut continuations = HashMap::default();
    for segment in segments {
        let start = point_key(segment.start);
        if goes_straight_on(&segment) && !continuations.contains_key(&start) {
            continuations.insert(start, segment);
        } else {
            rejoined.push(Rejoined { whole: segment, pieces: vec![segment] });
        }
    }
    for Rejoined { whole, pieces } in &mut rejoined {
        while let Some(next) = continuations.remove(&point_key(whole.end)) {
            whole.end = next.end;
            pieces.push(next);
        }
    }
    rejoined.extend(continuations.into_values().map(|segment| Rejoined { whole: segment, pieces: vec![segment] }));
    rejoined
}

fn pieces_missing_from(segments: &[Rejoined], others: &[Rejoined]) -> Vec<Line> {
    let others: HashSet<_> = others.iter().map(|other| segment_key(&other.whole)).collect();
    let missing = segments.iter().filter(|segment| !others.contains(&segment_key(&segment.whole)));
    missing.flat_map(|segment| &segment.pieces).copied().collect()
}

/// The segments with an end that is further than `distance` from all the others.
fn far_from(segments: &[Line], others: &[Line], distance: f64, zoom: u8) -> Vec<Line> {
    // Smaller tiles serve as an index. Their margin is wider than the distance, so one look-up is enough.
    let index_zoom = zoom + 4;
    let mut others_by_tile: HashMap<[u32; 2], Vec<&Line>> = HashMap::default();
    for other in others {
        for run in runs_along(*other, index_zoom) {
            for x in run.west..=run.east {
                others_by_tile.entry([x, run.y]).or_default().push(other);
            }
        }
    }
    let is_near = |at: Coord| {
        let tile = in_tiles(at, index_zoom);
        let mut nearby = others_by_tile.get(&[tile.x as u32, tile.y as u32]).into_iter().flatten();
        nearby.any(|&other| Euclidean.distance(&Point(at), other) <= distance)
    };
    segments.iter().filter(|segment| !is_near(segment.start) || !is_near(segment.end)).copied().collect()
}
