//! The rows of `osmgres_problems`.

use anyhow::Result;
use geo::{Coord, LineString};

use super::format::{RowBytes, Sink};
use super::output::Output;
use super::tally::Tally;
use crate::geometry::ProjectedShape;
use crate::osm::{Location, ObjectId, Problem};
use crate::schema::GeometryType;
use crate::schema::problems::column;

/// A ring that is broken in more places than this needs redrawing, not a longer list.
const MAX_ROWS_PER_CODE: usize = 100;

/// Writes and counts the problems of one object. They are sorted.
pub(super) fn write(
    output: &Output,
    id: ObjectId,
    find_any_place: impl Fn() -> Option<Location>,
    problems: &[Problem],
    row: &mut RowBytes,
    tally: &mut Tally,
    sink: &mut dyn Sink,
) -> Result<()> {
    // A problem with no place of its own gets any place on the object, so that it still shows on a map.
    let mut any_place = None;
    for alike in problems.chunk_by(|a, b| a.code == b.code && a.action == b.action) {
        tally.count_problem(alike[0].code, alike[0].action);
        for problem in alike.iter().take(MAX_ROWS_PER_CODE) {
            let place = match &*problem.place {
                [] => any_place.get_or_insert_with(&find_any_place).as_slice(),
                place => place,
            };
            row.clear();
            row.put(column::OSM_TYPE, &[id.kind.letter()]);
            row.put(column::OSM_ID, &id.number.to_be_bytes());
            row.put(column::PROBLEM, problem.code.name().as_bytes());
            row.put(column::ACTION, problem.action.name().as_bytes());
            row.put(column::DETAIL, problem.detail.as_bytes());
            let mut key = 0;
            if let Some(geometry) = point_or_line(place) {
                row.put_geometry(column::GEOM, &geometry, GeometryType::Geometry);
                key = geometry.hilbert_key();
            }
            sink.row(output.schema.problems(), key, row.as_slice())?;
        }
    }
    Ok(())
}

fn point_or_line(place: &[Location]) -> Option<ProjectedShape> {
    let points: Vec<Coord> = place.iter().map(|at| Coord { x: at.lon(), y: at.lat() }).collect();
    match *points {
        [] => None,
        [point] => Some(ProjectedShape::point(point)),
        _ => Some(ProjectedShape::Lines(LineString(points).into())),
    }
}
