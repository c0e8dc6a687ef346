//! Sorts an object's old and new rows into groups that look alike, and so differ only in their geometry.
//!
//! Rows are not matched one to one. Any place that a group covers both before and after looks as it did,
//! whichever of its rows lie there, so parts may split, merge or change their order.

use std::cmp::Ordering;

use super::drawing::Drawing;

/// A measure that moves by this share or more counts as another value.
const MEASURE_TOLERANCE: f64 = 0.01;

/// Rows whose values are equal, and whose measures are all within the tolerance of each other.
#[derive(Default)]
pub struct Group<'a> {
    pub old: Vec<&'a Drawing<'a>>,
    pub new: Vec<&'a Drawing<'a>>,
    /// The range of each measure.
    ranges: Vec<Range>,
}

#[derive(Clone, Copy)]
struct Range {
    least: f64,
    greatest: f64,
}

#[derive(Clone, Copy)]
enum Side {
    Old,
    New,
}

/// Puts each row into one group.
pub fn alike<'a>(old: &[&'a Drawing<'a>], new: &[&'a Drawing<'a>]) -> Vec<Group<'a>> {
    let mut rows: Vec<_> = old.iter().map(|&row| (row, Side::Old)).collect();
    rows.extend(new.iter().map(|&row| (row, Side::New)));
    rows.sort_by(|(a, _), (b, _)| {
        a.values.cmp(&b.values).then(a.measures.partial_cmp(&b.measures).unwrap_or(Ordering::Equal))
    });
    let mut groups = Vec::new();
    for same_values in rows.chunk_by(|(a, _), (b, _)| a.values == b.values) {
        let mut group = Group::default();
        for &(row, side) in same_values {
            if !group.admits(row) {
                groups.push(std::mem::take(&mut group));
            }
            group.add(row, side);
        }
        groups.push(group);
    }
    groups
}

impl<'a> Group<'a> {
    fn admits(&self, row: &Drawing) -> bool {
        self.ranges.iter().zip(&row.measures).all(|(range, &measure)| range.including(measure).is_narrow())
    }

    fn add(&mut self, row: &'a Drawing<'a>, side: Side) {
        for (index, &measure) in row.measures.iter().enumerate() {
            match self.ranges.get_mut(index) {
                Some(range) => *range = range.including(measure),
                None => self.ranges.push(Range { least: measure, greatest: measure }),
            }
        }
        match side {
            Side::Old => self.old.push(row),
            Side::New => self.new.push(row),
        }
    }
}

impl Range {
    fn including(self, measure: f64) -> Range {
        Range { least: self.least.min(measure), greatest: self.greatest.max(measure) }
    }

    fn is_narrow(self) -> bool {
        let smaller = self.least.abs().min(self.greatest.abs());
        self.least == self.greatest || self.greatest - self.least < MEASURE_TOLERANCE * smaller
    }
}
