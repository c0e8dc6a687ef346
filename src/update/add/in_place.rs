//! Writes the rows of a backlog into the live tables, within an update's transaction.

use anyhow::{Context as _, Result};
use itertools::Itertools;

use super::backlog::{Backlog, incoming_object};
use crate::feature::{Context, Feature};
use crate::import::Intake;
use crate::osm::{ByKind, Kind, ObjectId};
use crate::postgres::replace_rows::{self, Care};
use crate::rows::{RowWriter, Sink, packings};
use crate::run::{Meter, Unit};
use crate::state::Snapshot;
use crate::state::layer::Layer;
use crate::store::{Merge, SortBuffer, Sorter, Stream};
use crate::style::{Mapping, Rules, Script, Step};
use crate::update::difference::Comparison;
use crate::update::merged::StaleUnions;
use crate::update::{Summary, Updater, derived};

/// A generous guess at the old and new rows of one object, in all tables.
const BYTES_PER_COMPARISON: ByKind<usize> = ByKind::new(2 << 10, 8 << 10, 256 << 10);
/// Sending more rows in one COPY saves nothing.
const MAX_COPY_BYTES: usize = 32 << 20;

/// A backlog, and the state without the added files and with them.
pub struct InPlace<'a> {
    pub intake: &'a Intake<'a>,
    pub backlog: &'a Backlog,
    pub before: &'a Snapshot<'a>,
    pub after: &'a Snapshot<'a>,
    /// The number of the newest layer.
    pub layer: u64,
}

struct SortedRows<'a>(SortBuffer<'a>);

impl Sink for SortedRows<'_> {
    fn row(&mut self, table: usize, key: u64, row: &[u8]) -> Result<()> {
        self.0.push(table, key, row)
    }
}

impl InPlace<'_> {
    /// Maps the objects that have no rows yet, and sorts their rows by place. A script's must wait for their turn.
    pub fn map_incoming(&self, updater: &Updater) -> Result<Sorter> {
        let intake = self.intake;
        let sorter = Sorter::with_packings(intake.work.path(), "rows", packings(&updater.output.schema))?;
        let Mapping::AnyOrder(style) = updater.style.mapping() else { return Ok(sorter) };
        let lots = self.backlog.incoming.lots();
        let meter = intake.progress.stage("map", lots.len() as u64, Unit::Steps);
        let output = &updater.output;
        let context = Context { rules: updater.build_rules(), surroundings: self.after };
        let needs = style.needs();
        intake.workers.run(0..lots.len(), |tasks| {
            let mut mapper = style.mapper();
            let mut rows = SortedRows(sorter.buffer(intake.budget.sort_buffer(0)));
            for task in tasks {
                let mut writer = RowWriter::new(output, &mut rows);
                for entry in lots[task].entries() {
                    let object = incoming_object(entry, self.after)?;
                    if needs.takes(&object) {
                        mapper.map(&Feature::of(&object, context), &mut writer)?;
                    }
                }
                meter.advance(1);
            }
            rows.0.flush()
        })?;
        Ok(sorter)
    }

    /// Replaces the rows of the affected objects where they differ, and inserts the `new_rows`.
    pub fn write_rows(&self, updater: &Updater, style: &dyn Rules, new_rows: &Sorter, care: Care) -> Result<Summary> {
        let all_rows = new_rows.streams().iter().map(Stream::records).sum();
        let meter = self.intake.progress.stage("load", all_rows, Unit::Rows);
        let output = &updater.output;
        let comparison =
            Comparison { style, output, rules: updater.build_rules(), before: self.before, after: self.after };
        let rounds = Kind::ALL.into_iter().flat_map(|kind| self.rounds_of_affected(kind));
        let mut summary = updater.replace_differing_rows(&comparison, rounds, self.layer, care)?;
        for (table, rows) in new_rows.streams().iter().enumerate() {
            self.insert(updater, table, rows, care, &meter, &mut summary)?;
        }
        self.check()?;
        Ok(summary)
    }

    /// As many at a time as the memory can hold the rows of.
    fn rounds_of_affected(&self, kind: Kind) -> impl Iterator<Item = Vec<ObjectId>> {
        let size = (self.intake.budget.per_worker / BYTES_PER_COMPARISON[kind]).max(1);
        self.backlog.affected.of_kind(kind).map(|(id, _)| id).batching(move |ids| {
            let round: Vec<ObjectId> = ids.take(size).collect();
            (!round.is_empty()).then_some(round)
        })
    }

    fn insert(
        &self,
        updater: &Updater,
        number: usize,
        rows: &Stream,
        care: Care,
        meter: &Meter,
        summary: &mut Summary,
    ) -> Result<()> {
        let table = &updater.output.schema.tables[number];
        let memory = self.intake.budget.per_worker;
        let mut rows = Merge::new(rows, memory / 2)?;
        let mut stale_unions = StaleUnions::of(table);
        loop {
            let lot = next_rows(&mut rows, MAX_COPY_BYTES.min(memory / 4))?;
            if lot.is_empty() {
                return stale_unions.renew(&updater.session, &updater.target, None);
            }
            let lot: Vec<&[u8]> = lot.iter().map(Vec::as_slice).collect();
            stale_unions.note(lot.iter().copied());
            let inserted = replace_rows::insert(&updater.session, &updater.target, table, &lot, care)
                .with_context(|| format!("cannot add to the table {:?}", table.name))?;
            summary.count_replaced(table, inserted);
            derived::renew(updater, number, lot.iter().copied(), care, summary)?;
            meter.advance(lot.len() as u64);
        }
    }

    /// Gives the backlog to a script, in the stages of an update.
    pub fn run_script(&self, updater: &Updater, script: &dyn Script) -> Result<Summary> {
        let Backlog { incoming, affected } = self.backlog;
        let meter = self.intake.progress.stage("load", self.backlog.count(), Unit::Steps);
        let summary = updater.run_script(script, self.before, self.after, self.layer, |stages, rewriter| {
            for kind in Kind::ALL {
                let ids = incoming.of_kind(kind).map(|(id, _)| id.number);
                let objects = incoming.of_kind(kind).map(|entry| incoming_object(entry, self.after));
                objects.inspect(|_| meter.advance(1)).process_results(|objects| {
                    stages.give_input(kind, ids, objects.map(|object| (object, Step::Input)), rewriter)
                })??;
            }
            let dependents = |kind| affected.of_kind(kind).map(|(id, _)| id.number).inspect(|_| meter.advance(1));
            stages.give_dependents_and_marked(dependents(Kind::Way), dependents(Kind::Relation), rewriter)
        })?;
        self.check()?;
        Ok(summary)
    }

    fn check(&self) -> Result<()> {
        self.before.0.iter().chain(self.after.0).try_for_each(Layer::check)?;
        self.backlog.check()
    }
}

/// The next rows, until they take up so many bytes. At least one, unless none is left.
fn next_rows(rows: &mut Merge, max_bytes: usize) -> Result<Vec<Vec<u8>>> {
    let mut lot = Vec::new();
    let mut bytes = 0;
    while bytes <= max_bytes
        && let Some((_, row)) = rows.next_record()?
    {
        bytes += size_of::<Vec<u8>>() + row.len();
        lot.push(row.to_vec());
    }
    Ok(lot)
}
