//! What each step of a job has cost and what it had to wait for, so that one can tell what more cores would gain.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use serde::{Serialize, Serializer};

use super::progress::{Meter, Progress, Unit};
use super::workers::DivisibleTime;

/// One step. `--json` prints it as it is, so its names are an interface.
#[derive(Clone, Serialize)]
pub struct Step {
    pub name: String,
    /// The steps that must end before it starts, by their places in the list.
    pub after: Vec<usize>,
    #[serde(rename = "seconds", serialize_with = "as_seconds")]
    pub time: Duration,
    /// Ours alone.
    #[serde(rename = "cpu_seconds", serialize_with = "as_seconds")]
    pub cpu_time: Duration,
    /// The time of all connections that the server was working for.
    #[serde(rename = "server_seconds", serialize_with = "as_seconds")]
    pub server_time: Duration,
    /// The least that it would take on any number of cores.
    #[serde(rename = "serial_seconds", serialize_with = "as_seconds")]
    pub serial_time: Duration,
}

fn as_seconds<S: Serializer>(time: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(time.as_millis() as f64 / 1000.0)
}

/// Passes progress on, and records each stage as a step that follows all earlier ones.
pub struct Timeline<'a> {
    progress: &'a dyn Progress,
    /// The job's workers add to it.
    pub divisible: DivisibleTime,
    state: Mutex<State>,
}

struct State {
    steps: Vec<Step>,
    stage: Option<Stage>,
    /// Whether steps run side by side, so that stages are only for show.
    is_forked: bool,
}

struct Stage {
    name: &'static str,
    start: Instant,
    cpu_before: Duration,
}

impl Stage {
    fn begin(name: &'static str) -> Stage {
        Stage { name, start: Instant::now(), cpu_before: process_cpu_time() }
    }
}

fn process_cpu_time() -> Duration {
    let usage = getrusage(UsageWho::RUSAGE_SELF).map(|usage| usage.user_time() + usage.system_time());
    Duration::from_micros(usage.map_or(0, |time| time.num_microseconds() as u64))
}

impl<'a> Timeline<'a> {
    /// Begins with the stage `start`.
    pub fn new(progress: &'a dyn Progress) -> Self {
        let state = State { steps: Vec::new(), stage: Some(Stage::begin("start")), is_forked: false };
        Timeline { progress, divisible: DivisibleTime::default(), state: Mutex::new(state) }
    }

    /// Ends the stage, and records no others until [`join`](Self::join). Returns what the next steps come after.
    pub fn fork(&self) -> Vec<usize> {
        let mut state = self.state();
        self.end_stage(&mut state);
        state.is_forked = true;
        last_steps(&state.steps)
    }

    /// Records one of some steps that run side by side, and returns its place.
    pub fn add(&self, step: Step) -> usize {
        let mut state = self.state();
        state.steps.push(step);
        state.steps.len() - 1
    }

    /// The next stage comes after all of those.
    pub fn join(&self) {
        self.divisible.take();
        self.state().is_forked = false;
    }

    /// Ends the last stage, and returns all steps.
    pub fn finish(&self) -> Vec<Step> {
        let mut state = self.state();
        self.end_stage(&mut state);
        std::mem::take(&mut state.steps)
    }

    fn end_stage(&self, state: &mut State) {
        let Some(stage) = state.stage.take() else { return };
        let time = stage.start.elapsed();
        state.steps.push(Step {
            name: stage.name.into(),
            after: last_steps(&state.steps),
            time,
            cpu_time: process_cpu_time().saturating_sub(stage.cpu_before),
            server_time: Duration::ZERO,
            serial_time: time.saturating_sub(self.divisible.take()),
        });
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Progress for Timeline<'_> {
    fn stage(&self, name: &'static str, total: u64, unit: Unit) -> Meter {
        let mut state = self.state();
        if !state.is_forked {
            self.end_stage(&mut state);
            state.stage = Some(Stage::begin(name));
        }
        self.progress.stage(name, total, unit)
    }

    fn note(&self, message: &str) {
        self.progress.note(message);
    }
}

/// Those that no other comes after.
fn last_steps(steps: &[Step]) -> Vec<usize> {
    (0..steps.len()).filter(|place| steps.iter().all(|step| !step.after.contains(place))).collect()
}

/// The names of the chain of steps whose serial times are longest together. No number of cores is faster than that.
pub fn critical_path(steps: &[Step]) -> Vec<String> {
    let mut ends: Vec<Duration> = Vec::new();
    for step in steps {
        let start = step.after.iter().map(|&earlier| ends[earlier]).max().unwrap_or_default();
        ends.push(start + step.serial_time);
    }
    let latest = |places: &[usize]| places.iter().copied().max_by_key(|&place| ends[place]);
    let backwards = std::iter::successors(latest(&last_steps(steps)), |&place| latest(&steps[place].after));
    let mut path: Vec<String> = backwards.map(|place| steps[place].name.clone()).collect();
    path.reverse();
    path
}
