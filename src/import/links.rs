//! Notes on disk which relations use which objects, and which ways use which nodes.

use anyhow::{Context, Result};
use foldhash::HashSet;

use super::Job;
use crate::osm::{Kind, id_of_rank, rank};
use crate::rows;
use crate::run::Workers;
use crate::state::layer;
use crate::store::multimap::MultimapWriter;
use crate::store::{IdFile, record};
use crate::style::Subject;

/// How many child relations a worker remembers having followed. Following one twice does no harm.
const MAX_REMEMBERED: usize = 100_000;

/// Returns, for each kind of member, the map from an object to its parents. So the later stages know what to keep.
pub fn write_parents(job: &Job, relations: &IdFile) -> Result<[Option<IdFile>; 3]> {
    let style = &job.options.style;
    // An update can make any relation wanted, so it needs them all.
    let links_all = job.options.state_dir.is_some();
    let [nodes, ways, others] =
        Kind::ALL.map(|kind| MultimapWriter::create(job.work.path(), layer::PARENTS[kind], &job.workers));
    let writers = [nodes?, ways?, others?];
    job.workers.run(0..relations.segment_count(), |segments| {
        let mut buffers = writers.each_ref().map(|writer| writer.buffer(job.budget.sort_buffer(relations.bytes()) / 2));
        let (mut pending, mut followed) = (Vec::new(), HashSet::default());
        for (key, bytes) in segments.flat_map(|segment| relations.segment_entries(segment)) {
            pending.push((key, bytes));
            let mut is_top = true;
            while let Some((key, bytes)) = pending.pop() {
                let id = Kind::Relation.id(id_of_rank(key));
                let relation = record::decode(id, bytes).context("a work file is damaged")?;
                let tags = style.vocabulary.resolve(&relation.tags);
                let subject = Subject::new(id, &tags, &relation.meta);
                // A wanted relation gets its own turn, and an unwanted one is here only for a parent's sake.
                if std::mem::take(&mut is_top) != (links_all || rows::needs_members(style, &subject)) {
                    continue;
                }
                for member in relation.body.members() {
                    let member_key = rank(member.id.number);
                    buffers[member.id.kind as usize].push(member_key, id.number)?;
                    if member.id.kind == Kind::Relation && !links_all && followed.insert(member_key) {
                        pending.extend(relations.get(member_key).map(|bytes| (member_key, bytes)));
                    }
                }
            }
            if followed.len() > MAX_REMEMBERED {
                followed.clear();
            }
        }
        buffers.iter_mut().try_for_each(|buffer| buffer.flush())
    })?;
    let [nodes, ways, others] = writers.map(|writer| writer.finish(&job.workers, job.budget.per_worker).map(Some));
    Ok([nodes?, ways?, others?])
}

/// Only updates need this, so it waits until the load has cores to spare.
pub fn write_ways_of_nodes(job: &Job, workers: &Workers) -> Result<()> {
    // An earlier run may have published its file by a hard link, so that one must not be written over.
    let _ = std::fs::remove_file(job.work.join(layer::WAYS_OF_NODES));
    let ways = IdFile::open(&job.work.join(layer::OBJECTS[Kind::Way]))?;
    let writer = MultimapWriter::create(job.work.path(), layer::WAYS_OF_NODES, workers)?;
    workers.run(0..ways.segment_count(), |segments| {
        let (mut buffer, mut nodes, mut keys) =
            (writer.buffer(job.budget.sort_buffer(ways.bytes())), Vec::new(), Vec::new());
        for (key, bytes) in segments.flat_map(|segment| ways.segment_entries(segment)) {
            record::decode_nodes(bytes, &mut nodes).context("a work file is damaged")?;
            layer::neighbourhoods(&nodes, &mut keys);
            keys.iter().try_for_each(|&neighbourhood| buffer.push(neighbourhood, id_of_rank(key)))?;
        }
        buffer.flush()
    })?;
    writer.finish(workers, job.budget.per_worker).map(drop)
}
