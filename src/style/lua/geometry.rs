//! `osm2pgsql.Geometry`: the methods of a geometry value.

use std::sync::Arc;

use mlua::{AnyUserData, Either, Error, Function, IntoLuaMulti, Lua, Result, Table, UserData, UserDataRef, Value};

use super::class;
use crate::geometry::Projection;
use crate::geometry::value::{Geometry, WGS84};

/// A geometry that a script holds.
pub struct LuaGeometry(pub Arc<Geometry>);

impl UserData for LuaGeometry {}

impl From<Geometry> for LuaGeometry {
    fn from(geometry: Geometry) -> LuaGeometry {
        LuaGeometry(Arc::new(geometry))
    }
}

/// It is in Lua so that its position is an upvalue, which can be seen when states are compared.
const ITERATOR: &str = "
local num_geometries, geometry_n = ...
return function(geometry)
    local count, number = num_geometries(geometry), 0
    return function()
        if number < count then
            number = number + 1
            return geometry_n(geometry, number)
        end
    end
end";

/// Sets `osm2pgsql.Geometry`.
pub fn install(lua: &Lua, osm2pgsql: &Table) -> Result<()> {
    let class = Class { lua, methods: class::of(lua, LuaGeometry::from(Geometry::null()))? };
    class.add("is_null", |geometry, _| Ok(geometry.is_null()))?;
    class.add("srid", |geometry, _| Ok(geometry.srid()))?;
    class.add("geometry_type", |geometry, _| Ok(geometry.type_name()))?;
    class.add("__tostring", |geometry, _| Ok(geometry.type_name()))?;
    class.add("num_geometries", |geometry, _| Ok(geometry.part_count()))?;
    class.add("__len", |geometry, _| Ok(geometry.part_count()))?;
    class.add("geometry_n", geometry_n)?;
    class.add("n_points", |geometry, _| Ok(geometry.point_count()))?;
    class.add("get_bbox", get_bbox)?;
    class.add("area", |geometry, _| Ok(geometry.area()))?;
    class.add("length", |geometry, _| Ok(geometry.length()))?;
    class.add("spherical_area", |geometry, _| Ok(in_degrees(geometry, "spherical_area")?.spherical_area()))?;
    class.add("spherical_length", |geometry, _| Ok(in_degrees(geometry, "spherical_length")?.spherical_length()))?;
    class.add("centroid", |geometry, _| Ok(LuaGeometry::from(geometry.centroid())))?;
    class.add("transform", transform)?;
    class.add("reverse", |geometry, _| Ok(LuaGeometry::from(geometry.reverse())))?;
    class.add("simplify", simplify)?;
    class.add("segmentize", segmentize)?;
    class.add("line_merge", |geometry, _| Ok(LuaGeometry::from(geometry.line_merge())))?;
    class.add("pole_of_inaccessibility", pole_of_inaccessibility)?;

    let methods = class.methods;
    methods.raw_set("__eq", lua.create_function(are_equal)?)?;
    let parts = (methods.raw_get::<Function>("num_geometries")?, methods.raw_get::<Function>("geometry_n")?);
    methods.raw_set("geometries", lua.load(ITERATOR).set_name("=[osmgres]").call::<Function>(parts)?)?;
    osm2pgsql.raw_set("Geometry", methods)
}

struct Class<'a> {
    lua: &'a Lua,
    methods: Table,
}

impl Class<'_> {
    /// No method takes more than one argument.
    fn add<R: IntoLuaMulti>(
        &self,
        name: &'static str,
        method: impl Fn(&Arc<Geometry>, Value) -> Result<R> + Send + 'static,
    ) -> Result<()> {
        let function = move |_: &Lua, (receiver, argument): (Either<UserDataRef<LuaGeometry>, Value>, Value)| {
            let with_a_dot =
                || Error::runtime(format!("{name} is a method, so call it with a colon, as in geom:{name}"));
            method(&receiver.left().ok_or_else(with_a_dot)?.0, argument)
        };
        self.methods.raw_set(name, self.lua.create_function(function)?)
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

fn are_equal(_: &Lua, (one, other): (AnyUserData, AnyUserData)) -> Result<bool> {
    match (one.borrow::<LuaGeometry>(), other.borrow::<LuaGeometry>()) {
        (Ok(one), Ok(other)) => Ok(one.0 == other.0),
        _ => Ok(false),
    }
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
fn get_bbox(geometry: &Arc<Geometry>, _: Value) -> Result<(f64, f64, f64, f64)> {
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
