//! What the stages of the passes share.

use std::collections::BTreeMap;
use std::ops::Range;

use anyhow::Result;

use crate::import::job::Job;
use crate::import::provenance::ProvenanceList;
use crate::osm::{Kind, Metadata};
use crate::run::{Budget, Workers};
use crate::store::Sorter;
use crate::style::{Mappers, Mapping, ScriptRun};

/// Who maps the objects, and where their rows go.
pub struct Pass<'a> {
    pub job: &'a Job<'a>,
    /// The job's, less what the input's blocks of nodes and ways take.
    pub budget: Budget,
    pub input_bytes: u64,
    /// How much of it to decode.
    pub metadata: Metadata,
    /// Whether the versions of the objects are yet to be listed for the state.
    pub lists_provenance: bool,
    pub engine: Engine<'a>,
    pub rows: &'a Sorter,
    /// For each table, whether its rows are kept.
    pub is_wanted: &'a [bool],
}

/// The style at work.
pub enum Engine<'a> {
    Mappers(Mappers<'a>),
    Script(Box<dyn ScriptRun + 'a>),
}

impl<'a> Engine<'a> {
    /// Sets the job's style to work.
    pub fn start(job: &'a Job) -> Result<Engine<'a>> {
        Ok(match job.options.style.mapping() {
            Mapping::AnyOrder(rules) => Engine::Mappers(Mappers::new(rules)),
            Mapping::InOrder(script) => Engine::Script(script.start(job.workers.count, &BTreeMap::new())?),
        })
    }
}

impl Pass<'_> {
    /// Set if the style is one.
    pub fn script(&self) -> Option<&dyn ScriptRun> {
        match &self.engine {
            Engine::Mappers(_) => None,
            Engine::Script(script) => Some(&**script),
        }
    }

    /// As many workers as can each hold such a block.
    pub fn readers(&self) -> Workers {
        self.job.workers.at_most(self.budget.workers)
    }

    /// Whether the tables of the sea are among those that are made.
    pub fn makes_sea(&self) -> bool {
        self.job.schema().of_sea().any(|table| self.is_wanted[table])
    }

    /// Where the versions of one kind of object go.
    pub fn provenance_list(&self, kind: Kind) -> Result<ProvenanceList> {
        ProvenanceList::create(self.job.work.path(), kind, self.lists_provenance)
    }

    /// For each of a stage's tasks, gives its turn with a script.
    pub fn turns(&self, tasks: Range<usize>) -> impl Fn(usize) -> u64 + use<> {
        let first = self.script().map_or(0, |script| script.reserve_turns(tasks.len()));
        move |task| first + (task - tasks.start) as u64
    }

    /// Says how much of a script's work it has kept from running on all cores, if any.
    pub fn report_serial_share(&self) {
        if let Some(share) = self.script().and_then(|script| script.serial_share()) {
            self.job.progress.note(&format!("{:.0}% of the script's work was on one core.", share * 100.0));
        }
    }
}
