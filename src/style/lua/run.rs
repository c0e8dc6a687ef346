//! Runs a script on many threads, with the outcome of one.
//!
//! A worker's state tries a lot ahead of its turn. If the lot leaves that state as it was, and all earlier lots have
//! done the same, the master would have given the same rows. At the first lot of which that is not known, the
//! master takes over for good. Either way, rows are converted, projected and checked outside the turn.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use foldhash::HashMap;

use super::callbacks::{Callbacks, SELECT_MEMBERS};
use super::interpreter::{Interpreter, Loaded, Role, SideEffects};
use super::lot::{Constructed, Lot};
use super::open_lot::{MissedGlobals, OpenLot, Outcome};
use super::program::Program;
use super::thread::ScriptThread;
use super::turns::Turns;
use crate::feature::FeatureBlock;
use crate::osm::{ByKind, Kind};
use crate::postgres::bookkeeping::StoredMetadata;
use crate::rows::RowWriter;
use crate::run::Stop;
use crate::style::{ScriptRun, Step};

const SUSPICIOUSLY_LONG: Duration = Duration::from_millis(500);

/// A script that has been loaded into its master state.
pub struct Master {
    pub program: Arc<Program>,
    pub thread: ScriptThread,
    pub loaded: Loaded,
}

/// One import's or one update's run of a script.
pub struct LuaRun {
    program: Arc<Program>,
    loaded: Loaded,
    /// Only `None` while this is dropped.
    master: Option<ScriptThread>,
    is_master_stuck: AtomicBool,
    has_several_workers: bool,
    idle_workers: Mutex<Vec<ScriptThread>>,
    /// Set when the master must run alone: why, as in "changes the variable `count`".
    obstacle: OnceLock<String>,
    has_gone_serial: AtomicBool,
    turns: Turns,
    marks: Mutex<ByKind<BTreeSet<i64>>>,
    nanoseconds_in_all: AtomicU64,
    nanoseconds_in_turn: AtomicU64,
}

/// What a worker's state has made of a lot, or why the master must do it.
type Attempt = Result<(Outcome, SideEffects), String>;

impl LuaRun {
    /// For so many threads. With one, the master does all.
    pub fn new(Master { program, thread, loaded }: Master, workers: usize) -> LuaRun {
        LuaRun {
            obstacle: loaded.obstacle.clone().map(OnceLock::from).unwrap_or_default(),
            program,
            loaded,
            master: Some(thread),
            is_master_stuck: AtomicBool::new(false),
            has_several_workers: workers > 1,
            idle_workers: Mutex::default(),
            has_gone_serial: AtomicBool::new(false),
            turns: Turns::default(),
            marks: Mutex::default(),
            nanoseconds_in_all: AtomicU64::new(0),
            nanoseconds_in_turn: AtomicU64::new(0),
        }
    }

    fn master(&self) -> &ScriptThread {
        self.master.as_ref().expect("it is only taken in drop")
    }

    fn is_parallel(&self) -> bool {
        self.has_several_workers && self.obstacle.get().is_none()
    }

    /// Waiting for the master ends only with the job.
    fn wait_for_master(&self, stop: &Stop) -> Result<()> {
        Ok(stop.check().inspect_err(|_| self.is_master_stuck.store(true, Ordering::Relaxed))?)
    }

    /// Has a worker's state try a lot. One that has guessed wrongly may loop for ever, and is then left behind.
    fn attempt(&self, turn: u64, lot: &Arc<Lot>, objects: &FeatureBlock, stop: &Stop) -> Attempt {
        let start = Instant::now();
        let missed_globals = MissedGlobals::default();
        let patience = || {
            if start.elapsed() > SUSPICIOUSLY_LONG && self.turns.is_current(turn) {
                self.give_up_if_master_has(&missed_globals, stop)?;
            }
            ensure!(self.is_parallel(), "the master has taken over");
            Ok(stop.check()?)
        };
        let idle = lock(&self.idle_workers).pop();
        let worker = match idle {
            Some(worker) => worker,
            None => self.start_worker(&patience)?,
        };
        let lot = Arc::clone(lot);
        let missed = missed_globals.clone();
        let attempt = worker.call_with_errands(objects, &patience, move |interpreter, errands| {
            let mut open_lot = OpenLot::new(lot, errands, HashMap::default());
            open_lot.missed_globals = missed;
            interpreter.attempt(open_lot)
        });
        let success = attempt.map_err(|_| "has failed on a worker")??;
        lock(&self.idle_workers).push(worker);
        Ok(success)
    }

    /// Within the turn: ends an attempt that cannot count, without waiting for it.
    fn give_up_if_master_has(&self, missed_globals: &MissedGlobals, stop: &Stop) -> Result<()> {
        let names = Some(missed_globals.names());
        let found = self.ask_master(stop, |master| master.find_kept_global(names))?;
        if let Some(obstacle) = found {
            let _ = self.obstacle.set(obstacle);
        }
        Ok(())
    }

    /// Loads the script once more. That counts only if it ends up just as the master has.
    fn start_worker(&self, patience: &dyn Fn() -> Result<()>) -> Result<ScriptThread, String> {
        const DIFFERS: &str = "does something else each time that it loads";
        let role = Role::Worker { clock_readings: self.loaded.clock_readings.clone() };
        let (worker, loaded) = ScriptThread::start(&self.program, role, patience).map_err(|_| DIFFERS)?;
        if loaded.digests != self.loaded.digests {
            let line = loaded.digests.iter().zip(&self.loaded.digests).take_while(|(one, other)| one == other).count();
            let name = self.master().call(patience, move |master| master.name_of_line(line)).map_err(|_| DIFFERS)?;
            return Err(format!("gives the variable `{name}` another value each time that it loads"));
        }
        let is_alike = loaded.obstacle.is_none() && loaded.tables == self.loaded.tables;
        if is_alike { Ok(worker) } else { Err(DIFFERS.into()) }
    }

    /// Within the turn: the outcome of a worker's attempt, if it counts.
    fn accept(&self, attempt: Attempt, stop: &Stop) -> Result<Option<Outcome>> {
        if !self.is_parallel() {
            return Ok(None);
        }
        let obstacle = match attempt {
            Ok((outcome, effects)) => match self.ask_master(stop, move |master| master.adopt(effects))? {
                None => return Ok(Some(outcome)),
                Some(obstacle) => obstacle,
            },
            Err(obstacle) => obstacle,
        };
        let _ = self.obstacle.set(obstacle);
        Ok(None)
    }

    /// Within the turn: has the master do a lot.
    fn run_on_master(
        &self,
        lot: &Arc<Lot>,
        likely_areas: HashMap<usize, Constructed>,
        objects: &FeatureBlock,
        stop: &Stop,
    ) -> Result<Outcome> {
        let is_first = !self.has_gone_serial.swap(true, Ordering::Relaxed);
        self.program.regions.set_loading(false);
        let shared_lot = Arc::clone(lot);
        let outcome =
            self.master().call_with_errands(objects, &|| self.wait_for_master(stop), move |master, errands| {
                if is_first {
                    master.forget_snapshot()?;
                }
                let outcome = master.process(OpenLot::new(shared_lot, errands, likely_areas));
                master.flush()?;
                master.free_geometries()?;
                outcome
            })?;
        if is_first && let Some(obstacle) = self.obstacle.get().filter(|_| self.has_several_workers) {
            lock(&self.idle_workers).clear();
            let first = lot.kind.id(lot.bodies.group(lot.kind).ids[0]);
            (self.program.setting.log)(&format!("The script {obstacle}, so from {first} on, it runs on one core."));
        }
        Ok(outcome)
    }

    /// Within the turn: keeps what later lots can depend on.
    fn commit(&self, outcome: &mut Outcome) {
        for (table, nodes) in outcome.noted_nodes.drain() {
            self.program.id_caches.add(table, nodes);
        }
        let mut marks = lock(&self.marks);
        for kind in Kind::ALL {
            marks[kind].extend(outcome.marks[kind].drain(..));
        }
    }

    /// Has the master do something, within a turn or between two.
    fn ask_master<T: Send + 'static>(
        &self,
        stop: &Stop,
        job: impl FnOnce(&Interpreter) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.master().call(&|| self.wait_for_master(stop), job)
    }
}

impl ScriptRun for LuaRun {
    fn reserve_turns(&self, count: usize) -> u64 {
        self.turns.reserve(count)
    }

    fn process(
        &self,
        turn: u64,
        step: Step,
        objects: &FeatureBlock,
        rows: &mut RowWriter,
        stop: &Stop,
    ) -> Result<Duration> {
        let start = Instant::now();
        let is_from_input = matches!(step, Step::Input | Step::Deleted);
        let has_metadata = is_from_input || self.program.record.stored_metadata != StoredMetadata::None;
        let lot = Arc::new(Lot::pack(objects, step, &self.loaded.callbacks, has_metadata));
        let has_work = !lot.indexes.is_empty();
        let attempt = (has_work && self.is_parallel()).then(|| self.attempt(turn, &lot, objects, stop));
        let is_ahead_of_master = self.has_several_workers && attempt.is_none();
        let likely_areas = if is_ahead_of_master { lot.likely_areas(objects) } else { HashMap::default() };
        let before_turn = start.elapsed();

        self.turns.wait_for(turn, stop)?;
        let turn_start = Instant::now();
        let mut outcome = match attempt.map(|attempt| self.accept(attempt, stop)).transpose()?.flatten() {
            Some(outcome) => outcome,
            None if has_work => self.run_on_master(&lot, likely_areas, objects, stop)?,
            None => Outcome::default(),
        };
        self.commit(&mut outcome);
        self.turns.pass();
        let in_turn = turn_start.elapsed();
        self.nanoseconds_in_turn.fetch_add(in_turn.as_nanos() as u64, Ordering::Relaxed);

        if !matches!(step, Step::Muted | Step::FormerRelations) {
            outcome.inserts.write(&self.loaded.tables, &lot, turn, objects, rows)?;
            lot.report_nodes_without_place(objects, rows)?;
        }
        self.nanoseconds_in_all.fetch_add((before_turn + turn_start.elapsed()).as_nanos() as u64, Ordering::Relaxed);
        Ok(in_turn)
    }

    fn finish_kind(&self, kind: Kind) -> Result<()> {
        if !self.loaded.callbacks.has(&Callbacks::after(kind)) {
            return Ok(());
        }
        let stop = &self.program.setting.stop;
        self.ask_master(stop, move |master| master.finish_kind(kind))?;
        if self.obstacle.get().is_none()
            && let Some(obstacle) = self.ask_master(stop, |master| master.find_change())?
        {
            let _ = self.obstacle.set(obstacle);
        }
        Ok(())
    }

    fn can_mark(&self) -> bool {
        self.loaded.callbacks.has(SELECT_MEMBERS)
    }

    fn take_marks(&self) -> ByKind<BTreeSet<i64>> {
        std::mem::take(&mut lock(&self.marks))
    }

    fn tables_with_id_cache(&self) -> Vec<usize> {
        (0..self.loaded.tables.len()).filter(|&table| self.loaded.tables[table].has_id_cache).collect()
    }

    fn fill_id_cache(&self, table: usize, nodes: Vec<i64>) {
        self.program.id_caches.add(table, nodes);
    }

    fn is_as_loaded(&self) -> bool {
        let stop = &self.program.setting.stop;
        let is_untouched = self.obstacle.get().is_none() && !self.has_gone_serial.load(Ordering::Relaxed);
        is_untouched
            && self.tables_with_id_cache().is_empty()
            && self.ask_master(stop, |master| master.find_kept_global(None)).is_ok_and(|found| found.is_none())
    }

    fn has_outside_input(&self) -> bool {
        self.program.has_outside_input.load(Ordering::Relaxed)
    }

    fn serial_share(&self) -> Option<f64> {
        let in_all = self.nanoseconds_in_all.load(Ordering::Relaxed).max(1);
        let share = self.nanoseconds_in_turn.load(Ordering::Relaxed) as f64 / in_all as f64;
        (self.has_several_workers && self.has_gone_serial.load(Ordering::Relaxed)).then_some(share)
    }
}

impl Drop for LuaRun {
    fn drop(&mut self) {
        if let Some(master) = self.master.take().filter(|_| !*self.is_master_stuck.get_mut()) {
            master.close();
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
