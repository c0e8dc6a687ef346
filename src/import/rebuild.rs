//! Makes some tables of an updatable import anew from its state, and swaps them in.
//!
//! It is an import without an input, and without a checkpoint: after a failure, it starts over.

use anyhow::{Context, Result, ensure};

use super::checkpoint::Checkpoint;
use super::database::Database;
use super::job::{Job, Options};
use super::load::Load;
use super::publishing::{self, CannotPublish, Published};
use super::rejected::Rejected;
use super::summary::Summary;
use super::takeover::Takeover;
use super::{passes, projections};
use crate::postgres::bookkeeping::{self, Import, State};
use crate::postgres::publish::{Alteration, CarryOn, Previous, Publication};
use crate::postgres::staging::Staging;
use crate::postgres::{Server, Session, TargetSchema, sea};
use crate::run::{Progress, Stop, Timeline, Unit};
use crate::schema::{Schema, TableName};
use crate::state::Snapshot;
use crate::style;

/// Which tables to make, and of what.
pub struct Rebuild<'a> {
    /// They have no inputs, and no `state_dir`, as no state is written.
    pub options: &'a Options,
    pub schema: &'a Schema,
    pub snapshot: &'a Snapshot<'a>,
    /// Those of the schema's tables that are not made anew.
    pub staying: &'a [TableName],
    pub alterations: &'a [Alteration],
    /// The current import's tables that the schema lacks.
    pub retiring: &'a [TableName],
    /// The state that the database names now.
    pub committed: &'a State,
    /// The record that it is to have, but for the numbers of rows.
    pub record: &'a Import,
    pub previous: Previous,
}

/// The connections of an import that is held.
pub struct Connections<'a> {
    pub server: &'a Server,
    pub target: &'a TargetSchema,
    /// Its open transaction has the lock.
    pub owner: Session,
    pub spare: Session,
}

impl Rebuild<'_> {
    /// After a failure the old tables are as they were.
    pub fn run(&self, connections: Connections, progress: &dyn Progress, stop: &Stop) -> Result<Summary> {
        let Connections { server, target, owner, spare } = connections;
        let destination = target.destination(server);
        let progress = &Timeline::new(progress);
        let mut job = Job::new(self.options, self.schema.clone(), &destination, progress, stop)?;
        job.output.has_discarded_nodes = self.record.has_discarded_nodes;
        let mut database = Database { server, target, owner, spare: Some(spare), stop, progress };
        let result = job.work.clear().and_then(|()| self.make_and_publish(&job, &mut database));
        if result.is_err() {
            let _ = database.owner.execute("ROLLBACK");
            drop(database);
            // If this fails too, the next import or restyle does it.
            let _ = server.connect(&Stop::default()).and_then(|session| Staging::discard(&session, target));
        }
        job.work.remove();
        result
    }

    fn make_and_publish(&self, job: &Job, database: &mut Database) -> Result<Summary> {
        let target = database.target;
        let is_staying: Vec<bool> = self.schema.table_names().iter().map(|name| self.staying.contains(name)).collect();
        let is_rebuilt: Vec<bool> = is_staying.iter().map(|is_staying| !is_staying).collect();
        let rejected = Rejected::new(job.progress);
        let staging = Staging {
            target,
            layouts: &self.schema.tables,
            staying: self.staying,
            fingerprint: &format!("{:016x}", fastrand::u64(..)),
            report: &|misfits| rejected.add(misfits),
            log: &|message| job.progress.note(message),
        };
        database.with_session(|session| staging.start_over(session))?;
        if is_rebuilt.contains(&true) {
            database.with_session(|session| projections::check_known(job, session, target))?;
            database.with_session(|session| projections::check_stored(job, self.snapshot, session, target))?;
        }

        let mut counts = Checkpoint::default();
        counts.boxes = self.record.state.as_ref().and_then(|state| state.boxes.clone());
        let problems = self.schema.problems();
        let mut faults_of_coast = Vec::new();
        if is_rebuilt[problems] && self.schema.of_sea().any(|table| is_staying[table]) {
            let listed = |session: &Session| sea::listed_faults(session, target, &self.schema.tables[problems]);
            faults_of_coast = database.with_session(listed)?;
        }
        let rows = passes::stored::run(job, self.snapshot, &is_rebuilt, faults_of_coast, &mut counts)?;

        let mut published: Option<Published> = None;
        database.persevere(|database| {
            if published.as_ref().map_or(Ok(false), |published| published.is_committed(database))? {
                return Ok(());
            }
            let mut row_counts = Vec::new();
            if is_rebuilt.contains(&true) {
                let session = database.take_session()?;
                let is_staged = staging.resume(&session)?;
                let load =
                    Load { job, server: database.server, staging: &staging, rows: rows.streams(), uses: &counts.uses };
                row_counts = load.run(session, &is_staged)?;
            }
            job.progress.stage("publish", 0, Unit::Steps);
            published = Some(self.swap_in(job, database, &staging, &row_counts).context(CannotPublish)?);
            database.owner.commit().context(CannotPublish)
        })?;

        let published = published.expect("the step has published");
        published.warn_of_foreign_functions(job);
        published.remove_dead_states(job);
        let Published { import, outcome, .. } = published;
        rejected.add(outcome.misfits);
        // The other tables were only offered some of their objects.
        counts.tally.misfits.retain(|&table, _| is_rebuilt[table]);
        if !is_rebuilt[self.schema.problems()] {
            counts.tally.problems.clear();
            counts.tally.cut_off_boundaries = 0;
        }
        Ok(Summary::new(job, import, counts, rejected.into_misfits(), &outcome.left_over, Takeover::default()))
    }

    fn swap_in(&self, job: &Job, database: &Database, staging: &Staging, row_counts: &[u64]) -> Result<Published> {
        let recorded = bookkeeping::lock_current(&database.owner, database.target)?.state;
        ensure!(
            recorded.is_some_and(|state| state.id == self.committed.id && state.layers == self.committed.layers),
            "the import was changed while the connection was lost. Nothing was published. Run this again"
        );
        let mut import = Import { tables: Default::default(), ..self.record.clone() };
        let mut incoming = Vec::new();
        for (number, name) in self.schema.table_names().into_iter().enumerate() {
            let count = if self.staying.contains(&name) {
                self.record.tables.get(&name.to_string()).copied().unwrap_or(0)
            } else {
                incoming.push(staging.incoming_table(&database.owner, number)?);
                row_counts[number]
            };
            import.tables.insert(name.to_string(), count);
        }
        let publication = Publication {
            incoming: &incoming,
            import: &import,
            schema: Some(self.schema),
            is_rollback: false,
            overwrite: self.options.overwrite,
            previous: self.previous,
            retiring: self.retiring,
            carry_on: Some(CarryOn { staying: self.staying, alterations: self.alterations }),
            recover_schema: style::recover_schema,
        };
        publishing::swap_in(job, database, &publication)
    }
}
