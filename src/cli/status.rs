//! `osmgres status`.

use std::io::Write;
use std::time::Duration;

use anyhow::Result;
use serde_json::{Value, json};

use super::database::ImportArgs;
use super::text::{self, count};
use crate::postgres::bookkeeping::{self, Extract, Extracts, Generation, Import, State};
use crate::postgres::{Choice, Session, TargetSchema, imports};
use crate::read::{Replication, fetch};
use crate::run::Stop;
use crate::style::OldNumbers;

/// Say what was imported, when, with which style, and how current it is
#[derive(clap::Args)]
#[command(after_help = "Example:\n  osmgres status -d gis --json")]
pub struct StatusArgs {
    #[command(flatten)]
    database: ImportArgs,

    /// Print it as JSON
    #[arg(long)]
    json: bool,
}

/// Runs `osmgres status`.
pub fn status(args: &StatusArgs, out: &mut dyn Write) -> Result<()> {
    let stop = Stop::default();
    let session = args.database.existing(&stop)?.server.connect(&stop)?;
    let address = args.database.address();
    let all = imports::list(&session, &TargetSchema::survey(&session, &address.schema)?)?;
    if all.len() < 2 || args.json || address.choice != Choice::Only {
        return status_of(&session, &TargetSchema::find(&session, &address)?, args, out);
    }
    for (number, import) in all.iter().enumerate() {
        writeln!(out, "{}Import {}\n", if number > 0 { "\n" } else { "" }, import.name)?;
        status_of(&session, &import.target, args, out)?;
    }
    Ok(())
}

fn status_of(session: &Session, target: &TargetSchema, args: &StatusArgs, out: &mut dyn Write) -> Result<()> {
    let current = bookkeeping::current(session, target)?;
    let previous = bookkeeping::read(session, target, Generation::Previous)?;
    if args.json {
        let mut report = as_json(&current);
        report["schema"] = json!(target.schema);
        report["previous"] = json!(previous.as_ref().map(as_json));
        return Ok(writeln!(out, "{report:#}")?);
    }
    let [nodes, ways, relations] = current.objects.map(count);
    let mut lines = vec![
        ("imported", format!("{} by osmgres {}", current.imported_at, current.osmgres)),
        ("input", current.inputs.join(", ")),
        ("objects", format!("{nodes} nodes, {ways} ways, {relations} relations")),
        ("style", current.style_name.clone()),
    ];
    match &current.state {
        Some(state) => lines.extend(update_lines(state)),
        None => lines.push(("updates", "not possible, as it was imported without --updatable".into())),
    }
    lines
        .extend(previous.map(|previous| ("previous", format!("{}, kept for `osmgres rollback`", describe(&previous)))));
    writeln!(out, "Schema {}:", target.schema)?;
    text::columns(out, b"<<", &lines.into_iter().map(|(label, value)| [label.into(), value]).collect::<Vec<_>>())?;
    if let Some(state) = current.state.as_ref().filter(|state| state.extracts.are_several()) {
        write_regions(&state.extracts, out)?;
    }
    if let Some(note) = OldNumbers::of(&current).note() {
        writeln!(out, "\n{}", text::printable(&note))?;
    }
    writeln!(out, "\nRows when imported:")?;
    Ok(text::columns(
        out,
        b"<>",
        &current.row_counts().iter().map(|(name, &rows)| [name.clone(), count(rows)]).collect::<Vec<_>>(),
    )?)
}

fn update_lines(state: &State) -> Vec<(&'static str, String)> {
    let [server, sequence, time, lag] = position_cells(&state.extracts.overall().replication);
    let lines = [
        ("state", Some(state.folder.display().to_string())),
        ("server", server),
        ("sequence", sequence),
        ("data as of", time),
        ("lag", lag),
        ("updated", state.updated_at.clone()),
    ];
    lines.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
}

fn write_regions(extracts: &Extracts, out: &mut dyn Write) -> Result<()> {
    let mut lines = vec![["region", "server", "sequence", "data as of", "lag"].map(String::from)];
    for (_, extract) in extracts.iter() {
        let cells = position_cells(&extract.standing.replication);
        let [server, sequence, time, lag] = cells.map(|cell| cell.unwrap_or("-".into()));
        lines.push([extract.name.clone(), server, sequence, time, lag]);
    }
    writeln!(out, "\nRegions:")?;
    Ok(text::columns(out, b"<<><>", &lines)?)
}

/// The server, the sequence number, the time and the lag.
fn position_cells(position: &Replication) -> [Option<String>; 4] {
    [
        position.server.as_deref().map(fetch::redact),
        position.sequence.map(|sequence| sequence.to_string()),
        data_time(position),
        lag(position).map(|seconds| text::duration(Duration::from_secs(seconds))),
    ]
}

fn data_time(position: &Replication) -> Option<String> {
    Some(jiff::Timestamp::from_second(position.timestamp?).ok()?.to_string())
}

fn lag(position: &Replication) -> Option<u64> {
    Some(jiff::Timestamp::now().as_second().saturating_sub(position.timestamp?).max(0) as u64)
}

fn region_as_json(extract: &Extract) -> Value {
    let position = &extract.standing.replication;
    json!({
        "name": extract.name,
        "server": position.server.as_deref().map(fetch::redact),
        "sequence": position.sequence,
        "timestamp": data_time(position),
        "lag_seconds": lag(position),
    })
}

fn as_json(import: &Import) -> Value {
    let [nodes, ways, relations] = import.objects;
    let state = import.state.as_ref();
    let position = &state.map(|state| state.extracts.overall().replication).unwrap_or_default();
    let regions = state.iter().flat_map(|state| state.extracts.iter()).map(|(_, extract)| region_as_json(extract));
    json!({
        "imported_at": import.imported_at,
        "osmgres": import.osmgres,
        "inputs": import.inputs,
        "style": import.style_name,
        "repair": import.repair,
        "nodes": nodes,
        "ways": ways,
        "relations": relations,
        "tables": import.row_counts(),
        "tables_with_old_numbers": OldNumbers::of(import).tables,
        "updatable": state.is_some(),
        "state_dir": state.map(|state| &state.folder),
        "server": position.server.as_deref().map(fetch::redact),
        "sequence": position.sequence,
        "timestamp": data_time(position),
        "lag_seconds": lag(position),
        "regions": regions.collect::<Vec<_>>(),
        "updated_at": state.and_then(|state| state.updated_at.as_ref()),
    })
}

/// What a rollback brings back.
pub fn describe(import: &Import) -> String {
    match &*import.inputs {
        _ if import.is_former_style => format!("the style {}", import.style_name),
        [] => "tables that osmgres did not make".into(),
        inputs => format!("{} as imported at {}", inputs.join(", "), import.imported_at),
    }
}
