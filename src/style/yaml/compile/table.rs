//! Compiles a table: fills in what its kind implies, and refuses what cannot work.

use super::checks::{check_name, check_table_name, positive};
use super::column::{Base, CompiledColumn};
use super::compiler::{self, Compiler, Scope};
use super::ids;
use super::index::checked_index;
use super::selection::{Entrance, Reach};
use crate::schema::{Column, GeometryKind, GeometryType, Index, IndexMethod, Role, ShapeRules, SqlType, Table};
use crate::style::NumberUse;
use crate::style::yaml::rules::{Selection, TableRules};
use crate::style::yaml::spec::{GeomSpec, Origin, TableSpec};
use crate::style::yaml::syntax::{At, Fault, Mark};

const SYSTEM_COLUMNS: [&str; 6] = ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];
const MAX_COLUMNS: usize = 1600;

/// A table for the schema, and the rules that fill it.
pub(super) struct CompiledTable {
    pub definition: Table,
    pub rules: TableRules,
    pub selections: Vec<Selection>,
}

impl Compiler {
    /// `number` is the table's among the mapped ones.
    pub(super) fn table(
        &mut self,
        number: usize,
        name: &At<String>,
        spec: &TableSpec,
        style_srid: &At<u32>,
    ) -> Result<CompiledTable, Fault> {
        let checked_name = check_table_name(name)?;
        let main_srid = spec.geom.as_ref().and_then(|geom| geom.srid.as_ref());
        let srid = main_srid.or(spec.srid.as_ref()).unwrap_or(style_srid);
        let entrances = Entrance::all_of(spec)?;
        let reach = Reach::of(&entrances);
        self.scope = Scope {
            has_members: reach.takes(Origin::Members),
            has_filter: spec.filter.is_some() || spec.rules.iter().any(|rule| rule.filter.is_some()),
            has_areas: reach.has_areas,
            has_lines: reach.has_lines,
            cuts_lines: spec.max_length.is_some(),
            is_in_web_mercator: srid.value == 3857,
            within_parent: false,
        };
        self.check_keys_apply(spec, &reach)?;

        let selections = entrances.iter().map(|entrance| self.selection(number, entrance));
        let selections = selections.collect::<Result<_, _>>()?;
        let selects_by_numbers = self.take_use_of_reading();
        let definition = Table {
            shapes: shape_rules(spec, &reach, srid)?,
            comment: spec.comment.clone(),
            tablespace: spec.tablespace.clone(),
            sql: spec.sql.clone(),
            ..Table::new(&checked_name, spec.geometry, Vec::new())
        };
        let mut table = CompiledTable { definition, rules: TableRules::default(), selections };
        for (name, column) in ids::usual_columns(spec, &reach, name.mark)? {
            self.add_column(&mut table, &name, column)?;
        }
        self.add_columns(&mut table, spec, &reach, name.mark, srid)?;
        table.definition.id_repeats = ids::repeats(&table.definition, &reach, entrances.len());
        for index in &spec.indexes {
            let index = checked_index(index, index.mark, &table.definition)?;
            table.definition.indexes.push(index);
        }
        table.definition.layer = self.layer(&table.definition, spec, srid.value, &mut table.rules.tile_conditions)?;
        table.rules.number_use = match self.take_use_of_reading() {
            _ if selects_by_numbers => NumberUse::InSelection,
            true => NumberUse::InRows,
            false => NumberUse::None,
        };
        Ok(table)
    }

    fn check_keys_apply(&self, spec: &TableSpec, reach: &Reach) -> Result<(), Fault> {
        fn mark<T>(key: &Option<At<T>>) -> Option<Mark> {
            key.as_ref().map(|key| key.mark)
        }
        let Scope { has_areas, has_lines, has_members, .. } = self.scope;
        let has_relations = has_members || reach.takes(Origin::Relations);
        let has_geometry = spec.geometry != GeometryKind::None;
        let needs = [
            (mark(&spec.relation_types), has_relations, "`from` must include relations or members"),
            (
                mark(&spec.roles),
                has_members || (has_relations && has_lines),
                "it must hold members, or relations as lines",
            ),
            (
                mark(&spec.srid).or(mark(&spec.row_per_part)),
                has_geometry || reach.has_shapes,
                "it must have a geometry",
            ),
            (mark(&spec.geom), has_geometry, "it must have a geometry"),
            (
                spec.geom.as_ref().and_then(|geom| mark(&geom.default)),
                spec.geometry == GeometryKind::Any && reach.has_rows_without_geometry,
                "it must have `geometry: any`, and a rule with `geometry: none`",
            ),
            (mark(&spec.min_area), has_areas, "it must hold areas"),
            (
                mark(&spec.min_length).or(mark(&spec.max_length)).or(mark(&spec.merge_lines)),
                has_lines,
                "it must hold lines",
            ),
        ];
        match needs.into_iter().find_map(|(mark, is_met, need)| Some((mark.filter(|_| !is_met)?, need))) {
            Some((mark, need)) => Err(mark.fault(format!("this has no effect in this table: {need}"))),
            None => Ok(()),
        }
    }

    fn add_columns(
        &mut self,
        table: &mut CompiledTable,
        spec: &TableSpec,
        reach: &Reach,
        mark: Mark,
        srid: &At<u32>,
    ) -> Result<(), Fault> {
        let base = self.geometry_type(table).map(|geometry_type| Base { geometry_type, srid });
        let gist = |name: &At<String>| Index::on(name, IndexMethod::Gist);
        let plain = GeomSpec::default();
        let main = spec.geom.as_ref().map_or(&plain, |geom| &geom.value.0);
        let main_name = main.name.clone().unwrap_or(At { value: "geom".into(), mark });
        for (name, column) in &spec.columns {
            if base.is_some() && *name == main_name {
                return Err(already_there(name));
            }
            let compiled = match column.id {
                Some(kind) => ids::column(kind, column, reach)?,
                None => self.column(column, column.mark, spec, base)?,
            };
            let added = self.add_column(table, name, compiled)?;
            added.cast = column.cast.clone();
            added.comment = column.comment.clone();
            if column.geom.as_ref().is_some_and(|geom| geom.index == Some(true)) {
                table.definition.indexes.push(gist(name));
            }
        }
        if let Some(base) = base {
            let compiled = self.geometry_column(main, base, true)?;
            self.add_column(table, &main_name, compiled)?;
            if main.index != Some(false) {
                table.definition.indexes.insert(0, gist(&main_name));
            }
        }
        Ok(())
    }

    fn add_column<'a>(
        &self,
        table: &'a mut CompiledTable,
        name: &At<String>,
        column: CompiledColumn,
    ) -> Result<&'a mut Column, Fault> {
        let columns = &mut table.definition.columns;
        let number = columns.len();
        if columns.iter().any(|column| column.name == name.value) || SYSTEM_COLUMNS.contains(&name.as_str()) {
            return Err(already_there(name));
        }
        if number == MAX_COLUMNS {
            let message = format!("PostgreSQL allows {MAX_COLUMNS} columns. Put the rest into `tags: other`");
            return Err(name.mark.fault(message));
        }
        if let Some(source) = column.source {
            table.rules.columns.add(number, source);
        }
        let declared_type = match (&column.role, column.sql_type) {
            (Role::Unwritten, _) => Some("bigserial".into()),
            (_, SqlType::Text) if self.has_varchar => Some("varchar".into()),
            _ => None,
        };
        columns.push(Column { declared_type, ..Column::new(&check_name(name)?, column.sql_type, column.role) });
        Ok(&mut columns[number])
    }

    fn geometry_type(&self, table: &CompiledTable) -> Option<GeometryType> {
        let multipart = Some(self.vocabulary.term("multipart"));
        let takes_multiparts = table.selections.iter().any(|selection| {
            selection.takes(Origin::Relations)
                && selection.relation_types.as_ref().is_none_or(|types| types.passes(multipart))
        });
        Some(match table.definition.geometry {
            GeometryKind::Point if takes_multiparts && !table.definition.shapes.row_per_part => GeometryType::Geometry,
            GeometryKind::Point => GeometryType::Point,
            GeometryKind::Line
                if table.definition.shapes.row_per_part || table.definition.shapes.max_length.is_some() =>
            {
                GeometryType::LineString
            }
            GeometryKind::Line => GeometryType::MultiLineString,
            GeometryKind::Polygon if table.definition.shapes.row_per_part => GeometryType::Polygon,
            GeometryKind::Polygon => GeometryType::MultiPolygon,
            GeometryKind::Any => GeometryType::Geometry,
            GeometryKind::None => return None,
        })
    }
}

fn shape_rules(spec: &TableSpec, reach: &Reach, srid: &At<u32>) -> Result<ShapeRules, Fault> {
    // Cutting at less than a metre would turn one ferry route into millions of rows.
    let shortest = if compiler::projection(srid)?.is_in_degrees() { 1e-5 } else { 1.0 };
    let rules = ShapeRules {
        row_per_part: spec.row_per_part.as_ref().is_some_and(|each| each.value),
        max_length: positive(spec.max_length.as_ref())?,
        min_area: positive(spec.min_area.as_ref())?,
        min_length: positive(spec.min_length.as_ref())?,
        ignores_region: spec.clip == Some(false),
        has_empty_default: spec.geom.as_ref().is_some_and(|geom| geom.default.is_some()),
        measuring_srid: (spec.geometry == GeometryKind::None && reach.has_shapes).then_some(srid.value),
    };
    match spec.max_length.as_ref().filter(|length| length.value < shortest) {
        Some(length) => {
            Err(length.mark.fault(format!("`max_length` is in map units, and must be at least {shortest}")))
        }
        None => Ok(rules),
    }
}

fn already_there(name: &At<String>) -> Fault {
    name.mark.fault(format!("the table already has a column `{}`. Choose another name", name.value))
}
