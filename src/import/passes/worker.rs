//! What a thread does with the nodes or ways of a block: keep the members, and map the rest.

use anyhow::Result;
use itertools::Either;

use super::Pass;
use crate::import::checkpoint::Checkpoint;
use crate::import::stores::Stores;
use crate::osm::{Block, Kind, rank};
use crate::rows::{Context, Feature, Mapper, NonNullCounts, Sink, Tally};
use crate::store::{SegmentWriter, SortBuffer, record};
use crate::style::{BlockTerms, Subject};

pub struct Worker<'a> {
    pass: &'a Pass<'a>,
    stores: &'a Stores,
    pub mapper: Mapper<'a>,
    pub rows: Rows<'a>,
    seen: Seen,
}

pub struct Rows<'a> {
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
    pub fn count(&mut self, block: &Block, kind: Kind) {
        let group = block.group(kind);
        self.objects[kind as usize] += group.ids.len() as u64;
        self.newest_edit = self.newest_edit.max(group.newest_edit);
    }
}

impl Checkpoint {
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

impl<'a> Worker<'a> {
    pub fn new(pass: &'a Pass<'a>, stores: &'a Stores) -> Self {
        let job = pass.job;
        let context = Context {
            style: &job.options.style,
            repair: job.options.repair,
            clip: job.clip.as_ref(),
            surroundings: stores,
        };
        let buffer = pass.rows.buffer(job.budget.sort_buffer(pass.input_bytes));
        let rows = Rows { buffer, uses: vec![NonNullCounts::default(); job.layouts.len()] };
        Worker { pass, stores, mapper: Mapper::new(context), rows, seen: Seen::default() }
    }

    pub fn keep_or_map(&mut self, block: &Block, kind: Kind, members: &mut SegmentWriter) -> Result<()> {
        let (style, group) = (&self.pass.job.options.style, block.group(kind));
        let (Some(&first), Some(&last)) = (group.ids.first(), group.ids.last()) else { return Ok(()) };
        self.seen.count(block, kind);
        let parents = self.stores.parents[kind as usize].iter();
        let member_keys = parents.flat_map(|parents| parents.keys_in(rank(first)..=rank(last)));
        let (mut is_member, mut index) = (vec![false; group.ids.len()], 0);
        for key in member_keys {
            index += group.ids[index..].iter().take_while(|&&number| rank(number) < key).count();
            if rank(group.ids[index]) == key {
                is_member[index] = true;
                members.push(key, |out| record::encode_from(block, kind, index, style.uses_metadata, out))?;
            }
        }

        let (mut terms, mut tags) = (BlockTerms::new(&style.vocabulary, &block.strings), Vec::new());
        let offered = match style.takes_untagged[kind as usize] {
            true => Either::Left(0..group.ids.len()),
            false => Either::Right(group.tagged()),
        };
        for index in offered.filter(|&index| !is_member[index]) {
            let pairs = group.tags_of(index);
            terms.resolve(pairs, &mut tags);
            let (meta, body) = (block.meta(kind, index), block.body(kind, index));
            let subject = Subject::new(kind.id(group.ids[index]), &tags, &meta);
            let feature = Feature { subject, body: &body, mended_text: block.strings.any_mended(pairs) };
            self.mapper.map_alone(&feature, &mut self.rows)?;
        }
        members.flush()
    }

    pub fn finish(mut self) -> Result<Seen> {
        self.rows.buffer.flush()?;
        Ok(Seen { tally: self.mapper.into_tally(), uses: self.rows.uses, ..self.seen })
    }
}
