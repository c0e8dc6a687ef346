//! The geometries that a Lua state knows by their codes. See `runtime/geometry.lua` for the other side.
//!
//! As userdata with finalisers, they took a third of a script's time. So they are freed by the lot instead.

use std::sync::Arc;

use foldhash::HashMap;
use mlua::{Error, FromLua, IntoLua, Lua, Result, Value};

use crate::geometry::value::{Geometry, GeometryType};

/// A code is a serial number times this, plus the [type's code](type_code).
const TYPE_CODES: i64 = 8;

/// All geometries of one state. It is the state's app data.
#[derive(Default)]
pub struct Held {
    /// The serial number of the first of `recent`.
    first_recent: i64,
    /// Those that have been made since the last lot ended.
    recent: Vec<Arc<Geometry>>,
    /// Earlier ones that the script may still have, by serial number.
    older: HashMap<i64, Arc<Geometry>>,
}

impl Held {
    #[inline]
    fn add(&mut self, geometry: Arc<Geometry>) -> i64 {
        let serial = self.first_recent + self.recent.len() as i64;
        let code = serial * TYPE_CODES + type_code(geometry.geometry_type());
        self.recent.push(geometry);
        code
    }

    /// The geometry with a code. It is gone only if the script has forged the value, or raised it from the dead.
    #[inline]
    pub fn get(&self, code: i64) -> Result<Arc<Geometry>> {
        let serial = code / TYPE_CODES;
        let found = match usize::try_from(serial - self.first_recent) {
            Ok(index) => self.recent.get(index),
            Err(_) => self.older.get(&serial),
        };
        found.cloned().ok_or_else(|| Error::runtime("this geometry no longer exists"))
    }

    /// Frees all, in a state that keeps nothing from one lot to the next.
    pub fn clear(&mut self) {
        self.first_recent += self.recent.len() as i64;
        self.recent.clear();
    }

    /// Frees all but those with these codes.
    pub fn retain(&mut self, codes: &[i64]) {
        let kept = codes.iter().filter_map(|&code| Some((code / TYPE_CODES, self.get(code).ok()?)));
        self.older = kept.collect();
        self.clear();
    }
}

/// What `runtime/geometry.lua` calls a type. 0 is for null.
pub fn type_code(geometry_type: Option<GeometryType>) -> i64 {
    geometry_type.map_or(0, |geometry_type| geometry_type as i64 + 1)
}

/// A geometry on its way into Lua or out of it, where it is a code.
pub struct LuaGeometry(pub Arc<Geometry>);

impl From<Geometry> for LuaGeometry {
    fn from(geometry: Geometry) -> LuaGeometry {
        LuaGeometry(Arc::new(geometry))
    }
}

impl IntoLua for LuaGeometry {
    #[inline]
    fn into_lua(self, lua: &Lua) -> Result<Value> {
        let mut held = lua.app_data_mut::<Held>().ok_or_else(|| Error::runtime("this state holds no geometries"))?;
        Ok(Value::Integer(held.add(self.0)))
    }
}

impl FromLua for LuaGeometry {
    #[inline]
    fn from_lua(value: Value, lua: &Lua) -> Result<Self> {
        match (value, lua.app_data_ref::<Held>()) {
            (Value::Integer(code), Some(held)) => held.get(code).map(LuaGeometry),
            _ => Err(Error::runtime("this is not a geometry")),
        }
    }
}
