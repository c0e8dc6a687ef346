//! Expiry for a script: takes the geometries of cleared and inserted rows to the lists that want them.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use itertools::Itertools;

use super::deliver;
use super::footprint::Footprint;
use super::list::ExpiredTiles;
use super::options::Expiry;
use super::script_output::ScriptOutput;
use crate::geometry::Run;
use crate::osm::ObjectId;
use crate::postgres::{Session, expired_tiles};
use crate::rows::Output;
use crate::run::Stop;
use crate::schema::{ExpireOutput, ExpireRule, InsideOfAreas, Role};
use crate::state::{ImportState, TileList};

/// One value of a geometry column, in a row that is cleared or inserted.
pub struct StoredGeometry<'a> {
    pub column: usize,
    /// `None` in a table without ids.
    pub owner: Option<ObjectId>,
    pub is_new: bool,
    pub wkb: &'a [u8],
}

/// Collects the stale tiles of one transaction.
pub struct ScriptExpiry<'a> {
    output: &'a Output,
    /// By table and then by column.
    rules: Vec<Vec<Vec<ExpireRule>>>,
    script_outputs: Vec<ScriptOutput>,
    /// The command's own list, which takes every geometry.
    list: Option<ExpiredTiles<'a>>,
    /// Where the tiles for the script's files wait for the commit.
    waiting: PathBuf,
    stop: &'a Stop,
}

impl<'a> ScriptExpiry<'a> {
    /// Starts with the script's own outputs, for the update that writes this layer.
    pub fn new(output: &'a Output, folder: &ImportState, layer: u64, stop: &'a Stop, log: fn(&str)) -> Self {
        let tables = output.schema.tables.iter();
        ScriptExpiry {
            output,
            rules: tables.map(|table| table.columns.iter().map(|column| column.expire.clone()).collect()).collect(),
            script_outputs: output.schema.expire_outputs.iter().map(|to| ScriptOutput::new(to.clone(), log)).collect(),
            list: None,
            waiting: folder.expired_tiles(TileList::OfScript, layer),
            stop,
        }
    }

    /// Gives every geometry to this list too.
    pub fn add_list(&mut self, list: ExpiredTiles<'a>) {
        self.list = Some(list);
    }

    /// Does what osm2pgsql's `-e` does: adds an output for each table's first geometry, if that is in Web Mercator.
    pub fn add_output(&mut self, expiry: &Expiry) -> Result<()> {
        let file = expiry.output.to_str().context("the path of the file for expired tiles is not valid UTF-8")?;
        let output = ExpireOutput {
            file: Some(file.into()),
            ..ExpireOutput::new("", *expiry.zooms.start(), *expiry.zooms.end())
        };
        let inside = expiry.max_box_size.filter(|&size| size > 0.0).map_or(InsideOfAreas::Always, InsideOfAreas::UpTo);
        let rule = ExpireRule { inside, ..ExpireRule::new(self.script_outputs.len()) };
        self.script_outputs.push(ScriptOutput::new(output, expiry.log));
        for (table, rules) in self.output.schema.mapped().iter().zip(&mut self.rules) {
            let first = table.columns.iter().position(|column| column.srid().is_some());
            if let Some(first) = first.filter(|&first| table.columns[first].srid() == Some(3857)) {
                rules[first].push(rule);
            }
        }
        Ok(())
    }

    /// The numbers of the columns of a table whose values are wanted.
    pub fn columns(&self, table: usize) -> Vec<usize> {
        let Some(layout) = self.output.schema.mapped().get(table) else { return Vec::new() };
        let is_wanted = |&column: &usize| {
            let is_written = matches!(layout.columns[column].role, Role::Geometry(_));
            is_written && (self.list.is_some() || !self.rules[table][column].is_empty())
        };
        (0..layout.columns.len()).filter(is_wanted).collect()
    }

    /// Adds the old and new geometries of some objects in one table. `are_dependent` is whether only their nodes
    /// or members have changed.
    pub fn add(&mut self, table: usize, mut geometries: Vec<StoredGeometry>, are_dependent: bool) -> Result<()> {
        geometries.sort_by_key(|geometry| (geometry.owner, geometry.column));
        for of_one_object in geometries.chunk_by(|a, b| a.owner == b.owner && a.column == b.column) {
            self.stop.check()?;
            self.add_object(table, of_one_object, are_dependent).context("cannot find the stale tiles")?;
        }
        Ok(())
    }

    /// The geometries are all of one object and one column.
    fn add_object(&mut self, table: usize, geometries: &[StoredGeometry], is_dependent: bool) -> Result<()> {
        let StoredGeometry { column, owner, .. } = geometries[0];
        let layout = &self.output.schema.tables[table];
        let projection = self.output.projection_of(&layout.columns[column]).context("a projection is unknown")?;
        let (by_difference, by_whole): (Vec<ExpireRule>, Vec<ExpireRule>) =
            self.rules[table][column].iter().partition(|rule| rule.only_differences && is_dependent);

        if !by_difference.is_empty() {
            let side = |is_new: bool| {
                let of_side = geometries.iter().filter(|geometry| geometry.is_new == is_new);
                Footprint::read(of_side.map(|geometry| geometry.wkb), projection)
            };
            let difference = Footprint::difference(side(false)?, side(true)?);
            for rule in &by_difference {
                self.script_outputs[rule.output].add(&difference, rule, owner);
            }
        }
        // When only tags change, both sides have the same geometry.
        for wkb in geometries.iter().map(|geometry| geometry.wkb).unique() {
            let footprint = Footprint::read([wkb], projection)?;
            for rule in &by_whole {
                self.script_outputs[rule.output].add(&footprint, rule, owner);
            }
            if let Some(list) = &mut self.list {
                list.add_whole(footprint.segments, false, owner, layout)?;
                footprint.areas.into_iter().try_for_each(|rings| list.add_whole(rings, true, owner, layout))?;
            }
        }
        Ok(())
    }

    /// Fills the tables within the open transaction, and writes the lists that wait for it. Returns the number of tiles.
    pub fn finish(self, session: &Session) -> Result<u64> {
        let mut count = self.list.map_or(Ok(0), ExpiredTiles::finish)?;
        let mut sections = Vec::new();
        for mut script_output in self.script_outputs {
            let runs = script_output.drain();
            if runs.is_empty() {
                continue;
            }
            count += runs.iter().map(|run| u64::from(run.east - run.west) + 1).sum::<u64>();
            expired_tiles::add(session, &script_output.output, &runs)?;
            if let Some(file) = script_output.output.file.as_deref().map(Path::new) {
                deliver::check_writable(file)?;
                sections.push(Section { heading: deliver::section_heading(file)?, runs });
            }
        }
        if !sections.is_empty() {
            write_sections(&self.waiting, &sections).context("cannot write the list of expired tiles")?;
        }
        Ok(count)
    }
}

/// The tiles for one file.
struct Section {
    heading: String,
    runs: Vec<Run>,
}

fn write_sections(path: &Path, sections: &[Section]) -> io::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    for Section { heading, runs } in sections {
        writeln!(file, "{heading}")?;
        for run in runs {
            (run.west..=run.east).try_for_each(|x| writeln!(file, "{}/{x}/{}", run.zoom, run.y))?;
        }
    }
    file.into_inner()?.sync_all()
}
