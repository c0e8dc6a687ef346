//! Compiles a table's `tiles` into a layer.

use super::checks::column_named;
use super::compiler::Compiler;
use crate::schema::{self, GeometryKind, Layer, MAX_ZOOM, Role, RuleSet, Table};
use crate::style::yaml::condition::Condition;
use crate::style::yaml::spec::{TableSpec, TileRule};
use crate::style::yaml::syntax::{At, Fault};

impl Compiler {
    /// `None` if the table has no `tiles`. The condition of each rule is added to `conditions`.
    pub(super) fn layer(
        &mut self,
        table: &Table,
        spec: &TableSpec,
        srid: u32,
        conditions: &mut Vec<Option<Condition>>,
    ) -> Result<Option<Layer>, Fault> {
        let Some(first) = spec.tiles.first() else { return Ok(None) };
        if table.geometry == GeometryKind::None {
            return Err(first.mark.fault("a table with `geometry: none` cannot be in tiles"));
        } else if !spec.sql.is_empty() {
            return Err(first.mark.fault("tiles would not show what the table's `sql` changes. Remove one of the two"));
        } else if let Some(excess) = spec.tiles.get(RuleSet::BITS as usize) {
            return Err(excess.mark.fault(format!("a table has at most {} rules for tiles", RuleSet::BITS)));
        }
        let can_read_table = [3857, 4326].contains(&srid);
        let mut layer = Layer { rules: Vec::new(), shown_by: vec![0; table.columns.len()], can_read_table };
        for (bit, rule) in spec.tiles.iter().enumerate() {
            let zooms = rule.min_zoom.unwrap_or(0)..=rule.max_zoom.unwrap_or(MAX_ZOOM);
            if zooms.is_empty() || *zooms.end() > MAX_ZOOM {
                let message = format!("zooms run from `min_zoom` up to `max_zoom`, within 0 to {MAX_ZOOM}");
                return Err(rule.mark.fault(message));
            }
            conditions.push(self.optional_condition(rule.filter.as_deref())?);
            layer.rules.push(schema::TileRule { zooms, has_condition: rule.filter.is_some() });
            for column in shown_columns(table, rule)? {
                layer.shown_by[column] |= 1 << bit;
            }
        }
        Ok(Some(layer))
    }
}

fn shown_columns(table: &Table, rule: &TileRule) -> Result<Vec<usize>, Fault> {
    let is_reserved = |column: usize| table.columns[column].name.starts_with("osmgres_");
    let Some(names) = &rule.columns else {
        let is_shown = |&column: &usize| table.columns[column].role.is_single_value() && !is_reserved(column);
        return Ok((0..table.columns.len()).filter(is_shown).collect());
    };
    let number_of = |name: &At<String>| {
        let column = column_named(name, name.mark, &table.columns)?;
        match table.columns[column].role {
            Role::Geometry(_) => Err(name.mark.fault("a tile has one geometry for each row, and it is the main one")),
            Role::Tags { .. } => {
                Err(name.mark.fault("a tile holds single values. Give each tag that it needs a column"))
            }
            _ if is_reserved(column) => Err(name.mark.fault("in tiles, names that start with `osmgres_` are taken")),
            _ => Ok(column),
        }
    };
    names.iter().map(number_of).collect()
}
