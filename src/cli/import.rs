//! `osmgres import`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::database::{ChosenDatabase, DatabaseArgs};
use super::reporter::Reporter;
use super::{Usage, choices, summary, text};
use crate::geometry::Clip;
use crate::geometry::area::Repair;
use crate::import::{self, Input, Options};
use crate::osm::Contour;
use crate::postgres::bookkeeping::Region;
use crate::postgres::{Session, TargetSchema};
use crate::read::{InputOptions, region};
use crate::run::Stop;
use crate::run::machine_memory;
use crate::schema::ImportName;
use crate::style::{self, Setting, Style};

/// Import OpenStreetMap files, replacing the tables of the last import in one step
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  osmgres import monaco.osm.pbf\n  osmgres import europe.osm.pbf -d gis -S carto --updatable --state-dir /srv/osm"
)]
pub struct Args {
    /// PBF, OSM XML, o5m or OPL files, http(s) URLs, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    database: DatabaseArgs,

    /// Its name among the imports of the schema. One of that name is replaced [default: its prefix, or its first table]
    #[arg(long, value_name = "NAME", value_parser = import_name)]
    import: Option<String>,

    /// A YAML file, an imposm mapping, a Lua script for osm2pgsql, or a built-in style: default, shortbread, osm2pgsql or carto
    #[arg(short = 'S', long, default_value = "default")]
    style: PathBuf,

    /// Also make water_polygons and simplified_water_polygons, as openstreetmap-carto reads them
    #[arg(long)]
    water_polygons: bool,

    /// How far to mend broken areas [default: the style's, or safe]
    #[arg(long, value_name = "MODE")]
    repair: Option<choices::Repair>,

    /// Keep only the objects that touch this box, in degrees
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true, group = "region")]
    bbox: Option<String>,

    /// Keep only the objects that touch this area: a GeoJSON or .poly file
    #[arg(long, value_name = "AREA", group = "region")]
    clip: Option<PathBuf>,

    /// Cut objects at the edge of --bbox or --clip
    #[arg(long, requires = "region")]
    cut: bool,

    /// The most memory to use for buffers, such as 512MB or 8GB [default: a quarter of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory: Option<u64>,

    /// Worker threads [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,

    /// Where to keep work files, about four times the size of a PBF [default: the state folder, TMPDIR or ~/.cache]
    #[arg(long, value_name = "DIR")]
    work_dir: Option<PathBuf>,

    /// Keep what `osmgres update` needs
    #[arg(long, requires = "state_dir")]
    updatable: bool,

    /// Where to keep it
    #[arg(long, value_name = "DIR", requires = "updatable")]
    state_dir: Option<PathBuf>,

    /// Go on even if that replaces tables that osmgres did not make, leaves all tables empty, or loses an index of yours
    #[arg(long)]
    overwrite: bool,

    /// Keep the replaced tables, for `osmgres rollback`
    #[arg(long)]
    keep_previous: bool,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

fn import_name(name: &str) -> Result<String, &'static str> {
    ImportName::new(name).map(|_| name.into())
}

/// Reads the value of `--memory`.
pub fn size(text: &str) -> Result<u64, &'static str> {
    let bytes = text.parse::<bytesize::ByteSize>().ok().map(|size| size.0);
    bytes.filter(|&bytes| bytes >= 1000).ok_or("give a size with its unit, such as 512MB or 8GB")
}

/// The budget in bytes, if no flag gives one.
pub fn default_memory() -> u64 {
    machine_memory() / 4
}

/// How many workers to start.
pub fn jobs_or_cores(jobs: Option<NonZeroUsize>) -> usize {
    jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get).min(1024)
}

/// Checks the files and URLs that were named.
pub fn inputs(files: Vec<PathBuf>) -> Result<Vec<Input>> {
    let inputs: Vec<Input> = files.into_iter().map(Input::named).collect::<Result<_>>()?;
    ensure!(
        inputs.iter().filter(|input| **input == Input::Stdin).count() < 2,
        Usage("standard input can be read only once".into())
    );
    Ok(inputs)
}

/// Makes a region of what `--bbox` or `--clip` gave.
pub fn region(contours: Result<Vec<Contour>>, cuts: bool) -> Result<Region, Usage> {
    let polygons = Clip::outline(&contours.map_err(|error| Usage(format!("{error:#}")))?);
    if polygons.is_empty() { Err(Usage("the region encloses nothing".into())) } else { Ok(Region { polygons, cuts }) }
}

/// Runs `osmgres import`.
pub fn run(args: Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    // A script can ask the database while it loads. Any other mistake is found before a local server is started.
    let yaml = (!style::is_script(&args.style)).then(|| load_yaml(&args)).transpose()?;
    let contours = args.bbox.as_deref().map(region::from_box).or(args.clip.as_deref().map(region::from_file));
    let region = contours.map(|contours| region(contours, args.cut)).transpose()?;
    let inputs = inputs(args.files.clone())?;
    let target = ChosenDatabase::find(args.database.database.as_deref(), &[], true, stop)?;
    let style = yaml.map_or_else(|| load_script(&args, &target, stop), Ok)?;
    let session = target.server.connect(stop)?;
    let style = style::give_way(style, &session, &TargetSchema::survey(&session, &args.database.schema)?, &text::log)?;
    let options = Options {
        region,
        inputs,
        input_options: InputOptions::default(),
        schema: args.database.schema,
        name: args.import,
        repair: args.repair.map_or(style.needs().build_rules.repair, Repair::from),
        memory: args.memory.unwrap_or_else(default_memory),
        jobs: jobs_or_cores(args.jobs),
        work_dir: args.work_dir,
        state_dir: args.state_dir,
        overwrite: args.overwrite,
        keep_previous: args.keep_previous,
        has_water_polygons: args.water_polygons,
        properties: None,
        style_origin: Some(style::origin_of(&args.style)?),
        style,
    };
    execute(&options, &target, session, Reporter::new(str::to_owned), args.json, out, stop)
}

fn load_yaml(args: &Args) -> Result<Box<dyn Style>> {
    let style = style::load(&args.style)?;
    style::log_warnings(&*style, &text::log);
    if args.updatable {
        style::refuse_unless_updatable(&*style, "leave out --updatable")?;
    }
    Ok(style)
}

fn load_script(args: &Args, target: &ChosenDatabase, stop: &Stop) -> Result<Box<dyn Style>> {
    let setting = Setting {
        server: Some(target.server.clone()),
        prints_to_log: args.json,
        ..Setting::for_import(&args.database.schema, stop, text::log)
    };
    style::load_script(&args.style, args.updatable, &setting)
}

/// Imports, and prints the summary.
pub fn execute(
    options: &Options,
    target: &ChosenDatabase,
    session: Session,
    reporter: Reporter,
    as_json: bool,
    out: &mut dyn Write,
    stop: &Stop,
) -> Result<()> {
    let summary = import::run(options, &target.server, session, &reporter, stop)?;
    let (stages, total) = reporter.finish();
    let report = summary::Report { summary: &summary, target, stages: &stages, total };
    if as_json { report.write_json(out) } else { report.write(out) }
}
