//! Shows progress on standard error: a bar per stage on a terminal, and a plain line now and then in a log.

use std::io::IsTerminal;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use bytesize::ByteSize;
use indexmap::IndexMap;
use indicatif::{ProgressBar, ProgressStyle};

use super::text::{self, log};
use crate::run::{Meter, Progress, Unit};

const TICK: Duration = Duration::from_millis(100);
const LOG_INTERVAL: Duration = Duration::from_secs(15);

/// Shows an import's progress on standard error, and times its stages.
pub struct Reporter {
    start: Instant,
    state: Arc<Mutex<State>>,
    reword: fn(&str) -> String,
}

#[derive(Default)]
struct State {
    current: Option<Stage>,
    times: IndexMap<&'static str, Duration>,
}

struct Stage {
    name: &'static str,
    total: u64,
    unit: Unit,
    meter: Meter,
    start: Instant,
    last_line: Instant,
    bar: Option<ProgressBar>,
}

impl Reporter {
    /// Notes go through `reword`, which can put them in the terms of a command.
    pub fn new(reword: fn(&str) -> String) -> Reporter {
        let state: Arc<Mutex<State>> = Arc::default();
        let watched = Arc::downgrade(&state);
        std::thread::spawn(move || {
            while watched.upgrade().map(|state| lock(&state).current.as_mut().map(Stage::tick)).is_some() {
                std::thread::sleep(TICK);
            }
        });
        Reporter { start: Instant::now(), state, reword }
    }

    /// Ends the last stage, and returns the time of each, and of the whole.
    pub fn finish(&self) -> (IndexMap<&'static str, Duration>, Duration) {
        let mut state = lock(&self.state);
        state.end_stage();
        (std::mem::take(&mut state.times), self.start.elapsed())
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        if let Some(bar) = lock(&self.state).current.take().and_then(|stage| stage.bar) {
            bar.finish_and_clear();
        }
    }
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

impl Progress for Reporter {
    fn stage(&self, name: &'static str, total: u64, unit: Unit) -> Meter {
        let mut state = lock(&self.state);
        state.end_stage();
        let is_terminal = std::io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
        let bar = is_terminal.then(|| {
            let template = if total > 0 {
                "{prefix:<9} {bar:30.cyan/dim} {wide_msg}"
            } else {
                "{prefix:<9} {spinner:.cyan} {wide_msg}"
            };
            let style = ProgressStyle::with_template(template).expect("the template is valid").progress_chars("━╸─");
            ProgressBar::new(total).with_style(style).with_prefix(name)
        });
        let meter = Meter::default();
        let start = Instant::now();
        state.current.insert(Stage { name, total, unit, meter: meter.clone(), start, last_line: start, bar }).tick();
        meter
    }

    fn note(&self, message: &str) {
        let message = &(self.reword)(message);
        match lock(&self.state).current.as_ref().and_then(|stage| stage.bar.as_ref()) {
            Some(bar) => bar.suspend(|| log(message)),
            None => log(message),
        }
    }
}

impl State {
    fn end_stage(&mut self) {
        let Some(stage) = self.current.take() else { return };
        let elapsed = stage.start.elapsed();
        *self.times.entry(stage.name).or_default() += elapsed;
        let line = ["done in ".to_owned() + &text::duration(elapsed)]
            .into_iter()
            .chain(stage.rate())
            .collect::<Vec<_>>()
            .join(", ");
        match stage.bar {
            Some(bar) => bar.finish_with_message(line),
            None => log(&format!("{}: {line}", stage.name)),
        }
    }
}

impl Stage {
    fn tick(&mut self) {
        if let Some(bar) = &self.bar {
            bar.set_position(self.meter.done());
            bar.set_message(self.status());
        } else if self.last_line.elapsed() >= LOG_INTERVAL.max(self.start.elapsed() / 20) {
            self.last_line = Instant::now();
            log(&format!("{}: {}", self.name, self.status()));
        }
    }

    fn rate(&self) -> Option<String> {
        let per_second = (self.meter.done() as f64 / self.start.elapsed().as_secs_f64().max(1e-3)) as u64;
        match self.unit {
            Unit::Bytes if per_second > 0 => Some(format!("{}/s", ByteSize(per_second).display().si())),
            Unit::Rows if per_second > 0 => Some(format!("{} rows/s", text::count(per_second))),
            _ => None,
        }
    }

    fn status(&self) -> String {
        let done = self.meter.done();
        let elapsed = self.start.elapsed();
        let share = (self.total > 0).then(|| format!("{}%", (done.min(self.total) * 100) / self.total));
        let time = match self.total.checked_sub(done).filter(|_| done > 0 && self.unit != Unit::Steps) {
            Some(left) => format!("{} left", text::duration(elapsed.mul_f64((left as f64 / done as f64).min(1e6)))),
            None => format!("{} so far", text::duration(elapsed)),
        };
        share.into_iter().chain(self.rate()).chain([time]).collect::<Vec<_>>().join(", ")
    }
}
