//! Keeps the sea current, within an update's transaction.

mod cells;
mod landmarks;
mod replacement;

use anyhow::Result;

use super::expiry::ExpiredTiles;
use super::{Summary, Updater};
use crate::derive::sea::{self, CODES_OF_MENDING, Frames, Review, Strand, WayEdit, is_coast};
use crate::feature::Surroundings;
use crate::geometry::Bounds;
use crate::osm::{Kind, ObjectId};
use crate::postgres::sea::{CoastTable, ListedProblems};
use crate::state::Snapshot;
use cells::Rewriter;
use replacement::Replacement;

/// What has happened to the data.
pub struct SeaUpdate<'a> {
    pub before: &'a Snapshot<'a>,
    pub after: &'a Snapshot<'a>,
    /// The number of the newest layer.
    pub layer: u64,
    pub cause: Cause<'a>,
}

/// Decides how a broken coast is treated.
pub enum Cause<'a> {
    /// An edit that breaks it is held back.
    Changes,
    /// It is mended, as by an import. With the files, the data covers these boxes.
    AddedFiles(&'a [Bounds]),
}

impl SeaUpdate<'_> {
    /// `objects` include all ways that have changed or moved. Does nothing if the import has no sea.
    pub fn run(&self, updater: &Updater, objects: impl Iterator<Item = ObjectId>, summary: &mut Summary) -> Result<()> {
        let output = &updater.output;
        let Some(coast_table) = output.schema.coast() else { return Ok(()) };
        let was_or_is_coast = |&id: &ObjectId| [self.before, self.after].iter().any(|snapshot| has_coast(snapshot, id));
        let mut ways: Vec<i64> =
            objects.filter(|id| id.kind == Kind::Way).filter(was_or_is_coast).map(|id| id.number).collect();
        let old_frames = Frames::new(updater.state.boxes.as_deref().unwrap_or_default(), output.clip.as_ref());
        let frames = match self.cause {
            Cause::Changes => old_frames.clone(),
            Cause::AddedFiles(boxes) => Frames::new(boxes, output.clip.as_ref()),
        };
        if ways.is_empty() && frames == old_frames {
            return Ok(());
        }

        let name = &updater.target.table(&output.schema.tables[coast_table].name);
        let table = CoastTable { session: &updater.session, name };
        let formerly_held = table.held_ways()?;
        let irregular = table.irregular()?;
        let landmarks = || landmarks::of(self.after);
        let Review { taken, held, mut faults, needs_mending } = match self.cause {
            Cause::Changes => {
                ways.extend(&formerly_held);
                Review::of(self.edits(table, &mut ways)?, &table.level(0), &irregular, &frames, &landmarks)?
            }
            Cause::AddedFiles(_) => {
                let taken = self.edits(table, &mut ways)?;
                let held = formerly_held.iter().copied().filter(|way| ways.binary_search(way).is_err()).collect();
                Review { taken, held, faults: Vec::new(), needs_mending: true }
            }
        };
        if held.iter().any(|way| !formerly_held.contains(way)) {
            (updater.options.log)(&format!(
                "Warning: an edit has broken the coast, so the sea stays as it was there. {} lists the ways, with the action `held`.",
                output.schema.tables[output.schema.problems()].name
            ));
        }
        table.hold(&held)?;

        let mut rewriter = Rewriter::new(updater, table, coast_table, summary);
        rewriter.delete_problems(ListedProblems::Held(&ways))?;
        let replacement = if needs_mending {
            rewriter.delete_problems(ListedProblems::Settled(&CODES_OF_MENDING, None))?;
            let folder = &updater.folder.layer(self.layer);
            Replacement::mended(taken, table, &irregular, &frames, &landmarks(), folder, &mut faults)?
        } else {
            Replacement::of(taken)
        };
        let no_frames = &Frames::new(&[], None);
        let before = if table.is_empty()? { no_frames } else { &old_frames };
        let after =
            if replacement.leaves_no_coast || (before == no_frames && !needs_mending) { no_frames } else { &frames };
        let stale = rewriter.replace(replacement, [before, after], &mut faults)?;
        rewriter.write(|rows| sea::write_problems(output, faults, rows))?;
        rewriter.flush()?;

        if let Some(expiry) = updater.command_list() {
            let mut tiles = ExpiredTiles::add_to(&updater.folder, self.layer, expiry, &updater.options.workers.stop)?;
            for place in stale {
                tiles.add_within(place.outline, place.zooms, &output.schema.tables[place.table])?;
            }
            summary.expired_tiles += tiles.finish()?;
        }
        Ok(())
    }

    /// Those of some ways whose strands are not as the sea was made from them. It sorts the ways.
    fn edits(&self, table: CoastTable, ways: &mut Vec<i64>) -> Result<Vec<WayEdit>> {
        ways.sort_unstable();
        ways.dedup();
        let mut stored: Vec<Strand> =
            table.select(ways, false)?.into_iter().filter(|&(level, _)| level == 0).map(|(_, strand)| strand).collect();
        stored.sort();
        let mut edits = Vec::new();
        for &way in &*ways {
            let old = &stored[stored.partition_point(|it| it.way < way)..stored.partition_point(|it| it.way <= way)];
            let path = self.after.located_path(way).filter(|_| has_coast(self.after, Kind::Way.id(way)));
            let new = path.map_or(Vec::new(), |path| Strand::all_of_way(way, &path.locations));
            let mut as_mapped: Vec<Strand> = old.iter().cloned().map(Strand::into_mapped).collect();
            as_mapped.sort();
            if as_mapped != new {
                edits.push(WayEdit { way, old: old.to_vec(), new });
            }
        }
        Ok(edits)
    }
}

fn has_coast(snapshot: &Snapshot, way: ObjectId) -> bool {
    snapshot.tags(way).is_some_and(|tags| is_coast(tags.iter().copied()))
}
