//! Takes a style's rows, and does all that is the same for every style.

use anyhow::{Context, Result};

use super::format::{RowBytes, Sink};
use super::given_geometries::{self, Kept, Stored};
use super::near_misses::Form;
use super::output::{GeometryPlan, Output};
use super::pieces::{self, Piece};
use super::row::{Row, RowIds};
use super::tally::Tally;
use super::value::Value;
use super::{problems, tile_copies};
use crate::feature::{self, Feature, RelationType};
use crate::geometry::value::Geometry;
use crate::geometry::{Clipped, ProjectedShape, Projection, ShapeInDegrees};
use crate::osm::{Action, Body, Code, ObjectId, Problem, rank};
use crate::schema::{GeometryType, SqlType};

/// What has become of a shape in one table.
#[derive(Clone, Copy, PartialEq)]
pub enum Written {
    /// It has its rows, apart from any that the table finds too small.
    Rows,
    /// It lies outside the region.
    Outside,
    /// Nothing valid was left of it once it was projected. The problems say so.
    Collapsed,
}

/// Writes rows and problems to a sink. Tables and columns are known by their numbers in the schema.
pub struct RowWriter<'a> {
    output: &'a Output,
    sink: &'a mut dyn Sink,
    bytes: RowBytes,
    copy_bytes: RowBytes,
    tally: Tally,
}

impl<'a> RowWriter<'a> {
    /// A writer that has counted nothing yet.
    pub fn new(output: &'a Output, sink: &'a mut dyn Sink) -> Self {
        let tally = Tally { counts_each_value: output.counts_each_misfit, ..Tally::default() };
        RowWriter { output, sink, bytes: RowBytes::default(), copy_bytes: RowBytes::default(), tally }
    }

    /// What it has counted.
    pub fn into_tally(self) -> Tally {
        self.tally
    }

    /// Writes the rows of one shape in one table. `fill` gives the values of each, as cutting can make several.
    ///
    /// What goes wrong with the shape is added to `problems`, for the mapper to [report](Self::report).
    pub fn write(
        &mut self,
        table: usize,
        ids: RowIds,
        shape: &ShapeInDegrees,
        problems: &mut Vec<Problem>,
        mut fill: impl FnMut(&mut Row),
    ) -> Result<Written> {
        let output = self.output;
        for_each_piece(output, table, shape, problems, |piece, problems| {
            self.write_piece(table, ids, piece, problems, &mut fill)
        })
    }

    /// Whether [`write`](Self::write) would give any row.
    pub fn would_write(&self, table: usize, shape: &ShapeInDegrees) -> Result<bool> {
        let mut has_row = false;
        for_each_piece(self.output, table, shape, &mut Vec::new(), |_, _| {
            has_row = true;
            Ok(())
        })?;
        Ok(has_row)
    }

    /// Writes a row that has no geometry. The mapper decides whether it [is in the region](Self::is_in_region_of).
    pub fn write_without_shape(&mut self, table: usize, ids: RowIds, fill: impl FnOnce(&mut Row)) -> Result<()> {
        let mut row = self.start_row(table, ids, None);
        fill(&mut row);
        row.put_ids();
        let layout = &self.output.schema.tables[table];
        if let Some(column) = layout.main_geometry().filter(|_| layout.shapes.has_empty_default) {
            self.bytes.put_empty_polygon(column);
        }
        let owner = ids.member_of.map_or(ids.object.number, |of| of.relation);
        self.sink.row(table, rank(owner), self.bytes.as_slice())
    }

    /// Writes a row with the geometries that a script has given, by column number. None is null, and each fits its column.
    ///
    /// The first geometry decides whether the row is in the region, and only that one is cut to it.
    /// A table that is not sorted by place is sorted by `sequence`.
    pub fn write_with_geometries(
        &mut self,
        table: usize,
        feature: &Feature,
        geometries: &[(usize, &Geometry)],
        sequence: u64,
        problems: &mut Vec<Problem>,
        fill: impl FnOnce(&mut Row),
    ) -> Result<Written> {
        let plan = &self.output.plans[table];
        let mut given = plan.geometries.iter().filter_map(|column| {
            let &(_, geometry) = geometries.iter().find(|&&(number, _)| number == column.column)?;
            Some((column, geometry))
        });
        // The main column is the first that a script writes, so its value leads unless it is null.
        let leading = given.next();
        let kept = match (&self.output.clip, leading) {
            (Some(region), Some((_, geometry))) => given_geometries::clip(region, geometry),
            (Some(_), None) if !self.is_in_region(feature.context, feature.body) => Kept::Nothing,
            _ => Kept::Whole,
        };
        if matches!(kept, Kept::Nothing) {
            return Ok(Written::Outside);
        }

        let mut row = self.start_row(table, feature.id.into(), None);
        row.put_ids();
        fill(&mut row);
        if !given.all(|(column, geometry)| self.put_given(table, column, geometry, problems).is_some()) {
            return Ok(Written::Collapsed);
        }
        let Some((column, whole)) = leading else {
            self.sink.row(table, plan.sort_key(None, sequence), self.bytes.as_slice())?;
            return Ok(Written::Rows);
        };
        let takes_only_singles = matches!(column.geometry_type, GeometryType::LineString | GeometryType::Polygon);
        match &kept {
            Kept::Part(part) if part.is_single() || !takes_only_singles => {
                self.write_with_each(table, column, [part], sequence, problems)
            }
            Kept::Part(multi) if !plan.has_unique_index => {
                let parts: Vec<Geometry> = (0..multi.part_count()).map(|index| multi.part(index)).collect();
                self.write_with_each(table, column, &parts, sequence, problems)
            }
            _ => self.write_with_each(table, column, [whole], sequence, problems),
        }
    }

    /// Writes the row so far once for each of some values of its last column.
    fn write_with_each<'g>(
        &mut self,
        table: usize,
        column: &GeometryPlan,
        geometries: impl IntoIterator<Item = &'g Geometry>,
        sequence: u64,
        problems: &mut Vec<Problem>,
    ) -> Result<Written> {
        let shared_bytes = self.bytes.as_slice().len();
        let mut written = Written::Collapsed;
        for geometry in geometries {
            self.bytes.truncate(shared_bytes);
            let Some(stored) = self.put_given(table, column, geometry, problems) else { continue };
            let key = self.output.plans[table].sort_key(column.rules.is_main.then_some(&stored), sequence);
            self.sink.row(table, key, self.bytes.as_slice())?;
            written = Written::Rows;
        }
        Ok(written)
    }

    /// Adds a script's geometry to the row. `None` if it is not valid in that column.
    #[inline]
    fn put_given<'g>(
        &mut self,
        table: usize,
        column: &GeometryPlan,
        geometry: &'g Geometry,
        problems: &mut Vec<Problem>,
    ) -> Option<Stored<'g>> {
        let stored = given_geometries::for_column(self.output, table, column, geometry);
        let stored = stored.map_err(|problem| problems.push(problem)).ok()?;
        self.bytes.put_geometry_value(column.column, stored.shape()?, column.geometry_type);
        Some(stored)
    }

    /// True if no region is set, or if any node of the object lies in it.
    pub fn is_in_region(&self, context: feature::Context, body: &Body) -> bool {
        let Some(clip) = &self.output.clip else { return true };
        context.find_location(body, &|location| clip.contains(location)).is_some()
    }

    /// The same for one table, which may ignore the region.
    pub fn is_in_region_of(&self, table: usize, context: feature::Context, body: &Body) -> bool {
        self.output.schema.tables[table].shapes.ignores_region || self.is_in_region(context, body)
    }

    /// Lists an object's problems in the table of problems. A boundary that lacks members is counted apart, too.
    pub fn report(&mut self, feature: &Feature, mut problems: Vec<Problem>, is_boundary: bool) -> Result<()> {
        if self.output.has_discarded_nodes && feature.context.find_location(feature.body, &|_| true).is_none() {
            return Ok(());
        }
        problems.sort_unstable();
        problems.dedup();
        let is_cut_off = |problem: &Problem| problem.code == Code::MissingMember && problem.action == Action::Dropped;
        if is_boundary && feature.relation_type() == RelationType::Area && problems.iter().any(is_cut_off) {
            self.tally.cut_off_boundaries += 1;
        }
        let any_place = || feature.context.find_location(feature.body, &|_| true);
        problems::write(self.output, feature.id, any_place, &problems, &mut self.bytes, &mut self.tally, self.sink)
    }

    /// Counts an object that meets a table's conditions, and is of a geometry that it does not take.
    pub fn count_near_miss(&mut self, table: usize, form: Form) {
        self.tally.near_misses.entry(table).or_default().count(form);
    }

    /// Lists problems that are sorted, and that each have a place.
    pub fn report_at_their_places(&mut self, id: ObjectId, problems: &[Problem]) -> Result<()> {
        problems::write(self.output, id, || None, problems, &mut self.bytes, &mut self.tally, self.sink)
    }

    /// Writes a row that is of no one object, as it is given. The values fit their columns.
    pub fn write_derived(
        &mut self,
        table: usize,
        key: u64,
        values: &[(usize, Value)],
        main_geometry: Option<&ProjectedShape>,
    ) -> Result<()> {
        let layout = &self.output.schema.tables[table];
        self.bytes.clear();
        for &(column, value) in values {
            value.encode(&mut self.bytes, column, layout.columns[column].sql_type);
        }
        if let (Some(shape), Some(column)) = (main_geometry, layout.main_geometry())
            && let SqlType::Geometry(geometry_type, _) = layout.columns[column].sql_type
        {
            self.bytes.put_geometry(column, shape, geometry_type);
        }
        self.sink.row(table, key, self.bytes.as_slice())
    }

    fn start_row<'r>(&'r mut self, table: usize, ids: RowIds<'r>, piece: Option<Piece<'r>>) -> Row<'r> {
        let plan = &self.output.plans[table];
        self.bytes.clear();
        Row {
            piece,
            tile_rules: plan.default_tile_rules,
            table_number: table,
            table: &self.output.schema.tables[table],
            ids,
            pending_id_columns: &plan.id_columns,
            bytes: &mut self.bytes,
            tally: &mut self.tally,
        }
    }

    fn write_piece(
        &mut self,
        table: usize,
        ids: RowIds,
        piece: Piece,
        problems: &mut Vec<Problem>,
        fill: &mut impl FnMut(&mut Row),
    ) -> Result<()> {
        let mut row = self.start_row(table, ids, Some(piece));
        fill(&mut row);
        row.put_ids();
        let tile_rules = row.tile_rules;

        let output = self.output;
        let plan = &output.plans[table];
        let table_kind = output.schema.tables[table].geometry;
        let mut main = None;
        for column in &plan.geometries {
            let is_in_main_projection = Some(column.projection) == plan.main_projection;
            let other_projection = (!is_in_main_projection).then(|| &output.projections()[column.projection]);
            let Some(geometry) = piece.for_column(&column.rules, table_kind, other_projection, problems) else {
                continue;
            };
            self.bytes.put_geometry(column.column, &geometry, column.geometry_type);
            if column.rules.is_main {
                main = Some(geometry);
            }
        }
        let key = main.as_ref().map_or(0, |main| main.hilbert_key());
        self.sink.row(table, key, self.bytes.as_slice())?;

        let Some(geometry) = &main else { return Ok(()) };
        let original = tile_copies::Original { table, row: self.bytes.as_slice(), piece, geometry, tile_rules };
        tile_copies::write(output, &original, &mut self.copy_bytes, self.sink)
    }
}

/// Clips a shape to the region, and visits the piece for each of its rows.
fn for_each_piece(
    output: &Output,
    table: usize,
    shape: &ShapeInDegrees,
    problems: &mut Vec<Problem>,
    mut visit: impl FnMut(Piece, &mut Vec<Problem>) -> Result<()>,
) -> Result<Written> {
    let rules = &output.schema.tables[table].shapes;
    let clip = output.clip.as_ref().filter(|_| !rules.ignores_region);
    let clipped = clip.map_or(Clipped::Whole, |clip| clip.apply(shape));
    let shape = match &clipped {
        Clipped::Outside => return Ok(Written::Outside),
        Clipped::Whole => shape,
        Clipped::Cut(cut) => cut,
    };
    let has_survived = pieces::for_each(shape, rules, main_projection(output, table)?, problems, &mut visit)?;
    Ok(if has_survived { Written::Rows } else { Written::Collapsed })
}

fn main_projection(output: &Output, table: usize) -> Result<&Projection> {
    let no_geometry =
        || format!("the style gives a shape to {:?}, which has no geometry", output.schema.tables[table].name);
    Ok(&output.projections()[output.plans[table].main_projection.with_context(no_geometry)?])
}
