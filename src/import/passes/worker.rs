//! What a thread does with the nodes or ways of a block: keep the members, and map the rest.

use anyhow::Result;

use super::pass::Pass;
use crate::feature::{Context, Feature, FeatureBlock};
use crate::import::checkpoint::Checkpoint;
use crate::import::stores::Stores;
use crate::osm::{Block, Kind, Object, rank};
use crate::rows::{NonNullCounts, RowWriter, Sink, Tally};
use crate::store::{SegmentWriter, SortBuffer, record};
use crate::style::Mapper;

/// One thread's share of a stage. Its mapper outlives the stage.
pub struct Worker<'stage, 'job> {
    pass: &'stage Pass<'job>,
    stores: &'stage Stores,
    mapper: Box<dyn Mapper + 'job>,
    rows: Rows<'job>,
    seen: Seen,
}

/// Takes rows to the sorter.
struct Rows<'a> {
    buffer: SortBuffer<'a>,
    uses: Vec<NonNullCounts>,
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

impl Sink for Rows<'_> {
    fn row(&mut self, table: usize, key: u64, row: &[u8]) -> Result<()> {
        self.uses[table].count(row);
        self.buffer.push(table, key, row)
    }
}

impl<'stage, 'job> Worker<'stage, 'job> {
    /// Takes a mapper for this stage.
    pub fn new(pass: &'stage Pass<'job>, stores: &'stage Stores) -> Self {
        let buffer = pass.rows.buffer(pass.job.budget.sort_buffer(pass.input_bytes));
        let rows = Rows { buffer, uses: vec![NonNullCounts::default(); pass.job.schema().tables.len()] };
        Worker { pass, stores, mapper: pass.mappers.take(), rows, seen: Seen::default() }
    }

    /// Writes a block's members of relations to `members`, and maps its other objects.
    pub fn keep_or_map(&mut self, block: &Block, kind: Kind, members: &mut SegmentWriter) -> Result<()> {
        let job = self.pass.job;
        let group = block.group(kind);
        self.seen.count(block, kind);
        let is_member = self.keep_members(block, kind, members)?;
        let is_alone = |&index: &usize| !is_member[index];
        let indexes: Vec<usize> = if job.needs.untagged[kind] {
            (0..group.ids.len()).filter(is_alone).collect()
        } else {
            group.tagged().filter(is_alone).collect()
        };
        let features = FeatureBlock { block, kind, indexes: &indexes, context: self.context() };
        let mut writer = RowWriter::new(&job.output, &mut self.rows);
        self.mapper.map_block(&features, &mut writer)?;
        self.seen.tally.add(writer.into_tally());
        Ok(())
    }

    /// Maps a relation, or a member that was kept.
    pub fn map(&mut self, object: &Object) -> Result<()> {
        let job = self.pass.job;
        if job.needs.takes(object) {
            let feature = Feature::of(object, self.context());
            let mut writer = RowWriter::new(&job.output, &mut self.rows);
            self.mapper.map(&feature, &mut writer)?;
            self.seen.tally.add(writer.into_tally());
        }
        Ok(())
    }

    /// Sends off its last rows, and returns what it has counted.
    pub fn finish(mut self) -> Result<Seen> {
        self.rows.buffer.flush()?;
        self.pass.mappers.put_back(self.mapper);
        Ok(Seen { uses: self.rows.uses, ..self.seen })
    }

    fn context(&self) -> Context<'stage> {
        Context { rules: self.pass.job.needs.build_rules, surroundings: self.stores }
    }

    /// Returns, for each object of that kind in the block, whether it is a member.
    fn keep_members(&self, block: &Block, kind: Kind, members: &mut SegmentWriter) -> Result<Vec<bool>> {
        let ids = &block.group(kind).ids;
        let mut is_member = vec![false; ids.len()];
        let (Some(&first), Some(&last), Some(parents)) = (ids.first(), ids.last(), &self.stores.parents[kind]) else {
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
