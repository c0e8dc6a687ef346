//! `osmgres preview`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::database::ImportArgs;
use super::text;
use crate::preview::{BaseMaps, KnownSchemas, MapLibre, MapStyle, Page, Preview};
use crate::run::Stop;
use crate::style;

/// Show the import on a map in your browser
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  osmgres preview\n  osmgres preview -d gis --map-style style.json")]
pub struct Args {
    #[command(flatten)]
    database: ImportArgs,

    /// The port on 127.0.0.1 [default: 8420, or any that is free]
    #[arg(long)]
    port: Option<u16>,

    /// A MapLibre style to draw the tiles with. Its vector sources are pointed at them
    #[arg(long, value_name = "FILE|URL")]
    map_style: Option<String>,

    /// A copy of the npm package maplibre-gl, to use in place of the built-in one
    #[arg(long, value_name = "DIR")]
    maplibre: Option<PathBuf>,
}

/// Runs `osmgres preview`, until it is stopped.
pub fn run(args: Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let maplibre = args.maplibre.as_deref().map_or_else(MapLibre::built_in, MapLibre::from_folder)?;
    let map_style = args.map_style.map(|file_or_url| MapStyle::open(&file_or_url, stop)).transpose()?;
    let page = Page { maplibre, map_style };
    let server = args.database.existing(stop)?.server;
    let tables_of = |name: &str| style::load(name.as_ref()).map(|style| style.schema().clone());
    let base_maps = BaseMaps { default: tables_of("default")?, shortbread: tables_of("shortbread")? };
    let known = KnownSchemas { base_maps, recover: style::recover_schema };
    let preview = Preview::open(server, &args.database.address(), args.port, page, known, text::log, stop)?;
    writeln!(out, "http://{}/", preview.address()?)?;
    out.flush()?;
    text::log("Open that address to see the map. Ctrl-C ends the preview.");
    preview.serve()
}
