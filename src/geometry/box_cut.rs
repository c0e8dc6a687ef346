//! Cuts a shape to a box, in one pass for each side.
//!
//! Vertices within the box stay exactly as they are, and nothing else but the segments that cross it has a say.
//! So an edit changes only the pieces that it touches.

use geo::{Coord, LineString, MultiLineString, MultiPoint, MultiPolygon, Polygon, Rect};

use super::ProjectedShape;

/// One side of a box, as a line without end.
#[derive(Clone, Copy)]
enum Side {
    West(f64),
    East(f64),
    South(f64),
    North(f64),
}

impl Side {
    /// How far a point lies on the inner side. Negative if it is outside.
    fn depth(self, point: Coord) -> f64 {
        match self {
            Side::West(x) => point.x - x,
            Side::East(x) => x - point.x,
            Side::South(y) => point.y - y,
            Side::North(y) => y - point.y,
        }
    }

    fn keeps(self, point: Coord) -> bool {
        self.depth(point) >= 0.0
    }

    /// `None` unless the segment has one end on each side.
    fn crossing(self, from: Coord, to: Coord) -> Option<Coord> {
        if self.keeps(from) == self.keeps(to) {
            return None;
        }
        let at = from + (to - from) * (self.depth(from) / (self.depth(from) - self.depth(to)));
        Some(match self {
            Side::West(x) | Side::East(x) => Coord { x, ..at },
            Side::South(y) | Side::North(y) => Coord { y, ..at },
        })
    }
}

/// What lies in the box. `None` if nothing does.
///
/// An area that leaves the box and comes back is joined along its edge, and so is not valid yet.
pub(super) fn cut(shape: &ProjectedShape, bounds: Rect) -> Option<ProjectedShape> {
    let (min, max) = (bounds.min(), bounds.max());
    let sides = [Side::West(min.x), Side::East(max.x), Side::South(min.y), Side::North(max.y)];
    let cut = match shape {
        ProjectedShape::Points(points) => {
            let kept = points.iter().filter(|point| sides.iter().all(|side| side.keeps(point.0)));
            ProjectedShape::Points(MultiPoint(kept.copied().collect()))
        }
        ProjectedShape::Lines(lines) => {
            let kept = sides[1..].iter().fold(cut_lines(lines, sides[0]), |lines, &side| cut_lines(&lines, side));
            ProjectedShape::Lines(kept)
        }
        ProjectedShape::Areas(polygons) => {
            let cut_polygon = |polygon: &Polygon| {
                let shell = cut_ring(polygon.exterior(), &sides)?;
                Some(Polygon::new(
                    shell,
                    polygon.interiors().iter().filter_map(|hole| cut_ring(hole, &sides)).collect(),
                ))
            };
            ProjectedShape::Areas(MultiPolygon(polygons.iter().filter_map(cut_polygon).collect()))
        }
    };
    (cut.point_count() > 0).then_some(cut)
}

fn cut_lines(lines: &MultiLineString, side: Side) -> MultiLineString {
    let mut stretches = Vec::new();
    for line in lines {
        let mut stretch: Vec<Coord> = line.0.first().copied().filter(|&start| side.keeps(start)).into_iter().collect();
        for &[from, to] in line.0.array_windows() {
            stretch.extend(side.crossing(from, to));
            if side.keeps(to) {
                stretch.push(to);
            } else if !stretch.is_empty() {
                stretches.push(std::mem::take(&mut stretch));
            }
        }
        stretches.push(stretch);
    }
    stretches.iter_mut().for_each(Vec::dedup);
    stretches.into_iter().filter(|stretch| stretch.len() > 1).map(LineString).collect()
}

fn cut_ring(ring: &LineString, sides: &[Side; 4]) -> Option<LineString> {
    let mut points = cut_ring_at(&ring.0, sides[0])?;
    for &side in &sides[1..] {
        points = cut_ring_at(&points, side)?;
    }
    let mut points = without_detours(points, sides);
    // Where a ring starts must not depend on what lies outside the box.
    let is_lower = |a: &Coord, b: &Coord| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y));
    let (start, _) = points.iter().enumerate().min_by(|(_, a), (_, b)| is_lower(a, b))?;
    points.rotate_left(start);
    points.push(points[0]);
    (points.len() > 3).then_some(LineString(points))
}

/// A closed ring of what lies on the inner side. `None` if nothing does.
fn cut_ring_at(ring: &[Coord], side: Side) -> Option<Vec<Coord>> {
    let (mut last, rest) = ring.split_first()?;
    let mut kept = Vec::with_capacity(ring.len());
    for stretch in rest.chunk_by(|&one, &other| side.keeps(one) == side.keeps(other)) {
        kept.extend(side.crossing(*last, stretch[0]));
        if side.keeps(stretch[0]) {
            kept.extend_from_slice(stretch);
        }
        last = &stretch[stretch.len() - 1];
    }
    kept.push(*kept.first()?);
    Some(kept)
}

/// What a ring does outside the box has become steps to and fro along its edge. Returns an open ring without those.
fn without_detours(ring: Vec<Coord>, sides: &[Side; 4]) -> Vec<Coord> {
    let is_needless = |a: Coord, b: Coord, c: Coord| {
        a == b || b == c || sides.iter().any(|side| [a, b, c].iter().all(|&point| side.depth(point) == 0.0))
    };
    let mut kept: Vec<Coord> = Vec::with_capacity(ring.len());
    for point in ring {
        while matches!(kept[..], [.., a, b] if is_needless(a, b, point)) {
            kept.pop();
        }
        kept.push(point);
    }
    let mut open = &kept[..];
    loop {
        open = match *open {
            [first, .., a, b] if is_needless(a, b, first) => &open[..open.len() - 1],
            [a, b, .., last] if is_needless(last, a, b) => &open[1..],
            _ => return open.to_vec(),
        };
    }
}
