//! `define_expire_output`, and the `expire` field of a column.

use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result, bail, ensure};
use mlua::{AnyUserData, IntoLua, Lua, MetaMethod, Table, UserData, UserDataMethods, Value};

use crate::schema::{Column, ExpireOutput, ExpireRule, InsideOfAreas};
use crate::style::lua::class;

const MAX_ZOOM: u64 = 20;
/// The most that a script can set a limit on tiles to.
const MAX_LIMIT: u64 = 1 << 22;

/// What `define_expire_output` returns.
pub struct LuaExpireOutput {
    /// Its number in the schema.
    number: usize,
    output: ExpireOutput,
}

impl UserData for LuaExpireOutput {
    fn add_methods<M: UserDataMethods<Self>>(methods: &mut M) {
        methods.add_meta_method(MetaMethod::ToString, |_, this, ()| {
            let ExpireOutput { file, table, schema, min_zoom, max_zoom, .. } = &this.output;
            let file = file.as_deref().unwrap_or_default();
            let table = table.as_deref().unwrap_or_default();
            Ok(format!(
                "osm2pgsql.ExpireOutput[minzoom={min_zoom},maxzoom={max_zoom},filename={file},schema={schema},table={table}]"
            ))
        });
    }
}

/// Sets `ExpireOutput` and `define_expire_output` in the table `osm2pgsql`. The latter adds to `defined`.
pub fn install(
    lua: &Lua,
    osm2pgsql: &Table,
    default_schema: &str,
    defined: &Arc<Mutex<Vec<ExpireOutput>>>,
) -> mlua::Result<()> {
    let class = class::of(lua, LuaExpireOutput { number: 0, output: ExpireOutput::new(default_schema, 0, 0) })?;
    add_getter(lua, &class, "filename", |output| output.file.clone().unwrap_or_default())?;
    add_getter(lua, &class, "table", |output| output.table.clone().unwrap_or_default())?;
    add_getter(lua, &class, "schema", |output| output.schema.clone())?;
    add_getter(lua, &class, "minzoom", |output| output.min_zoom)?;
    add_getter(lua, &class, "maxzoom", |output| output.max_zoom)?;
    add_getter(lua, &class, "max_tiles_geometry", |output| output.max_tiles_of_geometry)?;
    add_getter(lua, &class, "max_tiles_overall", |output| output.max_tiles_overall)?;
    osm2pgsql.raw_set("ExpireOutput", class)?;

    let default_schema = default_schema.to_owned();
    let defined = Arc::clone(defined);
    let define = lua.create_function(move |_, fields: Value| {
        let output = read_output(&fields, &default_schema)
            .map_err(|error| mlua::Error::runtime(format!("define_expire_output: {error:#}")))?;
        let mut defined = defined.lock().unwrap_or_else(PoisonError::into_inner);
        defined.push(output.clone());
        Ok(LuaExpireOutput { number: defined.len() - 1, output })
    })?;
    osm2pgsql.raw_set("define_expire_output", define)
}

fn add_getter<T: IntoLua + 'static>(
    lua: &Lua,
    class: &Table,
    name: &'static str,
    get: fn(&ExpireOutput) -> T,
) -> mlua::Result<()> {
    let getter = lua.create_function(move |_, this: Value| {
        let this = this.as_userdata().and_then(|this| this.borrow::<LuaExpireOutput>().ok());
        let misuse = || mlua::Error::runtime(format!("call this method with a colon, as in output:{name}()"));
        Ok(get(&this.ok_or_else(misuse)?.output))
    })?;
    class.raw_set(name, getter)
}

fn read_output(fields: &Value, default_schema: &str) -> Result<ExpireOutput> {
    let fields = fields.as_table().context("it takes one table, such as { maxzoom = 14, filename = 'tiles.txt' }")?;
    let max_zoom = count(fields, "maxzoom", MAX_ZOOM)?.unwrap_or(0);
    let min_zoom = count(fields, "minzoom", MAX_ZOOM)?.unwrap_or(max_zoom);
    ensure!(min_zoom <= max_zoom, "`minzoom` is {min_zoom}, which is more than `maxzoom`");
    let schema = text(fields, "schema")?;
    let usual = ExpireOutput::new(schema.as_deref().unwrap_or(default_schema), min_zoom as u8, max_zoom as u8);
    let output = ExpireOutput {
        file: text(fields, "filename")?,
        table: text(fields, "table")?,
        max_tiles_of_geometry: count(fields, "max_tiles_geometry", MAX_LIMIT)?.unwrap_or(usual.max_tiles_of_geometry),
        max_tiles_overall: count(fields, "max_tiles_overall", MAX_LIMIT)?.unwrap_or(usual.max_tiles_overall),
        ..usual
    };
    ensure!(output.file.is_some() || output.table.is_some(), "give a `filename` or a `table` for the tiles");
    Ok(output)
}

/// Gives a column the rules in its `expire` field, which may be nil. The column must have its type already.
pub fn column_rules(expire: &Value, column: &mut Column) -> Result<()> {
    if expire.is_nil() {
        return Ok(());
    }
    ensure!(column.srid() == Some(3857), "only a geometry column in Web Mercator (3857) can have `expire`");
    column.expire = match expire {
        Value::UserData(output) => vec![ExpireRule::new(number_of(output)?)],
        Value::Table(rules) => {
            let count = rules.raw_len();
            ensure!(
                rules.pairs::<Value, Value>().count() == count,
                "`expire` must be a list of tables, such as {{ {{ output = tiles }} }}"
            );
            rules.sequence_values().map(|rule| read_rule(&rule?)).collect::<Result<_>>()?
        }
        other => bail!("`expire` must be an expire output or a list of tables, not a {}", other.type_name()),
    };
    Ok(())
}

fn read_rule(fields: &Value) -> Result<ExpireRule> {
    let fields = fields.as_table().context("each entry of `expire` must be a table, such as { output = tiles }")?;
    let output: Value = fields.get("output")?;
    let output = output.as_userdata().context("each entry of `expire` needs an `output`")?;
    let usual = ExpireRule::new(number_of(output)?);
    let limit = number(fields, "full_area_limit")?.unwrap_or(0.0);
    let inside = match text(fields, "mode")?.as_deref() {
        None | Some("full-area") => InsideOfAreas::Always,
        Some("boundary-only") => InsideOfAreas::Never,
        Some("hybrid") => InsideOfAreas::UpTo(limit),
        Some(other) => bail!("`mode` must be 'full-area', 'boundary-only' or 'hybrid', not '{other}'"),
    };
    let only_differences = match fields.get("diff_expire")? {
        Value::Nil => false,
        Value::Boolean(wanted) => wanted,
        other => bail!("`diff_expire` must be true or false, not a {}", other.type_name()),
    };
    Ok(ExpireRule { inside, buffer: number(fields, "buffer")?.unwrap_or(usual.buffer), only_differences, ..usual })
}

fn number_of(output: &AnyUserData) -> Result<usize> {
    let output = output.borrow::<LuaExpireOutput>().ok();
    Ok(output.context("an expire output must come from `define_expire_output`")?.number)
}

/// `None` for nil and for the empty string.
fn text(fields: &Table, name: &str) -> Result<Option<String>> {
    match fields.get(name)? {
        Value::Nil => Ok(None),
        Value::String(text) => Ok(Some(text.to_string_lossy()).filter(|text| !text.is_empty())),
        other => bail!("`{name}` must be a string, not a {}", other.type_name()),
    }
}

fn number(fields: &Table, name: &str) -> Result<Option<f64>> {
    match fields.get(name)? {
        Value::Nil => Ok(None),
        Value::Integer(number) => Ok(Some(number as f64)),
        Value::Number(number) if number.is_finite() => Ok(Some(number)),
        _ => bail!("`{name}` must be a finite number"),
    }
}

/// A number from 1 to `most`. `None` for nil and for 0.
fn count(fields: &Table, name: &str, most: u64) -> Result<Option<u64>> {
    let Some(number) = number(fields, name)?.filter(|&number| number != 0.0) else { return Ok(None) };
    ensure!((1.0..=most as f64).contains(&number), "`{name}` must be from 1 to {most}, not {number}");
    Ok(Some(number as u64))
}
