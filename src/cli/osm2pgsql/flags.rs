//! The flags of osm2pgsql 1.8 to 2.3. Each works, or cannot change a row and is accepted, or is refused with a remedy.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::cli::database::{ChosenDatabase, schema_name};
use crate::cli::{import, update};
use crate::geometry::Bounds;
use crate::postgres::libpq_names_a_database;
use crate::read::{InputOptions, StreamFormat, region};
use crate::run::Stop;

/// Run an osm2pgsql command line, and get the same tables
#[derive(clap::Args)]
#[command(args_override_self = true, infer_long_args = true, disable_version_flag = true)]
#[command(
    after_help = "Example:\n  osmgres osm2pgsql -d gis --create --slim -G --hstore -S openstreetmap-carto.style \\\n    --tag-transform-script openstreetmap-carto.lua monaco.osm.pbf"
)]
pub struct Args {
    /// PBF, OSM XML, o5m or OPL files, or - for standard input
    #[arg(required_unless_present = "version", value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,

    /// Import, replacing any tables of the same names. This is the default
    #[arg(short, long)]
    pub(super) create: bool,
    /// Apply change files, or add data files, to an import that was made with --slim
    #[arg(short, long, conflicts_with_all = ["create", "drop"])]
    pub(super) append: bool,
    /// With --append: list the tiles of these zoom levels that have become stale
    #[arg(short, long, value_name = "[MIN-]MAX", value_parser = update::zooms)]
    pub(super) expire_tiles: Option<RangeInclusive<u8>>,
    /// The file to which they are added
    #[arg(short = 'o', long, value_name = "FILE", default_value = "dirty_tiles")]
    pub(super) expire_output: PathBuf,
    /// Of an area that is wider or higher than this, list only the tiles on its outline
    #[arg(long, value_name = "METRES", default_value_t = 20_000.0, value_parser = metres)]
    pub(super) expire_bbox_size: f64,
    /// Keep what --append needs, in a folder and not in the database
    #[arg(short, long)]
    pub(super) slim: bool,
    /// With --slim: do not keep it after all
    #[arg(long, requires = "slim")]
    pub(super) drop: bool,
    /// Keep it, and the work files, in the folder FILE.osmgres
    #[arg(short = 'F', long, value_name = "FILE")]
    pub(super) flat_nodes: Option<PathBuf>,
    /// Also make water_polygons and simplified_water_polygons, as openstreetmap-carto reads them. Not in osm2pgsql
    #[arg(long, conflicts_with = "append")]
    pub(super) water_polygons: bool,
    /// The memory budget in MB
    #[arg(short = 'C', long, value_name = "MB")]
    pub(super) cache: Option<u32>,
    /// Worker threads
    #[arg(long, value_name = "N")]
    pub(super) number_processes: Option<usize>,

    /// A database name, a key=value string or a URL
    #[arg(short, long, value_name = "DB")]
    pub(super) database: Option<String>,
    /// The database user
    #[arg(short = 'U', long, alias = "user", value_name = "NAME")]
    pub(super) username: Option<String>,
    /// Ask for the password
    #[arg(short = 'W', long)]
    pub(super) password: bool,
    /// The server's name, or the folder of its socket
    #[arg(short = 'H', long)]
    pub(super) host: Option<String>,
    /// The server's port
    #[arg(short = 'P', long)]
    pub(super) port: Option<u16>,
    /// The schema that holds the tables
    #[arg(long, default_value = "public", value_parser = schema_name)]
    pub(super) schema: String,
    #[arg(long, hide = true, value_parser = schema_name)]
    pub(super) output_pgsql_schema: Option<String>,
    #[arg(long, hide = true, value_parser = schema_name)]
    pub(super) middle_schema: Option<String>,

    /// A classic .style file, or with -O flex a Lua script
    #[arg(short = 'S', long, value_name = "FILE")]
    pub(super) style: Option<PathBuf>,
    /// openstreetmap-carto.lua, for which the built-in style `carto` stands in
    #[arg(long, value_name = "FILE")]
    pub(super) tag_transform_script: Option<PathBuf>,
    /// Which tables to make [default: pgsql]
    #[arg(short = 'O', long)]
    pub(super) output: Option<Output>,
    /// The start of the classic tables' names [default: planet_osm]
    #[arg(short, long)]
    pub(super) prefix: Option<String>,
    /// One row for a multipolygon, and not one for each of its polygons
    #[arg(short = 'G', long)]
    pub(super) multi_geometry: bool,
    /// Put the tags that have no column into the column `tags`
    #[arg(short = 'k', long, overrides_with = "hstore_all")]
    pub(super) hstore: bool,
    /// Put all tags into the column `tags`
    #[arg(short = 'j', long)]
    pub(super) hstore_all: bool,
    /// Add a column with the tags whose keys start with PREFIX
    #[arg(short = 'z', long, value_name = "PREFIX")]
    pub(super) hstore_column: Vec<String>,
    /// Keep only the objects that have a key from the style
    #[arg(long)]
    pub(super) hstore_match_only: bool,
    /// Index the hstore columns
    #[arg(long)]
    pub(super) hstore_add_index: bool,
    /// Keep natural=coastline
    #[arg(short = 'K', long)]
    pub(super) keep_coastlines: bool,
    /// Add version, time, changeset and user as the tags osm_*
    #[arg(short = 'x', long)]
    pub(super) extra_attributes: bool,
    /// Store degrees, in EPSG:4326
    #[arg(short, long, overrides_with_all = ["merc", "proj"])]
    pub(super) latlong: bool,
    /// Store Web Mercator, in EPSG:3857. This is the default
    #[arg(short, long, overrides_with = "proj")]
    pub(super) merc: bool,
    /// Store this EPSG projection
    #[arg(short = 'E', long, value_name = "SRID")]
    pub(super) proj: Option<u32>,
    /// Discard the nodes outside this box, in degrees
    #[arg(short, long, value_name = "W,S,E,N", allow_hyphen_values = true, value_parser = bounds)]
    pub(super) bbox: Option<Bounds>,
    /// Not needed: the content of a file tells its format
    #[arg(short = 'r', long, value_name = "FORMAT")]
    #[arg(value_parser = ["auto", "xml", "osm", "osc", "pbf", "o5m", "o5c", "opl"])]
    pub(super) input_reader: Option<String>,
    /// Print the version
    #[arg(short = 'V', long)]
    pub(super) version: bool,

    // These are known only so that `refusals.rs` can judge them.
    #[arg(long, hide = true)]
    pub(super) reproject_area: bool,
    #[arg(short = 'i', long, hide = true)]
    pub(super) tablespace_index: Option<String>,
    #[arg(long, hide = true)]
    pub(super) tablespace_main_data: Option<String>,
    #[arg(long, hide = true)]
    pub(super) tablespace_main_index: Option<String>,
    #[arg(long, hide = true, value_parser = ["true", "false"])]
    pub(super) with_forward_dependencies: Option<String>,

    #[command(flatten)]
    harmless: Harmless,
}

/// What `-O` takes.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Output {
    /// The four classic tables
    Pgsql,
    /// The tables of a Lua script
    Flex,
    /// Only read the input
    Null,
    #[value(hide = true)]
    Gazetteer,
}

/// Flags about logging and the middle tables, which cannot change a row.
#[derive(clap::Args)]
#[group(skip)]
struct Harmless {
    #[arg(short, long, hide = true)]
    verbose: bool,
    #[arg(long, hide = true, value_parser = ["debug", "info", "warn", "warning", "error"])]
    log_level: Option<String>,
    #[arg(long, hide = true, value_parser = ["true", "false", "auto"])]
    log_progress: Option<String>,
    #[arg(long, hide = true)]
    log_sql: bool,
    #[arg(long, hide = true)]
    log_sql_data: bool,
    #[arg(short = 'I', long, hide = true)]
    disable_parallel_indexing: bool,
    #[arg(long, hide = true)]
    cache_strategy: Option<String>,
    #[arg(long, hide = true)]
    middle_database_format: Option<String>,
    #[arg(long, hide = true)]
    middle_way_node_index_id_shift: Option<u8>,
    #[arg(long, hide = true)]
    middle_with_nodes: bool,
    #[arg(long, hide = true)]
    tablespace_slim_data: Option<String>,
    #[arg(long, hide = true)]
    tablespace_slim_index: Option<String>,
}

fn metres(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&metres| metres >= 0.0).ok_or("give a number of metres, such as 20000")
}

fn bounds(text: &str) -> Result<Bounds, String> {
    region::bounds(text).map_err(|error| error.to_string())
}

impl Args {
    /// The projection of the classic tables.
    pub(super) fn srid(&self) -> u32 {
        self.proj.unwrap_or(if self.latlong { 4326 } else { 3857 })
    }

    /// The start of the classic tables' names.
    pub(super) fn prefix(&self) -> &str {
        self.prefix.as_deref().unwrap_or("planet_osm")
    }

    /// The schema that holds the tables.
    pub(super) fn schema(&self) -> &str {
        self.output_pgsql_schema.as_deref().unwrap_or(&self.schema)
    }

    /// Whether an import keeps what `--append` needs.
    pub(super) fn is_updatable(&self) -> bool {
        self.slim && !self.drop
    }

    /// The folder for the state and the work files, if `--flat-nodes` gives one.
    pub(super) fn folder_beside_flat_nodes(&self) -> Option<PathBuf> {
        self.flat_nodes.as_ref().map(|file| file.with_added_extension("osmgres"))
    }

    /// How many workers to start.
    pub(super) fn jobs(&self) -> usize {
        import::jobs_or_cores(self.number_processes.and_then(|count| count.max(1).try_into().ok()))
    }

    /// What `-r` and `-b` ask of the input.
    pub(super) fn input_options(&self) -> InputOptions {
        let is_opl = self.input_reader.as_deref() == Some("opl");
        InputOptions { format_if_unknown: is_opl.then_some(StreamFormat::Opl), node_box: self.bbox }
    }

    /// In bytes. Guides set a cache of 0 with `--flat-nodes`, and do not mean an import without memory.
    pub(super) fn memory(&self) -> u64 {
        self.cache.map_or_else(import::default_memory, |megabytes| u64::from(megabytes.max(128)) << 20)
    }

    /// The database. It asks for the password if `-W` says so.
    pub(super) fn database(&self, stop: &Stop) -> Result<ChosenDatabase> {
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
        // osm2pgsql knows no DATABASE_URL, and it may well be another program's.
        let is_named = libpq_names_a_database() || overrides.iter().any(|&(key, _)| key != "password");
        let database = self.database.as_deref().or(is_named.then_some(""));
        ChosenDatabase::find(database, &overrides, !self.append, stop)
    }
}

/// From the terminal, or if there is none, from standard input.
fn ask_for_password() -> std::io::Result<String> {
    rpassword::prompt_password("Password: ").or_else(|_| std::io::stdin().lines().next().unwrap_or(Ok(String::new())))
}
