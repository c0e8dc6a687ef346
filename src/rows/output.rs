//! What all row writers of a job share.

use anyhow::{Context, Result};

use crate::geometry::value::Geometry;
use crate::geometry::{Clip, Projection};
use crate::schema::{
    Column, GeometryColumn, GeometryType, MAX_ZOOM, Role, RuleSet, Schema, SqlType, Table, Uniqueness,
};

/// The tables that rows go to, the projections of their geometries, and the region to keep.
pub struct Output {
    pub schema: Schema,
    pub clip: Option<Clip>,
    /// Whether the input has lost its nodes outside a box. An object with none left is then no problem.
    pub has_discarded_nodes: bool,
    /// Whether to count how often each value occurs that does not fit its column.
    pub counts_each_misfit: bool,
    projections: Vec<Projection>,
    /// One for each table that a style fills.
    pub(super) plans: Vec<TablePlan>,
}

/// What the writer needs to know of a table for each row, worked out once.
pub(super) struct TablePlan {
    pub id_columns: Vec<usize>,
    pub geometries: Vec<GeometryPlan>,
    /// The projection of the main geometry, in which shapes are cut and measured.
    pub main_projection: Option<usize>,
    /// The tile rules that take a row unless the style says otherwise.
    pub default_tile_rules: RuleSet,
    pub copy: Option<CopyPlan>,
    /// Whether a script's rows are sorted by their main geometry, and not left in the order of their making.
    is_sorted_by_place: bool,
    /// Whether a row must stay one row when it is cut to the region.
    pub has_unique_index: bool,
}

pub(super) struct GeometryPlan {
    pub column: usize,
    pub geometry_type: GeometryType,
    pub rules: GeometryColumn,
    pub projection: usize,
}

pub(super) struct CopyPlan {
    /// Its number in the schema.
    pub table: usize,
    /// For each zoom, the rules whose rows it holds.
    pub rules_by_zoom: Vec<RuleSet>,
    /// The same for rows that are cut into pieces.
    pub rules_of_large_rows_by_zoom: Vec<RuleSet>,
    /// The rules for which it holds rows of any size, at some zoom.
    pub copied_rules: RuleSet,
    /// Those whose areas are united.
    pub merging_rules: RuleSet,
    /// Those that show rows, and do not just add columns.
    pub showing_rules: RuleSet,
    /// Those that take a row only where the object's own shape is large enough to be drawn.
    pub only_visible_rules: RuleSet,
}

impl TablePlan {
    /// Where a script's row goes in its table. One whose main geometry is NULL goes last.
    #[inline]
    pub fn sort_key(&self, main_geometry: Option<&Geometry>, sequence: u64) -> u64 {
        if self.is_sorted_by_place { main_geometry.map_or(u64::MAX, Geometry::hilbert_key) } else { sequence }
    }
}

impl Output {
    /// Fails if a column has an SRID that osmgres cannot project to.
    pub fn new(schema: Schema, clip: Option<Clip>) -> Result<Output> {
        let mut projections = Vec::new();
        let mut plans = Vec::new();
        for (number, table) in schema.mapped().iter().enumerate() {
            let geometries = geometry_plans(table, &mut projections)?;
            let copy = table.layer.as_ref().zip(schema.copy_of(number)).map(|(layer, copy)| CopyPlan {
                table: copy,
                rules_by_zoom: (0..=MAX_ZOOM).map(|zoom| layer.copied_rules_at(zoom)).collect(),
                rules_of_large_rows_by_zoom: (0..=MAX_ZOOM)
                    .map(|zoom| layer.copied_rules_of_large_rows_at(zoom))
                    .collect(),
                copied_rules: (0..=MAX_ZOOM).fold(0, |rules, zoom| rules | layer.copied_rules_at(zoom)),
                merging_rules: layer.rules_where(|rule| rule.merges),
                showing_rules: layer.showing_rules(),
                only_visible_rules: layer.rules_where(|rule| rule.only_visible),
            });
            let main_projection = match table.shapes.measuring_srid {
                Some(srid) => Some(projection_number(srid, &mut projections).with_context(|| table.name.clone())?),
                None => geometries.iter().find(|plan| plan.rules.is_main).map(|plan| plan.projection),
            };
            plans.push(TablePlan {
                id_columns: (0..table.columns.len()).filter(|&column| table.columns[column].role.is_id()).collect(),
                main_projection,
                default_tile_rules: table.layer.as_ref().map_or(0, |layer| layer.rules_without_condition()),
                is_sorted_by_place: table.is_clustered && table.main_geometry().is_some(),
                has_unique_index: table.indexes.iter().any(|index| index.options.uniqueness != Uniqueness::None),
                geometries,
                copy,
            });
        }
        Ok(Output { schema, clip, has_discarded_nodes: false, counts_each_misfit: false, projections, plans })
    }

    /// All projections that the style's tables use.
    pub fn projections(&self) -> &[Projection] {
        &self.projections
    }

    /// The projection of one of their columns. `None` unless it is a geometry.
    pub fn projection_of(&self, column: &Column) -> Option<&Projection> {
        let srid = column.srid()?;
        self.projections.iter().find(|projection| projection.srid() == srid)
    }
}

fn geometry_plans(table: &Table, projections: &mut Vec<Projection>) -> Result<Vec<GeometryPlan>> {
    let mut plans = Vec::new();
    for (number, column) in table.columns.iter().enumerate() {
        let (Role::Geometry(rules), SqlType::Geometry(geometry_type, srid)) = (&column.role, column.sql_type) else {
            continue;
        };
        let projection =
            projection_number(srid, projections).with_context(|| format!("{}.{}", table.name, column.name))?;
        plans.push(GeometryPlan { column: number, geometry_type, rules: *rules, projection });
    }
    Ok(plans)
}

/// Adds the projection to the list, unless it is there.
fn projection_number(srid: u32, projections: &mut Vec<Projection>) -> Result<usize> {
    if let Some(known) = projections.iter().position(|projection| projection.srid() == srid) {
        return Ok(known);
    }
    projections.push(Projection::new(srid).with_context(|| format!("osmgres cannot project to EPSG:{srid}"))?);
    Ok(projections.len() - 1)
}
