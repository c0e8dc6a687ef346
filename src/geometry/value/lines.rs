//! The methods that make lines from lines. Of any other value they make null.

use geo::{Coord, Geometry as Shape, LineString, MultiLineString};

use super::geometry::Geometry;
use crate::geometry::line::{self, Joints};
use crate::geometry::projected::cut;

/// More pieces than this come from a length in the wrong unit, and would fill the memory.
const MAX_PIECES: f64 = 1e7;

impl Geometry {
    /// Simplified by Douglas-Peucker. Lines that shrink to one point are left out.
    pub fn simplify(&self, tolerance: f64) -> Geometry {
        let mut lines = self.lines().iter().filter_map(|line| simplified(&line.0, tolerance));
        if self.is_single() { self.with_shape(lines.next().map(Shape::LineString)) } else { self.with_lines(lines) }
    }

    /// Each line cut after every `limit` of its length. `None` unless that is positive, and gives a sane number of pieces.
    pub fn segmentize(&self, limit: f64) -> Option<Geometry> {
        let lines = self.lines();
        let is_sane = limit > 0.0 && (lines.is_empty() || self.length() / limit <= MAX_PIECES);
        is_sane.then(|| self.with_lines(lines.iter().flat_map(|line| cut(line, limit))))
    }

    /// The lines joined end to end, through junctions too.
    pub fn line_merge(&self) -> Geometry {
        match self.lines() {
            [] => return Geometry::null(),
            [line] if self.is_single() => return self.with_shape(Some(Shape::LineString(line.clone()))),
            _ => {}
        }
        let lines: Vec<Vec<Coord>> = self.lines().iter().map(|line| line.0.clone()).collect();
        let merged = if self.is_finite() { line::merge(lines, Joints::Paired) } else { lines };
        self.with_lines(merged.into_iter().map(LineString))
    }

    fn lines(&self) -> &[LineString] {
        match self.shape() {
            Some(Shape::LineString(line)) => std::slice::from_ref(line),
            Some(Shape::MultiLineString(lines)) => &lines.0,
            _ => &[],
        }
    }

    /// A multi even of one line, and null of none.
    fn with_lines(&self, lines: impl Iterator<Item = LineString>) -> Geometry {
        let lines: Vec<LineString> = lines.collect();
        self.with_shape((!lines.is_empty()).then_some(Shape::MultiLineString(MultiLineString(lines))))
    }
}

/// Unlike geo's, this keeps the first of equally distant points, and drops those in line at a tolerance of 0.
fn simplified(points: &[Coord], tolerance: f64) -> Option<LineString> {
    let last = points.len().checked_sub(1)?;
    let mut kept = vec![points[0]];
    let mut start = 0;
    // The ends of the stretches that are yet to be looked at. The nearest is on top.
    let mut ends = vec![last];
    while let Some(&end) = ends.last() {
        let mut farthest = None;
        let mut greatest = tolerance * tolerance.abs();
        for index in start + 1..end {
            let distance = squared_distance_to_segment(points[index], points[start], points[end]);
            if distance > greatest {
                greatest = distance;
                farthest = Some(index);
            }
        }
        if let Some(index) = farthest {
            ends.push(index);
        } else {
            kept.push(points[end]);
            start = end;
            ends.pop();
        }
    }
    kept.iter().any(|&point| point != kept[0]).then_some(LineString(kept))
}

#[inline]
pub(super) fn squared_distance_to_segment(point: Coord, start: Coord, end: Coord) -> f64 {
    let dot = |a: Coord, b: Coord| a.x * b.x + a.y * b.y;
    let step = end - start;
    let along = dot(point - start, step);
    let squared_length = dot(step, step);
    let nearest = if along <= 0.0 {
        start
    } else if along >= squared_length {
        end
    } else {
        start + step * (along / squared_length)
    };
    dot(point - nearest, point - nearest)
}
