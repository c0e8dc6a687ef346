//! Takes the geometries that a script has given for one row to their columns: clipped, projected and checked.

use std::ops::Deref;
use std::sync::Arc;

use super::output::{GeometryPlan, Output};
use crate::geometry::value::{Flaw, Geometry, WGS84};
use crate::geometry::{Clip, Clipped};
use crate::osm::{Action, Code, Problem};
use crate::schema::GeometryType;

/// A value in its column's SRID.
pub(super) enum Stored<'a> {
    AsGiven(&'a Geometry),
    Projected(Arc<Geometry>),
}

impl Deref for Stored<'_> {
    type Target = Geometry;

    #[inline]
    fn deref(&self) -> &Geometry {
        match self {
            Stored::AsGiven(geometry) => geometry,
            Stored::Projected(geometry) => geometry,
        }
    }
}

/// What a region keeps of a value.
pub(super) enum Kept {
    Nothing,
    Whole,
    /// In degrees. It may be a multi where the value was a single.
    Part(Geometry),
}

/// A collection keeps those of its parts that touch the region.
pub(super) fn clip(region: &Clip, geometry: &Geometry) -> Kept {
    let shapes = geometry.shapes_in_degrees();
    let clipped: Vec<Clipped> = shapes.iter().map(|shape| region.apply(shape)).collect();
    if clipped.iter().all(|clipped| matches!(clipped, Clipped::Outside)) {
        return Kept::Nothing;
    }
    if !region.cuts() || clipped.iter().all(|clipped| matches!(clipped, Clipped::Whole)) {
        return Kept::Whole;
    }
    let mut kept = shapes.iter().zip(&clipped).filter_map(|(shape, clipped)| match clipped {
        Clipped::Outside => None,
        Clipped::Whole => Some(shape),
        Clipped::Cut(cut) => Some(cut),
    });
    if matches!(geometry.shape(), Some(geo::Geometry::GeometryCollection(_))) {
        let parts = kept.flat_map(|shape| shape.parts());
        return Kept::Part(Geometry::collection(parts.map(|part| Geometry::of_shape(&part))));
    }
    kept.next().map_or(Kept::Nothing, |shape| Kept::Part(Geometry::of_shape(shape)))
}

/// Projects a value, and checks it where osm2pgsql does. The problem is that of a row that must be dropped.
#[inline]
pub(super) fn for_column<'a>(
    output: &Output,
    table: usize,
    column: &GeometryPlan,
    geometry: &'a Geometry,
) -> Result<Stored<'a>, Problem> {
    let projection = &output.projections()[column.projection];
    let srid = projection.srid();
    let stored = if geometry.srid() == srid {
        Stored::AsGiven(geometry)
    } else {
        Stored::Projected(geometry.transform(projection))
    };
    let flaw = if srid == WGS84 || column.geometry_type == GeometryType::Point {
        (!stored.is_finite()).then_some(Flaw::NotFinite)
    } else {
        stored.flaw()
    };
    let Some(flaw) = flaw else { return Ok(stored) };
    let (code, what) = match flaw {
        Flaw::NotFinite => (Code::OutsideProjection, "lies beyond the reach of"),
        Flaw::Collapsed => (Code::InvalidAfterProjection, "collapses in"),
        Flaw::BrokenRings => (Code::InvalidAfterProjection, "has edges that cross or collapse in"),
    };
    let table = &output.schema.tables[table];
    let detail = format!("its value for {}.{} {what} EPSG:{srid}", table.name, table.columns[column.column].name);
    Err(Problem::new(code, Action::Dropped, detail))
}
