//! Makes the rows of the sea's tables.

use anyhow::Result;

use super::cell::sea_within;
use super::coast::CoastIndex;
use super::faults::{self, Fault};
use super::frames::Frames;
use super::grid::Cell;
use super::level::{Level, Product};
use super::strand::{Strand, Usage};
use super::winding::Spot;
use crate::geometry::{Bounds, Clipped, Polygon, ProjectedShape, Projection, ShapeInDegrees};
use crate::osm::{Action, Kind, Location, Problem};
use crate::rows::{Output, RowWriter, Value};
use crate::schema::Role;
use crate::schema::sea::coast_column;

/// Makes the rows of one level's cells.
pub struct Builder<'a, C> {
    pub output: &'a Output,
    pub frames: &'a Frames,
    pub level: &'a Level,
    pub coast: &'a C,
}

impl<C: CoastIndex> Builder<'_, C> {
    /// Writes those of an undivided cell. Returns what is wrong with the coast in it, if the level is the exact one.
    pub fn write_cell(&self, cell: Cell, rows: &mut RowWriter) -> Result<Vec<Fault>> {
        let strands = self.coast.near(cell.bounds().grown(self.level.overlap()))?;
        let sea_of = |bounds: Bounds| -> Result<_> {
            Ok(sea_within(bounds, &strands, self.coast.winding(Spot::at(bounds.min))?))
        };
        let mut found = Vec::new();
        for part in self.frames.parts_of(cell.bounds()) {
            let sea = sea_of(part)?;
            if self.level.number == 0 && !sea.is_clean {
                found.extend(faults::within(part, &strands, self.coast)?);
            }
            for product in &self.level.products {
                let larger = self.frames.parts_of(part.grown(product.overlap)).find(|larger| larger.overlaps(part));
                let polygons = match larger.filter(|&larger| larger != part) {
                    Some(larger) => sea_of(larger)?.polygons,
                    None => sea.polygons.clone(),
                };
                polygons.into_iter().try_for_each(|polygon| self.write_polygon(cell, product, polygon, rows))?;
            }
        }
        Ok(found)
    }

    fn write_polygon(
        &self,
        cell: Cell,
        product: &Product,
        polygon: Polygon<Location>,
        rows: &mut RowWriter,
    ) -> Result<()> {
        let table = &self.output.schema.tables[product.table];
        let whole = ShapeInDegrees::Areas(vec![polygon]);
        let shape = match self.output.clip.as_ref().map_or(Clipped::Whole, |clip| clip.apply_cutting(&whole)) {
            Clipped::Outside => return Ok(()),
            Clipped::Whole => whole,
            Clipped::Cut(cut) => cut,
        };
        let srid = table.main_geometry().and_then(|column| table.columns[column].srid());
        let Some((Some(ProjectedShape::Areas(polygons)), _)) =
            srid.and_then(Projection::shared).map(|projection| projection.project(&shape))
        else {
            return Ok(());
        };
        let mut values = Vec::new();
        for (column, layout) in table.columns.iter().enumerate() {
            let number = match (&layout.role, &product.zooms) {
                (Role::Cell, _) => cell.key(),
                (Role::TileCell, _) => cell.as_tile().number().into(),
                (Role::MinZoom, Some(zooms)) => (*zooms.start()).into(),
                (Role::MaxZoom, Some(zooms)) => (*zooms.end()).into(),
                _ => continue,
            };
            values.push((column, Value::Integer(number)));
        }
        for polygon in polygons {
            let shape = ProjectedShape::Areas(polygon.into());
            rows.write_derived(product.table, sort_key(self.level.number, &shape), &values, Some(&shape))?;
        }
        Ok(())
    }
}

/// Each level is clustered by itself.
fn sort_key(level: usize, shape: &ProjectedShape) -> u64 {
    (level as u64) << 56 | shape.hilbert_key() >> 8
}

/// Writes a strand of some level to the table in which updates find the coast.
pub fn write_strand(table: usize, level: usize, strand: &Strand, rows: &mut RowWriter) -> Result<()> {
    let mut values = vec![
        (coast_column::LEVEL, Value::Integer(level as i64)),
        (coast_column::USAGE, Value::Text(strand.usage.name())),
    ];
    if strand.usage != Usage::Invented {
        values.push((coast_column::WAY, Value::Integer(strand.way)));
    }
    let line = strand.points.iter().map(|point| (point.lon(), point.lat())).collect::<geo::LineString>();
    let shape = ProjectedShape::Lines(line.into());
    rows.write_derived(table, sort_key(level, &shape), &values, Some(&shape))
}

/// Lists the faults that lie in the import's clip, or that hold an edit back.
pub fn write_problems(output: &Output, mut faults: Vec<Fault>, rows: &mut RowWriter) -> Result<()> {
    if let Some(clip) = &output.clip {
        faults.retain(|Fault { problem, .. }| {
            problem.action == Action::Held || problem.place.iter().any(|&at| clip.contains(at))
        });
    }
    faults.sort_unstable();
    faults.dedup();
    for of_way in faults.chunk_by(|a, b| a.way == b.way) {
        let problems: Vec<Problem> = of_way.iter().map(|fault| fault.problem.clone()).collect();
        rows.report_at_their_places(Kind::Way.id(of_way[0].way), &problems)?;
    }
    Ok(())
}
