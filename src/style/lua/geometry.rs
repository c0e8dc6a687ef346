//! `osm2pgsql.Geometry`: the methods of a geometry value.

use std::sync::Arc;

use mlua::{AnyUserData, Error, FromLuaMulti, Function, IntoLuaMulti, Lua, Result, Table, UserData, UserDataRef};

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
    class.add("is_null", |geometry, ()| Ok(geometry.is_null()))?;
    class.add("srid", |geometry, ()| Ok(geometry.srid()))?;
    class.add("geometry_type", |geometry, ()| Ok(geometry.type_name()))?;
    class.add("__tostring", |geometry, ()| Ok(geometry.type_name()))?;
    class.add("num_geometries", |geometry, ()| Ok(geometry.part_count()))?;
    class.add("__len", |geometry, ()| Ok(geometry.part_count()))?;
    class.add("geometry_n", geometry_n)?;
    class.add("n_points", |geometry, ()| Ok(geometry.point_count()))?;
    class.add("get_bbox", get_bbox)?;
    class.add("area", |geometry, ()| Ok(geometry.area()))?;
    class.add("length", |geometry, ()| Ok(geometry.length()))?;
    class.add("spherical_area", |geometry, ()| Ok(in_degrees(geometry, "spherical_area")?.spherical_area()))?;
    class.add("spherical_length", |geometry, ()| Ok(in_degrees(geometry, "spherical_length")?.spherical_length()))?;
    class.add("centroid", |geometry, ()| Ok(LuaGeometry::from(geometry.centroid())))?;
    class.add("transform", transform)?;
    class.add("reverse", |geometry, ()| Ok(LuaGeometry::from(geometry.reverse())))?;
    class.add("simplify", |geometry, tolerance: f64| Ok(LuaGeometry::from(geometry.simplify(tolerance))))?;
    class.add("segmentize", segmentize)?;
    class.add("line_merge", |geometry, ()| Ok(LuaGeometry::from(geometry.line_merge())))?;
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
    fn add<A: FromLuaMulti, R: IntoLuaMulti>(
        &self,
        name: &'static str,
        method: impl Fn(&Arc<Geometry>, A) -> Result<R> + Send + 'static,
    ) -> Result<()> {
        let function = move |_: &Lua, (receiver, arguments): (Option<UserDataRef<LuaGeometry>>, A)| match receiver {
            Some(geometry) => method(&geometry.0, arguments),
            None => Err(Error::runtime(format!("{name} needs a geometry. Call it with a colon: geometry:{name}()"))),
        };
        self.methods.raw_set(name, self.lua.create_function(function)?)
    }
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

fn geometry_n(geometry: &Arc<Geometry>, number: i64) -> Result<LuaGeometry> {
    if number == 1 && geometry.is_single() {
        return Ok(LuaGeometry(Arc::clone(geometry)));
    }
    let index = usize::try_from(number.saturating_sub(1)).unwrap_or(usize::MAX);
    Ok(geometry.part(index).into())
}

/// For null, the box that holds nothing.
fn get_bbox(geometry: &Arc<Geometry>, (): ()) -> Result<(f64, f64, f64, f64)> {
    Ok(match geometry.bounds() {
        Some(bounds) => (bounds.min().x, bounds.min().y, bounds.max().x, bounds.max().y),
        None => (f64::MAX, f64::MAX, f64::MIN, f64::MIN),
    })
}

fn transform(geometry: &Arc<Geometry>, srid: i64) -> Result<LuaGeometry> {
    in_degrees(geometry, "transform")?;
    match u32::try_from(srid).ok().and_then(Projection::shared) {
        Some(projection) if projection.srid() == WGS84 => Ok(LuaGeometry(Arc::clone(geometry))),
        Some(projection) => Ok(LuaGeometry(geometry.transform(projection))),
        None => {
            Err(Error::runtime(format!("osmgres cannot project to EPSG:{srid}. Use ST_Transform after the import")))
        }
    }
}

fn segmentize(geometry: &Arc<Geometry>, limit: f64) -> Result<LuaGeometry> {
    let srid = geometry.srid();
    let too_short = || format!("segmentize cannot cut pieces of {limit}. Give a length in the units of EPSG:{srid}");
    geometry.segmentize(limit).map(LuaGeometry::from).ok_or_else(|| Error::runtime(too_short()))
}

fn pole_of_inaccessibility(geometry: &Arc<Geometry>, options: Option<Table>) -> Result<LuaGeometry> {
    let stretch = match options {
        Some(options) => options.get::<Option<f64>>("stretch")?.unwrap_or(1.0),
        None => 1.0,
    };
    if stretch > 0.0 && stretch.is_finite() {
        Ok(geometry.pole_of_inaccessibility(stretch).into())
    } else {
        Err(Error::runtime(format!("pole_of_inaccessibility needs a positive stretch, and {stretch} is not")))
    }
}
