//! Compares published tables with their layouts.
//!
//! Binary COPY names no types, so the server would store our bytes as whatever a column has become.

use anyhow::Result;
use postgres_types::Type;
use tokio_postgres::Row;

use super::{Session, TargetSchema, bookkeeping, template};
use crate::schema::{Column, Role, SqlType, Table};

/// What has become of the tables. Added columns and indexes make no difference.
#[derive(Default)]
pub struct Survey {
    /// Each as a clause, such as "the table roads is gone".
    pub differences: Vec<String>,
    /// Each column with another type, even one that takes our values.
    pub altered_types: Vec<String>,
    /// Tables that osmgres did not make, though they have the right name.
    pub foreign: Vec<String>,
}

/// The schema must hold an import. A column with a `cast` may have any type, as the server converts its values.
/// So may one with a declared type, in a script's table or a derived one.
pub fn survey(session: &Session, target: &TargetSchema, layouts: &[Table]) -> Result<Survey> {
    let names: Vec<String> = layouts.iter().map(|layout| target.live_table(&layout.full_name())).collect();
    let rows = live_columns(session, target, &names)?;
    let mut survey = Survey::default();
    for (layout, full_name) in layouts.iter().zip(&names) {
        let table = layout.full_name();
        let live_columns: Vec<&Row> = rows.iter().filter(|row| row.get::<_, &str>("full_name") == full_name).collect();
        let Some(first) = live_columns.first() else {
            survey.differences.push(format!("the table {table} is gone"));
            continue;
        };
        if !first.get::<_, bool>("is_own") {
            survey.foreign.push(table.to_string());
        }
        for column in layout.columns.iter().filter(|column| column.role != Role::Unwritten) {
            let name = &column.name;
            let Some(live) = live_columns.iter().find(|live| live.get::<_, &str>("name") == name) else {
                survey.differences.push(format!("the column {table}.{name} is gone"));
                continue;
            };
            let live_type: &str = live.get("declared_type");
            let is_varchar = column.declared_type.as_deref() == Some("varchar");
            let own_type = if is_varchar { "character varying".into() } else { column.sql_type.to_string() };
            let is_sent_as_binary = layout.script.is_none() && !layout.is_derived();
            let is_converted = column.cast.is_some() || (column.declared_type.is_some() && !is_sent_as_binary);
            // An extension's type has its schema in front, unless that is on the search path.
            if is_converted || live_type.rsplit('.').next() == Some(&own_type) {
                continue;
            }
            let difference = format!("{table}.{name} is now {live_type}, and not {own_type}");
            if !takes(live, column) {
                survey.differences.push(difference.clone());
            }
            survey.altered_types.push(difference);
        }
    }
    Ok(survey)
}

/// A layout with a cast for each column of text that a user has made an enum. Only COPY takes text for those.
pub fn with_enum_casts(session: &Session, target: &TargetSchema, layout: &Table) -> Result<Table> {
    let mut layout = layout.clone();
    let live = live_columns(session, target, &[target.live_table(&layout.full_name())])?;
    for column in &mut layout.columns {
        let is_its_enum = |live: &&Row| live.get::<_, &str>("name") == column.name && live.get("is_enum");
        if let Some(live) = live.iter().find(is_its_enum) {
            column.cast = Some(live.get("declared_type"));
        }
    }
    Ok(layout)
}

fn live_columns(session: &Session, target: &TargetSchema, full_names: &[String]) -> Result<Vec<Row>> {
    let imports = bookkeeping::table(target);
    let sql = template::fill(include_str!("../../sql/live_columns.sql"), &[("imports", &imports)]);
    session.query(&sql, &[(&full_names, Type::TEXT_ARRAY)])
}

/// A table that has more than a new load would give it: a column that osmgres does not write, or a trigger.
/// A foreign key from or to it counts as one.
pub fn first_with_users_data(session: &Session, target: &TargetSchema, layouts: &[Table]) -> Result<Option<String>> {
    let names: Vec<String> = layouts.iter().map(|layout| target.live_table(&layout.full_name())).collect();
    let written = |layout: &Table| layout.columns.iter().filter(|column| column.role != Role::Unwritten).count() as i64;
    let counts: Vec<i64> = layouts.iter().map(written).collect();
    let sql = include_str!("../../sql/users_data.sql");
    let rows = session.query(sql, &[(&names, Type::TEXT_ARRAY), (&counts, Type::INT8_ARRAY)])?;
    Ok(rows.first().map(|row| row.get("name")))
}

/// Whether a live column reads the binary form of ours as the same value.
fn takes(live: &Row, column: &Column) -> bool {
    let live_type: &str = live.get("base_type");
    match column.sql_type {
        SqlType::Text => live.get("is_text") || live.get("is_enum"),
        SqlType::Smallint => live_type == "int2",
        SqlType::Integer => live_type == "int4",
        SqlType::Bigint => live_type == "int8",
        SqlType::Real => live_type == "float4",
        SqlType::Double => live_type == "float8",
        SqlType::Boolean => live_type == "bool",
        SqlType::Timestamp => live_type == "timestamptz" || live_type == "timestamp",
        SqlType::TextArray => live_type == "_text",
        SqlType::Jsonb => live_type == "jsonb",
        SqlType::Hstore => live_type == "hstore",
        SqlType::Geometry(_, srid) => {
            let is_spatial = live_type == "geometry" || live_type == "geography";
            is_spatial && i64::from(live.get::<_, i32>("srid")) == i64::from(srid)
        }
    }
}
