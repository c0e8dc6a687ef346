//! Shows why a table is empty: how many objects each part of its `where` matches alone, and the tags of one.

use std::io::Write;

use anyhow::Result;
use itertools::Itertools;

use super::text::{self, counted};
use crate::import::trial::{self, TableTrial};
use crate::import::{Input, Options, Shortfall};
use crate::run::{Silent, Stop};
use crate::style;
use crate::style::yaml::probes::{self, Probe};

const EXAMPLE_WIDTH: usize = 160;

/// Reads the files of a trial once more, if they can be.
pub fn run(options: Options, shortfall: &Shortfall, stop: &Stop, out: &mut dyn Write) -> Result<()> {
    let source = options.style.source();
    let can_read_again = options.inputs.iter().all(|input| matches!(input, Input::File(path) if path.is_file()));
    if !can_read_again || source.script.is_some() || style::is_builtin(source.name.as_ref()) {
        return Ok(());
    }
    let unexplained = shortfall.empty_tables.iter().filter(|&table| !shortfall.other_geometry.contains_key(table));
    let Some((style, probes)) = probes::of(source, &unexplained.map(String::as_str).collect_vec()) else {
        return Ok(());
    };
    let trial = trial::run(&Options { style: Box::new(style), ..options }, &Silent, stop)?;
    let telling = probes.iter().zip(&trial.tables).filter(|(probe, found)| !probe.is_guess || found.rows > 0);
    writeln!(out, "\nWhat each part of an empty table's `where` matches alone:")?;
    Ok(text::columns(out, b"<<<", &telling.map(|(probe, found)| line(probe, found)).collect_vec())?)
}

fn line(probe: &Probe, found: &TableTrial) -> [String; 3] {
    let condition = if probe.is_guess { format!("(as a value) {}", probe.condition) } else { probe.condition.clone() };
    let objects = counted(found.rows, "object");
    let outcome = match found.samples.first().and_then(|row| row.last()?.as_ref()) {
        Some(tags) => format!("{objects}, such as {}", text::shortened(tags, EXAMPLE_WIDTH)),
        None => objects,
    };
    [probe.table.clone(), text::shortened(&condition, EXAMPLE_WIDTH / 3), outcome]
}
