//! What it takes to turn inputs into sorted blocks. An import and `osmgres add` do that alike.

use super::work_dir::WorkDir;
use crate::read::InputOptions;
use crate::run::{Budget, Progress, Workers};

/// Where inputs are stored and sorted, and with what means.
#[derive(Clone, Copy)]
pub struct Intake<'a> {
    pub work: &'a WorkDir,
    pub workers: &'a Workers,
    pub budget: &'a Budget,
    pub progress: &'a dyn Progress,
    pub input_options: InputOptions,
    /// Whether the objects go into a state.
    pub is_updatable: bool,
    /// Whether the style reads versions, times or users.
    pub needs_metadata: bool,
}
