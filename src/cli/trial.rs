//! `osmgres style check --against`: shows what a style makes of a file.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use itertools::{Itertools, izip};

use super::reporter::Reporter;
use super::text::{self, count, counted};
use super::{import, probing, shortfall, summary};
use crate::import::Options;
use crate::import::trial::{self, ColumnTrial, TableTrial};
use crate::run::Stop;
use crate::schema::{GeometryKind, Role};
use crate::style::Style;

/// A longer value is cut short.
const VALUE_WIDTH: usize = 24;

/// Maps the files, and prints each table.
pub fn run(style: Box<dyn Style>, files: Vec<PathBuf>, out: &mut dyn Write) -> Result<()> {
    let jobs = import::jobs_or_cores(None);
    let options = Options::without_database(import::inputs(files)?, style, import::default_memory(), jobs);
    let reporter = Reporter::new(str::to_owned);
    let stop = &Stop::on_signals()?;
    let trial = trial::run(&options, &reporter, stop)?;
    let (_, time) = reporter.finish();

    let [nodes, ways, relations] = trial.objects;
    let objects = [counted(nodes, "node"), counted(ways, "way"), counted(relations, "relation")];
    writeln!(out, "\nMapped {}, {} and {} in {}.", objects[0], objects[1], objects[2], text::duration(time))?;
    trial.tables.iter().try_for_each(|table| write_table(table, out))?;
    let tables = &options.style.schema().tables;
    let needs_server = tables.iter().any(|table| {
        table.is_derived() || !table.sql.is_empty() || table.columns.iter().any(|column| column.cast.is_some())
    });
    if needs_server {
        writeln!(out, "\nDerived tables, `cast` and `sql` are the server's work, and are not shown.")?;
    }
    let mapped = trial.tables.iter().map(|table| &table.layout).filter(|table| table.geometry != GeometryKind::None);
    let untiled = mapped.filter(|table| table.layer.is_none()).map(|table| &table.name).join(", ");
    if !untiled.is_empty() && tables.iter().any(|table| table.layer.is_some()) {
        writeln!(
            out,
            "\nTables that vector tiles do not show, as they have no `tiles`: {}",
            text::printable(&untiled)
        )?;
    }
    if !trial.problems.is_empty() {
        writeln!(out, "\nObjects with problems, which an import lists in osmgres_problems:")?;
        text::columns(out, b"<><", &summary::problem_lines(&trial.problems))?;
    }
    shortfall::write(&trial.shortfall, out)?;
    probing::run(options, &trial.shortfall, stop, out)
}

/// Columns run down the page, so that a wide table fits.
fn write_table(table: &TableTrial, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "\n{}: {}", text::printable(&table.layout.name), counted(table.rows, "row"))?;
    if table.rows == 0 {
        return Ok(());
    }
    let heading = |number: usize| if number <= table.samples.len() { format!("row {number}") } else { String::new() };
    let mut lines = vec![["column".into(), "type".into(), "filled".into(), heading(1), heading(2), heading(3)]];
    let columns = || izip!(0.., &table.layout.columns, &table.columns).filter(|(_, it, _)| it.role != Role::Unwritten);
    for (number, column, found) in columns() {
        let sample = |row: usize| table.samples.get(row).map_or(String::new(), |row: &Vec<_>| shown(&row[number]));
        let sql_type = column.sql_type.to_string();
        let sql_type = sql_type.split(['(', ' ']).next().unwrap_or_default().to_owned();
        lines.push([column.name.clone(), sql_type, share(found.filled, table.rows), sample(0), sample(1), sample(2)]);
    }
    text::columns(out, b"<<><<<", &lines)?;
    for (_, column, found) in columns().filter(|(.., found)| found.misfits > 0) {
        writeln!(out, "  {}", text::printable(&describe_misfits(&column.name, found)))?;
    }
    Ok(())
}

fn shown(value: &Option<String>) -> String {
    value.as_ref().map_or("NULL".into(), |value| text::shortened(value, VALUE_WIDTH))
}

/// It says 0% only of none, and 100% only of all.
fn share(part: u64, whole: u64) -> String {
    match (part * 100 / whole, part) {
        (0, 1..) => "<1%".into(),
        (percent, _) => format!("{percent}%"),
    }
}

fn describe_misfits(column: &str, found: &ColumnTrial) -> String {
    let describe =
        |(value, times): &(String, u64)| format!("{:?} ({})", format!("{value:.VALUE_WIDTH$}"), count(*times));
    let commonest = found.commonest_misfits.iter().map(describe).join(", ");
    format!("{column} cannot read {}, which become NULL. The commonest: {commonest}", counted(found.misfits, "value"))
}
