//! The short path: proves that one small ring is simple by comparing its edges pair by pair.

use crate::geometry::vertex::Vertex;

/// Above this, sorting and sweeping is faster.
const MAX_EDGES: usize = 96;

/// Whether a closed ring runs anticlockwise. `None` if it is too long for this test, or not simple.
pub fn is_anticlockwise<P: Vertex>(ring: &[P]) -> Option<bool> {
    let edges = ring.len().checked_sub(1).filter(|edges| (3..=MAX_EDGES).contains(edges))?;
    let (mut left_turns, mut right_turns, mut western_tips) = (0, 0, 0);
    let mut westernmost: Option<(P, bool)> = None;
    let mut previous = ring[edges - 1];
    for &[at, next] in ring.array_windows() {
        let turn = next.side_of(previous, at);
        let (before, after) = (previous.order(at), next.order(at));
        if turn.is_eq() && (before == after || after.is_eq()) {
            return None;
        }
        left_turns += usize::from(turn.is_gt());
        right_turns += usize::from(turn.is_lt());
        if before.is_gt() && after.is_gt() {
            western_tips += 1;
            if westernmost.is_none_or(|(tip, _)| at.order(tip).is_lt()) {
                westernmost = Some((at, turn.is_gt()));
            }
        }
        previous = at;
    }
    // Most buildings end here: they turn one way only, and go round once.
    let convex = (left_turns == 0 || right_turns == 0) && western_tips == 1;
    (convex || edges_keep_apart(ring)).then_some(westernmost?.1)
}

/// Whether no two edges meet, other than each with the next.
fn edges_keep_apart<P: Vertex>(ring: &[P]) -> bool {
    let last = ring.len() - 2;
    for (index, &[a, b]) in ring.array_windows().enumerate().skip(2) {
        let ([ax, ay], [bx, by]) = (a.xy(), b.xy());
        let (west, east) = if ax < bx { (ax, bx) } else { (bx, ax) };
        let (south, north) = if ay < by { (ay, by) } else { (by, ay) };
        let sides = |point: P| {
            let [x, y] = point.xy();
            u8::from(x < west) | u8::from(x > east) << 1 | u8::from(y < south) << 2 | u8::from(y > north) << 3
        };
        let earlier = &ring[usize::from(index == last)..index];
        let mut c_sides = sides(earlier[0]);
        for &[c, d] in earlier.array_windows() {
            let d_sides = sides(d);
            let apart = |p: P, q: P, r: P, s: P| p.side_of(r, s) as i8 * (q.side_of(r, s) as i8) > 0;
            if c_sides & d_sides == 0 && !apart(c, d, a, b) && !apart(a, b, c, d) {
                return false;
            }
            c_sides = d_sides;
        }
    }
    true
}
