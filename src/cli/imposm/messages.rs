//! Messages in the terms of imposm's command line.

use crate::cli::text;
use crate::run::{Meter, Progress, Unit};

/// The parts that all commands share give advice in the flags of `import` and `update`, which these lack.
pub fn reword(message: &str) -> String {
    let replacements = [
        ("--updatable --state-dir DIR", "-diff"),
        ("without --updatable", "without -diff"),
        ("--state-dir", "-cachedir"),
        ("--work-dir", "-cachedir"),
        ("-d and the PG* variables", "-connection"),
        ("-d and --schema", "-connection and -dbschema-production"),
        ("another --schema", "another -dbschema-import"),
        ("Check --server", "Check replication_url in the config"),
        ("with --server", "with replication_url in the config"),
        ("--expire-limit", "the limit of"),
        ("`update --follow`", "update"),
    ];
    replacements.iter().fold(message.to_owned(), |message, (ours, theirs)| message.replace(ours, theirs))
}

/// Writes a line to standard error.
pub fn log(message: &str) {
    text::log(&reword(message));
}

/// What `-quiet` leaves of an import's progress: the notes.
pub struct Quiet;

impl Progress for Quiet {
    fn stage(&self, _: &'static str, _: u64, _: Unit) -> Meter {
        Meter::default()
    }

    fn note(&self, message: &str) {
        log(message);
    }
}
