//! A script as a style.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::callbacks::{Callbacks, GENERALISE, SELECT_MEMBERS};
use super::interpreter::{Loaded, Role};
use super::program::Program;
use super::run::{LuaRun, Master};
use super::thread::ScriptThread;
use crate::digest;
use crate::feature::BuildRules;
use crate::osm::{ByKind, Object};
use crate::postgres::bookkeeping::{ScriptRecord, StoredMetadata};
use crate::schema::Schema;
use crate::style::{Mapping, Needs, Script, ScriptRun, Setting, Source, Step, Style};

const FRESH_FOR: Duration = Duration::from_secs(30);

/// Loads a script from `path`, as the user typed it.
pub fn open(path: &Path, record: ScriptRecord, setting: &Setting) -> Result<Box<dyn Style>> {
    let master = load(path, &record, setting)?;
    let Master { program, loaded, .. } = &master;
    if loaded.tables.is_empty() {
        (setting.log)(&format!("Warning: the script {} defines no table.", program.name));
    }
    if loaded.callbacks.has(GENERALISE) && !setting.is_update {
        (setting.log)("Note: process_gen is for the program osm2pgsql-gen. osmgres does not call it.");
    }
    Ok(Box::new(LuaStyle {
        source: Source {
            name: program.name.clone(),
            text: identity(loaded),
            script: Some(record.clone()),
            reading: Default::default(),
        },
        schema: schema_of(loaded),
        callbacks: loaded.callbacks.clone(),
        path: path.to_owned(),
        record,
        setting: setting.clone(),
        opened_at: Instant::now(),
        unused_master: Mutex::new(Some(master)),
    }))
}

fn load(path: &Path, record: &ScriptRecord, setting: &Setting) -> Result<Master> {
    let program = Arc::new(Program::read(path, record.clone(), setting)?);
    let (thread, loaded) = ScriptThread::start(&program, Role::Master, &|| Ok(setting.stop.check()?))?;
    Ok(Master { program, thread, loaded })
}

fn schema_of(loaded: &Loaded) -> Schema {
    let tables = loaded.tables.iter().map(|definition| definition.table.clone()).collect();
    Schema { expire_outputs: loaded.expire_outputs.clone(), ..Schema::new(tables) }
}

/// Stands for all that the script has read while it loaded: its modules, its files, the environment and the database.
/// Work is resumed only if this is the same. The text itself is not recorded, as it may hold a password.
fn identity(loaded: &Loaded) -> String {
    let mut bytes: Vec<u8> = loaded.digests.iter().flat_map(|digest| digest.to_le_bytes()).collect();
    if loaded.obstacle.is_some() {
        bytes.extend(fastrand::u64(..).to_le_bytes());
    }
    format!("a Lua script with the digest {}", digest::short(&bytes))
}

struct LuaStyle {
    source: Source,
    schema: Schema,
    callbacks: Callbacks,
    path: PathBuf,
    record: ScriptRecord,
    setting: Setting,
    opened_at: Instant,
    /// The state that has told the schema serves the first run, so that the script loads only once for it.
    unused_master: Mutex<Option<Master>>,
}

impl LuaStyle {
    /// A follower may have waited long for its first change, and the script or its modules may have been edited.
    fn is_current(&self, master: &Master) -> bool {
        !self.setting.is_update || (self.opened_at.elapsed() < FRESH_FOR && master.program.is_text_of(&self.path))
    }
}

impl Style for LuaStyle {
    fn source(&self) -> &Source {
        &self.source
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn needs(&self) -> Needs {
        // Only a marked node can come from the state without having tags.
        let can_see_stored_plain_nodes = self.callbacks.has(SELECT_MEMBERS) && self.callbacks.has("process_node");
        Needs {
            metadata: true,
            spares_plain_nodes: !(can_see_stored_plain_nodes && self.record.stored_metadata == StoredMetadata::All),
            untagged: ByKind::from_fn(|kind| self.callbacks.recipients(Step::Input, kind).of_untagged.is_some()),
            parents: false,
            build_rules: BuildRules::CLASSIC,
        }
    }

    fn mapping(&self) -> Mapping<'_> {
        Mapping::InOrder(self)
    }

    fn needs_members(&self, _: &Object) -> bool {
        self.callbacks.has("process_relation") || self.callbacks.has("process_untagged_relation")
    }
}

impl Script for LuaStyle {
    fn start(&self, workers: usize, properties: &BTreeMap<String, String>) -> Result<Box<dyn ScriptRun + '_>> {
        let unused = self.unused_master.lock().unwrap_or_else(PoisonError::into_inner).take();
        let master = match unused.filter(|master| self.is_current(master) && *properties == self.setting.properties) {
            Some(master) => master,
            None => {
                load(&self.path, &self.record, &Setting { properties: properties.clone(), ..self.setting.clone() })?
            }
        };
        ensure!(
            schema_of(&master.loaded) == self.schema,
            "the script {} now defines other tables than when this command began. Nothing was changed. Start it again",
            self.source.name
        );
        // In an update there is no snapshot to hold a worker to.
        Ok(Box::new(LuaRun::new(master, if self.setting.is_update { 1 } else { workers })))
    }
}
