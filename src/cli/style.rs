//! `osmgres style`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::text::{self, counted};
use super::{Usage, choices, trial};
use crate::run::Stop;
use crate::schema::{Schema, Table};
use crate::style::yaml::spec::SampleKind;
use crate::style::yaml::{self, builtin};
use crate::style::{self, Setting, Style, StyleError};

/// List, show, check and try out styles. None of this needs a database
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  osmgres style show default > mine.yaml")]
pub enum Command {
    /// List the built-in styles
    #[command(after_help = "Example:\n  osmgres style list")]
    List,
    /// Print a built-in style, or a file with its `extends` resolved
    #[command(after_help = "Example:\n  osmgres style show default > mine.yaml")]
    Show { style: PathBuf },
    /// Check a style and run its tests, or load a Lua script
    #[command(after_help = "Example:\n  osmgres style check mine.yaml --against monaco.osm.pbf")]
    Check {
        style: PathBuf,
        /// Also map this file, and show the rows that each table gets. May be repeated
        #[arg(long, value_name = "FILE")]
        against: Vec<PathBuf>,
        /// Fail if there are warnings about a YAML file
        #[arg(long)]
        strict: bool,
    },
    /// Print an imposm mapping or an osm2pgsql .style file as an osmgres style that gives the same rows
    #[command(after_help = "Example:\n  osmgres style convert mapping.yaml > mine.yaml")]
    Convert { file: PathBuf },
    /// Show the rows that a set of tags gives, and why
    #[command(after_help = "Example:\n  osmgres style explain -S carto --object way highway=primary bridge=yes")]
    Explain {
        /// A YAML file or a built-in style
        #[arg(short = 'S', long, default_value = "default")]
        style: PathBuf,
        /// What has the tags [default: each in turn]
        #[arg(long)]
        object: Option<choices::SampleKind>,
        #[arg(required = true, value_name = "KEY=VALUE", value_parser = tag)]
        tags: Vec<(String, String)>,
    },
    /// Print a JSON Schema of the style language, for editors
    #[command(after_help = "Example:\n  osmgres style schema > style.schema.json")]
    Schema,
}

fn tag(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(key, value)| (key.into(), value.into()))
        .ok_or("write a tag as KEY=VALUE, and name a style with -S")
}

/// Runs `osmgres style`.
pub fn run(command: Command, out: &mut dyn Write) -> Result<()> {
    match command {
        Command::List => {
            let line = |name: &str| Ok([name.to_owned(), yaml::load(Path::new(name))?.description.unwrap_or_default()]);
            text::columns(
                out,
                b"<<",
                &builtin::STYLES.iter().map(|style| line(style.name)).collect::<Result<Vec<_>>>()?,
            )?;
        }
        Command::Show { style } | Command::Explain { style, .. } if style::is_script(&style) => {
            bail!(Usage("this works only for YAML. `osmgres style check` lists the tables of a Lua script".into()));
        }
        Command::Convert { file } => convert(&file, out)?,
        Command::Show { style } => match builtin::find(&style.to_string_lossy()) {
            Some(builtin) => out.write_all(builtin.text.as_bytes())?,
            None => out.write_all(style::load_yaml(&style)?.source.text.as_bytes())?,
        },
        Command::Check { style, against, strict } => {
            let style = if style::is_script(&style) { check_script(&style, out)? } else { check(&style, strict, out)? };
            if against.is_empty() { list_tables(style.schema(), out)? } else { trial::run(style, against, out)? }
        }
        Command::Explain { style, object, tags } => explain(&style, object.map(SampleKind::from), &tags, out)?,
        Command::Schema => writeln!(out, "{:#}", yaml::json_schema())?,
    }
    Ok(())
}

fn convert(path: &Path, out: &mut dyn Write) -> Result<()> {
    if style::is_script(path) {
        bail!(Usage("a Lua script cannot be converted, and runs as it is: `osmgres import -S SCRIPT`".into()));
    }
    let Some(style) = style::load_foreign(path)? else {
        bail!(Usage(format!("{} is an osmgres style already. `osmgres style show` prints it", path.display())));
    };
    style::log_warnings(&style, &text::log);
    Ok(out.write_all(yaml::readable(&style)?.as_bytes())?)
}

fn check(path: &Path, is_strict: bool, out: &mut dyn Write) -> Result<Box<dyn Style>> {
    let style = style::load_yaml(path)?;
    style::log_warnings(&style, &text::log);
    for note in &style.notes {
        text::log(&format!("Note: {note}"));
    }
    let mut failures = Vec::new();
    for example in &style.examples {
        failures.extend(
            yaml::check_example(&style, example)?.into_iter().map(|failure| format!("\n  {}: {failure}", example.name)),
        );
    }
    if !failures.is_empty() {
        return Err(
            StyleError::new(&style.source.name, format!("the style fails its tests:{}", failures.concat())).into()
        );
    }
    if is_strict && !style.warnings.is_empty() {
        let warnings = counted(style.warnings.len() as u64, "warning");
        return Err(
            StyleError::new(&style.source.name, format!("the style has {warnings}, and --strict allows none")).into()
        );
    }
    let tables = counted(style.schema.users().count() as u64, "table");
    let tests = counted(style.examples.len() as u64, "test");
    writeln!(out, "The style is valid: {tables}, {tests} passed.")?;
    Ok(Box::new(style))
}

/// Loads it, and calls none of its callbacks.
fn check_script(path: &Path, out: &mut dyn Write) -> Result<Box<dyn Style>> {
    let script = style::load_script(path, false, &Setting::for_import("public", &Stop::default(), text::log))?;
    writeln!(out, "The script loads: {}.", counted(script.schema().mapped().len() as u64, "table"))?;
    Ok(script)
}

fn list_tables(schema: &Schema, out: &mut dyn Write) -> Result<()> {
    let line = |table: &Table| {
        let columns: Vec<_> = table.columns.iter().map(|column| column.name.as_str()).collect();
        [table.name.clone(), columns.join(", ")]
    };
    let listed = schema.users().filter(|table| !table.is_sea());
    Ok(text::columns(out, b"<<", &listed.map(line).collect::<Vec<_>>())?)
}

fn explain(path: &Path, object: Option<SampleKind>, tags: &[(String, String)], out: &mut dyn Write) -> Result<()> {
    let style = style::load_yaml(path)?;
    let tags: Vec<_> = tags.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
    for (key, _) in tags.iter().filter(|(key, _)| style.drops(key)) {
        writeln!(out, "`drop_tags` removes {key}.")?;
    }
    let has_type = tags.iter().any(|&(key, _)| key == "type");
    let kinds = [
        (SampleKind::Node, "a node"),
        (SampleKind::Way, "an open way"),
        (SampleKind::ClosedWay, "a closed way"),
        (SampleKind::Relation, "a relation"),
    ];
    for (kind, title) in kinds
        .into_iter()
        .filter(|&(kind, _)| object.map_or(has_type || kind != SampleKind::Relation, |object| object == kind))
    {
        writeln!(out, "As {title}:")?;
        let verdicts = yaml::explain(&style, kind, &tags)?;
        let mut refusals: indexmap::IndexMap<&str, Vec<&str>> = Default::default();
        for verdict in &verdicts {
            let table = verdict.table;
            if verdict.rows.is_empty() {
                refusals.entry(&verdict.reason).or_default().push(&table.name);
            }
            for row in &verdict.rows {
                writeln!(out, "  a row in {}, because {}", table.name, text::printable(&verdict.reason))?;
                let values = table
                    .columns
                    .iter()
                    .zip(row)
                    .filter_map(|(column, value)| Some([format!("    {}", column.name), value.clone()?]));
                text::columns(out, b"<<", &values.collect::<Vec<_>>())?;
            }
        }
        for (reason, tables) in refusals {
            writeln!(out, "  none in {}: {}", tables.join(", "), text::printable(reason))?;
        }
    }
    Ok(())
}
