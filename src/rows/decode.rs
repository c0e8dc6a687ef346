//! Reads encoded values back, for `style explain` and for expiry. Each gives `None` for bytes of another type.

use std::collections::{BTreeMap, HashMap};

use geo::Geometry;
use geo_traits::to_geo::ToGeoGeometry;
use postgres_types::{FromSql, Type};

use super::format::fields;
use super::value::MICROSECONDS_TO_2000;
use crate::geometry::ProjectedShape;
use crate::schema::{SqlType, Table};

/// Only an array looks at the type that it is given.
pub(super) fn read<'a, T: FromSql<'a>>(bytes: &'a [u8]) -> Option<T> {
    T::from_sql(&Type::TEXT_ARRAY, bytes).ok()
}

/// A value as a person would read it. Of a geometry, that is its type.
pub fn text(bytes: &[u8], sql_type: SqlType) -> Option<String> {
    Some(match sql_type {
        SqlType::Text => read(bytes)?,
        SqlType::Smallint => read::<i16>(bytes)?.to_string(),
        SqlType::Integer => read::<i32>(bytes)?.to_string(),
        SqlType::Bigint => read::<i64>(bytes)?.to_string(),
        SqlType::Real => read::<f32>(bytes)?.to_string(),
        SqlType::Double => read::<f64>(bytes)?.to_string(),
        SqlType::Boolean => read::<bool>(bytes)?.to_string(),
        SqlType::Timestamp => {
            jiff::Timestamp::from_microsecond(read::<i64>(bytes)? + MICROSECONDS_TO_2000).ok()?.to_string()
        }
        SqlType::TextArray => format!("{{{}}}", read::<Vec<&str>>(bytes)?.join(",")),
        SqlType::Jsonb => read(without_version(bytes)?)?,
        SqlType::Hstore => serde_json::to_string(&tags(bytes, sql_type)?).ok()?,
        SqlType::Geometry(..) => format!("{:?}", wkb::reader::read_wkb(bytes).ok()?.geometry_type()),
    })
}

/// Each column of a row in that form. `None` is NULL.
pub fn texts(table: &Table, row: &[u8]) -> Vec<Option<String>> {
    let mut values = vec![None; table.columns.len()];
    for field in fields(row) {
        values[field.column] = text(field.value(), table.columns[field.column].sql_type);
    }
    values
}

/// A finite number, or text that is one.
pub fn number(bytes: &[u8], sql_type: SqlType) -> Option<f64> {
    let number = match sql_type {
        SqlType::Smallint => read::<i16>(bytes)?.into(),
        SqlType::Integer => read::<i32>(bytes)?.into(),
        SqlType::Bigint => read::<i64>(bytes)? as f64,
        SqlType::Real => read::<f32>(bytes)?.into(),
        SqlType::Double => read::<f64>(bytes)?,
        SqlType::Text => read::<&str>(bytes)?.parse().ok()?,
        _ => return None,
    };
    Some(number).filter(|number| number.is_finite())
}

/// The keys and values of an hstore or a jsonb.
pub fn tags(bytes: &[u8], sql_type: SqlType) -> Option<BTreeMap<String, String>> {
    if sql_type == SqlType::Hstore {
        let tags: HashMap<String, Option<String>> = read(bytes)?;
        return tags.into_iter().map(|(key, value)| Some((key, value?))).collect();
    }
    serde_json::from_slice(without_version(bytes)?).ok()
}

/// The points, lines or areas of a geometry in WKB.
pub fn shape(wkb: &[u8]) -> Option<ProjectedShape> {
    Some(match wkb::reader::read_wkb(wkb).ok()?.try_to_geometry()? {
        Geometry::Point(point) => ProjectedShape::Points(point.into()),
        Geometry::MultiPoint(points) => ProjectedShape::Points(points),
        Geometry::LineString(line) => ProjectedShape::Lines(line.into()),
        Geometry::MultiLineString(lines) => ProjectedShape::Lines(lines),
        Geometry::Polygon(polygon) => ProjectedShape::Areas(polygon.into()),
        Geometry::MultiPolygon(polygons) => ProjectedShape::Areas(polygons),
        _ => return None,
    })
}

fn without_version(jsonb: &[u8]) -> Option<&[u8]> {
    jsonb.get(1..)
}
