//! Projects a shape and fills in the columns of its rows.

use std::borrow::Cow;

use anyhow::Result;

use super::generalised::{self, Original};
use super::row::Row;
use super::{Context, Sink, Tally, values};
use crate::geometry::{Clip, Clipped, ProjectedShape, ProjectionFault, ShapeInDegrees};
use crate::osm::{Action, Code, Kind, ObjectId, Problem, rank};
use crate::style::spec::{GeometryKind, Property, Reduction};
use crate::style::{Evaluation, GeometryColumn, Measure, Source, SqlType, Style, Subject, Table};

pub struct Encoder<'a> {
    style: &'a Style,
    clip: Option<&'a Clip>,
    /// The object that the latest row belongs to.
    last_owner: Option<ObjectId>,
    /// By table, computed column and kind: what the column holds for an object without its tags, once known.
    defaults: Vec<Vec<[Option<Vec<u8>>; 3]>>,
    pub row: Row,
    generalised_row: Row,
    pub tally: Tally,
}

/// A row's geometry, in degrees and in its table's projection.
struct Geometry<'a>(Option<(&'a ShapeInDegrees, &'a ProjectedShape)>);

impl Measure for Geometry<'_> {
    fn measure(&self, property: Property) -> Option<f64> {
        let (shape, planar) = self.0?;
        match property {
            Property::Area => planar.area(),
            Property::Length => planar.length(),
            Property::AreaM2 => shape.square_metres(),
            Property::LengthM => shape.metres(),
            _ => None,
        }
    }
}

impl<'a> Encoder<'a> {
    pub fn new(Context { style, clip, .. }: Context<'a>) -> Self {
        let defaults =
            style.tables.iter().map(|table| vec![Default::default(); table.computed_columns.len()]).collect();
        Encoder {
            style,
            clip,
            defaults,
            last_owner: None,
            row: Row::default(),
            generalised_row: Row::default(),
            tally: Tally::default(),
        }
    }

    pub fn has_written(&self, id: ObjectId) -> bool {
        self.last_owner == Some(id)
    }

    /// Writes an object's rows in one table. False if its geometry did not survive projection.
    pub fn rows(
        &mut self,
        index: usize,
        subject: &Subject,
        shape: Option<&ShapeInDegrees>,
        problems: &mut Vec<Problem>,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        let owner = subject.membership.map_or(subject.id, |membership| membership.relation.id);
        let cut = match self.clip.zip(shape).map_or(Clipped::Whole, |(clip, shape)| clip.apply(shape)) {
            Clipped::Outside => return Ok(true),
            Clipped::Whole => None,
            Clipped::Cut(cut) => Some(cut),
        };
        self.last_owner = Some(owner);
        match cut.as_ref().or(shape) {
            Some(shape) => self.rows_of_shape(index, subject, shape, problems, sink),
            None => {
                self.fill(index, subject, &Geometry(None), problems);
                sink.row(index, rank(owner.number), &self.row.bytes).map(|()| true)
            }
        }
    }

    fn rows_of_shape(
        &mut self,
        index: usize,
        subject: &Subject,
        shape: &ShapeInDegrees,
        problems: &mut Vec<Problem>,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        let table = &self.style.tables[index];
        if table.row_per_part && shape.part_count() > 1 {
            let mut parts = shape.parts().into_iter();
            return parts
                .try_fold(false, |any, part| Ok(self.rows_of_shape(index, subject, &part, problems, sink)? || any));
        }
        if let Some(jump) = shape.antimeridian_jump() {
            let detail = "a segment runs the long way round the globe. OpenStreetMap splits ways at 180°";
            problems.push(Problem::new(Code::CrossesAntimeridian, Action::Kept, detail).at([jump[0]]));
        }
        let Some(planar) = self.project(table.projection, shape, problems) else { return Ok(false) };
        let mut write = |piece: &ProjectedShape| {
            if is_too_small(table, piece) {
                return Ok(());
            }
            let main = self.fill(index, subject, &Geometry(Some((shape, piece))), problems);
            sink.row(index, main.as_ref().map_or(0, |main| main.hilbert_key()), &self.row.bytes)?;
            main.map_or(Ok(()), |geometry| {
                let original = Original { subject, row: &self.row.bytes, geometry: &geometry };
                generalised::write(self.style, table, &original, &mut self.generalised_row, sink)
            })
        };
        match (table.max_length, &planar) {
            (Some(limit), ProjectedShape::Lines(_)) => planar.cut_to_length(limit).iter().try_for_each(write)?,
            // Mending after projection can make several polygons of one.
            (_, ProjectedShape::Areas(polygons)) if table.row_per_part && polygons.0.len() > 1 => {
                polygons.iter().try_for_each(|polygon| write(&ProjectedShape::Areas(polygon.clone().into())))?;
            }
            _ => write(&planar)?,
        }
        Ok(true)
    }

    fn project(
        &self,
        projection: usize,
        shape: &ShapeInDegrees,
        problems: &mut Vec<Problem>,
    ) -> Option<ProjectedShape> {
        let projection = &self.style.projections[projection];
        let (planar, fault) = projection.project(shape);
        let srid = projection.srid();
        problems.extend(fault.map(|fault| {
            match (fault, &planar) {
                (ProjectionFault::Outside(at), _) => Problem::new(
                    Code::OutsideProjection,
                    Action::Dropped,
                    format!("EPSG:{srid} does not reach this place"),
                )
                .at([at]),
                (_, Some(_)) => Problem::new(
                    Code::InvalidAfterProjection,
                    Action::Repaired,
                    format!("its edges cross in EPSG:{srid}"),
                ),
                (_, None) => {
                    Problem::new(Code::InvalidAfterProjection, Action::Dropped, format!("it collapses in EPSG:{srid}"))
                }
            }
        }));
        planar
    }

    /// Returns the main geometry, which is the last column.
    fn fill<'g>(
        &mut self,
        index: usize,
        subject: &Subject,
        geometry: &Geometry<'g>,
        problems: &mut Vec<Problem>,
    ) -> Option<Cow<'g, ProjectedShape>> {
        let table = &self.style.tables[index];
        self.row.bytes.clear();
        let (mut untouched, mut main) = (table.tag_driven, None);
        for tag in subject.tags {
            if let Some(readers) = table.readers_by_key.get(tag.key.word.index()) {
                readers.plain.iter().for_each(|&column| self.row.put(column, tag.value.text.as_bytes()));
                untouched &= !readers.computed;
            }
        }
        let mut evaluation = Evaluation { filter: table.filter.as_ref(), geometry, misfit: None };
        for (position, &column) in table.computed_columns.iter().enumerate() {
            let is_untouched = untouched.unbounded_shr(position as u32) & 1 == 1;
            if is_untouched && let Some(field) = &self.defaults[index][position][subject.id.kind as usize] {
                if !field.is_empty() {
                    self.row.bytes.extend_from_slice(field);
                }
                continue;
            }
            let start = self.row.bytes.len();
            let sql_type = table.layout.columns[usize::from(column)].sql_type;
            let row = &mut self.row;
            match (&table.sources[usize::from(column)], subject.membership) {
                (Source::OsmType, _) => row.put(column, &[subject.id.kind.letter()]),
                (Source::OsmId { signed: true }, _) if subject.id.kind == Kind::Relation => {
                    row.put(column, &subject.id.number.wrapping_neg().to_be_bytes());
                }
                (Source::OsmId { .. }, _) => row.put(column, &subject.id.number.to_be_bytes()),
                (Source::RelationId, Some(of)) => row.put(column, &of.relation.id.number.to_be_bytes()),
                (Source::Role, Some(of)) => row.put(column, of.role.as_bytes()),
                (Source::Position, Some(of)) => row.put(column, &of.position.to_be_bytes()),
                (Source::RelationId | Source::Role | Source::Position, None) => {}
                (Source::Value(value), _) => {
                    if let Some(datum) = value.evaluate(subject, &mut evaluation) {
                        values::put_datum(row, column, sql_type, &datum);
                    }
                }
                (Source::Tags(set), _) => values::put_tags(row, column, sql_type, set, subject, &mut evaluation),
                (Source::Geometry(spec), _) => {
                    main = self.derive(table, spec, geometry, problems);
                    if let (Some(planar), SqlType::Geometry(column_type, _)) = (&main, sql_type) {
                        self.row.put_geometry(column, planar, column_type);
                    }
                }
            }
            if let Some(text) = evaluation.misfit.take() {
                self.tally.count_misfit(index, column.into(), subject.id, text);
            } else if is_untouched {
                self.defaults[index][position][subject.id.kind as usize] = Some(self.row.bytes[start..].to_vec());
            }
        }
        main
    }

    fn derive<'g>(
        &self,
        table: &Table,
        spec: &GeometryColumn,
        geometry: &Geometry<'g>,
        problems: &mut Vec<Problem>,
    ) -> Option<Cow<'g, ProjectedShape>> {
        let (shape, planar) = geometry.0?;
        let mut planar = Cow::Borrowed(planar);
        if spec.projection != table.projection {
            planar = Cow::Owned(self.project(spec.projection, shape, problems)?);
        }
        let must_be_point = table.geometry == GeometryKind::Point && !matches!(shape, ShapeInDegrees::Points(_));
        Some(match (spec.reduction, spec.simplify) {
            (Reduction::Centroid, _) => {
                Cow::Owned(ProjectedShape::point(planar.centroid().or_else(|| planar.label_point())?))
            }
            (Reduction::Shape, Some(tolerance)) if !must_be_point => Cow::Owned(planar.simplified(tolerance)),
            (Reduction::Shape, None) if !must_be_point => planar,
            _ => Cow::Owned(ProjectedShape::point(planar.label_point()?)),
        })
    }
}

fn is_too_small(table: &Table, planar: &ProjectedShape) -> bool {
    match planar {
        ProjectedShape::Points(_) => false,
        ProjectedShape::Lines(_) => table.min_length.is_some_and(|least| planar.length() < Some(least)),
        ProjectedShape::Areas(_) => table.min_area.is_some_and(|least| planar.area() < Some(least)),
    }
}
