//! The geometries that a script can ask an object for. They are osm2pgsql's under [`BuildRules::CLASSIC`](super::BuildRules::CLASSIC).

use super::built::Built;
use super::lines::LineRules;
use super::nesting;
use super::object::Feature;
use crate::geometry::value::Geometry;
use crate::geometry::{Bounds, ShapeInDegrees};
use crate::osm::{Action, Body, Code, Kind, Location, Member, ObjectId, Path, Problem};

/// One for each `as_*` method of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Construction {
    Point,
    /// A way's node, counted from 1. The last is -1.
    PointOfWay(i64),
    LineString,
    Polygon,
    MultiPoint,
    MultiLineString,
    MultiPolygon,
    GeometryCollection,
}

impl Feature<'_> {
    /// A value in WGS 84, and why it is null or what it lacks. It is null for the wrong kind of object, too.
    pub fn construct(&self, construction: Construction) -> (Geometry, Vec<Problem>) {
        use Construction::{
            GeometryCollection, LineString, MultiLineString, MultiPoint, MultiPolygon, Point, PointOfWay, Polygon,
        };
        match (construction, self.body) {
            (Point | MultiPoint, &Body::Node(location)) if location.is_missing() => value_of(self.point()),
            (Point | MultiPoint, &Body::Node(location)) => (Geometry::point(location), Vec::new()),
            (Point, Body::Way(path)) => point_of_way(path, 1),
            (PointOfWay(number), Body::Way(path)) => point_of_way(path, number),
            (LineString | MultiLineString, Body::Way(path)) => self.line_of_way(path),
            (Polygon | MultiPolygon, Body::Way(path)) => self.polygon_of_way(path),
            (MultiPoint, Body::Relation(members)) => self.points_of_members(members),
            (MultiLineString, Body::Relation(_)) => {
                value_of(&self.line_by(LineRules { merges: false, ..LineRules::ALL_MERGED }))
            }
            (MultiPolygon, Body::Relation(_)) => value_of(self.area()),
            (GeometryCollection, Body::Relation(members)) => self.collection_of_members(members),
            _ => (Geometry::null(), Vec::new()),
        }
    }

    /// West, south, east and north of its known nodes. A relation has those of its member nodes and ways.
    pub fn bounding_box(&self) -> Option<[f64; 4]> {
        let mut bounds = Bounds::EMPTY;
        let mut include = |body: &Body| match body {
            Body::Node(location) if !location.is_missing() => bounds.include(*location),
            Body::Way(path) => path.known_locations().for_each(|location| bounds.include(location)),
            Body::Node(_) | Body::Relation(_) => {}
        };
        include(self.body);
        self.for_each_member(self.body.members(), &[Kind::Node, Kind::Way], include);
        let Bounds { min, max } = bounds;
        (bounds != Bounds::EMPTY).then(|| [min.lon(), min.lat(), max.lon(), max.lat()])
    }

    fn line_of_way(&self, path: &Path) -> (Geometry, Vec<Problem>) {
        let line = Geometry::line(&path.locations);
        let is_whole = !line.is_null() && path.missing_nodes().next().is_none();
        (line, if is_whole { Vec::new() } else { self.line().problems.clone() })
    }

    fn polygon_of_way(&self, path: &Path) -> (Geometry, Vec<Problem>) {
        if path.nodes.len() < 4 {
            return null(Code::TooFewNodes, "an area needs three nodes at different places, and must end on the first");
        }
        let area = self.area();
        let mut problems = area.problems.clone();
        let Some(ShapeInDegrees::Areas(polygons)) = &area.shape else { return (Geometry::null(), problems) };
        if polygons.len() > 1 || polygons[0].len() > 1 {
            let detail = "the way makes several rings, and only the first is kept";
            problems.push(Problem::new(Code::TouchingRings, Action::Repaired, detail));
        }
        (Geometry::polygon(&polygons[0][0]), problems)
    }

    fn points_of_members(&self, members: &[Member]) -> (Geometry, Vec<Problem>) {
        let mut points = Vec::new();
        let missing = self.for_each_member(members, &[Kind::Node], |body| match *body {
            Body::Node(location) if !location.is_missing() => points.push(location),
            _ => {}
        });
        with_problems(Geometry::of_shape(&ShapeInDegrees::Points(points)), &missing, "it has no nodes")
    }

    fn collection_of_members(&self, members: &[Member]) -> (Geometry, Vec<Problem>) {
        let mut parts = Vec::new();
        let missing = self.for_each_member(members, &[Kind::Node, Kind::Way], |body| match body {
            Body::Node(location) => parts.push(Geometry::point(*location)),
            Body::Way(path) => parts.push(Geometry::line(&path.locations)),
            Body::Relation(_) => {}
        });
        with_problems(Geometry::collection(parts), &missing, "it has no nodes, and no ways that make a line")
    }

    /// Visits the members of some kinds, and returns those that the input lacks.
    fn for_each_member(&self, members: &[Member], kinds: &[Kind], mut visit: impl FnMut(&Body)) -> Vec<ObjectId> {
        let mut missing = Vec::new();
        for member in members.iter().filter(|member| kinds.contains(&member.id.kind)) {
            match self.context.surroundings.object(member.id) {
                Some(object) => visit(&object.body),
                None => missing.push(member.id),
            }
        }
        missing
    }
}

fn point_of_way(path: &Path, number: i64) -> (Geometry, Vec<Problem>) {
    let from_start = if number < 0 { path.nodes.len() as i64 + number } else { number - 1 };
    let node = usize::try_from(from_start).ok().and_then(|index| path.nodes.get(index).zip(path.locations.get(index)));
    match node {
        None => null(Code::TooFewNodes, format!("it has no node number {number}")),
        Some((&id, &Location::MISSING)) => {
            (Geometry::null(), vec![Problem::missing(Code::MissingNode, Action::Dropped, "node", &[id])])
        }
        Some((_, &location)) => (Geometry::point(location), Vec::new()),
    }
}

fn value_of(built: &Built) -> (Geometry, Vec<Problem>) {
    (built.shape.as_ref().map_or_else(Geometry::null, Geometry::of_shape), built.problems.clone())
}

fn null(code: Code, detail: impl Into<String>) -> (Geometry, Vec<Problem>) {
    (Geometry::null(), vec![Problem::new(code, Action::Dropped, detail)])
}

fn with_problems(geometry: Geometry, missing: &[ObjectId], if_empty: &str) -> (Geometry, Vec<Problem>) {
    let mut problems = Vec::new();
    let action = if geometry.is_null() { Action::Dropped } else { Action::Kept };
    if !missing.is_empty() {
        nesting::report_missing_members(missing, action, &mut problems);
    } else if geometry.is_null() {
        problems.push(Problem::new(Code::NoMembers, action, if_empty));
    }
    (geometry, problems)
}
