//! `osmgres preview`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::database::ImportArgs;
use super::text;
use crate::preview::{KnownSchemas, MapLibre, Preview};
use crate::run::Stop;
use crate::style;

/// Show the import on a map in your browser
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  osmgres preview\n  osmgres preview -d gis --maplibre node_modules/maplibre-gl")]
pub struct Args {
    #[command(flatten)]
    database: ImportArgs,

    /// The port on 127.0.0.1 [default: 8420, or any that is free]
    #[arg(long)]
    port: Option<u16>,

    /// A copy of the npm package maplibre-gl, for working offline
    #[arg(long, value_name = "DIR")]
    maplibre: Option<PathBuf>,
}

/// Runs `osmgres preview`, until it is stopped.
pub fn run(args: Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let maplibre = args.maplibre.as_deref().map_or(Ok(MapLibre::Online), MapLibre::from_folder)?;
    let server = args.database.existing(stop)?.server;
    let base_map = style::load("default".as_ref())?.schema().clone();
    let known = KnownSchemas { base_map, recover: style::recover_schema };
    let preview = Preview::open(server, &args.database.address(), args.port, maplibre, known, text::log, stop)?;
    writeln!(out, "http://{}/", preview.address()?)?;
    out.flush()?;
    text::log("Open that address to see the map. Ctrl-C ends the preview.");
    preview.serve()
}
