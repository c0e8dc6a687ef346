//! Compares the tables that a script defines now with those that it defined for the import.

use std::path::Path;

use anyhow::{Result, ensure};

use crate::schema::{Column, IdSpace, Role, Schema, Table};

/// Fails, and names the differences, unless rows of the one fit the tables of the other.
pub fn check_same_tables(script: &Path, defined: &Schema, imported: &Schema) -> Result<()> {
    let mut differences = Vec::new();
    for old in imported.mapped() {
        match defined.table(&old.name) {
            Some(new) => compare_tables(old, new, &mut differences),
            None => differences.push(format!("the table {} is gone", old.name)),
        }
    }
    for new in defined.mapped().iter().filter(|new| imported.table(&new.name).is_none()) {
        differences.push(format!("the table {} is new", new.name));
    }
    ensure!(
        differences.is_empty(),
        "{} now defines other tables than the import has: {}. Nothing was changed. Undo that, or import again",
        script.display(),
        differences.join("; ")
    );
    Ok(())
}

fn compare_tables(old: &Table, new: &Table, differences: &mut Vec<String>) {
    let table = &old.name;
    if old.schema != new.schema {
        differences.push(format!("the table {table} is in another schema"));
    }
    let (old_ids, new_ids) = (describe_ids(old), describe_ids(new));
    if old_ids != new_ids {
        differences.push(format!("the table {table} has {new_ids}, and had {old_ids}"));
    }
    for old_column in value_columns(old) {
        let name = &old_column.name;
        let Some(new_column) = value_columns(new).find(|column| column.name == *name) else {
            differences.push(format!("the column {table}.{name} is gone"));
            continue;
        };
        let (old_type, new_type) = (type_of(old_column), type_of(new_column));
        if usual_name(&old_type) != usual_name(&new_type) {
            differences.push(format!("the column {table}.{name} is {new_type}, and was {old_type}"));
        }
    }
    for Column { name, .. } in value_columns(new) {
        if !value_columns(old).any(|column| column.name == *name) {
            differences.push(format!("the column {table}.{name} is new"));
        }
    }
}

fn value_columns(table: &Table) -> impl Iterator<Item = &Column> {
    table.columns.iter().filter(|column| !column.role.is_id())
}

fn type_of(column: &Column) -> String {
    column.declared_type.clone().unwrap_or_else(|| column.sql_type.to_string())
}

/// PostgreSQL has several names for some types.
fn usual_name(sql_type: &str) -> String {
    let name = sql_type.to_ascii_lowercase();
    match name.as_str() {
        "int2" => "smallint".into(),
        "int" | "int4" => "integer".into(),
        "int8" => "bigint".into(),
        "float4" => "real".into(),
        "float8" => "double precision".into(),
        "bool" => "boolean".into(),
        "timestamptz" => "timestamp with time zone".into(),
        _ => name,
    }
}

fn describe_ids(table: &Table) -> String {
    let Some(id) = table.id_column().map(|column| &table.columns[column]) else { return "no ids".into() };
    let objects = match id.role {
        Role::IdAmong(IdSpace::Nodes) | Role::SignedId { is_of_nodes: true } => "nodes",
        Role::IdAmong(IdSpace::WaysAndRelations) | Role::SignedId { is_of_nodes: false } => "ways or areas",
        Role::IdAmong(IdSpace::Relations) => "relations",
        _ => "any object",
    };
    match table.type_column() {
        Some(column) => format!("the ids of {objects} in {} and {}", table.columns[column].name, id.name),
        None => format!("the ids of {objects} in {}", id.name),
    }
}
