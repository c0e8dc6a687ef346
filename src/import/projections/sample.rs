//! Picks places that stand for the input, while reading only a little of it.

use std::fs::File;

use anyhow::{Context, Result, bail};
use geo::{Closest, ClosestPoint, LineString, MultiLineString, Point};

use crate::geometry::Clip;
use crate::import::Job;
use crate::import::inputs::LocalFile;
use crate::osm::{Block, Body, Location, Metadata, Object};
use crate::postgres::bookkeeping::Region;
use crate::read::pbf::{PbfFile, Scratch};
use crate::read::{self, Purpose, Status, StreamFormat};
use crate::run::Stop;
use crate::state::Snapshot;

const PLACES: usize = 100;
const BLOCKS_PER_PBF: usize = 16;
const LOCATIONS_PER_SEGMENT: usize = 8000;
/// Any format but PBF can only be read from its start.
const LOCATIONS_PER_STREAM: usize = 100_000;

/// Where tools put a node whose place they do not know.
const NULL_ISLAND: Location = Location { x: 0, y: 0 };

/// Locations of nodes, within the region if there is one. The same input gives the same places.
pub fn places(job: &Job, files: &[LocalFile]) -> Result<Vec<Location>> {
    let mut sample = Sample::new(job);
    for file in files {
        match file.format {
            None => sample.read_pbf(file, &job.workers.stop)?,
            Some(format) => sample
                .read_stream(file, format, &job.workers.stop)
                .with_context(|| format!("cannot read {}", file.name))?,
        }
    }
    Ok(sample.finish(job))
}

/// The same from the nodes of a state.
pub fn stored_places(job: &Job, snapshot: &Snapshot) -> Vec<Location> {
    let mut sample = Sample::new(job);
    for layer in snapshot.0 {
        let segments = layer.nodes.file().segment_count();
        for start in layer.nodes.file().segment_starts().step_by(segments.div_ceil(BLOCKS_PER_PBF).max(1)) {
            for (_, location) in layer.nodes.entries_in(start..=u64::MAX).take(LOCATIONS_PER_SEGMENT) {
                sample.add(location);
            }
        }
    }
    sample.finish(job)
}

struct Sample<'a> {
    clip: Option<&'a Clip>,
    inside: Reservoir,
    outside: Reservoir,
}

impl<'a> Sample<'a> {
    fn new(job: &'a Job) -> Sample<'a> {
        Sample { clip: job.output.clip.as_ref(), inside: Reservoir::new(), outside: Reservoir::new() }
    }

    fn finish(self, job: &Job) -> Vec<Location> {
        match &job.options.region {
            // A small region of a large file can be missed by all that was read.
            Some(region) if self.inside.kept.is_empty() => nearest_in_region(region, &self.outside.kept),
            _ => self.inside.kept,
        }
    }

    fn read_pbf(&mut self, file: &LocalFile, stop: &Stop) -> Result<()> {
        let pbf = PbfFile::open(&file.path, &file.name)?;
        let mut scratch = Scratch::default();
        let mut block = Block::default();
        let step = pbf.block_count().div_ceil(BLOCKS_PER_PBF).max(1);
        let mut wanted = 0;
        let mut has_found_any = false;
        for index in 0..pbf.block_count() {
            // An unsorted file can have its nodes anywhere, so no block is passed over until some are found.
            if has_found_any && index < wanted {
                continue;
            }
            stop.check()?;
            pbf.read(index, Metadata::None, &mut scratch, &mut block)?;
            for &location in block.node_locations.iter().chain(&block.way_locations) {
                has_found_any |= self.add(location);
            }
            wanted = index + step;
        }
        Ok(())
    }

    fn read_stream(&mut self, file: &LocalFile, format: StreamFormat, stop: &Stop) -> Result<()> {
        let mut content = read::sniff_or(File::open(&file.path)?, Some(format))?;
        let mut count = 0;
        let outcome = format.read(&mut content.bytes, Purpose::Snapshot, &mut |object: &Object, status| {
            stop.check()?;
            let locations = match &object.body {
                _ if status == Status::Deleted => &[],
                Body::Node(location) => std::slice::from_ref(location),
                Body::Way(path) => &path.locations[..],
                Body::Relation(_) => &[],
            };
            for &location in locations {
                count += usize::from(self.add(location));
            }
            if count >= LOCATIONS_PER_STREAM {
                bail!("enough has been read");
            }
            Ok(())
        });
        // An error is the only way to stop a reader early.
        if count >= LOCATIONS_PER_STREAM { Ok(()) } else { outcome.map(drop) }
    }

    /// Returns whether the location is a real one.
    fn add(&mut self, location: Location) -> bool {
        if location.is_missing() || location == NULL_ISLAND {
            return false;
        }
        if self.clip.is_none_or(|clip| clip.contains(location)) {
            self.inside.add(location);
        } else {
            self.outside.add(location);
        }
        true
    }
}

/// Keeps a few of the locations that it is given, each with the same chance.
struct Reservoir {
    kept: Vec<Location>,
    seen: usize,
    random: fastrand::Rng,
}

impl Reservoir {
    fn new() -> Reservoir {
        Reservoir { kept: Vec::new(), seen: 0, random: fastrand::Rng::with_seed(1) }
    }

    fn add(&mut self, location: Location) {
        self.seen += 1;
        if self.kept.len() < PLACES {
            self.kept.push(location);
        } else if let Some(slot) = self.kept.get_mut(self.random.usize(..self.seen)) {
            *slot = location;
        }
    }
}

/// For each location, the nearest point of the region's outline.
fn nearest_in_region(region: &Region, locations: &[Location]) -> Vec<Location> {
    let point = |location: &Location| Point::new(location.lon(), location.lat());
    let rings = region.polygons.iter().flatten();
    let outline: MultiLineString = rings.map(|ring| ring.iter().map(point).collect::<LineString>()).collect();
    let nearest = |location| match outline.closest_point(&point(location)) {
        Closest::Intersection(found) | Closest::SinglePoint(found) => {
            Some(Location::from_degrees(found.x(), found.y()))
        }
        Closest::Indeterminate => None,
    };
    locations.iter().filter_map(nearest).collect()
}
