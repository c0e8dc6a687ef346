//! `osmgres osm2pgsql`: osm2pgsql's own command line. A flag is honoured or refused, never ignored.

use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::error::{ContextKind, ErrorKind};

use super::database::{ChosenDatabase, schema_name};
use super::reporter::Reporter;
use super::{Usage, default_state, import, text, update};
use crate::import::Options;
use crate::run::Stop;
use crate::run::Workers;
use crate::schema::Table;
use crate::style::translate::classic::{self, Flags, Hstore};
use crate::style::{self, Style};
use crate::update::{Expiry, Updater};

/// Run an osm2pgsql command line, and get the same tables
#[derive(clap::Args)]
#[command(args_override_self = true, infer_long_args = true, version)]
#[command(
    after_help = "Example:\n  osmgres osm2pgsql -d gis --create --slim -G --hstore -S openstreetmap-carto.style \\\n    --tag-transform-script openstreetmap-carto.lua monaco.osm.pbf"
)]
pub struct Args {
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Import, replacing any tables of the same names. This is the default
    #[arg(short, long)]
    create: bool,
    /// Apply change files to an import that was made with --slim
    #[arg(short, long, conflicts_with_all = ["create", "drop"])]
    append: bool,
    /// With --append: list the tiles of these zoom levels that have become stale
    #[arg(short, long, value_name = "[MIN-]MAX", value_parser = update::zooms, requires = "append")]
    expire_tiles: Option<RangeInclusive<u8>>,
    /// The file to which they are added
    #[arg(short = 'o', long, value_name = "FILE", default_value = "dirty_tiles", requires = "expire_tiles")]
    expire_output: PathBuf,
    /// Of an area that is wider or higher than this, list only the tiles on its outline
    #[arg(long, value_name = "METRES", default_value_t = 20_000.0, value_parser = metres)]
    expire_bbox_size: f64,
    /// Keep what --append needs, in a folder and not in the database
    #[arg(short, long)]
    slim: bool,
    /// With --slim: do not keep it after all
    #[arg(long, requires = "slim")]
    drop: bool,
    /// Keep it, and the work files, in the folder FILE.osmgres
    #[arg(short = 'F', long, value_name = "FILE")]
    flat_nodes: Option<PathBuf>,
    /// The memory budget in MB
    #[arg(short = 'C', long, value_name = "MB")]
    cache: Option<u32>,
    /// Worker threads
    #[arg(long, value_name = "N")]
    number_processes: Option<NonZeroUsize>,

    /// A database name, a key=value string or a URL
    #[arg(short, long, value_name = "DB")]
    database: Option<String>,
    /// The database user
    #[arg(short = 'U', long, alias = "user", value_name = "NAME")]
    username: Option<String>,
    /// Ask for the password
    #[arg(short = 'W', long)]
    password: bool,
    /// The server's name, or the folder of its socket
    #[arg(short = 'H', long)]
    host: Option<String>,
    /// The server's port
    #[arg(short = 'P', long)]
    port: Option<u16>,
    /// The schema that holds the tables
    #[arg(long, alias = "output-pgsql-schema", default_value = "public", value_parser = schema_name)]
    schema: String,

    /// A classic .style file
    #[arg(short = 'S', long, value_name = "FILE")]
    style: Option<PathBuf>,
    /// openstreetmap-carto.lua, for which the built-in style `carto` stands in
    #[arg(long, value_name = "FILE")]
    tag_transform_script: Option<PathBuf>,
    /// Only pgsql
    #[arg(short = 'O', long, default_value = "pgsql")]
    output: String,
    /// The start of the tables' names
    #[arg(short, long, default_value = "planet_osm")]
    prefix: String,
    /// One row for a multipolygon, and not one for each of its polygons
    #[arg(short = 'G', long)]
    multi_geometry: bool,
    /// Put the tags that have no column into the column `tags`
    #[arg(short = 'k', long, overrides_with = "hstore_all")]
    hstore: bool,
    /// Put all tags into the column `tags`
    #[arg(short = 'j', long)]
    hstore_all: bool,
    /// Add a column with the tags whose keys start with PREFIX
    #[arg(short = 'z', long, value_name = "PREFIX")]
    hstore_column: Vec<String>,
    /// Keep only the objects that have a key from the style
    #[arg(long)]
    hstore_match_only: bool,
    /// Index the hstore columns
    #[arg(long)]
    hstore_add_index: bool,
    /// Keep natural=coastline
    #[arg(short = 'K', long)]
    keep_coastlines: bool,
    /// Add version, time, changeset and user as the tags osm_*
    #[arg(short = 'x', long)]
    extra_attributes: bool,
    /// Store degrees, in EPSG:4326
    #[arg(short, long, overrides_with_all = ["merc", "proj"])]
    latlong: bool,
    /// Store Web Mercator, in EPSG:3857. This is the default
    #[arg(short, long, overrides_with = "proj")]
    merc: bool,
    /// Store this EPSG projection
    #[arg(short = 'E', long, value_name = "SRID")]
    proj: Option<u32>,
    /// Not needed: the content of a file tells its format
    #[arg(short = 'r', long, value_name = "FORMAT", value_parser = ["auto", "xml", "pbf", "o5m"])]
    input_reader: Option<String>,
}

fn metres(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&metres| metres >= 0.0).ok_or("give a number of metres, such as 20000")
}

/// Turns clap's complaint about a flag that osm2pgsql has, and we lack, into what to do instead.
pub fn refusal(error: clap::Error) -> Usage {
    let flag = error.get(ContextKind::InvalidArg).filter(|_| error.kind() == ErrorKind::UnknownArgument);
    let Some(flag) = flag.map(ToString::to_string) else { error.exit() };
    let remedy = match flag.as_str() {
        "-b" | "--bbox" => "Use `osmgres import -S osm2pgsql --bbox W,S,E,N`, or cut the file with osmium extract",
        "-i" => "Set `tablespace` in a YAML style, and use `osmgres import`",
        flag if flag.starts_with("--tablespace") => "Set `tablespace` in a YAML style, and use `osmgres import`",
        flag if flag.starts_with("--middle") => "osmgres keeps no middle tables, so leave it out",
        flag if flag.starts_with("--log") || flag == "-v" || flag == "--verbose" => {
            "osmgres has one level of logging, so leave it out"
        }
        "--reproject-area" => "Use {value: area_m2} in a YAML style, with `osmgres import`",
        "-I" | "--disable-parallel-indexing" => "Use --number-processes 1",
        _ => "Leave it out. `osmgres osm2pgsql --help` lists the flags that work",
    };
    Usage(format!("osmgres cannot honour {flag}. {remedy}"))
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

/// Runs `osmgres osm2pgsql`.
pub fn run(args: Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let style = args.style()?;
    let beside_flat_nodes = args.flat_nodes.as_ref().map(|file| file.with_added_extension("osmgres"));
    if args.append {
        return args.apply_changes(&*style, beside_flat_nodes, out, stop);
    }
    let state_dir = (args.slim && !args.drop).then(|| beside_flat_nodes.clone().map_or_else(default_state::folder, Ok));
    let options = Options {
        inputs: import::inputs(args.files.clone())?,
        schema: args.schema.clone(),
        repair: style.needs().build_rules.repair,
        region: None,
        // Guides set a cache of 0 with --flat-nodes, and do not mean an import without memory.
        memory: args.cache.map_or_else(import::default_memory, |megabytes| u64::from(megabytes.max(128)) << 20),
        jobs: import::jobs_or_cores(args.number_processes),
        work_dir: beside_flat_nodes,
        state_dir: state_dir.transpose()?,
        overwrite: true,
        keep_previous: false,
        style,
    };
    import::execute(&options, &args.target(stop)?, Reporter::new(reword), false, out, stop)
}

impl Args {
    fn apply_changes(
        &self,
        style: &dyn Style,
        state_dir: Option<PathBuf>,
        out: &mut dyn Write,
        stop: &Stop,
    ) -> Result<()> {
        let options = crate::update::Options {
            schema: self.schema.clone(),
            state_dir,
            reopen_style: style::reopen,
            expiry: self.expire_tiles.clone().map(|zooms| Expiry {
                zooms,
                output: self.expire_output.clone(),
                max_tiles: Expiry::DEFAULT_MAX_TILES,
                max_box_size: Some(self.expire_bbox_size),
                log: text::log,
            }),
            workers: Workers { count: import::jobs_or_cores(self.number_processes), stop: stop.clone() },
            log: text::log,
        };
        let target = self.target(stop)?;
        let updater = Updater::open(&options, &target.server)?;
        let shape = |table: &Table| {
            let columns: Vec<_> = table.columns.iter().map(|column| (column.name.clone(), column.sql_type)).collect();
            (table.name.clone(), columns, table.shapes.row_per_part)
        };
        if !style.schema().mapped().iter().map(shape).eq(updater.style().schema().mapped().iter().map(shape)) {
            bail!(Usage(
                "these flags give other tables than the import has. Repeat its flags, or use `osmgres update FILE`"
                    .into()
            ));
        }
        update::write_summary(&crate::update::apply_files(updater, &self.files)?, out)
    }

    fn style(&self) -> Result<Box<dyn Style>> {
        if self.output != "pgsql" {
            bail!(Usage(format!(
                "osmgres cannot honour -O {}, as it runs no Lua. Use `osmgres import` with -S carto or a YAML style",
                self.output
            )));
        }
        let has_hstore = self.hstore || self.hstore_all || !self.hstore_column.is_empty();
        if !has_hstore && (self.hstore_match_only || self.hstore_add_index) {
            text::log("Warning: --hstore-match-only and --hstore-add-index have no effect without -k, -j or -z.");
        }
        let flags = Flags {
            prefix: self.prefix.clone(),
            srid: self.proj.unwrap_or(if self.latlong { 4326 } else { 3857 }),
            multi_geometry: self.multi_geometry,
            hstore: if self.hstore_all {
                Hstore::All
            } else if self.hstore {
                Hstore::Other
            } else {
                Hstore::None
            },
            hstore_prefixes: self.hstore_column.clone(),
            hstore_match_only: self.hstore_match_only && has_hstore,
            hstore_index: self.hstore_add_index,
            keep_coastlines: self.keep_coastlines,
            extra_attributes: self.extra_attributes,
        };
        let Some(script) = &self.tag_transform_script else {
            return Ok(Box::new(classic::style(self.style.as_deref(), &flags)?));
        };
        let style = classic::carto(script, self.style.as_deref(), &flags)?;
        text::log(&format!(
            "Note: {} is openstreetmap-carto's script. The built-in style `carto` gives the same tables without Lua.",
            script.display()
        ));
        Ok(Box::new(style))
    }

    fn target(&self, stop: &Stop) -> Result<ChosenDatabase> {
        let password = self
            .password
            .then(ask_for_password)
            .transpose()
            .context("cannot read the password. Set PGPASSWORD instead of -W")?;
        let given = [
            ("user", self.username.clone()),
            ("host", self.host.clone()),
            ("port", self.port.map(|port| port.to_string())),
            ("password", password),
        ];
        let overrides: Vec<_> = given.into_iter().filter_map(|(key, value)| Some((key, value?))).collect();
        ChosenDatabase::find(self.database.as_deref(), &overrides, !self.append, stop)
    }
}

/// From the terminal, or if there is none, from standard input.
fn ask_for_password() -> std::io::Result<String> {
    rpassword::prompt_password("Password: ").or_else(|_| std::io::stdin().lines().next().unwrap_or(Ok(String::new())))
}
