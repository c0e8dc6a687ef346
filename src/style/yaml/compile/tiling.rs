//! Compiles a table's `tiles` into a layer.

use super::checks::{check_name, column_named, positive};
use super::compiler::Compiler;
use crate::schema::{self, GeometryKind, Layer, MAX_ZOOM, Role, RuleSet, SortKey, Table};
use crate::style::yaml::condition::Condition;
use crate::style::yaml::spec::{LayerSpec, TableSpec, TileRule};
use crate::style::yaml::syntax::{At, Fault};

const RESERVED: &str = "in tiles, names that start with `osmgres_` are taken";
const SERIAL: &str = "tiles cannot use a serial, as their generalised copies are made before the rows are numbered";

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
        if spec.tiles.iter().all(|rule| rule.add_columns.is_some()) {
            return Err(first.mark.fault("`add_columns` takes no rows, so the table needs another rule that does"));
        }
        let layer_spec = spec.tile_layer.as_deref();
        let mut layer = Layer {
            rules: Vec::new(),
            shown_by: vec![0; table.columns.len()],
            can_read_table: [3857, 4326].contains(&srid),
            name: layer_spec.and_then(|spec| spec.name.as_ref()).map(check_name).transpose()?,
            order: layer_spec.map_or(Ok(Vec::new()), |spec| sort_keys(table, spec))?,
            // The sea is cut by a grid of its own.
            has_pieces: table.has_whole_shapes() && !table.is_sea(),
        };
        for (bit, rule) in spec.tiles.iter().enumerate() {
            layer.rules.push(self.tile_rule(table, rule)?);
            conditions.push(self.optional_condition(rule.filter.as_deref())?);
            for column in shown_columns(table, rule)? {
                layer.shown_by[column] |= 1 << bit;
            }
        }
        Ok(Some(layer))
    }

    fn tile_rule(&self, table: &Table, rule: &At<TileRule>) -> Result<schema::TileRule, Fault> {
        let zooms = rule.min_zoom.unwrap_or(0)..=rule.max_zoom.unwrap_or(MAX_ZOOM);
        if zooms.is_empty() || *zooms.end() > MAX_ZOOM {
            return Err(rule.mark.fault(format!("zooms run from `min_zoom` up to `max_zoom`, within 0 to {MAX_ZOOM}")));
        }
        let draws_polygons = table.geometry == GeometryKind::Polygon && table.has_whole_shapes();
        let faults = [
            (rule.min_area.is_some() && !self.scope.has_areas, "`min_area` has no effect: the table must hold areas"),
            (
                rule.min_length.is_some() && !self.scope.has_lines,
                "`min_length` has no effect: the table must hold lines",
            ),
            (rule.merge && !draws_polygons, "`merge` needs a table with `geometry: polygon` whose `geom` is the shape"),
            (rule.merge && *zooms.start() >= schema::DETAIL_ZOOM, "`merge` has no effect from zoom 14 on"),
            (
                rule.add_columns.is_some() && (rule.columns.is_some() || rule.merge),
                "a rule with `add_columns` takes no rows. Put `columns` and `merge` into one that does",
            ),
        ];
        if let Some((_, message)) = faults.into_iter().find(|&(is_found, _)| is_found) {
            return Err(rule.mark.fault(message));
        }
        Ok(schema::TileRule {
            zooms,
            has_condition: rule.filter.is_some(),
            min_area: positive(rule.min_area.as_ref())?,
            min_length: positive(rule.min_length.as_ref())?,
            only_visible: rule.only_visible,
            only_adds_columns: rule.add_columns.is_some(),
            merges: rule.merge,
        })
    }
}

/// A tile cannot have two layers of one name. `tables` are those of `specs`, in order.
pub(super) fn check_layer_names<'a>(tables: &[Table], specs: impl Iterator<Item = &'a TableSpec>) -> Result<(), Fault> {
    for (table, spec) in tables.iter().zip(specs).filter(|(table, _)| table.layer.is_some()) {
        let Some(name) = spec.tile_layer.as_ref().and_then(|layer| layer.name.as_ref()) else { continue };
        let is_namesake =
            |other: &&Table| other.name != table.name && other.layer.is_some() && other.layer_name() == name.value;
        if let Some(other) = tables.iter().find(is_namesake) {
            let message = format!("the layer of the table `{}` has this name too. Choose another", other.name);
            return Err(name.mark.fault(message));
        }
    }
    Ok(())
}

fn sort_keys(table: &Table, spec: &LayerSpec) -> Result<Vec<SortKey>, Fault> {
    let mut keys = Vec::new();
    for key in &spec.order {
        let column = column_named(&key.column, key.mark, &table.columns)?;
        if matches!(table.columns[column].role, Role::Geometry(_) | Role::Tags { .. }) {
            return Err(key.mark.fault("features can only be sorted by a column with a single value"));
        } else if table.columns[column].role == Role::Unwritten {
            return Err(key.mark.fault(SERIAL));
        } else if is_reserved(table, column) {
            return Err(key.mark.fault(RESERVED));
        }
        keys.push(SortKey { column, is_descending: key.descending });
    }
    Ok(keys)
}

fn is_reserved(table: &Table, column: usize) -> bool {
    table.columns[column].name.starts_with("osmgres_")
}

fn shown_columns(table: &Table, rule: &TileRule) -> Result<Vec<usize>, Fault> {
    let Some(names) = rule.columns.as_ref().or(rule.add_columns.as_ref()) else {
        let is_shown = |&column: &usize| table.columns[column].role.is_single_value() && !is_reserved(table, column);
        return Ok((0..table.columns.len()).filter(is_shown).collect());
    };
    let number_of = |name: &At<String>| {
        let column = column_named(name, name.mark, &table.columns)?;
        match table.columns[column].role {
            Role::Geometry(_) => Err(name.mark.fault("a tile has one geometry for each row, and it is the main one")),
            Role::Unwritten => Err(name.mark.fault(SERIAL)),
            _ if is_reserved(table, column) => Err(name.mark.fault(RESERVED)),
            _ => Ok(column),
        }
    };
    names.iter().map(number_of).collect()
}
