//! The list of tiles that an update has made stale.
//!
//! It is written to the state folder before the commit, and added to the user's file after it. So no
//! tile is rendered again before its rows are there, and a crash in between is made good by the next run.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::{Context, Result};
use geo::Geometry;
use geo_traits::to_geo::ToGeoGeometry;
use itertools::Itertools;

use crate::geometry::TileCover;
use crate::postgres::amend::Edit;
use crate::rows::{Target, fields};
use crate::stop::Stop;
use crate::store::state::ImportState;
use crate::style::{Source, Style};

/// Runs of tiles take 12 bytes each. Beyond this many they are written out, and may then repeat.
const MAX_RUNS: usize = 4 << 20;

pub struct Expiry {
    pub zooms: RangeInclusive<u8>,
    pub output: PathBuf,
    /// An area with more tiles than this, over all zooms, expires only its outline.
    pub max_tiles: u64,
    /// So does one whose bounding box is wider or higher than this, in Web Mercator metres.
    pub max_box_size: Option<f64>,
    /// Hears of each object for which a limit leaves tiles out.
    pub log: fn(&str),
}

impl Expiry {
    pub const DEFAULT_MAX_TILES: u64 = 1_000_000;
}

pub struct ExpiredTiles<'a> {
    zooms: &'a RangeInclusive<u8>,
    cover: TileCover,
    file: BufWriter<File>,
    stop: &'a Stop,
    count: u64,
}

impl<'a> ExpiredTiles<'a> {
    pub fn create(folder: &ImportState, layer: u64, expiry: &'a Expiry, stop: &'a Stop) -> Result<Self> {
        let path = folder.expired_tiles(layer);
        let file = File::create(&path).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(ExpiredTiles {
            zooms: &expiry.zooms,
            cover: TileCover::default(),
            file: BufWriter::new(file),
            stop,
            count: 0,
        })
    }

    /// Adds the tiles that an edit of one object's rows in one table makes stale.
    pub fn add_edit(&mut self, style: &Style, target: Target, edit: &Edit) -> Result<()> {
        edit.changed_rows().try_for_each(|row| self.add_row(style, target, row))
    }

    /// Adds the tiles under each geometry of a row, as it is stored.
    fn add_row(&mut self, style: &Style, target: Target, row: &[u8]) -> Result<()> {
        match target {
            Target::Table(table) => fields(row).try_for_each(|(column, field)| {
                let Source::Geometry(spec) = &table.sources[column] else { return Ok(()) };
                self.add(&style.projections[spec.projection].to_web_mercator(geometry(field)?), self.zooms.clone())
            }),
            // A tag that no column holds can still decide at which zooms a row shows.
            Target::Copy(_, copy) => {
                let own = fields(row).filter(|&(column, _)| column >= copy.sources.len()).map(|(_, field)| field);
                let Some([&[.., first], &[.., last], field]) = own.collect_array() else { return Ok(()) };
                self.add(&geometry(field)?, first.max(*self.zooms.start())..=last.min(*self.zooms.end()))
            }
            Target::Problems => Ok(()),
        }
    }

    fn add(&mut self, geometry: &Geometry, zooms: RangeInclusive<u8>) -> Result<()> {
        for zoom in zooms {
            self.cover.add(geometry, zoom);
            if self.cover.runs() > MAX_RUNS {
                self.write()?;
            }
        }
        Ok(())
    }

    fn write(&mut self) -> Result<()> {
        for (zoom, columns, y) in self.cover.drain() {
            self.stop.check()?;
            self.count += u64::from(columns.end() - columns.start()) + 1;
            columns
                .into_iter()
                .try_for_each(|x| writeln!(self.file, "{zoom}/{x}/{y}"))
                .context("cannot write the list of expired tiles")?;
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

fn geometry(field: &[u8]) -> Result<Geometry> {
    wkb::reader::read_wkb(&field[4..])?.try_to_geometry().context("a geometry is empty")
}

/// Adds the lists of committed layers to the output, and drops those of layers that never were.
pub fn deliver(folder: &ImportState, committed: u64, expiry: Option<&Expiry>) -> Result<()> {
    let (waiting, void): (Vec<u64>, Vec<u64>) =
        folder.layers_with_expired_tiles().partition(|&layer| layer <= committed);
    void.into_iter().try_for_each(|layer| fs::remove_file(folder.expired_tiles(layer)))?;
    let Some(Expiry { output, .. }) = expiry else { return Ok(()) };
    let append = || -> io::Result<()> {
        let mut file = File::options().read(true).append(true).create(true).open(output)?;
        let is_regular = file.metadata()?.is_file();
        if is_regular && !waiting.is_empty() {
            drop_partial_line(&mut file)?;
        }
        for path in waiting.into_iter().map(|layer| folder.expired_tiles(layer)) {
            io::copy(&mut File::open(&path)?, &mut file)?;
            if is_regular {
                file.sync_all()?;
            }
            fs::remove_file(path)?;
        }
        Ok(())
    };
    append().with_context(|| format!("cannot write the expired tiles to {}", output.display()))
}

/// A crash while appending can leave half a line, whose whole is about to be written again.
fn drop_partial_line(file: &mut File) -> io::Result<()> {
    let (length, mut tail) = (file.metadata()?.len(), Vec::new());
    file.seek(SeekFrom::Start(length.saturating_sub(32)))?;
    file.read_to_end(&mut tail)?;
    file.set_len(length - tail.iter().rev().take_while(|&&byte| byte != b'\n').count() as u64)
}
