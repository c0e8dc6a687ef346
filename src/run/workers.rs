//! Runs tasks on a number of threads.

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
}

/// One worker's view of the tasks, which it takes in their order until none is left.
pub struct Tasks {
    receiver: crossbeam_channel::Receiver<usize>,
    /// Also raised when another worker fails.
    pub stop: Stop,
}

impl Iterator for Tasks {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        self.stop.check().ok()?;
        self.receiver.recv().ok()
    }
}

impl Workers {
    /// Calls `work` once on each thread. Returns what each returned, or the failure that stopped them all.
    pub fn run<T: Send>(
        &self,
        tasks: std::ops::Range<usize>,
        work: impl Fn(Tasks) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let stop = self.stop.child();
        let (sender, receiver) = crossbeam_channel::bounded(tasks.len().min(MAX_QUEUED_TASKS));
        let results: Vec<Result<T>> = std::thread::scope(|scope| {
            let mut threads = Vec::new();
            for _ in 0..self.count.min(tasks.len()) {
                let tasks = Tasks { receiver: receiver.clone(), stop: stop.clone() };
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
