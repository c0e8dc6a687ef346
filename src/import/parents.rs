//! Notes on disk which relations list which objects, so that the passes know which objects to keep.

use anyhow::{Context, Result};
use foldhash::HashSet;

use super::job::Job;
use crate::osm::{ByKind, Kind, Object, id_of_rank, rank};
use crate::state::layer;
use crate::store::multimap::MultimapWriter;
use crate::store::{IdFile, record};

/// How many child relations a worker remembers having followed. Following one twice does no harm.
const MAX_REMEMBERED: usize = 100_000;

/// Returns, for each kind of member, the map from an object to its parents.
pub fn write(job: &Job, relations: &IdFile) -> Result<ByKind<Option<IdFile>>> {
    let writers =
        ByKind::try_from_fn(|kind| MultimapWriter::create(job.work.path(), layer::PARENTS[kind], &job.workers))?;
    job.workers.run(0..relations.segment_count(), |segments| {
        let mut buffers = ByKind::from_fn(|kind| writers[kind].buffer(job.budget.sort_buffer(relations.bytes()) / 2));
        let mut followed = HashSet::default();
        let mut pending = Vec::new();
        for (key, bytes) in segments.flat_map(|segment| relations.segment_entries(segment)) {
            pending.extend(Some(decode(key, bytes)?).filter(|relation| is_wanted(job, relation)));
            while let Some(relation) = pending.pop() {
                for member in relation.body.members() {
                    let member_key = rank(member.id.number);
                    buffers[member.id.kind].push(member_key, relation.id.number)?;
                    let is_new_child =
                        member.id.kind == Kind::Relation && !job.is_updatable() && followed.insert(member_key);
                    if is_new_child && let Some(bytes) = relations.get(member_key) {
                        // A wanted child gets its own turn. Any other is needed for this parent's sake.
                        pending.extend(Some(decode(member_key, bytes)?).filter(|child| !is_wanted(job, child)));
                    }
                }
            }
            if followed.len() > MAX_REMEMBERED {
                followed.clear();
            }
        }
        Kind::ALL.into_iter().try_for_each(|kind| buffers[kind].flush())
    })?;
    relations.check()?;
    let mut files = ByKind::default();
    for (kind, writer) in writers.into_pairs() {
        files[kind] = Some(writer.finish(&job.workers, job.budget.per_worker)?);
    }
    Ok(files)
}

/// An update can make any relation wanted, so an updatable import wants them all.
fn is_wanted(job: &Job, relation: &Object) -> bool {
    job.is_updatable() || job.options.style.needs_members(relation)
}

fn decode(key: u64, bytes: &[u8]) -> Result<Object<'_>> {
    record::decode(Kind::Relation.id(id_of_rank(key)), bytes).context("a work file is damaged")
}
