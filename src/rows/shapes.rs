//! Decides which geometry an object has in a table, and builds each at most once.

use super::areas::{self, MemberWays};
use super::kin::RelationType;
use super::lines::Lines;
use super::{Context, Feature, multipart};
use crate::geometry::area::Assembly;
use crate::geometry::{Polygon, ShapeInDegrees};
use crate::osm::{Action, Body, Code, Location, Path, Problem};
use crate::style::spec::{GeometryKind, Quirk};
use crate::style::{Style, Subject, Table};

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Point,
    Line,
    Area,
    Multipart,
}

pub fn is_closed(style: &Style, path: &Path) -> bool {
    if style.has(Quirk::ClassicPolygons) { path.ends_on_first_node() } else { path.is_closed() }
}

pub fn has_area_tags(style: &Style, table: &Table, subject: &Subject) -> bool {
    table.areas.as_ref().unwrap_or(&style.areas).holds(subject)
}

pub fn is_area(style: &Style, table: &Table, subject: &Subject, path: &Path) -> bool {
    is_closed(style, path) && has_area_tags(style, table, subject)
}

pub fn areas(polygons: Vec<Polygon<Location>>) -> Option<ShapeInDegrees> {
    (!polygons.is_empty()).then_some(ShapeInDegrees::Areas(polygons))
}

/// The geometries of one object.
pub struct Shapes<'a> {
    context: Context<'a>,
    feature: &'a Feature<'a>,
    /// For a relation, by its own tags.
    kin: RelationType,
    is_area_by_default: Option<bool>,
    area: Option<(Option<ShapeInDegrees>, Vec<Problem>)>,
    /// The last of any other form, and whether another table may have it too.
    other: Option<ShapeInDegrees>,
    other_is_plain_line: bool,
}

impl<'a> Shapes<'a> {
    pub fn new(context: Context<'a>, feature: &'a Feature<'a>, kin: RelationType) -> Self {
        Shapes { context, feature, kin, is_area_by_default: None, area: None, other: None, other_is_plain_line: false }
    }

    /// Takes an area that had to be assembled beforehand.
    pub fn set_area(&mut self, assembly: Assembly) {
        self.area = Some((areas(assembly.polygons), assembly.problems));
    }

    /// `None` if the table holds another kind of geometry than the object has.
    #[inline]
    pub fn form(&mut self, table: &Table) -> Option<Form> {
        let (style, subject) = (self.context.style, &self.feature.subject);
        let natural = match (self.feature.body, self.kin) {
            (Body::Node(_), _) => Form::Point,
            (Body::Way(path), _) => {
                let decide = || is_area(style, table, subject, path);
                let is_area =
                    if table.areas.is_some() { decide() } else { *self.is_area_by_default.get_or_insert_with(decide) };
                if is_area { Form::Area } else { Form::Line }
            }
            (_, RelationType::Multipart) => Form::Multipart,
            _ if table.geometry == GeometryKind::Line => Form::Line,
            _ if table.geometry == GeometryKind::Polygon => Form::Area,
            (_, RelationType::Area) => Form::Area,
            (_, RelationType::Other) => Form::Line,
        };
        match (table.geometry, natural) {
            (GeometryKind::Line, Form::Point | Form::Area) | (GeometryKind::Polygon, Form::Point | Form::Line) => None,
            _ => Some(natural),
        }
    }

    pub fn build(&mut self, form: Form, table: &Table, problems: &mut Vec<Problem>) -> Option<&ShapeInDegrees> {
        let (context, feature) = (self.context, self.feature);
        let id = feature.subject.id;
        if form == Form::Area {
            if self.area.is_none() {
                self.set_area(match feature.body {
                    Body::Way(path) => areas::of_way(context, id.number, path),
                    _ => MemberWays::fetch(context, feature.members()).assemble(context),
                });
            }
            let (shape, found) = self.area.as_ref()?;
            problems.extend_from_slice(found);
            return shape.as_ref();
        }
        let is_plain_line = form == Form::Line && table.roles.is_none() && table.merge_lines;
        if std::mem::replace(&mut self.other_is_plain_line, is_plain_line) && is_plain_line {
            return self.other.as_ref();
        }
        self.other = match feature.body {
            Body::Node(location) if location.is_missing() => {
                problems.push(Problem::new(Code::InvalidLocation, Action::Dropped, "it has no location on the globe"));
                None
            }
            Body::Node(location) => Some(ShapeInDegrees::Points(vec![*location])),
            Body::Relation(_) if form == Form::Multipart => multipart::shape(context, feature, table, problems),
            body => {
                let mut lines = Lines::new(context);
                match body {
                    Body::Way(path) => lines.add_way(path),
                    _ => lines.add_relation(id, self.kin, body.members(), table, 1),
                }
                let merge = table.merge_lines && matches!(body, Body::Relation(_));
                Some(lines.finish(merge, problems)).filter(|lines| !lines.is_empty()).map(ShapeInDegrees::Lines)
            }
        };
        self.other.as_ref()
    }
}
