//! `osmgres osm2pgsql`: osm2pgsql's own command line.

mod append;
mod choice;
mod flags;
mod refusals;
mod style;

use std::io::Write;

use anyhow::Result;

pub use flags::Args;
pub use refusals::{refusal, reword};

use super::reporter::Reporter;
use super::{default_state, import, text};
use crate::import::{Options, count_objects};
use crate::postgres::bookkeeping::properties::Properties;
use crate::read::Purpose;
use crate::run::Stop;
use flags::Output;

/// Runs `osmgres osm2pgsql`.
pub fn run(args: Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    match args.output {
        _ if args.version => print_version(out),
        Some(Output::Null) => only_read(&args, out, stop),
        _ if args.append => append::run(&args, out, stop),
        output => create(&args, output.unwrap_or(Output::Pgsql), out, stop),
    }
}

/// Tools look for osm2pgsql's line on standard error.
fn print_version(out: &mut dyn Write) -> Result<()> {
    let own = env!("CARGO_PKG_VERSION");
    text::log(&format!("osm2pgsql version {} (osmgres {own})", crate::style::lua::OSM2PGSQL_VERSION));
    Ok(writeln!(out, "osmgres-osm2pgsql {own}")?)
}

fn only_read(args: &Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let purpose = if args.append { Purpose::Changes } else { Purpose::Snapshot };
    let inputs = import::inputs(args.files.clone())?;
    let reporter = Reporter::new(reword);
    let [nodes, ways, relations] = count_objects(&inputs, args.input_options(), purpose, &reporter, stop)?;
    reporter.finish();
    Ok(writeln!(
        out,
        "Read {}, {} and {}. With -O null, nothing is stored.",
        text::counted(nodes, "node"),
        text::counted(ways, "way"),
        text::counted(relations, "relation")
    )?)
}

fn create(args: &Args, output: Output, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    refusals::check(args, output)?;
    if args.expire_tiles.is_some() {
        text::log("Note: --expire-tiles has no effect without --append.");
    }
    let inputs = import::inputs(args.files.clone())?;
    let database = args.database(stop)?;
    let open_style = if output == Output::Flex { style::flex } else { style::classic };
    let style = open_style(args, &database.server, stop)?;
    let state_dir = args.is_updatable().then(|| args.folder_beside_flat_nodes().map_or_else(default_state::folder, Ok));
    let options = Options {
        inputs,
        input_options: args.input_options(),
        schema: args.schema().into(),
        name: None,
        repair: style.needs().build_rules.repair,
        region: None,
        memory: args.memory(),
        jobs: args.jobs(),
        work_dir: args.folder_beside_flat_nodes(),
        state_dir: state_dir.transpose()?,
        overwrite: true,
        keep_previous: false,
        has_water_polygons: args.water_polygons,
        properties: Some(Properties {
            schema: args.middle_schema.clone(),
            own_name: None,
            values: style::properties(args, output)?,
        }),
        style_origin: style::origin(args, output)?,
        style,
    };
    import::execute(&options, &database, database.server.connect(stop)?, Reporter::new(reword), false, out, stop)
}
