//! What the name of an output file says about its content.

use std::path::{Path, PathBuf};

use super::ogr2ogr::{DRIVERS, Driver};
use super::{Compression, Format};

/// Endings that neither osmgres nor a plain `ogr2ogr` command writes.
const UNWRITABLE: [&str; 14] =
    ["topojson", "osm", "pbf", "o5m", "mvt", "svg", "wkt", "wkb", "xml", "xls", "xz", "7z", "tar", "tgz"];

/// The meaning of a file's endings, in any case.
pub struct Name {
    pub content: Content,
    pub compression: Option<Compression>,
    /// The path without the ending of its compression.
    pub uncompressed: PathBuf,
}

/// The format that a name stands for.
pub enum Content {
    /// One that osmgres writes. A name that says nothing stands for GeoJSON.
    Own(Format),
    /// One that GDAL writes.
    Gdal(&'static Driver),
    /// Another well-known one, by its ending.
    Unwritable(String),
}

impl Name {
    /// Reads the last ending, and the one before it if the last is that of a compression.
    pub fn of(path: &Path) -> Name {
        let compression = match ending(path).as_str() {
            "gz" => Some(Compression::Gzip),
            "bz2" => Some(Compression::Bzip2),
            "zst" => Some(Compression::Zstd),
            _ => None,
        };
        let uncompressed = if compression.is_some() { path.with_extension("") } else { path.to_owned() };
        Name { content: content(&uncompressed), compression, uncompressed }
    }
}

fn content(path: &Path) -> Content {
    let last = ending(path);
    if let Some(driver) = DRIVERS.iter().find(|driver| driver.ending == last) {
        return Content::Gdal(driver);
    }
    match last.as_str() {
        "geojsonseq" | "geojsons" => Content::Own(Format::Geojsonseq),
        "geojsonl" | "geojsonld" | "ndgeojson" | "ndjson" | "jsonl" | "ldjson" => Content::Own(Format::Geojsonl),
        "zip" if ending(&path.with_extension("")) == "shp" => content(&path.with_extension("")),
        other if other == "zip" || UNWRITABLE.contains(&other) => Content::Unwritable(last),
        _ => Content::Own(Format::Geojson),
    }
}

fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
