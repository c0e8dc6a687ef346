//! What a worker's Lua state tells the master's of the globals that a lot has touched. See `runtime/globals.lua`.

use mlua::{BString, Error, FromLua, IntoLua, Lua, Result, Table, Value};

use super::held::LuaGeometry;

/// The report of one lot.
pub struct GlobalsReport {
    /// Whether the script has gone through all globals, and so has missed any that it lacks.
    pub has_listed_all: bool,
    values: Vec<Portable>,
    geometries: Vec<LuaGeometry>,
    /// Why a value could not be sent.
    pub obstacle: Option<BString>,
}

/// A value that means the same in every state.
enum Portable {
    Boolean(bool),
    Integer(i64),
    Number(f64),
    Text(BString),
}

impl FromLua for GlobalsReport {
    fn from_lua(value: Value, lua: &Lua) -> Result<Self> {
        let report = Table::from_lua(value, lua)?;
        Ok(GlobalsReport {
            has_listed_all: report.raw_get("has_listed_all")?,
            values: report.raw_get("values")?,
            geometries: report.raw_get("geometries")?,
            obstacle: report.raw_get("obstacle")?,
        })
    }
}

impl IntoLua for GlobalsReport {
    fn into_lua(self, lua: &Lua) -> Result<Value> {
        let report = lua.create_table()?;
        report.raw_set("values", self.values)?;
        report.raw_set("geometries", self.geometries)?;
        Ok(Value::Table(report))
    }
}

impl FromLua for Portable {
    fn from_lua(value: Value, _: &Lua) -> Result<Self> {
        match value {
            Value::Boolean(value) => Ok(Portable::Boolean(value)),
            Value::Integer(number) => Ok(Portable::Integer(number)),
            Value::Number(number) => Ok(Portable::Number(number)),
            Value::String(text) => Ok(Portable::Text(text.as_bytes().to_vec().into())),
            other => Err(Error::runtime(format!("a {} cannot go to another state", other.type_name()))),
        }
    }
}

impl IntoLua for Portable {
    fn into_lua(self, lua: &Lua) -> Result<Value> {
        match self {
            Portable::Boolean(value) => Ok(Value::Boolean(value)),
            Portable::Integer(number) => Ok(Value::Integer(number)),
            Portable::Number(number) => Ok(Value::Number(number)),
            Portable::Text(text) => text.into_lua(lua),
        }
    }
}

/// The same data as Lua's tables.
pub fn from_json(lua: &Lua, json: &serde_json::Value) -> Result<Value> {
    use serde_json::Value as Json;
    match json {
        Json::Null => Ok(Value::Nil),
        Json::Bool(value) => value.into_lua(lua),
        Json::Number(number) => number.as_i64().map_or_else(|| number.as_f64().into_lua(lua), |it| it.into_lua(lua)),
        Json::String(text) => text.as_str().into_lua(lua),
        Json::Array(items) => items.iter().map(|item| from_json(lua, item)).collect::<Result<Vec<_>>>()?.into_lua(lua),
        Json::Object(fields) => {
            let table = lua.create_table()?;
            for (key, value) in fields {
                table.raw_set(key.as_str(), from_json(lua, value)?)?;
            }
            Ok(Value::Table(table))
        }
    }
}
