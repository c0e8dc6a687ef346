//! Compiles a table's `tiles`, and lays out the generalised copy that they need.

use super::{Compiler, MAX_NAME_BYTES, column_named};
use crate::digest;
use crate::style::spec::{GeometryKind, IndexMethod, IndexSpec, TableSpec, TileRule};
use crate::style::tiling::{self, COPY_COLUMNS, COPY_PREFIX, GeneralisedCopy, MAX_ZOOM, Rule, Rules, Supply, Tiling};
use crate::style::yaml::{At, Fault};
use crate::style::{Column, GeometryType, Layout, Source, SqlType, Table};

impl Compiler {
    pub(super) fn tiling(&mut self, table: &Table, spec: &TableSpec) -> Result<Option<Tiling>, Fault> {
        let Some(first) = spec.tiles.first() else { return Ok(None) };
        if table.geometry == GeometryKind::None {
            return Err(first.mark.fault("a table with `geometry: none` cannot be in tiles"));
        } else if !spec.sql.is_empty() {
            return Err(first.mark.fault("tiles would not show what the table's `sql` changes. Remove one of the two"));
        } else if let Some(excess) = spec.tiles.get(Rules::BITS as usize) {
            return Err(excess.mark.fault(format!("a table has at most {} rules for tiles", Rules::BITS)));
        }
        let mut tiling = Tiling {
            rules: Vec::new(),
            shown_by: vec![0; table.sources.len()],
            can_read_table: [3857, 4326].contains(&self.projections[table.projection].srid()),
            copy: None,
        };
        for (bit, rule) in spec.tiles.iter().enumerate() {
            let zooms = rule.min_zoom.unwrap_or(0)..=rule.max_zoom.unwrap_or(MAX_ZOOM);
            if zooms.is_empty() || *zooms.end() > MAX_ZOOM {
                return Err(rule
                    .mark
                    .fault(format!("zooms run from `min_zoom` up to `max_zoom`, within 0 to {MAX_ZOOM}")));
            }
            tiling.rules.push(Rule { zooms, filter: self.optional_condition(rule.filter.as_deref())? });
            shown_columns(table, rule)?.into_iter().for_each(|column| tiling.shown_by[column] |= 1 << bit);
        }
        tiling.copy = copy(table, &tiling, self.copies);
        self.copies += usize::from(tiling.copy.is_some());
        Ok(Some(tiling))
    }
}

fn shown_columns(table: &Table, rule: &TileRule) -> Result<Vec<usize>, Fault> {
    let is_reserved = |column: usize| table.layout.columns[column].name.starts_with("osmgres_");
    let Some(names) = &rule.columns else { return Ok(table.value_columns().filter(|&it| !is_reserved(it)).collect()) };
    let position = |name: &At<String>| {
        let column = column_named(name, name.mark, &table.layout.columns)?;
        match table.sources[column] {
            Source::Geometry(_) => Err(name.mark.fault("a tile has one geometry for each row, and it is the main one")),
            Source::Tags(_) => Err(name.mark.fault("a tile holds single values. Give each tag that it needs a column")),
            _ if is_reserved(column) => Err(name.mark.fault("in tiles, names that start with `osmgres_` are taken")),
            _ => Ok(column),
        }
    };
    names.iter().map(position).collect()
}

fn copy(table: &Table, tiling: &Tiling, number: usize) -> Option<GeneralisedCopy> {
    let copied = |zoom| if tiling.supply(zoom) == Some(Supply::Copy) { tiling.rules_at(zoom) } else { 0 };
    let rules_by_zoom: Vec<Rules> = (0..=MAX_ZOOM).map(copied).collect();
    let rules = Some(rules_by_zoom.iter().fold(0, |all, rules| all | rules)).filter(|&rules| rules != 0)?;
    let is_copied = |&column: &usize| table.sources[column].is_id() || tiling.shown_by[column] & rules != 0;
    let sources: Vec<usize> = (0..table.sources.len()).filter(is_copied).collect();

    let [_, max_zoom, geom] = COPY_COLUMNS;
    let own_types = [SqlType::Smallint, SqlType::Smallint, SqlType::Geometry(GeometryType::Geometry, 3857)];
    let own_columns = COPY_COLUMNS.into_iter().zip(own_types).map(|(name, sql_type)| Column::new(name, sql_type));
    let indexes = tiling::bands().filter(|band| band.clone().any(|zoom| copied(zoom) != 0)).map(|band| IndexSpec {
        filter: Some(format!("{max_zoom} BETWEEN {} AND {}", band.start(), band.end())),
        ..IndexSpec::on(geom, IndexMethod::Gist)
    });
    let name = &table.layout.name;
    let layout = Layout {
        name: Some(format!("{COPY_PREFIX}{name}"))
            .filter(|name| name.len() <= MAX_NAME_BYTES)
            .unwrap_or_else(|| format!("{COPY_PREFIX}{}", digest::short(name.as_bytes()))),
        columns: sources.iter().map(|&column| table.layout.columns[column].clone()).chain(own_columns).collect(),
        indexes: indexes.collect(),
        // Martin warns of each comment that is not TileJSON.
        comment: Some(r#"{"description": "Generalised rows, for the function osmgres_tiles"}"#.into()),
        tablespace: table.layout.tablespace.clone(),
        ..Layout::default()
    };
    Some(GeneralisedCopy { layout, number, sources, rules_by_zoom })
}
