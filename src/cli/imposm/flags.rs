//! imposm's commands and flags.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, TypedValueParser};

use super::go_syntax::{boolean, seconds};

/// Run an imposm command as it is. Flags take one dash or two
#[derive(clap::Subcommand)]
#[command(
    after_help = "Example:\n  osmgres imposm import -config config.json -read monaco.osm.pbf -write -deployproduction\n\nA link to osmgres that is named imposm runs this command."
)]
pub enum Command {
    Import(ImportArgs),
    Diff(DiffArgs),
    Run(RunArgs),
    /// Print the version of imposm that this stands in for, and that of osmgres
    #[command(after_help = "Example:\n  osmgres imposm version")]
    Version,
    #[command(hide = true, disable_help_flag = true)]
    QueryCache {
        #[arg(allow_hyphen_values = true)]
        ignored: Vec<OsString>,
    },
}

/// Lets a flag be `-write`, `-write=true` or `-write=false`.
trait Switch {
    fn switch(self) -> Self;
}

impl Switch for clap::Arg {
    fn switch(self) -> Self {
        self.action(clap::ArgAction::Set)
            .required(false)
            .num_args(0..=1)
            .require_equals(true)
            .value_name("BOOL")
            .value_parser(boolean)
            .default_value("false")
            .default_missing_value("true")
            .hide_default_value(true)
    }
}

/// Scripts pass an empty path for one that they do not have.
fn path() -> impl TypedValueParser<Value = PathBuf> {
    OsStringValueParser::new().map(PathBuf::from)
}

/// The flags of all three commands.
#[derive(clap::Args)]
#[group(skip)]
#[command(args_override_self = true, next_display_order = 100)]
pub struct CommonArgs {
    /// A JSON file of settings. A flag wins over it, unless it holds its default
    #[arg(long, value_name = "FILE", value_parser = path())]
    pub config: Option<PathBuf>,

    /// A postgis:// URL, or postgis: and key=value pairs. Its prefix= starts the names of the tables
    #[arg(long, value_name = "DB")]
    pub connection: Option<String>,

    /// The mapping, in YAML or JSON
    #[arg(long, value_name = "FILE", value_parser = path())]
    pub mapping: Option<PathBuf>,

    /// Where to keep work files, and the state that updates need [default: /tmp/imposm3]
    #[arg(long, value_name = "DIR", value_parser = path())]
    pub cachedir: Option<PathBuf>,

    /// Where to keep last.state.txt [default: the cache]
    #[arg(long, value_name = "DIR", value_parser = path())]
    pub diffdir: Option<PathBuf>,

    /// The projection: 3857 or 4326 [default: 3857]
    #[arg(long)]
    pub srid: Option<u32>,

    /// Cut geometry to the polygons of this GeoJSON file, or NONE. Updates keep to the import's
    #[arg(long, value_name = "FILE", value_parser = path())]
    pub limitto: Option<PathBuf>,

    /// Has no effect, as objects at the edge are always complete
    #[arg(long, value_name = "DEGREES")]
    pub limittocachebuffer: Option<f64>,

    /// The schema that -write fills [default: import]
    #[arg(long, value_name = "NAME")]
    pub dbschema_import: Option<String>,

    /// The schema of the tables in use, which updates change [default: public]
    #[arg(long, value_name = "NAME")]
    pub dbschema_production: Option<String>,

    /// The schema for the tables that a deploy replaces [default: backup]
    #[arg(long, value_name = "NAME")]
    pub dbschema_backup: Option<String>,

    /// Show no progress
    #[arg(long, switch())]
    pub quiet: bool,

    /// Has no effect
    #[arg(long, value_name = "ADDRESS")]
    pub httpprofile: Option<String>,
}

/// Read a file, write its tables and deploy them, in one run or in several
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  osmgres imposm import -mapping mapping.yml -connection postgis://localhost/gis -read monaco.osm.pbf -write\n  osmgres imposm import -config config.json -deployproduction"
)]
pub struct ImportArgs {
    /// The file to import. Without -write, a copy of it waits in the cache
    #[arg(long, value_name = "FILE", value_parser = path())]
    pub read: Option<PathBuf>,

    /// Fill the tables in the import schema with what has been read
    #[arg(long, switch())]
    pub write: bool,

    /// With -write, keep what diff and run need
    #[arg(long, switch())]
    pub diff: bool,

    /// Cluster the tables in the import schema on a geohash index
    #[arg(long, switch())]
    pub optimize: bool,

    /// Forget what has been read before, and remove a cache that imposm has made
    #[arg(long, switch())]
    pub overwritecache: bool,

    /// Add the file to what has been read before
    #[arg(long, switch())]
    pub appendcache: bool,

    /// Move the production tables to the backup schema, and the imported ones into their place
    #[arg(long, switch())]
    pub deployproduction: bool,

    /// Move the production tables to the import schema, and the backup into their place
    #[arg(long, switch())]
    pub revertdeploy: bool,

    /// Drop the tables in the backup schema, and remove their state
    #[arg(long, switch())]
    pub removebackup: bool,

    /// Let updates start this long before the time of the data, such as 6h
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    pub diff_state_before: Option<i64>,

    /// Has no effect, as the server's own files tell it
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    pub replication_interval: Option<i64>,

    #[command(flatten)]
    pub common: CommonArgs,
}

/// The flags of both commands that update.
#[derive(clap::Args)]
#[group(skip)]
pub struct UpdateArgs {
    /// List stale tiles in DIR/YYYYMMDD/HHMMSS.mmm.tiles
    #[arg(long, value_name = "DIR", value_parser = path())]
    pub expiretiles_dir: Option<PathBuf>,

    /// Their zoom level, from 6 to 18 [default: 14]
    #[arg(long, value_name = "ZOOM")]
    pub expiretiles_zoom: Option<i64>,

    /// Apply the files in one transaction, and not each in its own
    #[arg(long, switch())]
    pub commit_latest: bool,

    #[command(flatten)]
    pub common: CommonArgs,
}

/// Apply change files to the production tables
#[derive(clap::Args)]
#[command(after_help = "Example:\n  osmgres imposm diff -config config.json 001.osc.gz 002.osc.gz")]
pub struct DiffArgs {
    /// .osc.gz files, oldest first
    #[arg(value_name = "CHANGE_FILE")]
    pub files: Vec<PathBuf>,

    /// Apply a file even if the .state.txt beside it is not newer than the data
    #[arg(long, switch())]
    pub force: bool,

    #[command(flatten)]
    pub update: UpdateArgs,
}

/// Keep the production tables current from a replication server, until SIGTERM or Ctrl-C
#[derive(clap::Args)]
#[command(after_help = "Example:\n  osmgres imposm run -config config.json -expiretiles-dir expired")]
pub struct RunArgs {
    /// Has no effect, as the server's own files tell it
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    pub replication_interval: Option<i64>,

    #[command(flatten)]
    pub update: UpdateArgs,
}
