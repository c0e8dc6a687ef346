//! Runs tasks on a number of threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::stop::{Stop, Stopped};

/// The queue is long because a task can be over in a moment, while the thread that queues them waits for a core.
const MAX_QUEUED_TASKS: usize = 1 << 14;

/// The threads that a job may use.
#[derive(Clone)]
pub struct Workers {
    /// The most threads to run at once.
    pub count: usize,
    /// Ends the work early.
    pub stop: Stop,
    pub divisible: DivisibleTime,
}

/// The time that more workers could shorten: that in which workers ran, less their longest task and what they did in turns.
#[derive(Clone, Default)]
pub struct DivisibleTime {
    nanoseconds: Arc<AtomicI64>,
}

impl DivisibleTime {
    fn add(&self, time: Duration) {
        self.nanoseconds.fetch_add(time.as_nanos() as i64, Ordering::Relaxed);
    }

    /// Tells of work that only one worker at a time could do.
    pub fn subtract(&self, time: Duration) {
        self.nanoseconds.fetch_sub(time.as_nanos() as i64, Ordering::Relaxed);
    }

    /// Returns it, and starts again from nothing.
    pub fn take(&self) -> Duration {
        Duration::from_nanos(self.nanoseconds.swap(0, Ordering::Relaxed).max(0) as u64)
    }
}

/// One worker's view of the tasks, which it takes in their order until none is left.
pub struct Tasks {
    receiver: crossbeam_channel::Receiver<usize>,
    /// Also raised when another worker fails.
    pub stop: Stop,
    /// When it took the task that it is on.
    taken: Option<Instant>,
    /// The nanoseconds of the longest task of any worker.
    longest: Arc<AtomicU64>,
}

impl Iterator for Tasks {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        if let Some(taken) = self.taken.take() {
            self.longest.fetch_max(taken.elapsed().as_nanos() as u64, Ordering::Relaxed);
        }
        self.stop.check().ok()?;
        let task = self.receiver.recv().ok()?;
        self.taken = Some(Instant::now());
        Some(task)
    }
}

impl Workers {
    /// At most so many threads, which end early on `stop`.
    pub fn new(count: usize, stop: &Stop) -> Workers {
        Workers { count, stop: stop.clone(), divisible: DivisibleTime::default() }
    }

    /// Some of them.
    pub fn at_most(&self, count: usize) -> Workers {
        Workers { count: self.count.min(count), ..self.clone() }
    }

    /// Calls `work` once on each thread. Returns what each returned, or the failure that stopped them all.
    pub fn run<T: Send>(
        &self,
        tasks: std::ops::Range<usize>,
        work: impl Fn(Tasks) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let start = Instant::now();
        let longest = Arc::new(AtomicU64::new(0));
        let stop = self.stop.child();
        let (sender, receiver) = crossbeam_channel::bounded(tasks.len().min(MAX_QUEUED_TASKS));
        let results: Vec<Result<T>> = std::thread::scope(|scope| {
            let mut threads = Vec::new();
            for _ in 0..self.count.min(tasks.len()) {
                let tasks =
                    Tasks { receiver: receiver.clone(), stop: stop.clone(), taken: None, longest: longest.clone() };
                threads.push(scope.spawn(|| work(tasks).inspect_err(|_| stop.raise())));
            }
            // Without this receiver, sending fails once all workers have ended.
            drop(receiver);
            for task in tasks {
                if sender.send(task).is_err() {
                    break;
                }
            }
            drop(sender);
            threads.into_iter().map(join).collect()
        });
        self.divisible.add(start.elapsed().saturating_sub(Duration::from_nanos(longest.load(Ordering::Relaxed))));
        self.stop.check()?;
        // When one worker fails, the others are stopped. Only its error says why.
        let was_stopped = |result: &Result<T>| result.as_ref().is_err_and(|error| error.is::<Stopped>());
        results.into_iter().filter(|result| !was_stopped(result)).collect()
    }
}

/// Waits for a thread, and passes its panic on.
fn join<T>(thread: std::thread::ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
