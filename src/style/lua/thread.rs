//! Keeps a Lua state on a thread of its own.
//!
//! Nothing can interrupt a loop that LuaJIT has compiled. But whoever waits for this thread can stop waiting.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use crossbeam_channel::{Receiver, Sender, select};

use super::interpreter::{Interpreter, Loaded, Role};
use super::open_lot::Errand;
use super::program::Program;
use crate::feature::FeatureBlock;

/// Lua recurses on the C stack in patterns, sorting and the parser.
const STACK_BYTES: usize = 16 << 20;
const POLL: Duration = Duration::from_millis(20);
/// How long the script's finalisers may take.
const CLOSING_TIME: Duration = Duration::from_secs(10);

type Job = Box<dyn FnOnce(&Interpreter) + Send>;

/// Is asked now and then while a thread works. An error ends the wait, and the state is then of no further use.
pub type Patience<'a> = &'a dyn Fn() -> Result<()>;

/// A Lua state that does one job at a time. Its thread ends when this is dropped and the last job is done.
pub struct ScriptThread {
    jobs: Sender<Job>,
    /// Is disconnected when the state has been closed.
    life: Receiver<()>,
}

impl ScriptThread {
    /// Loads the script.
    pub fn start(program: &Arc<Program>, role: Role, patience: Patience) -> Result<(ScriptThread, Loaded)> {
        let (jobs, queue) = crossbeam_channel::unbounded::<Job>();
        let (alive, life) = crossbeam_channel::bounded::<()>(0);
        let (sender, answer) = crossbeam_channel::bounded(1);
        let program = Arc::clone(program);
        let serve = move || {
            match Interpreter::load(program, role) {
                Ok((interpreter, loaded)) => {
                    let _ = sender.send(Ok(loaded));
                    queue.into_iter().for_each(|job| job(&interpreter));
                }
                Err(error) => drop(sender.send(Err(error))),
            }
            drop(alive);
        };
        let builder = std::thread::Builder::new().name("lua".into()).stack_size(STACK_BYTES);
        builder.spawn(serve).context("cannot start a thread for the script")?;
        Ok((ScriptThread { jobs, life }, wait(&answer, None, patience)?))
    }

    /// Has the state do something.
    pub fn call<T: Send + 'static>(
        &self,
        patience: Patience,
        job: impl FnOnce(&Interpreter) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        wait(&self.send(job), None, patience)
    }

    /// The same for a job that sends errands about some relations, which this thread runs meanwhile.
    pub fn call_with_errands<T: Send + 'static>(
        &self,
        objects: &FeatureBlock,
        patience: Patience,
        job: impl FnOnce(&Interpreter, Sender<Errand>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        // With no room in it, no errand is left waiting once this thread has gone.
        let (sender, errands) = crossbeam_channel::bounded(0);
        let for_job = sender.clone();
        let answer = self.send(move |interpreter| job(interpreter, for_job));
        wait(&answer, Some((&errands, objects)), patience)
    }

    /// Closes an idle state, which closes the files that the script has left open.
    pub fn close(self) {
        drop(self.jobs);
        let _ = self.life.recv_timeout(CLOSING_TIME);
    }

    fn send<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Interpreter) -> Result<T> + Send + 'static,
    ) -> Receiver<Result<T>> {
        let (sender, answer) = crossbeam_channel::bounded(1);
        // If the thread has gone, so has the sender, and the wait will say so.
        let _ = self.jobs.send(Box::new(move |interpreter| drop(sender.send(job(interpreter)))));
        answer
    }
}

fn wait<T>(
    answer: &Receiver<Result<T>>,
    errands: Option<(&Receiver<Errand>, &FeatureBlock)>,
    patience: Patience,
) -> Result<T> {
    let none = crossbeam_channel::never();
    loop {
        select! {
            recv(answer) -> result => return result.map_err(|_| anyhow!("the script's thread has ended"))?,
            recv(errands.map_or(&none, |(errands, _)| errands)) -> errand => {
                if let (Ok(Errand { index, work }), Some((_, objects))) = (errand, errands) {
                    objects.with_feature(index, work);
                }
            }
            default(POLL) => {}
        }
        patience()?;
    }
}
