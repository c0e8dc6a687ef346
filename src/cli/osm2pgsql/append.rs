//! `--append`: applies change files. It needs none of the import's flags, and refuses those that contradict it.

use std::io::Write;

use anyhow::{Result, ensure};

use super::flags::{Args, Output};
use super::{refusals, style};
use crate::cli::{Usage, text, update};
use crate::postgres::bookkeeping::{self, Import, StoredMetadata};
use crate::postgres::{Address, Server, TargetSchema};
use crate::run::{Stop, Workers};
use crate::schema::{SqlType, Table};
use crate::style::Style;
use crate::style::translate::classic;
use crate::update::{Expiry, Options, Updater};

/// Applies the files, and prints the summary.
pub fn run(args: &Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let server = &args.database(stop)?.server;
    let (address, import) = current_import(server, args.schema(), stop)?;
    let output = output_of(&import);
    refusals::check(args, args.output.unwrap_or(output))?;
    check_output(args, output)?;
    check_prefix(args, &import)?;

    let moved_script = match output {
        Output::Flex => args.style.clone(),
        _ => args.tag_transform_script.clone().filter(|_| import.script.is_some()),
    };
    let options = Options {
        address,
        state_dir: args.folder_beside_flat_nodes(),
        script: moved_script,
        prints_to_log: false,
        reopen_style: crate::style::reopen,
        input_options: args.input_options(),
        expiry: args.expire_tiles.clone().map(|zooms| Expiry {
            zooms,
            output: args.expire_output.clone(),
            max_tiles: Expiry::DEFAULT_MAX_TILES,
            max_box_size: Some(args.expire_bbox_size),
            is_of_osm2pgsql: true,
            log: text::log,
        }),
        workers: Workers { count: args.jobs(), stop: stop.clone() },
        log: text::log,
    };
    let updater = Updater::open(&options, server)?;
    check_metadata(args, &import, updater.style())?;
    if output == Output::Pgsql && describes_classic_tables(args) {
        let gives_same_tables = match import.script.as_ref().and_then(|script| script.classic.as_ref()) {
            Some(recorded) => {
                let of_flags = classic::for_script(args.style.as_deref(), &style::classic_flags(args))?;
                ["tables", "multi_geometry"].iter().all(|key| of_flags[key] == recorded[key])
            }
            None => are_alike(&*style::classic(args, server, stop)?, updater.style()),
        };
        let differ = "these flags give other tables than the import has. Repeat all of its flags, or none";
        ensure!(gives_same_tables, Usage(differ.into()));
    }
    update::write_summary(&crate::update::apply_files(updater, &args.files)?, out)
}

fn current_import(server: &Server, schema: &str, stop: &Stop) -> Result<(Address, Import)> {
    let session = server.connect(stop)?;
    let target = TargetSchema::survey(&session, schema)?;
    Ok((target.address(), bookkeeping::current(&session, &target)?))
}

fn output_of(import: &Import) -> Output {
    match &import.script {
        Some(script) if script.classic.is_none() => Output::Flex,
        _ => Output::Pgsql,
    }
}

fn check_output(args: &Args, imported: Output) -> Result<(), Usage> {
    if args.output.is_none_or(|output| output == imported) {
        return Ok(());
    }
    let name = if imported == Output::Flex { "flex" } else { "pgsql" };
    Err(Usage(format!("-O names another output than the import has. Leave it out, or give -O {name}")))
}

fn check_prefix(args: &Args, import: &Import) -> Result<(), Usage> {
    let Some(given) = args.prefix.as_deref() else { return Ok(()) };
    let recorded = match &import.script {
        Some(script) => script.properties.get("prefix").map(String::as_str),
        None => import.tables.keys().find_map(|table| table.strip_suffix("_point")),
    };
    let imported = recorded.unwrap_or("planet_osm");
    if given == imported {
        return Ok(());
    }
    Err(Usage(format!("-p names another prefix than the import has. Leave it out, or give -p {imported}")))
}

fn check_metadata(args: &Args, import: &Import, style: &dyn Style) -> Result<(), Usage> {
    let has_metadata = match &import.script {
        Some(script) => script.stored_metadata != StoredMetadata::None,
        None => style.needs().metadata,
    };
    if args.extra_attributes && !has_metadata {
        return Err(Usage("the import was made without -x. Leave it out, or import again with it".into()));
    }
    Ok(())
}

/// Whether any flag but the prefix says what the classic tables are like.
fn describes_classic_tables(args: &Args) -> bool {
    let has_projection = args.latlong || args.merc || args.proj.is_some();
    args.style.is_some() || args.multi_geometry || style::has_hstore(args) || has_projection
}

fn are_alike(of_flags: &dyn Style, imported: &dyn Style) -> bool {
    let [tables, imported_tables] = [of_flags, imported].map(|style| style.schema().mapped().iter().map(shape_of));
    of_flags.source().script.is_none() && tables.eq(imported_tables)
}

/// The name and type of each column, and whether each polygon has its own row.
fn shape_of(table: &Table) -> (Vec<(&str, SqlType)>, bool) {
    let columns = table.columns.iter().map(|column| (column.name.as_str(), column.sql_type));
    (columns.collect(), table.shapes.row_per_part)
}
