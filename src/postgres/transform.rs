//! Asks the server where its `ST_Transform` puts a place.

use anyhow::Result;
use geo::Coord;
use postgres_types::Type;

use super::{Session, TargetSchema, is_transient};
use crate::osm::Location;

/// Whether `spatial_ref_sys` has this SRID.
pub fn is_known(session: &Session, target: &TargetSchema, srid: u32) -> Result<bool> {
    let sql = "SELECT FROM spatial_ref_sys WHERE srid = $1";
    let rows = in_transaction(session, target, || session.query(sql, &[(&i64::from(srid), Type::INT8)]))?;
    Ok(!rows.is_empty())
}

/// The server's coordinates for each location, or its reason for having none.
pub fn project(
    session: &Session,
    target: &TargetSchema,
    srid: u32,
    locations: &[Location],
) -> Result<Vec<Result<Coord, String>>> {
    if let Ok(points) = project_together(session, target, srid, locations)? {
        return Ok(points.into_iter().map(Ok).collect());
    }
    // One place out of reach fails the whole statement.
    let mut answers = Vec::new();
    for &location in locations {
        let answer = project_together(session, target, srid, &[location])?;
        answers.push(answer.map(|points| points[0]));
    }
    Ok(answers)
}

/// The inner error is the server's refusal. The outer one is a lost connection, or a stop.
fn project_together(
    session: &Session,
    target: &TargetSchema,
    srid: u32,
    locations: &[Location],
) -> Result<Result<Vec<Coord>, String>> {
    let sql = "SELECT ST_X(point) AS x, ST_Y(point) AS y
               FROM unnest($1, $2) WITH ORDINALITY AS place (lon, lat, number),
                    ST_Transform(ST_SetSRID(ST_MakePoint(lon, lat), 4326), $3::integer) AS point
               ORDER BY number";
    let lons: Vec<f64> = locations.iter().map(|location| location.lon()).collect();
    let lats: Vec<f64> = locations.iter().map(|location| location.lat()).collect();
    let rows = in_transaction(session, target, || {
        session.query(sql, &[(&lons, Type::FLOAT8_ARRAY), (&lats, Type::FLOAT8_ARRAY), (&i64::from(srid), Type::INT8)])
    });
    match rows {
        Ok(rows) => Ok(Ok(rows.iter().map(|row| Coord { x: row.get("x"), y: row.get("y") }).collect())),
        Err(error) if is_transient(&error) || session.stop().check().is_err() => Err(error),
        Err(error) => Ok(Err(error.to_string())),
    }
}

/// Runs a query where it finds PostGIS, and ends the transaction even if the query fails.
fn in_transaction<T>(session: &Session, target: &TargetSchema, query: impl FnOnce() -> Result<T>) -> Result<T> {
    target.begin(session)?;
    let outcome = query();
    session.execute("ROLLBACK")?;
    outcome
}
