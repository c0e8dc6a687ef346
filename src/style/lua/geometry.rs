//! What the methods of `osm2pgsql.Geometry` compute. `runtime/geometry.lua` makes the methods of these.

use std::sync::Arc;

use mlua::{Error, IntoLua, Lua, Result, Table, Value};

use super::error::innermost_message;
use super::held::LuaGeometry;
use crate::geometry::Projection;
use crate::geometry::value::{Geometry, WGS84};

/// A table of functions, each of which takes a geometry's code and at most one more argument.
pub fn functions(lua: &Lua) -> Result<Table> {
    let functions = Functions { lua, table: lua.create_table()? };
    functions.add("srid", |geometry, _| Ok(geometry.srid()))?;
    functions.add("num_geometries", |geometry, _| Ok(geometry.part_count()))?;
    functions.add("geometry_n", geometry_n)?;
    functions.add("n_points", |geometry, _| Ok(geometry.point_count()))?;
    functions.add("area", |geometry, _| Ok(geometry.area()))?;
    functions.add("length", |geometry, _| Ok(geometry.length()))?;
    functions.add("spherical_area", |geometry, _| Ok(in_degrees(geometry, "spherical_area")?.spherical_area()))?;
    functions
        .add("spherical_length", |geometry, _| Ok(in_degrees(geometry, "spherical_length")?.spherical_length()))?;
    functions.add("centroid", |geometry, _| Ok(LuaGeometry::from(geometry.centroid())))?;
    functions.add("transform", transform)?;
    functions.add("reverse", |geometry, _| Ok(LuaGeometry::from(geometry.reverse())))?;
    functions.add("simplify", simplify)?;
    functions.add("segmentize", segmentize)?;
    functions.add("line_merge", |geometry, _| Ok(LuaGeometry::from(geometry.line_merge())))?;
    functions.add("pole_of_inaccessibility", pole_of_inaccessibility)?;
    let are_equal = |_: &Lua, (one, other): (LuaGeometry, LuaGeometry)| Ok(one.0 == other.0);
    functions.table.raw_set("are_equal", lua.create_function(are_equal)?)?;
    functions.table.raw_set("get_bbox", lua.create_function(get_bbox)?)?;
    Ok(functions.table)
}

struct Functions<'a> {
    lua: &'a Lua,
    table: Table,
}

impl Functions<'_> {
    /// A function that fails returns nil and a message, for Lua to raise as a plain string.
    fn add<R: IntoLua>(&self, name: &str, method: impl Fn(&Arc<Geometry>, Value) -> Result<R> + 'static) -> Result<()> {
        let function = move |_: &Lua, (geometry, argument): (LuaGeometry, Value)| {
            Ok(method(&geometry.0, argument).map_err(|error| innermost_message(&error)))
        };
        self.table.raw_set(name, self.lua.create_function(function)?)
    }
}

/// An argument that must be a number, or a string that is one. `usage` says what the method takes.
pub fn number(argument: &Value, usage: &str) -> Result<f64> {
    let number = match argument {
        Value::Integer(number) => Some(*number as f64),
        Value::Number(number) => Some(*number),
        Value::String(text) => text.to_string_lossy().trim().parse().ok(),
        _ => None,
    };
    number.ok_or_else(|| Error::runtime(format!("{usage}, and was given a value of the type {}", argument.type_name())))
}

fn in_degrees<'a>(geometry: &'a Geometry, method: &str) -> Result<&'a Geometry> {
    match geometry.srid() {
        WGS84 => Ok(geometry),
        srid => Err(Error::runtime(format!(
            "{method} needs a geometry in EPSG:4326, and this one is in EPSG:{srid}. Call it on the original"
        ))),
    }
}

fn geometry_n(geometry: &Arc<Geometry>, argument: Value) -> Result<LuaGeometry> {
    let number = number(&argument, "geometry_n takes the number of a part")? as i64;
    if number == 1 && geometry.is_single() {
        return Ok(LuaGeometry(Arc::clone(geometry)));
    }
    let index = usize::try_from(number.saturating_sub(1)).unwrap_or(usize::MAX);
    Ok(geometry.part(index).into())
}

/// For null, the box that holds nothing.
fn get_bbox(_: &Lua, LuaGeometry(geometry): LuaGeometry) -> Result<(f64, f64, f64, f64)> {
    Ok(match geometry.bounds() {
        Some(bounds) => (bounds.min().x, bounds.min().y, bounds.max().x, bounds.max().y),
        None => (f64::MAX, f64::MAX, f64::MIN, f64::MIN),
    })
}

fn transform(geometry: &Arc<Geometry>, argument: Value) -> Result<LuaGeometry> {
    let srid = number(&argument, "transform takes an EPSG code, such as 3857")? as i64;
    in_degrees(geometry, "transform")?;
    match u32::try_from(srid).ok().and_then(Projection::shared) {
        Some(projection) if projection.srid() == WGS84 => Ok(LuaGeometry(Arc::clone(geometry))),
        Some(projection) => Ok(LuaGeometry(geometry.transform(projection))),
        None => {
            Err(Error::runtime(format!("osmgres cannot project to EPSG:{srid}. Use ST_Transform after the import")))
        }
    }
}

fn simplify(geometry: &Arc<Geometry>, argument: Value) -> Result<LuaGeometry> {
    Ok(geometry.simplify(number(&argument, "simplify takes a tolerance")?).into())
}

fn segmentize(geometry: &Arc<Geometry>, argument: Value) -> Result<LuaGeometry> {
    let limit = number(&argument, "segmentize takes a length")?;
    let srid = geometry.srid();
    let too_short = || format!("segmentize cannot cut pieces of {limit}. Give a length in the units of EPSG:{srid}");
    geometry.segmentize(limit).map(LuaGeometry::from).ok_or_else(|| Error::runtime(too_short()))
}

fn pole_of_inaccessibility(geometry: &Arc<Geometry>, options: Value) -> Result<LuaGeometry> {
    let stretch = match options {
        Value::Nil => Value::Nil,
        Value::Table(options) => options.get("stretch")?,
        _ => return Err(Error::runtime("pole_of_inaccessibility takes nothing, or a table such as {stretch = 2}")),
    };
    let stretch = if stretch.is_nil() { 1.0 } else { number(&stretch, "`stretch` takes a number")? };
    if stretch > 0.0 && stretch.is_finite() {
        Ok(geometry.pole_of_inaccessibility(stretch).into())
    } else {
        Err(Error::runtime(format!("pole_of_inaccessibility needs a positive stretch, and {stretch} is not")))
    }
}
