//! How an import or an update drives a style that is a script.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use anyhow::Result;

use crate::feature::FeatureBlock;
use crate::osm::{ByKind, Kind};
use crate::postgres::Server;
use crate::rows::RowWriter;
use crate::run::Stop;

/// One run of a script. Whichever threads call it, the outcome is that of one thread that takes the turns in order.
pub trait ScriptRun: Sync {
    /// Sets aside the numbers of so many turns, and returns the first. Each must then be given to `process` once.
    fn reserve_turns(&self, count: usize) -> u64;

    /// Gives some objects to the script, and writes their rows. It waits for all earlier turns, or until `stop`.
    ///
    /// Returns how long its own turn has kept the later ones waiting.
    fn process(
        &self,
        turn: u64,
        step: Step,
        objects: &FeatureBlock,
        rows: &mut RowWriter,
        stop: &Stop,
    ) -> Result<Duration>;

    /// Tells the script that the input has no more objects of this kind. No turn may be open.
    fn finish_kind(&self, kind: Kind) -> Result<()>;

    /// Whether relations can mark objects for [`Step::Marked`].
    fn can_mark(&self) -> bool;

    /// The ids of the nodes and ways that have been marked since the last call.
    fn take_marks(&self) -> ByKind<BTreeSet<i64>>;

    /// The numbers of the tables that remember which nodes they have been given.
    fn tables_with_id_cache(&self) -> Vec<usize>;

    /// Makes such a table remember the nodes that it had before this run.
    fn fill_id_cache(&self, table: usize, nodes: Vec<i64>);

    /// Whether the script is still as it was when it had loaded, so that a new run could go on from here.
    fn is_as_loaded(&self) -> bool;

    /// Whether a callback may have read a file, a module or the environment. Then another run could give other rows.
    fn has_outside_input(&self) -> bool;

    /// The share of the script's time that only one thread could work on, from 0 to 1. `None` unless the
    /// script is to blame for that.
    fn serial_share(&self) -> Option<f64>;
}

/// Why a script is given some objects.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// They are in the input. Relations mark their members.
    Input,
    /// A change file deletes them. They have only ids and metadata.
    Deleted,
    /// These are the stored versions of relations that have changed. They mark their members, and give no rows.
    FormerRelations,
    /// They are from the state, and their nodes or members have changed. Relations mark their members.
    Dependent,
    /// These relations have marked members. They only refill the script's variables, and give no rows.
    Muted,
    /// They have been marked. This is osm2pgsql's stage 2.
    Marked,
}

/// What a script is told of its job, and what it may use while it loads.
#[derive(Clone)]
pub struct Setting {
    pub is_update: bool,
    /// The PostgreSQL schema of the tables that name none.
    pub schema: String,
    /// `None` if a script is only checked. Then schemas, tablespaces and index methods are taken to exist.
    pub server: Option<Server>,
    /// These are added to the properties of the script's record.
    pub properties: BTreeMap<String, String>,
    /// Whether `print` writes to standard error, because standard output is for JSON.
    pub prints_to_log: bool,
    /// Whether the objects come from a state without metadata. A script that reads any then fails.
    pub lacks_metadata: bool,
    pub stop: Stop,
    /// Hears of warnings.
    pub log: fn(&str),
}

impl Setting {
    /// That of an import, without its server.
    pub fn for_import(schema: &str, stop: &Stop, log: fn(&str)) -> Setting {
        Setting {
            is_update: false,
            schema: schema.into(),
            server: None,
            properties: BTreeMap::new(),
            prints_to_log: false,
            lacks_metadata: false,
            stop: stop.clone(),
            log,
        }
    }
}
