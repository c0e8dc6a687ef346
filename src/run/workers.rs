//! Runs tasks on a number of threads.

use anyhow::Result;

use super::stop::{Stop, Stopped};

/// A task can be over in a moment, while the thread that queues them waits much longer for a core.
const MAX_QUEUED_TASKS: usize = 1 << 14;

#[derive(Clone)]
pub struct Workers {
    pub count: usize,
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
        self.stop.check().ok().and_then(|()| self.receiver.recv().ok())
    }
}

impl Workers {
    /// Returns what each worker returned, or the failure that stopped them all.
    pub fn run<T: Send>(
        &self,
        tasks: std::ops::Range<usize>,
        work: impl Fn(Tasks) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let stop = self.stop.child();
        let (sender, receiver) = crossbeam_channel::bounded(tasks.len().min(MAX_QUEUED_TASKS));
        let results: Vec<Result<T>> = std::thread::scope(|scope| {
            let spawn = |_| {
                let tasks = Tasks { receiver: receiver.clone(), stop: stop.clone() };
                scope.spawn(|| work(tasks).inspect_err(|_| stop.raise()))
            };
            let threads: Vec<_> = (0..self.count.min(tasks.len())).map(spawn).collect();
            drop(receiver);
            let _ = tasks.into_iter().try_for_each(|task| sender.send(task));
            drop(sender);
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        });
        self.stop.check()?;
        results.into_iter().filter(|result| !result.as_ref().is_err_and(anyhow::Error::is::<Stopped>)).collect()
    }
}
