//! One Lua state, with the runtime and the script loaded into it.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, anyhow, bail};
use mlua::chunk::ChunkMode;
use mlua::{BString, FromLuaMulti, Function, IntoLuaMulti, Lua, LuaString, Table, Value};

use super::callbacks::Callbacks;
use super::define::{TableDefinition, expire};
use super::error::innermost_message;
use super::held::{Held, LuaGeometry};
use super::host::Host;
use super::inserts::Inserts;
use super::layout::TableHandle;
use super::lot::Lot;
use super::open_lot::{MissedGlobals, OpenLot, Outcome};
use super::portable::GlobalsReport;
use super::program::Program;
use super::{class, locator};
use crate::osm::Kind;
use crate::schema::ExpireOutput;
use crate::style::Step;

/// The version whose interface this is. Scripts test it to choose what they use.
pub const OSM2PGSQL_VERSION: &str = "2.3.1";
/// `runtime/errors.lua` knows its own frames by this.
const RUNTIME_CHUNK_NAME: &str = "=[osmgres]";

/// Each is given the table `runtime`, and uses what those before it have put there.
const RUNTIME: [&str; 13] = [
    include_str!("runtime/library.lua"),
    include_str!("runtime/errors.lua"),
    include_str!("runtime/order.lua"),
    include_str!("runtime/builtins.lua"),
    include_str!("runtime/helpers.lua"),
    include_str!("runtime/geometry.lua"),
    include_str!("runtime/objects.lua"),
    include_str!("runtime/rows.lua"),
    include_str!("runtime/tables.lua"),
    include_str!("runtime/stages.lua"),
    include_str!("runtime/snapshot.lua"),
    include_str!("runtime/effects.lua"),
    include_str!("runtime/globals.lua"),
];
const TAG_TRANSFORM: &str = include_str!("runtime/tag_transform.lua");

/// Which part a state plays.
pub enum Role {
    /// What it does, counts.
    Master,
    /// What it does counts only if the master would have done the same.
    Worker {
        /// What the master has read from the clocks while it loaded.
        clock_readings: Vec<f64>,
    },
}

/// What a state is like once the script has loaded.
#[derive(Clone)]
pub struct Loaded {
    pub tables: Vec<TableDefinition>,
    pub expire_outputs: Vec<ExpireOutput>,
    pub callbacks: Callbacks,
    pub clock_readings: Vec<f64>,
    /// For each line of the snapshot's description, its digest.
    pub digests: Vec<u64>,
    /// Why no other state can stand in for this one, as in "calls io.popen".
    pub obstacle: Option<String>,
}

/// What a worker's lot has done besides its outcome.
pub struct SideEffects {
    printed: BString,
    missed_globals: MissedGlobals,
    globals: GlobalsReport,
}

/// A Lua state that runs one script.
pub struct Interpreter {
    lua: Lua,
    runtime: Table,
    host: Rc<Host>,
    is_in_stage_two: Cell<bool>,
}

impl Interpreter {
    /// Makes a state, and runs the script's main chunk in it.
    pub fn load(program: Arc<Program>, role: Role) -> Result<(Interpreter, Loaded)> {
        // Scripts need the debug library and C modules, which mlua will not vouch for. They run with the user's own
        // rights, as any program does, and the runtime hands them nothing that could outlive what it points to.
        #[allow(unsafe_code)]
        let lua = unsafe { Lua::unsafe_new() };
        lua.set_app_data(Held::default());
        let host = Rc::new(Host { program, tables: RefCell::default(), open_lot: RefCell::default() });
        let interpreter = Interpreter { runtime: lua.create_table()?, lua, host, is_in_stage_two: Cell::new(false) };
        let expire_outputs = Arc::default();
        interpreter.install_runtime(role, &expire_outputs)?;
        interpreter.run_script()?;
        let loaded = interpreter.survey(&expire_outputs)?;
        Ok((interpreter, loaded))
    }

    fn install_runtime(&self, role: Role, expire_outputs: &Arc<Mutex<Vec<ExpireOutput>>>) -> mlua::Result<()> {
        let Interpreter { lua, runtime, host, .. } = self;
        let Program { name, record, setting, regions, .. } = &*host.program;
        let osm2pgsql = lua.create_table()?;
        osm2pgsql.set("version", OSM2PGSQL_VERSION)?;
        osm2pgsql.set("mode", if setting.is_update { "append" } else { "create" })?;
        osm2pgsql.set("stage", 1)?;
        osm2pgsql.set("config_dir", &name[..name.rfind('/').map_or(0, |slash| slash + 1)])?;
        let properties = record.properties.iter().chain(&setting.properties);
        osm2pgsql.set("properties", lua.create_table_from(properties.map(|(key, value)| (&**key, &**value)))?)?;
        osm2pgsql.set("Table", class::of(lua, TableHandle)?)?;
        locator::install(lua, &osm2pgsql, regions)?;
        expire::install(lua, &osm2pgsql, &setting.schema, expire_outputs)?;
        lua.globals().set("osm2pgsql", osm2pgsql)?;

        runtime.set("host", host.functions(lua)?)?;
        runtime.set("current", lua.create_table()?)?;
        runtime.set("is_worker", matches!(role, Role::Worker { .. }))?;
        let clock_readings = match role {
            Role::Master => Vec::new(),
            Role::Worker { clock_readings } => clock_readings,
        };
        runtime.set("clock_readings", clock_readings)?;
        for module in RUNTIME {
            lua.load(module).set_name(RUNTIME_CHUNK_NAME).call::<()>(runtime)?;
        }
        if let Some(classic) = &record.classic {
            let settings = super::portable::from_json(lua, classic)?;
            lua.load(TAG_TRANSFORM).set_name(RUNTIME_CHUNK_NAME).call::<()>((runtime, settings))?;
        }
        self.call("register_builtins", ())
    }

    fn run_script(&self) -> Result<()> {
        let Program { name, code, .. } = &*self.host.program;
        let chunk = self.lua.load(code).set_name(format!("@{name}")).set_mode(ChunkMode::Text).into_function();
        let failure = match chunk {
            Ok(chunk) => self.call::<Option<BString>>("load", chunk)?.map(|message| message.to_string()),
            Err(error) => Some(innermost_message(&error)),
        };
        self.flush()?;
        if let Some(message) = failure {
            bail!("the script {name} fails to load: {message}{}", hint_at_version(&message));
        }
        if let Some(callback) = self.call::<Option<String>>("find_callbacks", Callbacks::known_names())? {
            bail!("in the script {name}, osm2pgsql.{callback} must be a function or nil");
        }
        Ok(())
    }

    fn survey(&self, expire_outputs: &Mutex<Vec<ExpireOutput>>) -> mlua::Result<Loaded> {
        let found: Table = self.runtime.get("callbacks")?;
        let mut callbacks = Callbacks::known_names();
        callbacks.retain(|name| found.raw_get::<bool>(name.as_str()).unwrap_or(false));

        let effect = self.effect()?.map(|effect| format!("{effect} while it loads"));
        let is_only_state = effect.is_some() || self.host.program.setting.is_update;
        self.call::<()>("set_trap", ())?;
        let (lines, hidden): (Vec<BString>, Option<BString>) =
            if is_only_state { Default::default() } else { self.call("take_snapshot", ())? };
        let hidden = hidden.map(|name| format!("has `{name}`, whose state cannot be inspected"));
        Ok(Loaded {
            tables: self.host.tables.borrow().clone(),
            expire_outputs: expire_outputs.lock().unwrap_or_else(PoisonError::into_inner).clone(),
            callbacks: Callbacks(callbacks),
            clock_readings: self.runtime.get("clock_readings")?,
            digests: lines.iter().map(|line| crate::digest::number(line)).collect(),
            obstacle: effect.or(hidden),
        })
    }

    /// Gives a lot to the script.
    pub fn process(&self, open_lot: OpenLot) -> Result<Outcome> {
        let lot = Arc::clone(&open_lot.lot);
        if lot.step == Step::Marked && !self.is_in_stage_two.replace(true) {
            self.call::<()>("swap_stage", 2)?;
        }
        self.host.open_lot.replace(Some(open_lot));
        let result = self.call::<(Option<BString>, Option<String>, Option<usize>)>("process", self.lot_in_lua(&lot)?);
        let open_lot = self.host.open_lot.take().ok_or_else(|| anyhow!("the lot is gone"))?;
        if let (Some(message), callback, position) = result? {
            let id = open_lot.id(position.unwrap_or(0));
            let message = message.to_string();
            bail!(
                "the script fails in {} at {id}: {message}{}",
                callback.unwrap_or_default(),
                hint_at_version(&message)
            );
        }

        let mut outcome = open_lot.outcome;
        self.take_rows(&mut outcome.inserts)?;
        Ok(outcome)
    }

    fn take_rows(&self, inserts: &mut Inserts) -> mlua::Result<()> {
        let rows: Table = self.call("take_rows", ())?;
        inserts.texts = rows.get::<LuaString>("texts")?.as_bytes().to_vec();
        inserts.numbers.reserve(rows.get("number_count")?);
        for number in rows.get::<Table>("numbers")?.sequence_values().take(rows.get("number_count")?) {
            inserts.numbers.push(number?);
        }
        for geometry in rows.get::<Table>("geometries")?.sequence_values().take(rows.get("geometry_count")?) {
            let LuaGeometry(geometry) = geometry?;
            inserts.geometries.push(geometry);
        }
        Ok(())
    }

    /// On the master, after a lot: frees the geometries that the script no longer has.
    pub fn free_geometries(&self) -> Result<()> {
        Ok(self.call("free_unused_geometries", ())?)
    }

    fn lot_in_lua(&self, lot: &Lot) -> mlua::Result<Table> {
        let table = self.lua.create_table()?;
        let strings = (0..lot.strings.count() as u32).map(|index| lot.strings.get(index));
        table.set("strings", self.lua.create_sequence_from(strings)?)?;
        table.set("numbers", self.lua.create_sequence_from(lot.numbers.iter().copied())?)?;
        table.set("count", lot.indexes.len())?;
        table.set("kind", lot.kind.name())?;
        table.set("callbacks", [lot.recipients.of_tagged.as_deref(), lot.recipients.of_untagged.as_deref()])?;
        table.set("marks_members", lot.recipients.marks_members)?;
        table.set("has_metadata", lot.has_metadata)?;
        table.set("is_deleted", lot.step == Step::Deleted)?;
        table.set("is_muted", lot.step == Step::Muted)?;
        table.set("is_marked", lot.step == Step::Marked)?;
        Ok(table)
    }

    /// On a worker: gives a lot to the script. The inner error says why the master must do it instead.
    pub fn attempt(&self, open_lot: OpenLot) -> Result<Result<(Outcome, SideEffects), String>> {
        let missed_globals = open_lot.missed_globals.clone();
        let outcome = self.process(open_lot);
        if let Some(effect) = self.effect()? {
            return Ok(Err(effect));
        }
        let Ok(outcome) = outcome else { return Ok(Err("has failed on a worker".into())) };
        if self.is_in_stage_two.replace(false) && self.call::<Value>("swap_stage", 1)?.as_integer() != Some(2) {
            return Ok(Err("changes the variable `osm2pgsql.stage`".into()));
        }
        let globals: GlobalsReport = self.call("take_globals", ())?;
        if let Some(obstacle) = globals.obstacle.as_ref().map(BString::to_string).or(self.find_change()?) {
            return Ok(Err(obstacle));
        }
        self.call::<()>("free_all_geometries", ())?;
        Ok(Ok((outcome, SideEffects { printed: self.call("take_printed", ())?, missed_globals, globals })))
    }

    /// On the master: takes over what a worker's lot has done, or says why that lot does not count.
    pub fn adopt(&self, effects: SideEffects) -> Result<Option<String>> {
        let looked_for = (!effects.globals.has_listed_all).then(|| effects.missed_globals.names());
        if let Some(obstacle) = self.find_kept_global(looked_for)? {
            return Ok(Some(obstacle));
        }
        self.call::<()>("adopt_globals", effects.globals)?;
        self.call::<()>("write_printed", effects.printed)?;
        self.free_geometries()?;
        Ok(None)
    }

    /// Writes out what the script has printed.
    pub fn flush(&self) -> Result<()> {
        Ok(self.call("write_printed", "")?)
    }

    /// Calls `after_nodes` or one of its kin.
    pub fn finish_kind(&self, kind: Kind) -> Result<()> {
        let callback = Callbacks::after(kind);
        let failure = self.call::<Option<BString>>("finish_kind", callback.as_str())?;
        self.flush()?;
        failure.map_or(Ok(()), |message| bail!("the script fails in {callback}: {message}"))
    }

    /// What the script has done since it loaded that another state could not follow.
    pub fn find_change(&self) -> Result<Option<String>> {
        let changed = self.call::<Option<BString>>("find_change", ())?;
        Ok(self.effect()?.or(changed.map(|name| format!("changes the variable `{name}`"))))
    }

    /// On the master: says if it has one of these globals from a forgotten `local`, or with `None`, any such.
    pub fn find_kept_global(&self, names: Option<Vec<BString>>) -> Result<Option<String>> {
        let found: Option<BString> = self.call("find_excused_global", names)?;
        Ok(found.map(|name| format!("keeps the variable `{name}` from one object to the next")))
    }

    /// The variable that a line of the snapshot's description is about, counted from 0.
    pub fn name_of_line(&self, line: usize) -> Result<String> {
        Ok(self.call::<BString>("name_of_line", line + 1)?.to_string())
    }

    /// Frees the snapshot, once this state is the only one.
    pub fn forget_snapshot(&self) -> Result<()> {
        Ok(self.call("forget_snapshot", ())?)
    }

    fn effect(&self) -> mlua::Result<Option<String>> {
        Ok(self.runtime.get::<Option<BString>>("effect")?.map(|effect| effect.to_string()))
    }

    fn call<R: FromLuaMulti>(&self, name: &str, arguments: impl IntoLuaMulti) -> mlua::Result<R> {
        self.runtime.get::<Function>(name)?.call(arguments)
    }
}

/// LuaJIT stumbles over the operators of Lua 5.3.
fn hint_at_version(message: &str) -> &'static str {
    let symbols = ["/", "//", "<", "<<", ">", ">>", "&", "|", "~"];
    let is_about_operator = symbols.iter().any(|symbol| message.contains(&format!("near '{symbol}'")));
    if cfg!(feature = "luajit") && is_about_operator {
        "\nThis osmgres has LuaJIT, which lacks some syntax of Lua 5.3, such as `//`. Use math.floor and the module \
         `bit`, or install one with Lua 5.4: cargo install osmgres --no-default-features --features lua54"
    } else {
        ""
    }
}
