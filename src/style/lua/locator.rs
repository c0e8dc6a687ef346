//! `osm2pgsql.Locator`: named regions, and which of them a geometry meets.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use geo::{Geometry as Shape, MultiPolygon, Rect};
use geo_traits::to_geo::ToGeoGeometry;
use itertools::Itertools;
use mlua::{Either, Error, IntoLuaMulti, Lua, MultiValue, Result, Table, UserData, UserDataRef, UserDataRefMut, Value};

use super::class;
use super::geometry::number;
use super::held::LuaGeometry;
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

/// An argument that should be of one type. mlua's own message for another would name Rust types.
type Wanted<T> = Either<T, Value>;
type Receiver = Wanted<UserDataRef<LuaLocator>>;
type ChangedReceiver = Wanted<UserDataRefMut<LuaLocator>>;

/// Sets `osm2pgsql.Locator` and `osm2pgsql.define_locator`.
pub fn install(lua: &Lua, osm2pgsql: &Table, shared: &Arc<SharedRegions>) -> Result<()> {
    let shared = Arc::clone(shared);
    let name = |_: &Lua, locator: Receiver| Ok(receiver(locator, "name")?.name.clone());
    let methods = class::of(lua, LuaLocator::default())?;
    methods.raw_set("name", lua.create_function(name)?)?;
    methods.raw_set("__tostring", lua.create_function(to_string)?)?;
    methods.raw_set("add_bbox", lua.create_function(add_bbox)?)?;
    methods.raw_set("add_from_db", lua.create_function(move |_, arguments| add_from_db(&shared, arguments))?)?;
    methods.raw_set("all_intersecting", lua.create_function(all_intersecting)?)?;
    methods.raw_set("first_intersecting", lua.create_function(first_intersecting)?)?;
    osm2pgsql.raw_set("Locator", methods)?;
    osm2pgsql.raw_set("define_locator", lua.create_function(define_locator)?)
}

fn receiver<T>(locator: Wanted<T>, method: &str) -> Result<T> {
    let with_a_dot = || format!("{method} is a method, so call it with a colon, as in locator:{method}");
    locator.left().ok_or_else(|| Error::runtime(with_a_dot()))
}

fn argument<T>(argument: Wanted<T>, usage: &'static str) -> Result<T> {
    argument.left().ok_or_else(|| Error::runtime(usage))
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

fn to_string(_: &Lua, locator: Receiver) -> Result<String> {
    let locator = receiver(locator, "__tostring")?;
    Ok(format!("osm2pgsql.Locator[name={},size={}]", locator.name, locator.regions.count()))
}

fn add_bbox(
    _: &Lua,
    (locator, name, west, south, east, north): (ChangedReceiver, Wanted<String>, Value, Value, Value, Value),
) -> Result<()> {
    const USAGE: &str = "add_bbox takes a name, and then west, south, east and north in degrees";
    let mut locator = receiver(locator, "add_bbox")?;
    let name = argument(name, USAGE)?;
    let south_west = (number(&west, USAGE)?, number(&south, USAGE)?);
    let north_east = (number(&east, USAGE)?, number(&north, USAGE)?);
    let description = format!("{name:?} {south_west:?} {north_east:?}");
    let polygon = Rect::new(south_west, north_east).to_polygon();
    let region = Region::new(name, &polygon.into()).ok_or_else(|| Error::runtime(USAGE))?;
    locator.regions.add(Arc::new(region));
    locator.note_addition(&description);
    Ok(())
}

fn add_from_db(shared: &SharedRegions, (locator, sql): (ChangedReceiver, Wanted<String>)) -> Result<()> {
    let mut locator = receiver(locator, "add_from_db")?;
    let sql = argument(sql, "add_from_db takes an SQL query that gives names and polygons")?;
    let answer = shared.answer(&sql).map_err(|error| Error::runtime(format!("add_from_db failed: {error:#}")))?;
    answer.regions.iter().for_each(|region| locator.regions.add(Arc::clone(region)));
    locator.note_addition(&answer.digest);
    Ok(())
}

type LookUp = (Receiver, Wanted<LuaGeometry>);

fn all_intersecting(lua: &Lua, (locator, geometry): LookUp) -> Result<Table> {
    let locator = receiver(locator, "all_intersecting")?;
    let geometry = argument(geometry, "all_intersecting takes a geometry")?;
    lua.create_sequence_from(locator.regions.intersecting(&geometry.0).sorted_unstable().dedup())
}

fn first_intersecting(lua: &Lua, (locator, geometry): LookUp) -> Result<MultiValue> {
    let locator = receiver(locator, "first_intersecting")?;
    let geometry = argument(geometry, "first_intersecting takes a geometry")?;
    match locator.regions.intersecting(&geometry.0).next() {
        Some(name) => name.into_lua_multi(lua),
        None => Ok(MultiValue::new()),
    }
}
