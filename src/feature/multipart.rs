//! The geometry of a `type=multipart` relation: its areas united, its lines merged, or its points.

use foldhash::HashSet;

use super::areas;
use super::built::Built;
use super::context::Context;
use super::lines::{LineCollector, LineRules};
use super::nesting::{self, MAX_DEPTH};
use super::relation_type::RelationType;
use crate::geometry::area::{self, Assembly};
use crate::geometry::{Polygon, ShapeInDegrees};
use crate::osm::{Action, Body, Location, Member, Object, ObjectId, Problem};
use crate::schema::GeometryKind;

/// What a table wants of a multipart.
pub struct PartRules<'a> {
    pub geometry: GeometryKind,
    /// These say which members are parts at all, too.
    pub lines: LineRules<'a>,
    /// Whether a closed way is an area. It is given with its own tags, followed by those that it inherits.
    pub is_area: &'a dyn Fn(&Object) -> bool,
}

pub(super) fn build(
    context: Context,
    id: ObjectId,
    members: &[Member],
    tags: &[(&str, &str)],
    rules: &PartRules,
) -> Built {
    let mut parts = PartCollector {
        context,
        rules,
        points: Vec::new(),
        lines: LineCollector::new(context, rules.lines),
        polygons: Vec::new(),
        area_count: 0,
        seen: [id].into_iter().collect(),
        missing: Vec::new(),
        problems: Vec::new(),
    };
    parts.add_members(members, tags, 1);
    parts.finish()
}

struct PartCollector<'a> {
    context: Context<'a>,
    rules: &'a PartRules<'a>,
    points: Vec<Location>,
    lines: LineCollector<'a>,
    polygons: Vec<Polygon<Location>>,
    area_count: usize,
    seen: HashSet<ObjectId>,
    missing: Vec<ObjectId>,
    problems: Vec<Problem>,
}

impl PartCollector<'_> {
    fn add_members(&mut self, members: &[Member], inherited_tags: &[(&str, &str)], depth: usize) {
        for member in members {
            if !(self.rules.lines.takes_role)(member.role) || !self.seen.insert(member.id) {
                continue;
            }
            let Some(mut part) = self.context.surroundings.object(member.id) else {
                self.missing.push(member.id);
                continue;
            };
            let relation_type = self.context.rules.relation_type(part.tags.iter().copied());
            // Of two values of a key, the first stands.
            part.tags.extend_from_slice(inherited_tags);
            self.add_part(&part, relation_type, depth);
        }
    }

    fn add_part(&mut self, part: &Object, relation_type: RelationType, depth: usize) {
        let context = self.context;
        let wants_areas = self.rules.geometry != GeometryKind::Line;
        let wants_lines = self.rules.geometry != GeometryKind::Polygon;
        match (&part.body, relation_type) {
            (Body::Node(location), _) if !location.is_missing() => self.points.push(*location),
            (Body::Way(path), _) => {
                let is_area = context.rules.is_closed(path) && (self.rules.is_area)(part);
                if is_area && wants_areas {
                    self.add_area(part.id, areas::of_way(context, part.id.number, path));
                } else if !is_area && wants_lines {
                    self.lines.add_way(path);
                }
            }
            (Body::Relation(members), RelationType::Area) if wants_areas => {
                self.add_area(part.id, areas::of_relation(context, members));
            }
            (Body::Relation(members), RelationType::Multipart) if depth < MAX_DEPTH => {
                self.add_members(members, &part.tags, depth + 1);
            }
            (Body::Relation(_), RelationType::Multipart) => self.problems.push(nesting::too_deep()),
            (Body::Relation(members), RelationType::Other) if wants_lines => {
                self.lines.add_relation(part.id, relation_type, members, depth);
            }
            _ => {}
        }
    }

    fn add_area(&mut self, id: ObjectId, assembly: Assembly) {
        self.area_count += 1;
        self.polygons.extend(assembly.polygons);
        self.problems.extend(assembly.problems.into_iter().map(|problem| problem.of_member(id)));
    }

    fn finish(self) -> Built {
        let PartCollector { rules, mut points, lines, polygons, area_count, missing, mut problems, .. } = self;
        points.sort_unstable();
        points.dedup();
        let lines = if lines.is_unused() { Vec::new() } else { lines.finish(&mut problems) };
        let shape = match rules.geometry {
            GeometryKind::Point if !points.is_empty() => Some(ShapeInDegrees::Points(points)),
            _ if !polygons.is_empty() => {
                let united = if area_count > 1 { area::union(&polygons) } else { polygons };
                (!united.is_empty()).then_some(ShapeInDegrees::Areas(united))
            }
            _ if !lines.is_empty() => Some(ShapeInDegrees::Lines(lines)),
            GeometryKind::Any if !points.is_empty() => Some(ShapeInDegrees::Points(points)),
            _ => None,
        };
        let action = if shape.is_some() { Action::Kept } else { Action::Dropped };
        nesting::report_missing_members(&missing, action, &mut problems);
        Built { shape, problems }
    }
}
