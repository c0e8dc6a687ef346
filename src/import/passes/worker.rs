//! What a thread does with the nodes or ways of a block: keep the members, and map the rest.

use anyhow::Result;

use super::pass::{Engine, Pass};
use crate::feature::{Context, Feature, FeatureBlock, Surroundings};
use crate::import::checkpoint::Checkpoint;
use crate::osm::{Block, Kind, Object, rank};
use crate::rows::{NonNullCounts, Output, RowWriter, Sink, Tally};
use crate::run::Stop;
use crate::store::{IdFile, SegmentWriter, SortBuffer, record};
use crate::style::{Mapper, Step};

/// One thread's share of a stage. Its mapper outlives the stage.
pub struct Worker<'stage, 'job> {
    pass: &'stage Pass<'job>,
    surroundings: &'stage dyn Surroundings,
    /// `None` if the style is a script.
    mapper: Option<Box<dyn Mapper + 'job>>,
    stop: Stop,
    rows: Rows<'job>,
    seen: Seen,
}

/// Takes rows to the sorter.
struct Rows<'a> {
    buffer: SortBuffer<'a>,
    uses: Vec<NonNullCounts>,
    is_wanted: &'a [bool],
    output: &'a Output,
    tally: Tally,
}

/// What a worker has counted.
#[derive(Default)]
pub struct Seen {
    tally: Tally,
    uses: Vec<NonNullCounts>,
    objects: [u64; 3],
    newest_edit: i64,
}

impl Seen {
    /// Counts the objects of one kind in a block.
    pub fn count(&mut self, block: &Block, kind: Kind) {
        let group = block.group(kind);
        self.objects[kind as usize] += group.ids.len() as u64;
        self.newest_edit = self.newest_edit.max(group.newest_edit);
    }
}

impl Checkpoint {
    /// Adds what the workers of a stage have counted.
    pub fn add(&mut self, all_seen: Vec<Seen>) {
        for seen in all_seen {
            self.tally.add(seen.tally);
            self.uses.resize_with(self.uses.len().max(seen.uses.len()), NonNullCounts::default);
            self.uses.iter_mut().zip(&seen.uses).for_each(|(sum, uses)| sum.add(uses));
            self.objects.iter_mut().zip(seen.objects).for_each(|(sum, count)| *sum += count);
            self.newest_edit = self.newest_edit.max(seen.newest_edit);
        }
    }
}

impl Rows<'_> {
    /// Lends a writer, and keeps what that has counted.
    fn write<T>(&mut self, write: impl FnOnce(&mut RowWriter) -> Result<T>) -> Result<T> {
        let mut writer = RowWriter::new(self.output, self);
        let outcome = write(&mut writer)?;
        let tally = writer.into_tally();
        self.tally.add(tally);
        Ok(outcome)
    }
}

impl Sink for Rows<'_> {
    fn row(&mut self, table: usize, key: u64, row: &[u8]) -> Result<()> {
        if !self.is_wanted[table] {
            return Ok(());
        }
        self.uses[table].count(row);
        self.buffer.push(table, key, row)
    }
}

impl<'stage, 'job> Worker<'stage, 'job> {
    /// Takes a mapper for this stage. `stop` is raised when another worker fails.
    pub fn new(pass: &'stage Pass<'job>, surroundings: &'stage dyn Surroundings, stop: &Stop) -> Self {
        let buffer = pass.rows.buffer(pass.budget.sort_buffer(pass.input_bytes));
        let uses = vec![NonNullCounts::default(); pass.job.schema().tables.len()];
        let rows = Rows { buffer, uses, is_wanted: pass.is_wanted, output: &pass.job.output, tally: Tally::default() };
        let mapper = match &pass.engine {
            Engine::Mappers(mappers) => Some(mappers.take()),
            Engine::Script(_) => None,
        };
        Worker { pass, surroundings, mapper, stop: stop.clone(), rows, seen: Seen::default() }
    }

    /// Writes a block's members of relations to `members`, and maps its other objects. A script gets the members too.
    pub fn keep_or_map(
        &mut self,
        block: &Block,
        kind: Kind,
        turn: u64,
        parents: Option<&IdFile>,
        members: &mut SegmentWriter,
    ) -> Result<()> {
        self.seen.count(block, kind);
        let is_member = self.keep_members(block, kind, parents, members)?;
        let has_mapper = self.mapper.is_some();
        self.map_block(block, kind, turn, |index| !(has_mapper && is_member[index]))
    }

    /// Maps some objects of a block. Unless they go to a script, none of them may have a parent.
    pub fn map_block(&mut self, block: &Block, kind: Kind, turn: u64, is_due: impl Fn(usize) -> bool) -> Result<()> {
        let job = self.pass.job;
        let group = block.group(kind);
        let is_due = |&index: &usize| is_due(index);
        let indexes: Vec<usize> = if job.needs.untagged[kind] {
            (0..group.ids.len()).filter(is_due).collect()
        } else {
            group.tagged().filter(is_due).collect()
        };
        let features = FeatureBlock { block, kind, indexes: &indexes, context: self.context() };
        let Some(mapper) = &mut self.mapper else { return self.run_script(turn, Step::Input, &features) };
        self.rows.write(|writer| mapper.map_block(&features, writer))
    }

    /// Maps a relation, or a member that was kept.
    pub fn map(&mut self, object: &Object) -> Result<()> {
        let job = self.pass.job;
        let context = self.context();
        let Some(mapper) = self.mapper.as_mut().filter(|_| job.needs.takes(object)) else { return Ok(()) };
        self.rows.write(|writer| mapper.map(&Feature::of(object, context), writer))
    }

    /// Gives all of a block's objects of one kind to a script.
    pub fn give_to_script(&mut self, block: &Block, kind: Kind, turn: u64, step: Step) -> Result<()> {
        let indexes: Vec<usize> = (0..block.group(kind).ids.len()).collect();
        self.run_script(turn, step, &FeatureBlock { block, kind, indexes: &indexes, context: self.context() })
    }

    fn run_script(&mut self, turn: u64, step: Step, features: &FeatureBlock) -> Result<()> {
        let Some(script) = self.pass.script() else { return Ok(()) };
        let in_turn = self.rows.write(|writer| script.process(turn, step, features, writer, &self.stop))?;
        self.pass.job.workers.divisible.subtract(in_turn);
        Ok(())
    }

    /// Lets `write` make rows that are of no one object.
    pub fn derive<T>(&mut self, write: impl FnOnce(&mut RowWriter) -> Result<T>) -> Result<T> {
        self.rows.write(write)
    }

    /// Sends off its last rows, and returns what it has counted.
    pub fn finish(mut self) -> Result<Seen> {
        self.rows.buffer.flush()?;
        if let (Engine::Mappers(mappers), Some(mapper)) = (&self.pass.engine, self.mapper) {
            mappers.put_back(mapper);
        }
        Ok(Seen { uses: self.rows.uses, tally: self.rows.tally, ..self.seen })
    }

    fn context(&self) -> Context<'stage> {
        Context { rules: self.pass.job.needs.build_rules, surroundings: self.surroundings }
    }

    /// Returns, for each object of that kind in the block, whether it is a member.
    fn keep_members(
        &self,
        block: &Block,
        kind: Kind,
        parents: Option<&IdFile>,
        members: &mut SegmentWriter,
    ) -> Result<Vec<bool>> {
        let ids = &block.group(kind).ids;
        let mut is_member = vec![false; ids.len()];
        let (Some(&first), Some(&last), Some(parents)) = (ids.first(), ids.last(), parents) else {
            return Ok(is_member);
        };
        let mut index = 0;
        for key in parents.keys_in(rank(first)..=rank(last)) {
            index += ids[index..].iter().take_while(|&&number| rank(number) < key).count();
            if rank(ids[index]) == key {
                is_member[index] = true;
                members.push(key, |out| record::encode_from(block, kind, index, self.pass.job.needs.metadata, out))?;
            }
        }
        members.flush()?;
        Ok(is_member)
    }
}
