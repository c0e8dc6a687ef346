//! Swaps new tables in for the old, in one transaction.

mod additions;
mod attachment;
mod baseline;
mod dependents;
mod guess;
mod made_by_sql;
mod names;
mod old_tables;
mod rehearsal;
mod swap;

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use postgres_types::Type;

pub use old_tables::any_has_rows;
pub use rehearsal::Rehearsal;
pub use swap::{Outcome, Publication};

use super::bookkeeping::{self, Generation, Import};
use super::{Session, TargetSchema, is_lock_conflict};
use crate::style;
use additions::{Carrier, Succession};
use baseline::Baseline;
use swap::{ATTEMPT, NewAdditions};

const LONGEST_PAUSE: Duration = Duration::from_secs(4);
const PATIENCE: Duration = Duration::from_secs(15 * 60);
const LOG_INTERVAL: Duration = Duration::from_secs(30);

/// Publishes within the owner's transaction, which the caller commits. `log` hears who is in the way.
pub fn publish(
    session: &Session,
    place: &TargetSchema,
    publication: &Publication,
    log: &dyn Fn(&str),
) -> Result<Outcome> {
    let is_rollback = publication.layouts.is_empty();
    if !is_rollback {
        let reset = |name: &String| format!("ALTER TABLE {} RESET (autovacuum_enabled);", place.table(name));
        session.execute(&publication.incoming.iter().map(|table| reset(&table.from)).collect::<String>())?;
    }
    let baseline = Baseline::of(bookkeeping::read(session, place, Generation::Current)?.as_ref());
    let succession = Succession {
        incoming: publication.incoming,
        layouts: publication.layouts,
        baseline: &baseline,
        has_before_publish: !publication.sql.is_empty(),
        drops_misfits: publication.overwrite || is_rollback,
        log,
    };
    let mut carrier = Carrier::new(session, place, succession);
    let on_staged = made_by_sql::on_staged_tables(session, place, publication.incoming, publication.layouts)?;
    let mut waiting: Option<Waiting> = None;
    loop {
        let old = old_tables::find(session, place, &publication.new_names(), publication.overwrite)?;
        carrier.build(&carrier.unseen_additions(&old)?)?;
        match session.attempt(|| swap::swap(session, place, publication, &carrier, &on_staged)) {
            Ok(outcome) => return Ok(outcome),
            Err(error) if is_lock_conflict(&error) || error.is::<NewAdditions>() => {
                waiting.get_or_insert_with(Waiting::new).pause(session, place, error, log)?;
            }
            Err(error) => return Err(error),
        }
    }
}

/// The pauses between attempts, in which the readers that have queued get through.
struct Waiting {
    start: Instant,
    pause: Duration,
    last_logged: Option<Instant>,
}

impl Waiting {
    fn new() -> Waiting {
        Waiting { start: Instant::now(), pause: ATTEMPT / 2, last_logged: None }
    }

    fn pause(
        &mut self,
        session: &Session,
        place: &TargetSchema,
        cause: anyhow::Error,
        log: &dyn Fn(&str),
    ) -> Result<()> {
        let sql = include_str!("../../../sql/lock_holders.sql");
        let holders: Option<String> = session.query_one(sql, &[(&place.schema, Type::TEXT)])?.get(0);
        session.release_snapshot()?;
        let holders = holders.map_or("other sessions".into(), |pids| format!("the sessions with process id {pids}"));
        if self.start.elapsed() > PATIENCE {
            let remedy = format!("{holders} kept the old tables locked for 15 minutes. End them, and run this again");
            return Err(cause.context(remedy));
        }
        if self.last_logged.is_none_or(|time| time.elapsed() > LOG_INTERVAL) {
            log(&format!("Waiting for {holders} to let go of the old tables"));
            self.last_logged = Some(Instant::now());
        }
        session.stop().sleep(self.pause)?;
        self.pause = LONGEST_PAUSE.min(self.pause * 2);
        Ok(())
    }
}

/// Swaps the previous import in, and keeps the current one in its place. Returns what is now current.
pub fn roll_back(session: &Session, place: &TargetSchema, log: &dyn Fn(&str)) -> Result<Import> {
    place.begin_as_owner(session)?;
    let retiring: Vec<String> = bookkeeping::current(session, place)?.tables.into_keys().collect();
    let mut import = bookkeeping::read(session, place, Generation::Previous)?
        .context("there is no previous import. Only `osmgres import --keep-previous` keeps one")?;
    let incoming = std::mem::take(&mut import.kept);
    let style = (!import.style.is_empty()).then(|| style::load_text(&import.style_name, &import.style)).transpose()?;
    let publication = Publication {
        incoming: &incoming,
        layouts: &[],
        import: &import,
        overwrite: false,
        keep_previous: true,
        retiring: &retiring,
        style: style.as_ref(),
        sql: &[],
    };
    rehearsal::warn_of_subscribers(session, place, &retiring, log)?;
    publish(session, place, &publication, log)?;
    session.commit()?;
    Ok(import)
}
