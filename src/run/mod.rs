//! What every long job needs: stopping, worker threads, progress, and a share of the memory.

mod budget;
mod progress;
mod stop;
mod timeline;
mod workers;

pub use budget::{Appetite, Budget, machine_memory};
pub use progress::{Meter, Progress, Silent, Unit};
pub use stop::{Stop, Stopped};
pub use timeline::{Step, Timeline, critical_path};
pub use workers::{DivisibleTime, Tasks, Workers};
