//! `--append`: applies change files.

use std::io::Write;

use anyhow::{Result, bail};

use super::flags::{Args, Output};
use super::{refusals, style};
use crate::cli::{Usage, text, update};
use crate::run::{Stop, Workers};
use crate::schema::Table;
use crate::update::{Expiry, Updater};

/// Applies the files, and prints the summary.
pub fn run(args: &Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    refusals::check(args, args.output.unwrap_or(Output::Pgsql))?;
    let style = style::classic(args)?;
    let options = crate::update::Options {
        schema: args.schema().into(),
        state_dir: args.folder_beside_flat_nodes(),
        reopen_style: crate::style::reopen,
        expiry: args.expire_tiles.clone().map(|zooms| Expiry {
            zooms,
            output: args.expire_output.clone(),
            max_tiles: Expiry::DEFAULT_MAX_TILES,
            max_box_size: Some(args.expire_bbox_size),
            log: text::log,
        }),
        workers: Workers { count: args.jobs(), stop: stop.clone() },
        log: text::log,
    };
    let target = args.database(stop)?;
    let updater = Updater::open(&options, &target.server)?;
    let shape = |table: &Table| {
        let columns: Vec<_> = table.columns.iter().map(|column| (column.name.clone(), column.sql_type)).collect();
        (table.name.clone(), columns, table.shapes.row_per_part)
    };
    if !style.schema().mapped().iter().map(shape).eq(updater.style().schema().mapped().iter().map(shape)) {
        bail!(Usage(
            "these flags give other tables than the import has. Repeat its flags, or use `osmgres update FILE`".into()
        ));
    }
    update::write_summary(&crate::update::apply_files(updater, &args.files)?, out)
}
