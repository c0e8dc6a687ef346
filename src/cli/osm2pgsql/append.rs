//! `--append`: applies change files, or adds data files. It needs none of the import's flags, and refuses those that contradict it.

use std::fs::File;
use std::io::{BufRead, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::flags::{Args, Output};
use super::refusals::{self, reword};
use super::{choice, style};
use crate::cli::import::inputs;
use crate::cli::reporter::Reporter;
use crate::cli::{Usage, add, text, update};
use crate::postgres::bookkeeping::{self, Import, StoredMetadata};
use crate::postgres::{Address, Server};
use crate::read::{self, fetch};
use crate::run::{Stop, Workers};
use crate::schema::{SqlType, Table};
use crate::style::Style;
use crate::style::translate::classic;
use crate::update::{Expiry, ExpiryLayout, Options, Updater};

/// Applies the files, and prints the summary.
pub fn run(args: &Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let server = &args.database(stop)?.server;
    let (address, import) = current_import(args, server, stop)?;
    let output = output_of(&import);
    refusals::check(args, args.output.unwrap_or(output))?;
    check_output(args, output)?;
    check_prefix(args, &import)?;
    let are_data_files = are_data_files(&args.files)?;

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
            layout: ExpiryLayout::OneFile,
            max_tiles: Expiry::DEFAULT_MAX_TILES,
            max_box_size: Some(args.expire_bbox_size),
            is_of_osm2pgsql: true,
            log: text::log,
        }),
        commits: Default::default(),
        workers: Workers::new(args.jobs(), stop),
        log: text::log,
    };
    let check = &|updater: &Updater| check_style(args, &import, updater.style(), server, stop);
    if are_data_files {
        let inputs = &inputs(args.files.clone())?;
        let reporter = Reporter::new(reword);
        let command = add::Command {
            inputs,
            replication_server: None,
            server,
            memory: args.memory(),
            work_dir: None,
            reporter,
            check,
        };
        return add::write_summary(&command.execute(options)?, out);
    }
    let updater = Updater::open(&options, server)?;
    check(&updater)?;
    update::write_summary(&crate::update::apply_files(updater, &args.files, &[])?, out)
}

/// Fails if only some of the files are.
fn are_data_files(files: &[PathBuf]) -> Result<bool, Usage> {
    let (data, changes): (Vec<_>, Vec<_>) = files.iter().partition(|path| is_data_file(path));
    let (Some(data_file), Some(change_file)) = (data.first(), changes.first()) else { return Ok(!data.is_empty()) };
    let [data_file, change_file] = [data_file, change_file].map(|path| fetch::redact_if_url(&path.to_string_lossy()));
    Err(Usage(format!(
        "{data_file} is a data file, and {change_file} is not. Give data files and change files to separate runs of --append"
    )))
}

/// What cannot be looked at without using it up, such as a named pipe, is taken for a change file.
fn is_data_file(path: &Path) -> bool {
    if path.as_os_str() == "-" {
        // The bytes stay in the buffer, for whoever reads next.
        std::io::stdin().lock().fill_buf().is_ok_and(read::cannot_be_changes)
    } else if path.is_file() {
        File::open(path).is_ok_and(read::cannot_be_changes)
    } else {
        path.to_str().is_some_and(fetch::is_url)
    }
}

fn check_style(args: &Args, import: &Import, imported: &dyn Style, server: &Server, stop: &Stop) -> Result<()> {
    check_metadata(args, import, imported)?;
    if output_of(import) == Output::Pgsql && describes_classic_tables(args) {
        let gives_same_tables = match import.script.as_ref().and_then(|script| script.classic.as_ref()) {
            Some(recorded) => {
                let of_flags = classic::for_script(args.style.as_deref(), &style::classic_flags(args))?;
                ["tables", "multi_geometry"].iter().all(|key| of_flags[key] == recorded[key])
            }
            None => are_alike(&*style::classic(args, server, stop)?, imported),
        };
        let differ = "these flags give other tables than the import has. Repeat all of its flags, or none";
        ensure!(gives_same_tables, Usage(differ.into()));
    }
    Ok(())
}

fn current_import(args: &Args, server: &Server, stop: &Stop) -> Result<(Address, Import)> {
    let session = server.connect(stop)?;
    let target = choice::appended_import(args, &session)?;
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
    let imported = import.prefix().unwrap_or("planet_osm");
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
