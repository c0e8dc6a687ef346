//! Compiles the tables that have a `source`.

use indexmap::IndexMap;
use itertools::Itertools;

use super::checks::{check_table_name, column_named};
use super::index::checked_index;
use crate::schema::{
    Column, Derivation, GeometryKind, GeometryType, Index, IndexMethod, Role, RowOrigin, SqlType, Table,
};
use crate::style::error::suggest;
use crate::style::yaml::spec::{DerivedGeomType, DerivedSpec};
use crate::style::yaml::syntax::{At, Fault};

type Specs = IndexMap<At<String>, DerivedSpec>;

/// Adds them to the style's other tables, each after its source.
pub(super) fn add_tables(tables: &mut Vec<Table>, specs: &Specs) -> Result<(), Fault> {
    for name in specs.keys() {
        for name in missing_chain(name, tables, specs)?.into_iter().rev() {
            let spec = &specs[name];
            let source = source_table(&spec.source, tables, specs)?;
            tables.push(derived_table(name, spec, source)?);
        }
    }
    Ok(())
}

/// A derived table, its source, and so on, as far as they are derived and not yet among `tables`.
fn missing_chain<'a>(first: &'a At<String>, tables: &[Table], specs: &'a Specs) -> Result<Vec<&'a At<String>>, Fault> {
    let mut chain = Vec::new();
    let mut next = first;
    while let Some((name, spec)) = specs.get_key_value(next)
        && tables.iter().all(|table| table.name != name.value)
    {
        if let Some(start) = chain.iter().position(|&seen| seen == name) {
            let cycle = chain[start..].iter().chain([&name]).map(|name| &name.value).join(" is made of ");
            return Err(next.mark.fault(format!("`source` goes round in a cycle: {cycle}")));
        }
        chain.push(name);
        next = &spec.source;
    }
    Ok(chain)
}

fn source_table<'a>(name: &At<String>, tables: &'a [Table], specs: &Specs) -> Result<&'a Table, Fault> {
    match tables.iter().find(|table| table.name == name.value) {
        Some(table) if table.is_sea() => Err(name.mark.fault(
            "the sea cannot be a source. Add another table with `from: coastline`, and give its `geom` a `simplify`",
        )),
        Some(table) => Ok(table),
        None => {
            let names = tables.iter().map(|table| table.name.as_str()).chain(specs.keys().map(|name| name.as_str()));
            let hint = suggest(name, &names.unique().collect_vec());
            Err(name.mark.fault(format!("there is no table `{}`. {hint}", name.value)))
        }
    }
}

fn derived_table(name: &At<String>, spec: &DerivedSpec, source: &Table) -> Result<Table, Fault> {
    let derivation = Derivation {
        source: source.name.clone(),
        tolerance: tolerance(spec)?,
        filter: spec.sql_filter.as_ref().map(filter).transpose()?,
    };
    let mut table = Table {
        origin: RowOrigin::Derived(derivation),
        comment: spec.comment.clone(),
        tablespace: spec.tablespace.clone(),
        ..Table::new(&check_table_name(name)?, source.geometry, columns(spec, source)?)
    };
    set_up_geometry(&mut table, spec)?;
    for index in &spec.indexes {
        let index = checked_index(index, index.mark, &table)?;
        table.indexes.push(index);
    }
    Ok(table)
}

fn tolerance(spec: &DerivedSpec) -> Result<Option<f64>, Fault> {
    match &spec.simplify {
        Some(tolerance) if tolerance.value < 0.0 => Err(tolerance.mark.fault("this cannot be less than 0")),
        tolerance => Ok(tolerance.as_ref().map(|tolerance| tolerance.value).filter(|&tolerance| tolerance > 0.0)),
    }
}

fn filter(sql: &At<String>) -> Result<String, Fault> {
    if sql.trim().is_empty() {
        return Err(sql.mark.fault("this is empty. Write an SQL condition, or leave the key out"));
    }
    Ok(sql.value.clone())
}

fn columns(spec: &DerivedSpec, source: &Table) -> Result<Vec<Column>, Fault> {
    let Some(names) = &spec.columns else {
        return Ok(source.columns.iter().filter(|column| column.role != Role::Unwritten).cloned().collect());
    };
    if names.is_empty() {
        return Err(names.mark.fault("name at least one column, or leave the key out"));
    }
    let mut columns = Vec::new();
    for name in names.iter() {
        let column = &source.columns[column_named(name, name.mark, &source.columns)?];
        if column.role == Role::Unwritten {
            return Err(name.mark.fault("a serial numbers the rows of its own table, and is not copied. Leave it out"));
        }
        if columns.contains(column) {
            return Err(name.mark.fault(format!("`{}` is in this list twice", name.value)));
        }
        columns.push(column.clone());
    }
    Ok(columns)
}

/// Gives the main geometry its type and its index.
fn set_up_geometry(table: &mut Table, spec: &DerivedSpec) -> Result<(), Fault> {
    let simplify = spec.simplify.as_ref().filter(|tolerance| tolerance.value > 0.0);
    let Some(main) = table.main_geometry() else {
        table.geometry = GeometryKind::None;
        return match simplify.map(|key| key.mark).or(spec.geom.as_ref().map(|key| key.mark)) {
            Some(mark) => Err(mark.fault("this has no effect in this table: it must have its source's main geometry")),
            None => Ok(()),
        };
    };
    let column = &mut table.columns[main];
    let wanted_type = spec.geom.as_ref().and_then(|geom| geom.geom_type);
    if let SqlType::Geometry(geometry_type, _) = &mut column.sql_type {
        if let Some(wanted_type) = wanted_type {
            *geometry_type = GeometryType::Geometry;
            column.declared_type = (wanted_type == DerivedGeomType::Untyped).then(|| "geometry".into());
        } else if *geometry_type == GeometryType::Polygon && simplify.is_some() {
            // Simplifying can pinch one polygon into two.
            *geometry_type = GeometryType::MultiPolygon;
        }
    }
    if spec.geom.as_ref().and_then(|geom| geom.index) != Some(false) {
        table.indexes.push(Index::on(&column.name, IndexMethod::Gist));
    }
    Ok(())
}
