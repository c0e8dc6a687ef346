//! Metatables that scripts can add methods to.

use mlua::{Function, Lua, Result, Table, UserData};

/// Makes the metatable of a type its own `__index`, and returns it. Methods are then plain fields of that table.
///
/// It must run before the script does, as it needs the real `debug` library.
pub fn of<T: UserData + Send + Sync + 'static>(lua: &Lua, sample: T) -> Result<Table> {
    let get_metatable: Function = lua.globals().get::<Table>("debug")?.get("getmetatable")?;
    let metatable: Table = get_metatable.call(lua.create_userdata(sample)?)?;
    metatable.raw_set("__index", &metatable)?;
    metatable.raw_remove("__metatable")?;
    Ok(metatable)
}
