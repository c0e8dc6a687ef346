//! `osm2pgsql.Locator`: named regions, and which of them a geometry meets.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use geo::{Geometry as Shape, MultiPolygon, Rect};
use geo_traits::to_geo::ToGeoGeometry;
use mlua::{Error, IntoLuaMulti, Lua, MultiValue, Result, Table, UserData, UserDataRef, UserDataRefMut, Value};

use super::class;
use super::geometry::LuaGeometry;
use crate::digest;
use crate::geometry::value::WGS84;
use crate::geometry::{Region, Regions};

/// Runs SQL, and gives the name and the EWKB of each row.
pub type Query = Box<dyn Fn(&str) -> anyhow::Result<Vec<(String, Option<Vec<u8>>)>> + Send + Sync>;

/// The regions that the database gave while a script loaded, for all Lua states that load it.
pub struct SharedRegions {
    query: Query,
    log: fn(&str),
    is_loading: AtomicBool,
    /// By the text of their query.
    answers: Mutex<BTreeMap<String, Arc<Answer>>>,
}

/// What one query gave.
struct Answer {
    regions: Vec<Arc<Region>>,
    /// It does not depend on the order of the rows.
    digest: String,
}

impl SharedRegions {
    /// At first, the script counts as loading.
    pub fn new(query: Query, log: fn(&str)) -> SharedRegions {
        SharedRegions { query, log, is_loading: AtomicBool::new(true), answers: Mutex::default() }
    }

    /// While this is set, each query is run once. Otherwise it is run each time, as its table may have changed.
    pub fn set_loading(&self, is_loading: bool) {
        self.is_loading.store(is_loading, Ordering::SeqCst);
    }

    fn answer(&self, sql: &str) -> anyhow::Result<Arc<Answer>> {
        if !self.is_loading.load(Ordering::SeqCst) {
            return self.ask(sql);
        }
        // The lock is held throughout, so that other states wait and do not ask too.
        let mut answers = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(answer) = answers.get(sql) {
            return Ok(Arc::clone(answer));
        }
        let answer = self.ask(sql)?;
        answers.insert(sql.into(), Arc::clone(&answer));
        Ok(answer)
    }

    fn ask(&self, sql: &str) -> anyhow::Result<Arc<Answer>> {
        let mut regions = Vec::new();
        let mut digests = Vec::new();
        for (name, ewkb) in (self.query)(sql)? {
            let ewkb = ewkb.unwrap_or_default();
            digests.push(digest::short(name.as_bytes()) + &digest::short(&ewkb));
            match polygons_in_degrees(&ewkb).and_then(|polygons| Region::new(name.clone(), &polygons)) {
                Some(region) => regions.push(Arc::new(region)),
                None => (self.log)(&format!(
                    "The locator's region {name:?} is left out, as it is not a polygon or multipolygon in EPSG:4326"
                )),
            }
        }
        digests.sort_unstable();
        Ok(Arc::new(Answer { regions, digest: digest::short(digests.concat().as_bytes()) }))
    }
}

/// As in osm2pgsql, a geometry with no SRID is taken to be in degrees.
fn polygons_in_degrees(ewkb: &[u8]) -> Option<MultiPolygon> {
    const HAS_SRID: u32 = 0x2000_0000;
    let (&byte_order, rest) = ewkb.split_first()?;
    let read = if byte_order == 0 { u32::from_be_bytes } else { u32::from_le_bytes };
    let (&geometry_type, rest) = rest.split_first_chunk()?;
    if read(geometry_type) & HAS_SRID != 0 && read(*rest.first_chunk()?) != WGS84 {
        return None;
    }
    match wkb::reader::read_wkb(ewkb).ok()?.try_to_geometry()? {
        Shape::Polygon(polygon) => Some(polygon.into()),
        Shape::MultiPolygon(polygons) => Some(polygons),
        _ => None,
    }
}

/// A locator that a script holds.
#[derive(Default)]
pub struct LuaLocator {
    name: String,
    regions: Regions,
    /// Of all that has been added.
    digest: String,
}

impl UserData for LuaLocator {}

impl LuaLocator {
    /// A short text that differs between locators with different content.
    pub fn describe(&self) -> String {
        format!("locator {:?} {}", self.name, self.digest)
    }

    fn note_addition(&mut self, description: &str) {
        self.digest = digest::short(format!("{} {description}", self.digest).as_bytes());
    }
}

type Receiver = UserDataRef<LuaLocator>;

/// Sets `osm2pgsql.Locator` and `osm2pgsql.define_locator`.
pub fn install(lua: &Lua, osm2pgsql: &Table, shared: &Arc<SharedRegions>) -> Result<()> {
    let shared = Arc::clone(shared);
    let add_from_db = move |_: &Lua, (mut locator, sql): (UserDataRefMut<LuaLocator>, String)| {
        let answer = shared.answer(&sql).map_err(|error| Error::runtime(format!("add_from_db failed: {error:#}")))?;
        answer.regions.iter().for_each(|region| locator.regions.add(Arc::clone(region)));
        locator.note_addition(&answer.digest);
        Ok(())
    };
    let to_string = |_: &Lua, locator: Receiver| {
        Ok(format!("osm2pgsql.Locator[name={},size={}]", locator.name, locator.regions.count()))
    };

    let methods = class::of(lua, LuaLocator::default())?;
    methods.raw_set("name", lua.create_function(|_, locator: Receiver| Ok(locator.name.clone()))?)?;
    methods.raw_set("__tostring", lua.create_function(to_string)?)?;
    methods.raw_set("add_bbox", lua.create_function(add_bbox)?)?;
    methods.raw_set("add_from_db", lua.create_function(add_from_db)?)?;
    methods.raw_set("all_intersecting", lua.create_function(all_intersecting)?)?;
    methods.raw_set("first_intersecting", lua.create_function(first_intersecting)?)?;
    osm2pgsql.raw_set("Locator", methods)?;
    osm2pgsql.raw_set("define_locator", lua.create_function(define_locator)?)
}

fn define_locator(_: &Lua, definition: Value) -> Result<LuaLocator> {
    let Value::Table(definition) = definition else {
        return Err(Error::runtime("define_locator needs a table, such as {name = 'countries'}"));
    };
    let name = match definition.get("name")? {
        Value::Nil => String::new(),
        Value::String(name) => name.to_string_lossy(),
        other => return Err(Error::runtime(format!("a locator's name must be a string, not a {}", other.type_name()))),
    };
    Ok(LuaLocator { name, ..LuaLocator::default() })
}

fn add_bbox(
    _: &Lua,
    (mut locator, name, west, south, east, north): (UserDataRefMut<LuaLocator>, String, f64, f64, f64, f64),
) -> Result<()> {
    let description = format!("{name:?} {west} {south} {east} {north}");
    let polygon = Rect::new((west, south), (east, north)).to_polygon();
    let region = Region::new(name, &polygon.into()).ok_or_else(|| Error::runtime("add_bbox needs finite numbers"))?;
    locator.regions.add(Arc::new(region));
    locator.note_addition(&description);
    Ok(())
}

fn all_intersecting(lua: &Lua, (locator, geometry): (Receiver, UserDataRef<LuaGeometry>)) -> Result<Table> {
    lua.create_sequence_from(locator.regions.intersecting(&geometry.0))
}

fn first_intersecting(lua: &Lua, (locator, geometry): (Receiver, UserDataRef<LuaGeometry>)) -> Result<MultiValue> {
    match locator.regions.intersecting(&geometry.0).next() {
        Some(name) => name.into_lua_multi(lua),
        None => Ok(MultiValue::new()),
    }
}
