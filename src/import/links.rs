//! Notes which relations use which objects, on disk, so that the later stages know what to keep.

use anyhow::{Context, Result};
use foldhash::HashSet;

use super::Job;
use crate::osm::{Kind, id_of_rank, rank};
use crate::rows;
use crate::store::multimap::MultimapWriter;
use crate::store::{IdFile, layer, record};
use crate::style::Subject;

/// How many child relations a worker remembers having followed. Following one twice does no harm.
const MAX_REMEMBERED: usize = 100_000;

/// Returns, for each kind of member, the map from an object to its parents.
pub fn write(job: &Job, relations: &IdFile) -> Result<[Option<IdFile>; 3]> {
    let style = &job.options.style;
    // An update can make any relation wanted, so it needs them all.
    let links_all = job.options.state_dir.is_some();
    let [nodes, ways, others] = layer::PARENTS.map(|name| MultimapWriter::create(job.work.path(), name, &job.workers));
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
