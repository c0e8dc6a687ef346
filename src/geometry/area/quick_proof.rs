//! Proves one polygon valid without a sweep, if its rings do not even touch.

use super::boxes::{EdgeId, EdgeIndex};
use crate::geometry::vertex::{Vertex, on_same_side};

/// The boxes take square time, so larger areas are left to the sweep.
pub const MAX_POINTS: usize = 8192;

/// Whether a closed ring runs anticlockwise. `None` if it touches or crosses itself, or if it has more than
/// `most_edges` and does not circle its centre.
#[inline]
pub fn is_anticlockwise<P: Vertex>(ring: &[P], most_edges: usize) -> Option<bool> {
    if ring.len() < 4 {
        return None;
    }
    if let Some(anticlockwise) = direction_round_centre(ring) {
        return Some(anticlockwise);
    }
    let tip = western_tip(ring)?;
    let is_simple = ring.len() - 1 <= most_edges && rings_keep_apart(&[ring], &EdgeIndex::new(&[ring]));
    is_simple.then_some(tip.turns_left)
}

/// Whether these are an anticlockwise shell and its clockwise holes. False too if only a sweep can tell.
pub fn is_polygon<P: Vertex>(rings: &[&[P]]) -> bool {
    if let [shell] = rings {
        return is_anticlockwise(shell, MAX_POINTS) == Some(true);
    }
    let point_count: usize = rings.iter().map(|ring| ring.len()).sum();
    if point_count > MAX_POINTS {
        return false;
    }
    for (index, ring) in rings.iter().enumerate() {
        let is_shell = index == 0;
        if western_tip(ring).is_none_or(|tip| tip.turns_left != is_shell) {
            return false;
        }
    }
    first_encloses_rest(rings)
}

/// Whether the rings lie side by side within the first, and touch nothing. Each has a [`western_tip`].
pub fn first_encloses_rest<P: Vertex>(rings: &[&[P]]) -> bool {
    let index = EdgeIndex::new(rings);
    // Were a hole outside the shell or within another, some hole would be within an even number of rings.
    let is_within_odd_number = |hole: usize| {
        let point = rings[hole][0];
        let is_below = |&edge: &EdgeId| {
            if edge.ring == hole {
                return false;
            }
            let [from, to] = edge.ends(rings);
            let starts_west = from.order(point).is_lt();
            let ends_west = to.order(point).is_lt();
            // What is above an edge that runs east is on its left.
            starts_west != ends_west && starts_west == point.side_of(from, to).is_gt()
        };
        index.south_of(point).filter(is_below).count() % 2 == 1
    };
    rings_keep_apart(rings, &index) && (1..rings.len()).all(is_within_odd_number)
}

/// Whether a ring runs anticlockwise, if it goes round its centre exactly once and never turns back.
/// Such a ring cannot touch itself, and most buildings are one.
#[inline]
fn direction_round_centre<P: Vertex>(ring: &[P]) -> Option<bool> {
    let sum = ring[1..].iter().map(|point| point.xy()).fold([0.0; 2], |[x, y], [dx, dy]| [x + dx, y + dy]);
    let centre = P::near(sum.map(|sum| sum / (ring.len() - 1) as f64));
    let direction = centre.side_of(ring[0], ring[1]);
    let is_east = |point: P| point.xy()[0] > centre.xy()[0];
    let mut laps = 0;
    for &[from, to] in ring.array_windows() {
        if centre.side_of(from, to) != direction {
            return None;
        }
        laps += usize::from(is_east(to) & !is_east(from));
    }
    (laps == 1 && direction.is_ne()).then_some(direction.is_gt())
}

/// The westernmost point of a ring. If the ring is simple, it runs the way that it turns there.
pub struct Tip {
    pub index: usize,
    pub turns_left: bool,
}

/// Finds the tip of a closed ring. `None` if the ring is too short, stays at a point, or runs back along an edge.
pub fn western_tip<P: Vertex>(ring: &[P]) -> Option<Tip> {
    if ring.len() < 4 {
        return None;
    }
    let mut westernmost = ring[0];
    let mut previous = ring[ring.len() - 2];
    let mut tip = None;
    for (index, &[at, next]) in ring.array_windows().enumerate() {
        let turn = next.side_of(previous, at);
        if turn.is_eq() && (at == next || previous.order(at) != at.order(next)) {
            return None;
        }
        if at.order(westernmost).is_le() {
            westernmost = at;
            tip = Some(Tip { index, turns_left: turn.is_gt() });
        }
        previous = at;
    }
    tip
}

/// Whether no two edges meet, other than each with the next.
fn rings_keep_apart<P: Vertex>(rings: &[&[P]], index: &EdgeIndex) -> bool {
    index.all_close_pairs(|earlier, later| {
        let last_start = rings[later.ring].len() - 2;
        let are_first_and_last = earlier.ring == later.ring && earlier.start == 0 && later.start == last_start;
        if are_first_and_last {
            return true;
        }
        let one = earlier.ends(rings);
        let other = later.ends(rings);
        on_same_side(one, other) || on_same_side(other, one)
    })
}
