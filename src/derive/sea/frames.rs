//! The boxes that the data covers. The coast is closed round them, and there is no sea beyond them.

use crate::geometry::{Bounds, Clip};
use crate::osm::Location;

/// Boxes that do not touch each other.
#[derive(Clone, PartialEq)]
pub struct Frames {
    pub all: Vec<Bounds>,
    /// What lies around the import's clip.
    wanted: Bounds,
}

impl Frames {
    /// `boxes` are those of the files.
    pub fn new(boxes: &[Bounds], clip: Option<&Clip>) -> Frames {
        let mut all: Vec<Bounds> = Vec::new();
        for mut frame in boxes.iter().copied() {
            while let Some(index) = all.iter().position(|other| other.overlaps(frame.grown(2))) {
                frame = frame.with(all.swap_remove(index));
            }
            all.push(frame);
        }
        // The coast outside the clip still tells which side is which.
        if let (Some(clip), [only]) = (clip, &mut all[..]) {
            *only = only.with(clip.bounds());
        }
        all.retain(|frame| frame.within(Bounds::WORLD).is_some());
        all.sort_by_key(|frame| frame.min);
        Frames { all, wanted: clip.map_or(Bounds::WORLD, Clip::bounds) }
    }

    /// Those that only one of the two has.
    pub fn differing_from<'a>(&'a self, other: &'a Frames) -> impl Iterator<Item = Bounds> {
        let only_in = |one: &'a Frames, another: &'a Frames| one.all.iter().filter(move |it| !another.all.contains(it));
        only_in(self, other).chain(only_in(other, self)).copied()
    }

    /// The parts of a box in which there can be sea.
    pub fn parts_of(&self, bounds: Bounds) -> impl Iterator<Item = Bounds> {
        self.all.iter().filter_map(move |frame| frame.within(bounds)?.within(self.wanted))
    }

    /// Whether a place lies in a frame, and not on its edge. A coast may end anywhere else.
    pub fn surround(&self, at: Location) -> bool {
        self.all.iter().any(|frame| frame.holds(at) && at.x > frame.min.x && at.y > frame.min.y)
    }

    /// The frame that a place lies in, or else the nearest.
    pub fn nearest(&self, at: Location) -> Option<Bounds> {
        let distance = |frame: &Bounds| {
            let foot = clamp(at, *frame);
            u64::from(foot.x.abs_diff(at.x)) + u64::from(foot.y.abs_diff(at.y))
        };
        self.all.iter().copied().min_by_key(distance)
    }
}

/// The nearest place within a box.
pub fn clamp(at: Location, bounds: Bounds) -> Location {
    Location { x: at.x.clamp(bounds.min.x, bounds.max.x), y: at.y.clamp(bounds.min.y, bounds.max.y) }
}
