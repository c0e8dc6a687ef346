//! Compiles a table: fills in what its kind implies, and refuses what cannot work.

use super::checks::{check_name, check_table_name, column_named, positive};
use super::column::{Base, CompiledColumn};
use super::compiler::{self, Compiler, Scope};
use crate::schema::{Column, GeometryKind, GeometryType, Index, IndexMethod, Role, ShapeRules, SqlType, Table};
use crate::style::yaml::rules::{ColumnRules, TableRules};
use crate::style::yaml::spec::{GeomSpec, IdSpec, IndexSpec, Origin, TableSpec};
use crate::style::yaml::syntax::{At, Fault, Mark};

const SYSTEM_COLUMNS: [&str; 6] = ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];
const MAX_COLUMNS: usize = 1600;

/// A table for the schema, and the rules that fill it.
pub(super) struct CompiledTable {
    pub definition: Table,
    pub rules: TableRules,
}

impl Compiler {
    pub(super) fn table(
        &mut self,
        name: &At<String>,
        spec: &TableSpec,
        style_srid: &At<u32>,
    ) -> Result<CompiledTable, Fault> {
        let checked_name = check_table_name(name)?;
        let from = origins(spec)?;
        let reduces_shapes = spec.geometry == GeometryKind::Point && from != [Origin::Nodes];
        self.scope = Scope {
            has_members: from == [Origin::Members],
            has_filter: spec.filter.is_some(),
            has_areas: matches!(spec.geometry, GeometryKind::Polygon | GeometryKind::Any) || reduces_shapes,
            has_lines: matches!(spec.geometry, GeometryKind::Line | GeometryKind::Any) || reduces_shapes,
            cuts_lines: spec.max_length.is_some(),
            within_parent: false,
        };
        self.check_keys_apply(spec, &from)?;

        let relation_types = match (&spec.relation_types, spec.geometry) {
            (Some(types), _) => Some(self.one_of(types)),
            (None, _) if self.scope.has_members => None,
            (None, GeometryKind::Line) if spec.from.is_none() => Some(self.one_of(&["multipart"])),
            (None, GeometryKind::Line | GeometryKind::None) => None,
            (None, _) => Some(self.one_of(&["multipolygon", "boundary", "multipart"])),
        };
        let main_srid = spec.geom.as_ref().and_then(|geom| geom.srid.as_ref());
        let srid = main_srid.or(spec.srid.as_ref()).unwrap_or(style_srid);
        let rules = TableRules {
            geometry: spec.geometry,
            from,
            relation_types,
            roles: spec.roles.as_ref().map(|roles| self.test(roles, roles.mark)).transpose()?,
            filter: self.optional_condition(spec.filter.as_deref())?,
            unless: self.optional_condition(spec.unless.as_deref())?,
            areas: self.optional_condition(spec.areas.as_deref())?,
            merge_lines: spec.merge_lines.as_ref().is_none_or(|merge| merge.value),
            tile_conditions: Vec::new(),
            columns: ColumnRules::default(),
        };
        let definition = Table {
            shapes: shape_rules(spec, srid)?,
            comment: spec.comment.clone(),
            tablespace: spec.tablespace.clone(),
            sql: spec.sql.clone(),
            ..Table::new(&checked_name, spec.geometry, Vec::new())
        };
        let mut table = CompiledTable { definition, rules };
        add_id_columns(&mut table, spec, name.mark)?;
        self.add_columns(&mut table, spec, name.mark, srid)?;
        for index in &spec.indexes {
            table.definition.indexes.push(checked_index(index, index.mark, &table.definition.columns)?);
        }
        table.definition.layer = self.layer(&table.definition, spec, srid.value, &mut table.rules.tile_conditions)?;
        Ok(table)
    }

    fn check_keys_apply(&self, spec: &TableSpec, from: &[Origin]) -> Result<(), Fault> {
        fn mark<T>(key: &Option<At<T>>) -> Option<Mark> {
            key.as_ref().map(|key| key.mark)
        }
        let Scope { has_areas, has_lines, has_members, .. } = self.scope;
        let has_relations = has_members || from.contains(&Origin::Relations);
        let has_geometry = spec.geometry != GeometryKind::None;
        let needs = [
            (mark(&spec.relation_types), has_relations, "`from` must include relations or members"),
            (
                mark(&spec.roles),
                has_members || (has_relations && has_lines),
                "it must hold members, or relations as lines",
            ),
            (
                mark(&spec.srid).or(mark(&spec.geom)).or(mark(&spec.row_per_part)),
                has_geometry,
                "it must have a geometry",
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
            let added = add_column(table, name, self.column(column, column.mark, spec, base)?)?;
            added.cast = column.cast.clone();
            added.comment = column.comment.clone();
            if column.geom.as_ref().is_some_and(|geom| geom.index == Some(true)) {
                table.definition.indexes.push(gist(name));
            }
        }
        if let Some(base) = base {
            add_column(table, &main_name, self.geometry_column(main, base, true)?)?;
            if main.index != Some(false) {
                table.definition.indexes.insert(0, gist(&main_name));
            }
        }
        Ok(())
    }

    fn geometry_type(&self, table: &CompiledTable) -> Option<GeometryType> {
        let multipart = Some(self.vocabulary.term("multipart"));
        let takes_multiparts = table.rules.takes(Origin::Relations)
            && table.rules.relation_types.as_ref().is_none_or(|types| types.passes(multipart));
        Some(match table.rules.geometry {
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

fn origins(spec: &TableSpec) -> Result<Vec<Origin>, Fault> {
    use Origin::{Members, Nodes, Relations, Ways};
    let Some(from) = &spec.from else {
        return Ok(match spec.geometry {
            GeometryKind::Point if spec.relation_types.is_none() => vec![Nodes],
            GeometryKind::Point => vec![Nodes, Relations],
            GeometryKind::Line | GeometryKind::Polygon => vec![Ways, Relations],
            GeometryKind::Any | GeometryKind::None => vec![Nodes, Ways, Relations],
        });
    };
    let fault = if from.is_empty() {
        "`from` needs at least one of: nodes, ways, relations, members, coastline"
    } else if from.contains(&Members) && from.len() > 1 {
        "a table of `members` has other columns, so it cannot take anything else. Use two tables"
    } else if from.contains(&Nodes) && matches!(spec.geometry, GeometryKind::Line | GeometryKind::Polygon) {
        "nodes cannot be lines or polygons. Use `geometry: any`, or leave `nodes` out"
    } else {
        return Ok(from.value.clone());
    };
    Err(from.mark.fault(fault))
}

fn shape_rules(spec: &TableSpec, srid: &At<u32>) -> Result<ShapeRules, Fault> {
    // Cutting at less than a metre would turn one ferry route into millions of rows.
    let shortest = if compiler::projection(srid)?.is_in_degrees() { 1e-5 } else { 1.0 };
    let rules = ShapeRules {
        row_per_part: spec.row_per_part.as_ref().is_some_and(|each| each.value),
        max_length: positive(spec.max_length.as_ref())?,
        min_area: positive(spec.min_area.as_ref())?,
        min_length: positive(spec.min_length.as_ref())?,
    };
    match spec.max_length.as_ref().filter(|length| length.value < shortest) {
        Some(length) => {
            Err(length.mark.fault(format!("`max_length` is in map units, and must be at least {shortest}")))
        }
        None => Ok(rules),
    }
}

fn add_id_columns(table: &mut CompiledTable, spec: &TableSpec, table_mark: Mark) -> Result<(), Fault> {
    let plain = At { value: IdSpec::default(), mark: table_mark };
    let id = spec.id.as_ref().unwrap_or(&plain);
    let takes_nodes = table.rules.takes(Origin::Nodes);
    let takes_members = table.rules.takes(Origin::Members);
    if id.signed && id.type_name.is_some() {
        return Err(id.mark.fault("signed ids have no type column to name"));
    }
    if id.signed && (takes_members || (takes_nodes && table.rules.takes(Origin::Ways))) {
        return Err(id.mark.fault("signed ids cannot tell a node from a way, and this table takes both"));
    }
    let mut add = |own_name: &Option<At<String>>, usual_name: &str, sql_type, role| {
        let name = own_name.clone().unwrap_or(At { value: usual_name.to_owned(), mark: id.mark });
        add_column(table, &name, CompiledColumn { sql_type, role, source: None }).map(drop)
    };
    if id.signed {
        return add(&id.name, "osm_id", SqlType::Bigint, Role::SignedId { is_of_nodes: takes_nodes });
    }
    add(&id.type_name, "osm_type", SqlType::Text, Role::OsmType)?;
    add(&id.name, "osm_id", SqlType::Bigint, Role::OsmId)?;
    if takes_members {
        add(&None, "relation_id", SqlType::Bigint, Role::RelationId)?;
        add(&None, "role", SqlType::Text, Role::MemberRole)?;
        add(&None, "position", SqlType::Integer, Role::MemberPosition)?;
    }
    Ok(())
}

fn add_column<'a>(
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
    columns.push(Column::new(&check_name(name)?, column.sql_type, column.role));
    Ok(&mut columns[number])
}

fn already_there(name: &At<String>) -> Fault {
    name.mark.fault(format!("the table already has a column `{}`. Choose another name", name.value))
}

pub(super) fn checked_index(spec: &IndexSpec, mark: Mark, columns: &[Column]) -> Result<Index, Fault> {
    if spec.columns.is_empty() == spec.expression.is_none() {
        return Err(mark.fault("an index needs either `columns` or `expression`"));
    }
    let mut natural_method = IndexMethod::Btree;
    for name in &spec.columns {
        match columns[column_named(name, mark, columns)?].sql_type {
            SqlType::Geometry(..) => natural_method = IndexMethod::Gist,
            SqlType::Jsonb | SqlType::Hstore | SqlType::TextArray => natural_method = IndexMethod::Gin,
            _ => {}
        }
    }
    Ok(Index {
        expression: spec.expression.clone(),
        filter: spec.filter.clone(),
        ..Index::on_all(spec.columns.clone(), spec.method.unwrap_or(natural_method))
    })
}
