//! The last stage: records the import, swaps its tables in, and tidies the state folder.

use anyhow::Result;

use super::checkpoint::Checkpoint;
use super::database::Database;
use super::provenance::ProvenanceList;
use super::{Input, Job};
use crate::postgres::bookkeeping::{self, Extracts, Generation, Import, State};
use crate::postgres::expired_tiles;
use crate::postgres::imports::Placement;
use crate::postgres::publish::{self, Outcome, Previous, Publication};
use crate::postgres::staging::Staging;
use crate::state::{Owner, StateDir};
use crate::style;

/// A publication whose commit has been sent, or is about to be.
pub struct Published {
    pub import: Import,
    pub outcome: Outcome,
    owner: Option<Owner>,
}

/// Marks a failure that the loaded tables outlive, as its cause is in the database and not in them.
#[derive(Debug, thiserror::Error)]
#[error("cannot publish the new tables")]
pub struct CannotPublish;

/// Does all but commit, in the transaction that holds the lock.
pub fn prepare(
    job: &Job,
    placement: &Placement,
    database: &Database,
    staging: &Staging,
    checkpoint: &Checkpoint,
    row_counts: &[u64],
) -> Result<Published> {
    let options = job.options;
    let tables = job.schema().tables.iter().zip(row_counts).map(|(table, &rows)| (table.full_name().to_string(), rows));
    let import = Import {
        name: placement.lasting_name(),
        is_dropped: false,
        osmgres: env!("CARGO_PKG_VERSION").into(),
        imported_at: bookkeeping::now(),
        inputs: options.inputs.iter().map(Input::to_string).collect(),
        objects: checkpoint.objects,
        style_name: options.style.source().name.clone(),
        style: options.style.source().text.clone(),
        script: options.style.source().script.clone(),
        number_reading: options.style.source().reading,
        style_origin: options.style_origin.clone(),
        is_former_style: false,
        has_discarded_nodes: job.output.has_discarded_nodes,
        schema: Some(job.schema().clone()),
        left_over: Vec::new(),
        has_water_polygons: options.has_water_polygons,
        repair: options.repair,
        region: options.region.clone(),
        state: job.state_dir.as_ref().map(|state_dir| save_state(job, state_dir, checkpoint)).transpose()?,
        tables: tables.collect(),
        kept: Vec::new(),
        made_by_sql: None,
        made_by_script: Default::default(),
        properties: options
            .properties
            .as_ref()
            .map(|it| placement.place_properties(it).after_import(newest_edit(checkpoint), &checkpoint.replication)),
    };
    let publication = Publication {
        incoming: &staging.incoming(&database.owner)?,
        import: &import,
        schema: Some(job.schema()),
        is_rollback: false,
        overwrite: options.overwrite,
        previous: if options.keep_previous { Previous::Tables } else { Previous::Nothing },
        carry_on: None,
        retiring: &[],
        recover_schema: style::recover_schema,
    };
    swap_in(job, database, &publication)
}

/// Likewise, for tables and a record that are ready.
pub fn swap_in(job: &Job, database: &Database, publication: &Publication) -> Result<Published> {
    let import = publication.import;
    expired_tiles::create_tables(&database.owner, &job.schema().expire_outputs)?;
    let outcome =
        publish::publish(&database.owner, database.target, publication, &|message| job.progress.note(message))?;
    let has_states = !outcome.states_before.is_empty() || !outcome.states_after.is_empty();
    let owner = has_states.then(|| bookkeeping::state_owner(&database.owner, database.target)).transpose()?;
    if let (Some(state_dir), Some(state), Some(owner)) = (&job.state_dir, &import.state, &owner) {
        state_dir.assign(&state.id, owner)?;
    }
    let import = Import { made_by_sql: outcome.made_by_sql.clone(), ..import.clone() };
    Ok(Published { import, outcome, owner })
}

/// `None` if the input has no timestamps.
fn newest_edit(checkpoint: &Checkpoint) -> Option<i64> {
    (checkpoint.newest_edit > 0).then_some(checkpoint.newest_edit)
}

fn save_state(job: &Job, state_dir: &StateDir, checkpoint: &Checkpoint) -> Result<State> {
    let mut replication = checkpoint.replication.clone();
    replication.timestamp = replication.timestamp.or(newest_edit(checkpoint));
    let first_input = job.options.inputs.first().map(Input::to_string).unwrap_or_default();
    let extracts = checkpoint.extracts.clone().unwrap_or_else(|| Extracts::new(&first_input, replication));
    let id = state_dir.adopt_base(job.work.path())?;
    let state = State::new(state_dir.path().to_owned(), id, extracts, ProvenanceList::are_complete(job.work.path()));
    Ok(State { boxes: checkpoint.boxes.clone(), ..state })
}

impl Published {
    /// Whether the commit went through, if its answer was lost.
    pub fn is_committed(&self, database: &Database) -> Result<bool> {
        let current = bookkeeping::read(&database.owner, database.target, Generation::Current)?;
        database.owner.release_snapshot()?;
        // The rest tells the import, and the real numbers of tables may come back from JSON with another last digit.
        let without_schema = |import: Import| {
            let made_by_script = Default::default();
            serde_json::to_value(Import { schema: None, left_over: Vec::new(), made_by_script, ..import })
        };
        Ok(current.map(without_schema).transpose()? == Some(without_schema(self.import.clone())?))
    }

    /// Names the functions that it could not make.
    pub fn warn_of_foreign_functions(&self, job: &Job) {
        for name in &self.outcome.foreign_functions {
            job.progress.note(&format!("Warning: the function {name} is someone else's or this role may not make it, so it may not fit these tables. Drop it or change its owner, and import again."));
        }
    }

    /// After the commit, removes the states that the database no longer names.
    pub fn remove_dead_states(&self, job: &Job) {
        let Some(owner) = &self.owner else { return };
        let live: Vec<&str> = self.outcome.states_after.iter().map(|state| state.id.as_str()).collect();
        if let Some(state_dir) = &job.state_dir {
            state_dir.settle(&live, owner);
        }
        for dead in self.outcome.states_before.iter().filter(|state| !live.contains(&state.id.as_str())) {
            if let Some(left) = StateDir::recorded(&dead.folder, job.destination).remove(&dead.id, owner) {
                job.progress.note(&format!(
                    "The old state was made for another database, so it stays. Remove {} if none uses it.",
                    left.display()
                ));
            }
        }
    }
}
