//! The list that `--expire-zoom` asks for: turns stale places into tiles, within the limits.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::ops::RangeInclusive;

use anyhow::{Context, Result};
use foldhash::HashMap;
use geo::Line;

use super::options::Expiry;
use super::stale::{self, Inside, Stale};
use crate::geometry::TileCover;
use crate::osm::ObjectId;
use crate::postgres::replace_rows::Edit;
use crate::rows::Output;
use crate::run::Stop;
use crate::schema::{RowOrigin, Table};
use crate::state::{ImportState, TileList};

/// Runs of tiles take 16 bytes each. Beyond this many they are written out, and may then repeat.
const MAX_RUNS: usize = 4 << 20;

/// Collects the stale tiles of one transaction.
pub struct ExpiredTiles<'a> {
    expiry: &'a Expiry,
    cover: TileCover,
    /// The objects for which a limit has left tiles out, and the names of the tables in which it did.
    /// The rows of a table without ids have no object.
    limited: HashMap<Option<ObjectId>, Vec<String>>,
    file: BufWriter<File>,
    stop: &'a Stop,
    count: u64,
}

impl<'a> ExpiredTiles<'a> {
    /// Starts the list that waits for the commit of a layer.
    pub fn create(folder: &ImportState, layer: u64, expiry: &'a Expiry, stop: &'a Stop) -> Result<Self> {
        ExpiredTiles::open(File::options().write(true).truncate(true), folder, layer, expiry, stop)
    }

    /// Goes on with that list.
    pub fn add_to(folder: &ImportState, layer: u64, expiry: &'a Expiry, stop: &'a Stop) -> Result<Self> {
        ExpiredTiles::open(File::options().append(true), folder, layer, expiry, stop)
    }

    fn open(
        how: &mut OpenOptions,
        folder: &ImportState,
        layer: u64,
        expiry: &'a Expiry,
        stop: &'a Stop,
    ) -> Result<Self> {
        let path = folder.expired_tiles(TileList::OfCommand, layer);
        let file = how.create(true).open(&path).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(ExpiredTiles {
            expiry,
            cover: TileCover::default(),
            limited: HashMap::default(),
            file: BufWriter::new(file),
            stop,
            count: 0,
        })
    }

    /// Adds the tiles that an edit of one object's rows in one table makes stale.
    pub fn add_edit(&mut self, output: &Output, edited: &Table, edit: &Edit) -> Result<()> {
        let zooms = &self.expiry.zooms;
        let cannot_read = || format!("cannot find the stale tiles of {}", edit.owner);
        match &edited.origin {
            RowOrigin::Mapped => {
                for place in stale::in_table(output, edited, edit, zooms).with_context(cannot_read)? {
                    self.add(&place, Some(edit.owner), edited)?;
                }
            }
            // A tag that no column holds can still decide at which zooms a row shows.
            RowOrigin::TileCopy { of, columns } => {
                let table = &output.schema.tables[*of];
                // The copy has fewer zooms, and would list a part of what the table has just left out.
                let is_limited = self.limited.get(&Some(edit.owner)).is_some_and(|names| names.contains(&table.name));
                for mut place in stale::in_copy(table, columns, edit, zooms).with_context(cannot_read)? {
                    place.inside = place.inside.filter(|_| !is_limited);
                    self.add(&place, Some(edit.owner), table)?;
                }
            }
            RowOrigin::Problems | RowOrigin::Sea { .. } | RowOrigin::Coast | RowOrigin::Derived(_) => {}
        }
        Ok(())
    }

    /// Adds the tiles of a whole geometry, given by its segments in Web Mercator.
    pub fn add_whole(
        &mut self,
        segments: Vec<Line>,
        is_area: bool,
        owner: Option<ObjectId>,
        table: &Table,
    ) -> Result<()> {
        let inside = is_area.then(|| Inside { box_size: stale::box_size(&segments) });
        self.add(&Stale { zooms: self.expiry.zooms.clone(), segments, inside }, owner, table)
    }

    /// Adds the tiles of some zooms on and within rings in Web Mercator.
    pub fn add_within(&mut self, segments: Vec<Line>, zooms: RangeInclusive<u8>, table: &Table) -> Result<()> {
        let wanted = &self.expiry.zooms;
        let zooms = *zooms.start().max(wanted.start())..=*zooms.end().min(wanted.end());
        let inside = Some(Inside { box_size: stale::box_size(&segments) });
        self.add(&Stale { zooms, segments, inside }, None, table)
    }

    fn add(&mut self, place: &Stale, owner: Option<ObjectId>, table: &Table) -> Result<()> {
        let mut tiles = TileCover::default();
        for zoom in place.zooms.clone() {
            self.stop.check()?;
            tiles.add_outline(&place.segments, zoom);
        }
        if let Some(inside) = place.inside {
            let mut filled = tiles.clone();
            for zoom in place.zooms.clone() {
                self.stop.check()?;
                filled.add_inside(&place.segments, zoom);
            }
            let count = filled.count();
            match self.exceeded_limit(inside, count) {
                Some(limit) if count > tiles.count() => self.note_limit(owner, table, count, &limit),
                _ => tiles = filled,
            }
        }
        self.cover.add_all(tiles);
        if self.cover.runs() > MAX_RUNS {
            self.write()?;
        }
        Ok(())
    }

    /// The flag, with its value, that keeps the inside of an area off the list.
    fn exceeded_limit(&self, inside: Inside, tiles: u64) -> Option<String> {
        match self.expiry.max_box_size {
            Some(size) if inside.box_size > size => Some(format!("--expire-bbox-size {size}")),
            _ if tiles > self.expiry.max_tiles => Some(format!("--expire-limit {}", self.expiry.max_tiles)),
            _ => None,
        }
    }

    fn note_limit(&mut self, owner: Option<ObjectId>, table: &Table, tiles: u64, limit: &str) {
        let name = &table.name;
        let names = self.limited.entry(owner).or_default();
        if names.is_empty() {
            let owner = owner.map_or("a row".into(), |owner| owner.to_string());
            (self.expiry.log)(&format!(
                "Note: {owner} in the table {name:?} makes {tiles} tiles stale, and is beyond {limit}. \
                 Only those on its outline are listed."
            ));
        }
        if !names.contains(name) {
            names.push(name.clone());
        }
    }

    fn write(&mut self) -> Result<()> {
        for run in self.cover.drain() {
            self.stop.check()?;
            for x in run.west..=run.east {
                writeln!(self.file, "{}/{x}/{}", run.zoom, run.y).context("cannot write the list of expired tiles")?;
                self.count += 1;
            }
        }
        Ok(())
    }

    /// Returns the number of tiles.
    pub fn finish(mut self) -> Result<u64> {
        self.write()?;
        self.file
            .into_inner()
            .map_err(io::Error::from)
            .and_then(|file| file.sync_all())
            .context("cannot write the list of expired tiles")?;
        Ok(self.count)
    }
}
