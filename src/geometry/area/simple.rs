//! The short path: proves one polygon valid without a sweep, if its rings do not even touch.

use super::boxes::{EdgeId, EdgeIndex};
use crate::geometry::vertex::Vertex;

/// The boxes take square time, so larger areas are left to the sweep.
pub const MAX_POINTS: usize = 8192;

/// Whether a closed ring runs anticlockwise. `None` if it is not simple, or has more edges than
/// `most_edges` and no plain shape.
#[inline]
pub fn is_anticlockwise<P: Vertex>(ring: &[P], most_edges: usize) -> Option<bool> {
    if ring.len() < 4 {
        return None;
    }
    let is_simple = || ring.len() - 1 <= most_edges && rings_keep_apart(&[ring], &EdgeIndex::new(&[ring]));
    circles_its_centre(ring).or_else(|| Some(western_tip(ring)?.turns_left).filter(|_| is_simple()))
}

/// Whether these are an anticlockwise shell and its clockwise holes. False if that is not plain to see.
pub fn is_polygon<P: Vertex>(rings: &[&[P]]) -> bool {
    if let [shell] = rings {
        return is_anticlockwise(shell, MAX_POINTS) == Some(true);
    }
    let mut tips = rings.iter().map(|ring| western_tip(ring)).enumerate();
    rings.iter().map(|ring| ring.len()).sum::<usize>() <= MAX_POINTS
        && tips.all(|(index, tip)| tip.is_some_and(|tip| tip.turns_left == (index == 0)))
        && first_encloses_rest(rings)
}

/// Whether the rings lie side by side within the first, and touch nothing. Each has a [`western_tip`].
pub fn first_encloses_rest<P: Vertex>(rings: &[&[P]]) -> bool {
    let index = EdgeIndex::new(rings);
    // Were a hole outside the shell or within another, some hole would be within an even number of rings.
    let is_within_odd_number = |hole: usize| {
        let point = rings[hole][0];
        let is_below = |&(ring, edge): &EdgeId| {
            let [a, b] = [rings[ring][edge], rings[ring][edge + 1]];
            let runs_east = a.order(point).is_lt();
            ring != hole && runs_east != b.order(point).is_lt() && runs_east == point.side_of(a, b).is_gt()
        };
        index.south_of(point).filter(is_below).count() % 2 == 1
    };
    rings_keep_apart(rings, &index) && (1..rings.len()).all(is_within_odd_number)
}

/// A ring that goes round some point exactly once, and never turns back, is simple. Most buildings do.
#[inline]
fn circles_its_centre<P: Vertex>(ring: &[P]) -> Option<bool> {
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

/// `None` if the closed ring is too short, stays at a point, or runs back along the edge that it came by.
pub fn western_tip<P: Vertex>(ring: &[P]) -> Option<Tip> {
    let &[mut westernmost, _, .., mut previous, _] = ring else { return None };
    let mut tip = None;
    for (index, &[at, next]) in ring.array_windows().enumerate() {
        let turn = next.side_of(previous, at);
        if turn.is_eq() && (at == next || previous.order(at) != at.order(next)) {
            return None;
        }
        if at.order(westernmost).is_le() {
            (westernmost, tip) = (at, Some(Tip { index, turns_left: turn.is_gt() }));
        }
        previous = at;
    }
    tip
}

/// Whether no two edges meet, other than each with the next.
fn rings_keep_apart<P: Vertex>(rings: &[&[P]], index: &EdgeIndex) -> bool {
    let ends = |(ring, edge): EdgeId| [rings[ring][edge], rings[ring][edge + 1]];
    let is_on_one_side = |[p, q]: [P; 2], [a, b]: [P; 2]| p.side_of(a, b) as i8 * (q.side_of(a, b) as i8) > 0;
    index.all_close_pairs(|earlier, later| {
        let closes_the_ring = earlier == (later.0, 0) && later.1 + 2 == rings[later.0].len();
        closes_the_ring || is_on_one_side(ends(earlier), ends(later)) || is_on_one_side(ends(later), ends(earlier))
    })
}
