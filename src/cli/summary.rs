//! Prints what an import did.

use std::collections::BTreeMap;
use std::io::Write;
use std::time::Duration;

use anyhow::Result;
use bytesize::ByteSize;
use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::json;

use super::database::ChosenDatabase;
use super::shortfall;
use super::text::{self, count, counted};
use crate::import::{Summary, Takeover};
use crate::postgres::identifier;
use crate::postgres::leftovers::{Namesake, StaleTable};
use crate::rows::Misfit;

const MAX_MISFIT_LINES: usize = 10;

/// All that is printed at the end of an import.
pub struct Report<'a> {
    pub summary: &'a Summary,
    pub target: &'a ChosenDatabase,
    pub stages: &'a IndexMap<&'static str, Duration>,
    pub total: Duration,
}

impl Report<'_> {
    /// Prints it for a script.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let seconds = |duration: &Duration| duration.as_millis() as f64 / 1000.0;
        let mut report = serde_json::to_value(self.summary)?;
        // The first release knew no other imports, and listed their tables here.
        let untouched = self.summary.left_over_tables.iter().chain(&self.summary.tables_of_others);
        report["left_over_tables"] = untouched.map(String::as_str).sorted().collect();
        report["database"] = json!(self.target.server.conninfo());
        report["stage_seconds"] = self.stages.iter().map(|(name, time)| (*name, seconds(time))).collect();
        report["seconds"] = json!(seconds(&self.total));
        Ok(writeln!(out, "{report:#}")?)
    }

    /// Prints it for a person.
    pub fn write(&self, out: &mut dyn Write) -> Result<()> {
        let Summary { nodes, ways, relations, schema, tables, .. } = self.summary;
        let [nodes, ways, relations] =
            [(nodes, "node"), (ways, "way"), (relations, "relation")].map(|(&number, noun)| counted(number, noun));
        let database = self.target.server.database();
        let time = text::duration(self.total);
        writeln!(out, "\nImported {nodes}, {ways} and {relations} in {time}, into {database}, schema {schema}.\n")?;
        let rows = tables.iter().map(|(name, &rows)| [name.clone(), count(rows)]);
        text::columns(out, b"<>", &[["table".into(), "rows".into()]].into_iter().chain(rows).collect::<Vec<_>>())?;
        let stages: Vec<_> =
            self.stages.iter().map(|(name, &time)| format!("{name} {}", text::duration(time))).collect();
        writeln!(out, "\nTime: {}", stages.join(", "))?;
        write_findings(self.summary, out)?;
        if !self.summary.left_over_tables.is_empty() {
            writeln!(
                out,
                "\nThese tables are from an earlier import, and were left as they are: {}",
                self.summary.left_over_tables.join(", ")
            )?;
        }
        self.write_other_imports(out)?;
        self.write_takeover(out)?;
        self.write_next_steps(out)
    }

    fn write_other_imports(&self, out: &mut dyn Write) -> Result<()> {
        let Summary { import: Some(name), other_imports, problems_table, tile_function, .. } = self.summary else {
            return Ok(());
        };
        let tiles = tile_function.as_ref().map_or(String::new(), |function| format!(", and its tiles in {function}"));
        writeln!(out, "\nThis is the import {name}. Its problems are in {problems_table}{tiles}.")?;
        let others = other_imports.join(", ");
        Ok(writeln!(out, "The schema also holds {others}, unchanged. Tell other commands which with --import.")?)
    }

    fn write_takeover(&self, out: &mut dyn Write) -> Result<()> {
        let Takeover { stale_tables, namesakes } = &self.summary.takeover;
        if !stale_tables.is_empty() {
            writeln!(out, "\nThese tables are left from osm2pgsql. osmgres neither reads nor updates them:")?;
            let line = |table: &StaleTable| [table.name.clone(), ByteSize(table.bytes as u64).to_string()];
            text::columns(out, b"<>", &stale_tables.iter().map(line).collect::<Vec<_>>())?;
            let names = stale_tables.iter().map(|table| &table.name).join(", ");
            writeln!(out, "  If nothing else needs them: DROP TABLE {}", text::printable(&names))?;
        }
        if !namesakes.is_empty() {
            writeln!(
                out,
                "\nA query that names no schema reads these, and not the new tables. Check its search_path:"
            )?;
            let line = |other: &Namesake| [other.name.clone(), format!("instead of {}", other.instead_of)];
            text::columns(out, b"<<", &namesakes.iter().map(line).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    fn write_next_steps(&self, out: &mut dyn Write) -> Result<()> {
        let Summary { schema, example_table, .. } = self.summary;
        let Some(table) = example_table else { return Ok(()) };
        let quoted = |name: &str| {
            if name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_') {
                name.into()
            } else {
                identifier(name)
            }
        };
        let table_schema = table.schema.as_ref().unwrap_or(schema);
        let qualifier = if table_schema == "public" { String::new() } else { quoted(table_schema) + "." };
        let query = match self.summary.style.as_str() {
            "default" => format!("SELECT kind, count(*) FROM {qualifier}pois GROUP BY 1 ORDER BY 2 DESC LIMIT 10"),
            _ => format!("SELECT * FROM {qualifier}{} LIMIT 3", quoted(&table.name)),
        };
        writeln!(out, "\nTry next:\n  {} -c {}", self.target.psql(), text::shell_word(&query))?;
        let choice = self.summary.import.as_ref().map_or(String::new(), |name| format!(" --import {name}"));
        Ok(writeln!(out, "  {}{choice}", self.target.command("preview", schema))?)
    }
}

/// Prints what has gone wrong with objects and values, and what has stayed empty.
pub fn write_findings(summary: &Summary, out: &mut dyn Write) -> Result<()> {
    write_problems(summary, out)?;
    write_misfits(summary, out)?;
    shortfall::write(&summary.shortfall, out)
}

/// For each code and action, how many objects have it.
pub fn problem_lines(problems: &BTreeMap<String, BTreeMap<String, u64>>) -> Vec<[String; 3]> {
    let mut lines = Vec::new();
    for (code, actions) in problems {
        lines.extend(actions.iter().map(|(action, &objects)| [code.clone(), count(objects), action.clone()]));
    }
    lines
}

fn write_problems(summary: &Summary, out: &mut dyn Write) -> Result<()> {
    let lines = problem_lines(&summary.problems);
    if !lines.is_empty() {
        writeln!(out, "\nObjects with problems, each listed in {}:", summary.problems_table)?;
        text::columns(out, b"<><", &lines)?;
    }
    match summary.cut_off_boundaries {
        0 => {}
        1 => {
            writeln!(out, "  One of these is a boundary that reaches beyond the input. In an extract, that is normal.")?
        }
        many => writeln!(
            out,
            "  {} of these are boundaries that reach beyond the input. In an extract, that is normal.",
            count(many)
        )?,
    }
    Ok(())
}

fn write_misfits(summary: &Summary, out: &mut dyn Write) -> Result<()> {
    let mut misfits: Vec<_> = summary.misfits.iter().collect();
    misfits.sort_by_key(|misfit| std::cmp::Reverse(misfit.count));
    let line = |misfit: &&Misfit| {
        [format!("{}.{}", misfit.table, misfit.column), count(misfit.count), misfit.describe_examples()]
    };
    if !misfits.is_empty() {
        writeln!(out, "\nValues that do not fit their column, and are NULL there:")?;
        text::columns(out, b"<><", &misfits.iter().take(MAX_MISFIT_LINES).map(line).collect::<Vec<_>>())?;
    }
    if misfits.len() > MAX_MISFIT_LINES {
        writeln!(
            out,
            "  and {} more, which --json lists",
            counted((misfits.len() - MAX_MISFIT_LINES) as u64, "column")
        )?;
    }
    Ok(())
}
