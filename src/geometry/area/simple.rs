//! The short path: proves that one ring is simple, without sorting or allocating.

use crate::geometry::vertex::Vertex;

/// Above this, sorting and sweeping is faster.
const MAX_EDGES: usize = 256;

/// Whether a closed ring runs anticlockwise. `None` if it is not simple, or too long to tell here.
#[inline]
pub fn is_anticlockwise<P: Vertex>(ring: &[P]) -> Option<bool> {
    if ring.len() < 4 { None } else { circles_its_centre(ring).or_else(|| pair_by_pair(ring)) }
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

fn pair_by_pair<P: Vertex>(ring: &[P]) -> Option<bool> {
    let edges = Some(ring.len() - 1).filter(|&edges| edges <= MAX_EDGES)?;
    let (mut previous, mut westernmost) = (ring[edges - 1], None);
    for &[at, next] in ring.array_windows() {
        let (before, after) = (previous.order(at), next.order(at));
        // Only at a tip can an edge run back along the one before it.
        if before == after || after.is_eq() {
            let turn = Some(next.side_of(previous, at)).filter(|turn| turn.is_ne())?;
            if westernmost.is_none_or(|(tip, _)| at.order(tip).is_lt()) {
                westernmost = Some((at, turn.is_gt()));
            }
        }
        previous = at;
    }
    let keep_apart = if edges <= 32 { edges_keep_apart::<P, 32> } else { edges_keep_apart::<P, MAX_EDGES> };
    keep_apart(ring).then_some(westernmost?.1)
}

/// Whether no two edges meet, other than each with the next.
fn edges_keep_apart<P: Vertex, const ROOM: usize>(ring: &[P]) -> bool {
    // Rounding keeps the order of numbers, so boxes that overlap still do. Several are compared at once.
    let [x0, y0] = ring[0].xy();
    let mut boxes = [[0.0_f32; ROOM]; 4];
    let last = ring.len() - 2;
    for (index, &[a, b]) in ring.array_windows().enumerate() {
        let [[ax, ay], [bx, by]] = [a, b].map(P::xy).map(|[x, y]| [(x - x0) as f32, (y - y0) as f32]);
        let ([west, east], [south, north]) =
            (if ax < bx { [ax, bx] } else { [bx, ax] }, if ay < by { [ay, by] } else { [by, ay] });
        let [wests, easts, souths, norths] = &mut boxes;
        (wests[index], easts[index], souths[index], norths[index]) = (west, east, south, north);
        let earlier = usize::from(index == last)..index.saturating_sub(1);
        let overlaps = |other: usize| {
            (wests[other] <= east) & (easts[other] >= west) & (souths[other] <= north) & (norths[other] >= south)
        };
        if earlier.clone().fold(false, |any, other| any | overlaps(other)) {
            let apart = |p: P, q: P, r: P, s: P| p.side_of(r, s) as i8 * (q.side_of(r, s) as i8) > 0;
            let meets =
                |other: usize| !apart(ring[other], ring[other + 1], a, b) && !apart(a, b, ring[other], ring[other + 1]);
            if earlier.into_iter().any(|other| overlaps(other) && meets(other)) {
                return false;
            }
        }
    }
    true
}
