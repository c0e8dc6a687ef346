//! Compiles a table with `from: coastline`.

use super::checks::{check_name, positive};
use super::compiler::{self, Compiler};
use super::index::checked_index;
use crate::schema::{GeometryKind, Index, IndexMethod, Reduction, Table, sea};
use crate::style::yaml::spec::{GeomSpec, Origin, TableSpec};
use crate::style::yaml::syntax::{At, Fault};

impl TableSpec {
    /// Whether its rows are the pieces of the sea.
    pub(super) fn is_sea(&self) -> bool {
        self.from.as_ref().is_some_and(|from| from.contains(&Origin::Coastline))
    }
}

impl Compiler {
    pub(super) fn sea_table(
        &mut self,
        name: &At<String>,
        spec: &TableSpec,
        style_srid: &At<u32>,
    ) -> Result<Table, Fault> {
        let plain = GeomSpec::default();
        let geom = spec.geom.as_ref().map_or(&plain, |geom| &geom.value.0);
        if let Some(key) = idle_key(spec, geom) {
            return Err(name.mark.fault(format!("the pieces of the sea are no objects and have no tags, so {key}")));
        }
        let srid = geom.srid.as_ref().or(spec.srid.as_ref()).unwrap_or(style_srid);
        compiler::projection(srid)?;
        if let Some(simplify) = geom.simplify.as_ref().filter(|_| srid.value != 3857) {
            return Err(simplify.mark.fault("the sea can be simplified only with `srid: 3857`"));
        }
        // Beyond these, its grid would be finer than a location, or coarser than the globe.
        let tolerance = positive(geom.simplify.as_ref())?.map_or(0.0, |metres| metres.clamp(0.1, 1e6));
        let column = geom.name.as_ref().map_or(Ok("geom".into()), check_name)?;
        if column == sea::CELL {
            return Err(name.mark.fault("the table already has a column `cell`. Choose another name"));
        }
        let mut table = Table {
            comment: spec.comment.clone(),
            tablespace: spec.tablespace.clone(),
            sql: spec.sql.clone(),
            ..sea::table(&check_name(name)?, &column, srid.value, tolerance, 0)
        };
        if geom.index != Some(false) {
            table.indexes.push(Index::on(&column, IndexMethod::Gist));
        }
        for index in &spec.indexes {
            let index = checked_index(index, index.mark, &table)?;
            table.indexes.push(index);
        }
        table.layer = self.layer(&table, spec, srid.value, &mut Vec::new())?;
        Ok(table)
    }
}

/// What a table of the sea cannot have, as the end of a sentence.
fn idle_key(spec: &TableSpec, geom: &GeomSpec) -> Option<&'static str> {
    let selects = spec.filter.is_some() || spec.unless.is_some() || spec.areas.is_some() || !spec.rules.is_empty();
    let takes_relations = spec.relation_types.is_some() || spec.roles.is_some() || spec.merge_lines.is_some();
    let has_sizes = spec.min_area.is_some() || spec.min_length.is_some() || spec.max_length.is_some();
    let has_sizes =
        has_sizes || spec.tiles.iter().any(|it| it.min_area.is_some() || it.min_length.is_some() || it.merge);
    let names_columns =
        spec.tiles.iter().any(|rule| rule.columns.iter().chain(&rule.add_columns).flatten().count() > 0);
    let faults = [
        (spec.from.as_ref().is_some_and(|from| from.len() > 1), "`from` can name nothing else"),
        (spec.geometry != GeometryKind::Polygon, "its `geometry` must be polygon"),
        (geom.reduction != Reduction::Shape || geom.geom_type.is_some(), "its `geom` takes no `as` or `type`"),
        (!spec.columns.is_empty() || spec.id.is_some() || names_columns, "it takes no `columns` or `id`"),
        (selects || spec.tiles.iter().any(|rule| rule.filter.is_some()), "it takes no conditions"),
        (
            spec.clip.is_some() || geom.default.is_some() || geom.normalize,
            "it takes no `clip`, `default` or `normalize`",
        ),
        (takes_relations, "it takes no keys about relations"),
        (has_sizes || spec.row_per_part.is_some(), "it takes no keys about sizes, parts and merging"),
    ];
    faults.into_iter().find(|&(is_there, _)| is_there).map(|(_, key)| key)
}
