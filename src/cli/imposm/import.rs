//! `imposm import`: the steps that its flags ask for, in their order.

use std::io::Write;
use std::path::Path;

use anyhow::{Result, ensure};

use super::cache::{Cache, IfExists};
use super::deploy::Deployment;
use super::flags::ImportArgs;
use super::settings::Settings;
use super::{messages, optimize, write};
use crate::cli::Usage;
use crate::run::Stop;
use crate::schema::{Table, TableName};

/// Runs `osmgres imposm import`.
pub fn run(args: &ImportArgs, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let file = args.read.as_deref().filter(|path| !path.as_os_str().is_empty());
    check_steps(args, file.is_some())?;
    let settings = &Settings::of(&args.common)?;
    // A warning about the mapping is of use only while the tables are yet to be made.
    let style = settings.load_mapping(if file.is_some() || args.write { &messages::log } else { &|_| {} })?;
    let tables: Vec<TableName> = style.schema().users().map(Table::full_name).collect();
    let deployment = Deployment { settings, tables: &tables, stop };
    let uses_backup = args.deployproduction || args.revertdeploy || args.removebackup;
    if uses_backup {
        deployment.check(args.deployproduction || args.revertdeploy)?;
    }

    if args.write {
        let mut cache = Cache::open(&settings.cache)?;
        if let Some(file) = file {
            cache.begin_reading(if_exists(args))?;
            cache.add(file)?;
        }
        let removes_leveldb = file.is_some() && args.overwritecache;
        write::Writing { args, deployment: &deployment, removes_leveldb }.run(style, cache, out)?;
    } else if let Some(file) = file {
        only_read(file, if_exists(args), settings, out)?;
    }
    if args.optimize {
        optimize::run(settings, &tables, out, stop)?;
    }
    if args.deployproduction {
        deployment.deploy(out)?;
    }
    if args.revertdeploy {
        deployment.revert(out)?;
    }
    if args.removebackup {
        deployment.remove_backup(out)?;
    }
    if !(file.is_some() || args.write || args.optimize || uses_backup) {
        messages::log("Nothing was done. Add -read FILE, -write or -deployproduction.");
    }
    Ok(())
}

fn check_steps(args: &ImportArgs, reads: bool) -> Result<()> {
    ensure!(
        !((reads || args.write) && (args.revertdeploy || args.removebackup)),
        Usage("-revertdeploy and -removebackup need a run of their own, without -read or -write".into())
    );
    ensure!(
        !(args.revertdeploy && (args.deployproduction || args.removebackup)),
        Usage("-revertdeploy needs a run of its own, without -deployproduction or -removebackup".into())
    );
    Ok(())
}

fn if_exists(args: &ImportArgs) -> IfExists {
    match (args.overwritecache, args.appendcache) {
        (true, _) => IfExists::Overwrite,
        (_, true) => IfExists::Append,
        _ => IfExists::Refuse,
    }
}

fn only_read(file: &Path, if_exists: IfExists, settings: &Settings, out: &mut dyn Write) -> Result<()> {
    let mut cache = Cache::open(&settings.cache)?;
    cache.begin_reading(if_exists)?;
    cache.add_copy(file)?;
    if if_exists == IfExists::Overwrite {
        cache.remove_leveldb()?;
    }
    cache.save()?;
    Ok(writeln!(out, "A copy of {} waits in {} for -write.", file.display(), settings.cache.display())?)
}
