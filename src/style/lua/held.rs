//! The geometries that a Lua state knows by their codes. See `runtime/geometry.lua` for the other side.
//!
//! Userdata with finalisers would keep the collector busy. So they are freed together, mostly when a lot ends.

use std::sync::Arc;

use foldhash::HashMap;
use mlua::{Error, FromLua, IntoLua, Lua, Result, Value};

use crate::geometry::value::{Geometry, GeometryType};

/// A code is a serial number times this, plus the [type's code](type_code).
const TYPE_CODES: i64 = 8;
const MIN_BYTES_TO_COLLECT: usize = 32 << 20;

/// All geometries of one state. It is the state's app data.
#[derive(Default)]
pub struct Held {
    /// The serial number of the first of `recent`.
    first_recent: i64,
    /// Those that have been made since any were last freed.
    recent: Vec<Arc<Geometry>>,
    /// Earlier ones that the script may still have, by serial number.
    older: HashMap<i64, Arc<Geometry>>,
    /// How many points `recent` has.
    recent_points: usize,
}

impl Held {
    #[inline]
    fn add(&mut self, geometry: Arc<Geometry>) -> i64 {
        let serial = self.first_recent + self.recent.len() as i64;
        let code = serial * TYPE_CODES + type_code(geometry.geometry_type());
        self.recent_points += geometry.point_count();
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

    /// Works on those of a state.
    pub fn with<T>(lua: &Lua, work: impl FnOnce(&mut Held) -> T) -> Option<T> {
        lua.app_data_mut::<Held>().map(|mut held| work(&mut held))
    }

    /// Whether the recent ones are worth a full collection of a Lua state of this size.
    pub fn is_over(&self, state_bytes: usize) -> bool {
        self.recent_points * size_of::<geo::Coord>() > state_bytes.max(MIN_BYTES_TO_COLLECT)
    }

    /// Frees all but those with these codes.
    pub fn retain(&mut self, codes: &[i64]) {
        let kept = codes.iter().filter_map(|&code| Some((code / TYPE_CODES, self.get(code).ok()?)));
        self.older = kept.collect();
        self.first_recent += self.recent.len() as i64;
        self.recent.clear();
        self.recent_points = 0;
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
