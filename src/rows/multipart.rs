//! The geometry of a `type=multipart` relation: its areas united, its lines merged, or its points.

use foldhash::HashSet;

use super::areas::{self, MemberWays};
use super::kin::{self, MAX_DEPTH, RelationType};
use super::lines::Lines;
use super::{Context, Feature, problems, shapes};
use crate::geometry::{Polygon, ShapeInDegrees, area};
use crate::osm::{Action, Body, Location, ObjectId, Problem};
use crate::style::spec::GeometryKind;
use crate::style::{Subject, Table, Tag};

pub fn shape(
    context: Context,
    relation: &Feature,
    table: &Table,
    problems: &mut Vec<Problem>,
) -> Option<ShapeInDegrees> {
    let mut parts = Parts {
        context,
        table,
        points: Vec::new(),
        lines: Lines::new(context),
        polygons: Vec::new(),
        area_parts: 0,
        seen: [relation.subject.id].into_iter().collect(),
        missing: Vec::new(),
        problems: Vec::new(),
    };
    parts.add_members(relation, 1);
    let Parts { mut points, lines, polygons, area_parts, missing, problems: mut found, .. } = parts;
    points.sort_unstable();
    points.dedup();

    let lines = if lines.is_untouched() { Vec::new() } else { lines.finish(table.merge_lines, &mut found) };
    let shape = match table.geometry {
        GeometryKind::Point if !points.is_empty() => Some(ShapeInDegrees::Points(points)),
        _ if !polygons.is_empty() => shapes::areas(if area_parts > 1 { area::union(&polygons) } else { polygons }),
        _ if !lines.is_empty() => Some(ShapeInDegrees::Lines(lines)),
        GeometryKind::Any if !points.is_empty() => Some(ShapeInDegrees::Points(points)),
        _ => None,
    };
    kin::report_missing(&missing, if shape.is_some() { Action::Kept } else { Action::Dropped }, problems);
    problems.append(&mut found);
    shape
}

/// A relation's tags, overridden by a member's.
pub fn merged_tags<'a>(relation: &[Tag<'a>], member: &[Tag<'a>]) -> Vec<Tag<'a>> {
    let inherited = relation.iter().filter(|tag| !member.iter().any(|own| own.key == tag.key));
    member.iter().chain(inherited).copied().collect()
}

struct Parts<'a> {
    context: Context<'a>,
    table: &'a Table,
    points: Vec<Location>,
    lines: Lines<'a>,
    polygons: Vec<Polygon<Location>>,
    area_parts: usize,
    seen: HashSet<ObjectId>,
    missing: Vec<ObjectId>,
    problems: Vec<Problem>,
}

impl Parts<'_> {
    fn add_members(&mut self, relation: &Feature, depth: usize) {
        let Context { style, surroundings, .. } = self.context;
        for member in relation.members() {
            if !self.table.takes_role(style, member.role) || !self.seen.insert(member.id) {
                continue;
            }
            let Some(object) = surroundings.object(member.id) else {
                self.missing.push(member.id);
                continue;
            };
            let own_tags = style.vocabulary.resolve(&object.tags);
            let tags = merged_tags(relation.subject.tags, &own_tags);
            self.add_part(&Feature::of(&object, &tags), RelationType::of(&own_tags), depth);
        }
    }

    fn add_part(&mut self, part: &Feature, kin: RelationType, depth: usize) {
        let (context, table) = (self.context, self.table);
        let (wants_areas, wants_lines) =
            (table.geometry != GeometryKind::Line, table.geometry != GeometryKind::Polygon);
        let Subject { id, .. } = part.subject;
        match (part.body, kin) {
            (Body::Node(location), _) => self.points.extend(Some(location).filter(|at| !at.is_missing())),
            (Body::Way(path), _) if shapes::is_area(context.style, table, &part.subject, path) => {
                self.add_area(id, wants_areas.then(|| areas::of_way(context, id.number, path)));
            }
            (Body::Way(path), _) if wants_lines => self.lines.add_way(path),
            (Body::Relation(members), RelationType::Area) => {
                self.add_area(id, wants_areas.then(|| MemberWays::fetch(context, members).assemble(context)));
            }
            (Body::Relation(_), RelationType::Multipart) if depth < MAX_DEPTH => self.add_members(part, depth + 1),
            (Body::Relation(_), RelationType::Multipart) => self.problems.push(kin::too_deep()),
            (Body::Relation(members), RelationType::Other) if wants_lines => {
                self.lines.add_relation(id, kin, members, table, depth)
            }
            _ => {}
        }
    }

    fn add_area(&mut self, id: ObjectId, assembly: Option<area::Assembly>) {
        let Some(assembly) = assembly else { return };
        self.area_parts += 1;
        self.polygons.extend(assembly.polygons);
        self.problems.extend(assembly.problems.into_iter().map(|problem| problems::of_member(id, problem)));
    }
}
