//! `osmgres export`.

use std::fs::{File, Permissions};
use std::io::{BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use itertools::Itertools;

use super::database::DatabaseArgs;
use super::{Usage, choices, text};
use crate::export::{self, Content, Driver, Format, Name, Options};
use crate::geometry::Bounds;
use crate::postgres::Server;
use crate::read::region;
use crate::run::Stop;

const BUFFER_BYTES: usize = 64 << 10;

/// Write a table or view as GeoJSON, in WGS 84
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  osmgres export buildings -o buildings.geojson\n  osmgres export pois -d gis --bbox 9.5,47.1,9.6,47.2 --where \"kind = 'cafe'\" --format geojsonseq"
)]
pub struct Args {
    /// Its name, without the schema
    table: String,

    #[command(flatten)]
    database: DatabaseArgs,

    /// [default: what the ending of FILE says, and otherwise geojson]
    #[arg(long)]
    format: Option<choices::Format>,

    /// Where to write. A name that ends in .gz, .bz2 or .zst is compressed [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Only the rows that touch this box, in degrees
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true)]
    bbox: Option<String>,

    /// Only the rows that satisfy this SQL condition
    #[arg(long = "where", value_name = "SQL")]
    condition: Option<String>,
}

/// Runs `osmgres export`.
pub fn run(args: &Args, out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let contours =
        args.bbox.as_deref().map(region::from_box).transpose().map_err(|error| Usage(format!("{error:#}")))?;
    let output = args.output.as_deref().filter(|path| path.as_os_str() != "-");
    let options = Options {
        schema: &args.database.schema,
        table: &args.table,
        boxes: contours.map(|all| all.iter().map(|one| Bounds::of(one.points.iter().copied())).collect()),
        condition: args.condition.as_deref(),
    };
    let server = args.database.existing(stop)?.server;
    let Some(path) = output else {
        let format = args.format.map_or(Format::Geojson, Format::from);
        let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
        return export::run(&options, format, &server.connect(stop)?, &mut out).map(drop);
    };

    let name = Name::of(path);
    let format = match (args.format.map(Format::from), &name.content) {
        (Some(format), _) | (None, &Content::Own(format)) => format,
        (None, Content::Gdal(driver)) => bail!(Usage(refer_to_gdal(driver, &name, &options, &server, stop)?)),
        (None, Content::Unwritable(ending)) => bail!(Usage(format!(
            "osmgres does not write .{ending} files. End the name in .geojson, .geojsonl or .geojson.gz, \
             or add --format to write GeoJSON under this name"
        ))),
    };
    let session = server.connect(stop)?;
    let export =
        |out: &mut dyn Write| export::run(&options, format, &session, &mut BufWriter::with_capacity(BUFFER_BYTES, out));
    let written = write_whole(path, |file| match name.compression {
        Some(compression) => compression.around(file, export),
        None => export(file),
    });
    let count = written.with_context(|| format!("cannot export to {}", path.display()))?;
    text::log(&format!("Wrote {} to {}.", text::counted(count, "feature"), path.display()));
    Ok(())
}

/// The message for a format that GDAL writes. Its last line is the command.
fn refer_to_gdal(driver: &Driver, name: &Name, options: &Options, server: &Server, stop: &Stop) -> Result<String> {
    let session = server.connect(stop)?;
    let words = driver.command(options, &session, &server.conninfo_to_reuse(), &name.uncompressed)?;
    let mut sentences = vec![format!("osmgres writes GeoJSON, and not .{} files.", driver.ending)];
    sentences.extend(driver.caveat.map(str::to_owned));
    if name.compression.is_some() {
        sentences.push("Compress the file once it is written.".to_owned());
    }
    sentences.push("This command of GDAL's writes it, and takes any password from PGPASSWORD or ~/.pgpass:".to_owned());
    let command = words.iter().map(|word| text::shell_word(word)).join(" ");
    Ok(format!("{}\n  {command}", sentences.join(" ")))
}

/// A file is replaced only by a complete one. A pipe or a device is written in place.
fn write_whole<T>(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
    let existing = path.metadata().ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) || path.starts_with("/dev") {
        return write(&mut File::create(path)?);
    }
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().unwrap_or(Path::new(""));
    let permissions = Permissions::from_mode(0o666);
    let mut draft = tempfile::Builder::new().prefix(".osmgres-").permissions(permissions).tempfile_in(folder)?;
    existing.map(|existing| draft.as_file().set_permissions(existing.permissions())).transpose()?;
    let result = write(&mut draft)?;
    draft.persist(path)?;
    Ok(result)
}
