//! The table `osmgres_problems`.

use anyhow::Result;
use geo::{Coord, LineString};

use super::encode::Encoder;
use super::kin::RelationType;
use super::{Context, Feature, Owner, Sink, Target};
use crate::geometry::ProjectedShape;
use crate::osm::{Action, Body, Code, Kind, Location, ObjectId, Problem};
use crate::style::spec::{IndexMethod, IndexSpec};
use crate::style::{Column, GeometryType, Layout, SqlType};

/// A ring that is broken in more places than this needs redrawing, not a longer list.
const MAX_ROWS_PER_CODE: usize = 100;

pub const OWNER: Owner = Owner { id_column: 1, is_signed: false, type_column: Some(0), part_column: Some(5) };

pub fn layout() -> Layout {
    let columns = [
        ("osm_type", SqlType::Text),
        ("osm_id", SqlType::Bigint),
        ("problem", SqlType::Text),
        ("action", SqlType::Text),
        ("detail", SqlType::Text),
        ("geom", SqlType::Geometry(GeometryType::Geometry, 4326)),
    ];
    Layout {
        name: "osmgres_problems".into(),
        columns: columns.map(|(name, sql_type)| Column::new(name, sql_type)).into(),
        indexes: vec![IndexSpec::on("geom", IndexMethod::Gist)],
        comment: Some(
            "Objects that the style wanted, and that were dropped, repaired or kept in spite of a fault".into(),
        ),
        ..Layout::default()
    }
}

/// A member's problem, as it is reported on the relation.
pub fn of_member(member: ObjectId, problem: Problem) -> Problem {
    Problem { detail: format!("member {member}: {}", problem.detail), ..problem }
}

pub fn write(
    context: Context,
    feature: &Feature,
    mut problems: Vec<Problem>,
    encoder: &mut Encoder,
    sink: &mut dyn Sink,
) -> Result<()> {
    let id = feature.subject.id;
    problems.sort_unstable();
    problems.dedup();
    let is_cut_off = |problem: &Problem| (problem.code, problem.action) == (Code::MissingMember, Action::Dropped);
    if RelationType::of(feature.subject.tags) == RelationType::Area
        && is_boundary(feature)
        && problems.iter().any(is_cut_off)
    {
        encoder.tally.cut_off_boundaries += 1;
    }
    let mut fallback = None;
    for alike in problems.chunk_by(|a, b| (a.code, a.action) == (b.code, b.action)) {
        encoder.tally.count_problem(alike[0].code, alike[0].action);
        for problem in alike.iter().take(MAX_ROWS_PER_CODE) {
            let place = match &*problem.place {
                [] => fallback.get_or_insert_with(|| somewhere(context, feature.body)).as_slice(),
                place => place,
            };
            let row = &mut encoder.row;
            row.bytes.clear();
            row.put(0, &[id.kind.letter()]);
            row.put(1, &id.number.to_be_bytes());
            row.put(2, problem.code.name().as_bytes());
            row.put(3, problem.action.name().as_bytes());
            row.put(4, problem.detail.as_bytes());
            let points: Vec<_> = place.iter().map(|at| Coord { x: at.lon(), y: at.lat() }).collect();
            let geometry = match *points {
                [] => None,
                [point] => Some(ProjectedShape::point(point)),
                _ => Some(ProjectedShape::Lines(LineString(points).into())),
            };
            geometry.iter().for_each(|geometry| row.put_geometry(5, geometry, GeometryType::Geometry));
            let key = geometry.map_or(0, |geometry| geometry.hilbert_key());
            sink.row(Target::index_of_problems(context.style), key, &row.bytes)?;
        }
    }
    Ok(())
}

fn is_boundary(feature: &Feature) -> bool {
    feature.subject.tags.iter().any(|tag| tag.key.text == "boundary" || tag.value.text == "boundary")
}

/// Any place on an object, so that a problem with no place of its own still shows on a map.
fn somewhere(context: Context, body: &Body) -> Option<Location> {
    match body {
        Body::Node(location) => Some(*location).filter(|location| !location.is_missing()),
        Body::Way(path) => path.known_locations().next(),
        Body::Relation(members) => {
            let members = members.iter().filter(|member| member.id.kind != Kind::Relation);
            members
                .filter_map(|member| context.surroundings.object(member.id))
                .find_map(|member| somewhere(context, &member.body))
        }
    }
}
