//! A stretch of coast without a gap, and its form in work files.

use crate::geometry::{Bounds, Segment};
use crate::osm::Location;

/// The API allows no more in a way. A cell reads all of each strand that touches it, so longer ways are cut.
const MAX_POINTS: usize = 2000;

/// Whether a way with these tags is part of the coast.
pub fn is_coast<'a>(mut tags: impl Iterator<Item = (&'a str, &'a str)> + Clone) -> bool {
    tags.clone().any(|tag| tag == ("natural", "coastline")) && !tags.any(|tag| tag == ("coastline", "bogus"))
}

/// What part a strand plays. The names are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Usage {
    Mapped,
    /// It runs against its way.
    Turned,
    /// It is left out.
    Unused,
    /// It closes the coast, and has no way.
    Invented,
}

impl Usage {
    const ALL: [Usage; 4] = [Usage::Mapped, Usage::Turned, Usage::Unused, Usage::Invented];

    pub fn name(self) -> &'static str {
        match self {
            Usage::Mapped => "mapped",
            Usage::Turned => "turned",
            Usage::Unused => "unused",
            Usage::Invented => "invented",
        }
    }

    /// The one with this name.
    pub fn named(name: &str) -> Option<Usage> {
        Usage::ALL.into_iter().find(|usage| usage.name() == name)
    }
}

/// A way or a part of one, with the land on its left.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Strand {
    /// 0 if it is invented.
    pub way: i64,
    pub usage: Usage,
    /// At least two, and none follows itself.
    pub points: Vec<Location>,
}

impl Strand {
    /// Those of a way, some of whose locations may be missing.
    pub fn all_of_way(way: i64, locations: &[Location]) -> Vec<Strand> {
        let mut strands = Vec::new();
        for stretch in locations.split(|location| location.is_missing()).flat_map(cut_at_antimeridian) {
            for start in (0..stretch.len().saturating_sub(1)).step_by(MAX_POINTS - 1) {
                let points = stretch[start..stretch.len().min(start + MAX_POINTS)].to_vec();
                strands.push(Strand { way, usage: Usage::Mapped, points });
            }
        }
        strands.sort();
        strands
    }

    /// `None` if the points are all one.
    pub fn invented(mut points: Vec<Location>) -> Option<Strand> {
        points.dedup();
        (points.len() > 1).then_some(Strand { way: 0, usage: Usage::Invented, points })
    }

    /// The same strand as its way has it.
    pub fn into_mapped(mut self) -> Strand {
        if self.usage == Usage::Turned {
            self.points.reverse();
        }
        Strand { usage: Usage::Mapped, ..self }
    }

    pub fn first(&self) -> Location {
        self.points[0]
    }

    pub fn last(&self) -> Location {
        self.points[self.points.len() - 1]
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.points.iter().copied())
    }

    pub fn segments(&self) -> impl Iterator<Item = Segment> + '_ {
        self.points.array_windows().copied()
    }

    /// Appends the way, the usage, the number of points, and the points.
    pub fn encode(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.way.to_le_bytes());
        out.push(self.usage as u8);
        out.extend_from_slice(&(self.points.len() as u32).to_le_bytes());
        for point in &self.points {
            out.extend_from_slice(&point.x.to_le_bytes());
            out.extend_from_slice(&point.y.to_le_bytes());
        }
    }
}

/// A segment that spans more than half the globe was meant to go the short way, unless it runs from edge to edge.
fn cut_at_antimeridian(points: &[Location]) -> Vec<Vec<Location>> {
    let half_the_globe = i64::from(Location::MAX_X);
    let mut stretches = Vec::new();
    let mut stretch: Vec<Location> = Vec::with_capacity(points.len());
    for &point in points {
        if let Some(&last) = stretch.last() {
            let short_span = 2 * half_the_globe - i64::from(last.x.abs_diff(point.x));
            if (1..half_the_globe).contains(&short_span) {
                let edge = Location::MAX_X * last.x.signum();
                let rise = (i64::from(point.y) - i64::from(last.y)) * i64::from(edge.abs_diff(last.x)) / short_span;
                let y = last.y + rise as i32;
                stretch.push(Location { x: edge, y });
                stretches.push(std::mem::replace(&mut stretch, vec![Location { x: -edge, y }]));
            }
        }
        stretch.push(point);
    }
    stretches.push(stretch);
    stretches.iter_mut().for_each(Vec::dedup);
    stretches
}

/// A strand whose points are still bytes.
#[derive(Clone, Copy)]
pub struct Encoded<'a> {
    pub way: i64,
    pub usage: Usage,
    points: &'a [[u8; 8]],
}

impl<'a> Encoded<'a> {
    /// Takes one from the front. `None` if the bytes are damaged.
    pub fn take(bytes: &mut &'a [u8]) -> Option<Encoded<'a>> {
        let (&way, rest) = bytes.split_first_chunk()?;
        let (&usage, rest) = rest.split_first()?;
        let (&count, rest) = rest.split_first_chunk()?;
        let (points, rest) = rest.split_at_checked(u32::from_le_bytes(count) as usize * 8)?;
        *bytes = rest;
        let (points, _) = points.as_chunks();
        let usage = *Usage::ALL.get(usize::from(usage))?;
        (points.len() > 1).then_some(Encoded { way: i64::from_le_bytes(way), usage, points })
    }

    /// As they were encoded.
    pub fn points(&self) -> impl DoubleEndedIterator<Item = Location> + ExactSizeIterator + Clone + use<'a> {
        self.points.iter().map(decode_point)
    }

    /// The first of those and the last.
    pub fn ends(&self) -> Segment {
        [decode_point(&self.points[0]), decode_point(&self.points[self.points.len() - 1])]
    }
}

#[inline]
fn decode_point(&[a, b, c, d, e, f, g, h]: &[u8; 8]) -> Location {
    Location { x: i32::from_le_bytes([a, b, c, d]), y: i32::from_le_bytes([e, f, g, h]) }
}
