//! The tiles for one of a script's expire outputs.

use super::footprint::Footprint;
use super::stale::box_size;
use crate::geometry::{Run, TileCover};
use crate::osm::ObjectId;
use crate::schema::{ExpireOutput, ExpireRule, InsideOfAreas};

/// Collects them at the highest zoom, within the output's limits.
pub struct ScriptOutput {
    pub output: ExpireOutput,
    cover: TileCover,
    /// No fewer than the tiles in `cover`, which are slow to count.
    most_tiles: u64,
    is_full: bool,
    log: fn(&str),
}

impl ScriptOutput {
    /// No tiles yet. `log` hears of what a limit leaves out.
    pub fn new(output: ExpireOutput, log: fn(&str)) -> ScriptOutput {
        ScriptOutput { output, cover: TileCover::default(), most_tiles: 0, is_full: false, log }
    }

    /// Adds the tiles of a geometry, whose object may be known.
    pub fn add(&mut self, footprint: &Footprint, rule: &ExpireRule, owner: Option<ObjectId>) {
        if self.is_full {
            return;
        }
        let ExpireOutput { max_zoom, max_tiles_of_geometry, max_tiles_overall, .. } = self.output;
        let mut tiles = tiles_of(footprint, rule, max_zoom);
        let count = tiles.count();
        if count > max_tiles_of_geometry {
            let owner = owner.map_or("a row".into(), |owner| owner.to_string());
            return (self.log)(&format!(
                "Warning: {owner} makes {count} tiles stale. That is more than `max_tiles_geometry`, so {} lacks them.",
                self.name()
            ));
        }
        if self.most_tiles + count > max_tiles_overall {
            self.most_tiles = self.cover.count();
            self.is_full = self.most_tiles + count > max_tiles_overall;
        }
        if self.is_full {
            return (self.log)(&format!(
                "Warning: {} has reached `max_tiles_overall`, so it lacks any further tiles of this update.",
                self.name()
            ));
        }
        self.cover.add_all(tiles);
        self.most_tiles += count;
    }

    /// Takes out the tiles of all zooms, each once.
    pub fn drain(&mut self) -> Vec<Run> {
        self.cover.add_ancestors(self.output.min_zoom);
        self.cover.drain()
    }

    fn name(&self) -> &str {
        self.output.file.as_deref().or(self.output.table.as_deref()).unwrap_or_default()
    }
}

fn tiles_of(footprint: &Footprint, rule: &ExpireRule, zoom: u8) -> TileCover {
    let margin = rule.buffer.max(0.0);
    let mut tiles = TileCover::default();
    tiles.add_outline_within(&footprint.segments, zoom, margin);
    for rings in &footprint.areas {
        tiles.add_outline_within(rings, zoom, margin);
        let is_filled = match rule.inside {
            InsideOfAreas::Always => true,
            InsideOfAreas::Never => false,
            InsideOfAreas::UpTo(size) => box_size(rings) <= size,
        };
        if is_filled {
            tiles.add_inside(rings, zoom);
        }
    }
    tiles
}
