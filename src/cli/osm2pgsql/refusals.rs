//! The flags that cannot be honoured, and what to do instead.

use clap::error::{ContextKind, ErrorKind};

use super::flags::{Args, Output};
use crate::cli::Usage;

/// Turns clap's complaint about an unknown flag into what to do instead.
pub fn refusal(error: clap::Error) -> Usage {
    let flag = error.get(ContextKind::InvalidArg).filter(|_| error.kind() == ErrorKind::UnknownArgument);
    let Some(flag) = flag.map(ToString::to_string) else { error.exit() };
    refuse(&flag, "Leave it out. `osmgres osm2pgsql --help` lists the flags that work")
}

/// The parts that all commands share give advice in the flags of `import` and `update`, which this one lacks.
pub fn reword(message: &str) -> String {
    let replacements = [
        ("--updatable --state-dir DIR", "--slim, without --drop"),
        ("without --updatable", "without --slim, or with --drop"),
        ("name it with --state-dir", "name it with --flat-nodes FILE, as FILE.osmgres"),
        ("--state-dir", "--flat-nodes"),
        ("--work-dir", "--flat-nodes"),
    ];
    replacements.iter().fold(message.to_owned(), |message, (ours, theirs)| message.replace(ours, theirs))
}

fn refuse(flag: &str, remedy: &str) -> Usage {
    Usage(format!("osmgres cannot honour {flag}. {remedy}"))
}

/// Refuses the first flag that this output cannot honour.
pub(super) fn check(args: &Args, output: Output) -> Result<(), Usage> {
    if args.append && args.with_forward_dependencies.as_deref() == Some("false") {
        let remedy = "Leave it out: an update always reaches the ways and relations of what has changed";
        return Err(refuse("--with-forward-dependencies=false", remedy));
    }
    match output {
        Output::Pgsql => check_classic(args),
        Output::Flex => check_flex(args),
        Output::Null => Ok(()),
        Output::Gazetteer => Err(refuse("-O gazetteer", "Nominatim needs the middle tables, so use osm2pgsql for it")),
    }
}

fn check_classic(args: &Args) -> Result<(), Usage> {
    if let Some(flag) = tablespace_flag(args) {
        return Err(refuse(flag, "Set `tablespace` in a YAML style, and use `osmgres import`"));
    }
    match args.srid() {
        900_913 => Err(refuse("-E 900913", "That projection is now EPSG:3857, so use -m")),
        3857 => Ok(()),
        _ if args.reproject_area => {
            Err(refuse("--reproject-area", "Use {value: area_m2} in a YAML style, with `osmgres import`"))
        }
        _ => Ok(()),
    }
}

fn check_flex(args: &Args) -> Result<(), Usage> {
    const TAGS: &str = "the script chooses the tags and columns";
    const PROJECTION: &str = "a geometry column has its own `projection`";
    let of_classic_output = [
        (args.hstore, "--hstore", TAGS),
        (args.hstore_all, "--hstore-all", TAGS),
        (!args.hstore_column.is_empty(), "--hstore-column", TAGS),
        (args.hstore_match_only, "--hstore-match-only", TAGS),
        (args.keep_coastlines, "--keep-coastlines", TAGS),
        (args.tag_transform_script.is_some(), "--tag-transform-script", TAGS),
        (args.hstore_add_index, "--hstore-add-index", "a table has its own `indexes`"),
        (args.multi_geometry, "--multi-geometry", "the script decides whether to split a geometry"),
        (args.latlong, "--latlong", PROJECTION),
        (args.merc, "--merc", PROJECTION),
        (args.proj.is_some(), "--proj", PROJECTION),
        (args.reproject_area, "--reproject-area", "the script computes its own areas"),
        (args.output_pgsql_schema.is_some(), "--output-pgsql-schema", "--schema names the schema"),
    ];
    let given = of_classic_output.into_iter().find_map(|(is_given, flag, why)| is_given.then_some((flag, why)));
    let tablespace = tablespace_flag(args).map(|flag| (flag, "a table has `data_tablespace` and `index_tablespace`"));
    match given.or(tablespace) {
        Some((flag, why)) => Err(Usage(format!("{flag} is only for -O pgsql. Leave it out: with -O flex, {why}"))),
        None => Ok(()),
    }
}

fn tablespace_flag(args: &Args) -> Option<&'static str> {
    let flags = [
        (&args.tablespace_index, "--tablespace-index"),
        (&args.tablespace_main_data, "--tablespace-main-data"),
        (&args.tablespace_main_index, "--tablespace-main-index"),
    ];
    flags.into_iter().find_map(|(value, flag)| value.is_some().then_some(flag))
}
