//! Cuts an object's shape into the geometries of its rows, and derives each geometry column from those.

use std::borrow::Cow;

use anyhow::Result;

use crate::geometry::{ProjectedShape, Projection, ProjectionFault, ShapeInDegrees};
use crate::osm::{Action, Code, Problem};
use crate::schema::{GeometryColumn, GeometryKind, Reduction, ShapeRules};

/// The geometry of one row.
#[derive(Clone, Copy)]
pub struct Piece<'a> {
    /// What it was projected from. For a line that has been cut to length, this is the whole, uncut line.
    pub in_degrees: &'a ShapeInDegrees,
    /// In the projection of the table's main geometry.
    pub projected: &'a ProjectedShape,
    /// Whether the shape was cut or split after it was projected, so that other rows have the rest of it.
    pub(super) is_partial: bool,
}

/// Visits the piece for each row that a shape gives. Returns false if nothing survived projection.
pub(super) fn for_each(
    shape: &ShapeInDegrees,
    rules: &ShapeRules,
    projection: &Projection,
    problems: &mut Vec<Problem>,
    visit: &mut impl FnMut(Piece, &mut Vec<Problem>) -> Result<()>,
) -> Result<bool> {
    if rules.row_per_part && shape.part_count() > 1 {
        let mut has_survived = false;
        for part in shape.parts() {
            has_survived |= for_each(&part, rules, projection, problems, visit)?;
        }
        return Ok(has_survived);
    }
    if let Some([start, _]) = shape.antimeridian_jump() {
        let detail = "a segment runs the long way round the globe. OpenStreetMap splits ways at 180°";
        problems.push(Problem::new(Code::CrossesAntimeridian, Action::Kept, detail).at([start]));
    }
    let Some(whole) = project(shape, projection, problems) else { return Ok(false) };
    let mut offer = |projected: &ProjectedShape, is_partial| {
        if is_too_small(projected, rules.min_area, rules.min_length) {
            return Ok(());
        }
        visit(Piece { in_degrees: shape, projected, is_partial }, problems)
    };
    match (&whole, rules.max_length) {
        (ProjectedShape::Lines(_), Some(limit)) => {
            let lines = whole.cut_to_length(limit);
            lines.iter().try_for_each(|line| offer(line, lines.len() > 1))?;
        }
        // Mending after projection can make several polygons of one.
        (ProjectedShape::Areas(polygons), _) if rules.row_per_part && polygons.0.len() > 1 => {
            polygons.iter().try_for_each(|polygon| offer(&ProjectedShape::Areas(polygon.clone().into()), true))?;
        }
        _ => offer(&whole, false)?,
    }
    Ok(true)
}

/// Whether it is an area or a line below the least size for its kind.
pub(super) fn is_too_small(shape: &ProjectedShape, min_area: Option<f64>, min_length: Option<f64>) -> bool {
    match shape {
        ProjectedShape::Points(_) => false,
        ProjectedShape::Lines(_) => min_length.is_some_and(|least| shape.length() < Some(least)),
        ProjectedShape::Areas(_) => min_area.is_some_and(|least| shape.area() < Some(least)),
    }
}

fn project(shape: &ShapeInDegrees, projection: &Projection, problems: &mut Vec<Problem>) -> Option<ProjectedShape> {
    let (projected, fault) = projection.project(shape);
    let Some(fault) = fault else { return projected };
    let srid = projection.srid();
    problems.push(match fault {
        ProjectionFault::Outside(location) => {
            let detail = format!("EPSG:{srid} does not reach this place");
            Problem::new(Code::OutsideProjection, Action::Dropped, detail).at([location])
        }
        ProjectionFault::Distorted if projected.is_some() => {
            Problem::new(Code::InvalidAfterProjection, Action::Repaired, format!("its edges cross in EPSG:{srid}"))
        }
        ProjectionFault::Distorted => {
            Problem::new(Code::InvalidAfterProjection, Action::Dropped, format!("it collapses in EPSG:{srid}"))
        }
    });
    projected
}

impl<'a> Piece<'a> {
    /// What one geometry column holds. `other_projection` is set if the column's is not the main one.
    pub(super) fn for_column(
        self,
        column: &GeometryColumn,
        table_kind: GeometryKind,
        other_projection: Option<&Projection>,
        problems: &mut Vec<Problem>,
    ) -> Option<Cow<'a, ProjectedShape>> {
        let shape = match other_projection {
            Some(projection) => Cow::Owned(project(self.in_degrees, projection, problems)?),
            None => Cow::Borrowed(self.projected),
        };
        let must_become_point =
            table_kind == GeometryKind::Point && !matches!(self.in_degrees, ShapeInDegrees::Points(_));
        let point = match (column.reduction, column.simplify) {
            (Reduction::Shape, None) if !must_become_point => return Some(in_its_form(shape, column)),
            (Reduction::Shape, Some(tolerance)) if !must_become_point => {
                return Some(in_its_form(Cow::Owned(shape.simplified(tolerance)), column));
            }
            (Reduction::Centroid, _) => shape.centroid().or_else(|| shape.label_point())?,
            (Reduction::Shape | Reduction::LabelPoint, _) => shape.label_point()?,
        };
        Some(Cow::Owned(ProjectedShape::point(point)))
    }
}

#[inline]
fn in_its_form<'a>(mut shape: Cow<'a, ProjectedShape>, column: &GeometryColumn) -> Cow<'a, ProjectedShape> {
    if column.normalises && matches!(*shape, ProjectedShape::Areas(_)) {
        shape.to_mut().normalise();
    }
    shape
}
