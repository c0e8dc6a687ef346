//! The `ogr2ogr` command that exports the same rows in a format that osmgres does not write.

use std::path::Path;

use anyhow::Result;

use super::{Options, Selection};
use crate::postgres::{Session, geojson};

/// How GDAL writes the files with one ending.
pub struct Driver {
    pub ending: &'static str,
    /// GDAL's name for the format.
    pub name: &'static str,
    /// What it needs so as to keep the geometry and the columns.
    flags: &'static [&'static str],
    /// A sentence on what can still go wrong.
    pub caveat: Option<&'static str>,
}

const fn driver(ending: &'static str, name: &'static str) -> Driver {
    Driver { ending, name, flags: &[], caveat: None }
}

const ONE_KIND: Option<&str> =
    Some("That format holds one kind of geometry. If the table has several, choose one with --where.");
const NOT_EVERYWHERE: Option<&str> = Some("Not every GDAL has that format: see `ogr2ogr --formats`.");

/// The well-known formats that GDAL writes.
pub const DRIVERS: &[Driver] = &[
    driver("gpkg", "GPKG"),
    Driver { flags: &["-lco", "ENCODING=UTF-8"], caveat: ONE_KIND, ..driver("shp", "ESRI Shapefile") },
    Driver { flags: &["-lco", "GEOMETRY=AS_WKT"], ..driver("csv", "CSV") },
    Driver { flags: &["-lco", "GEOMETRY=AS_WKT", "-lco", "SEPARATOR=TAB"], ..driver("tsv", "CSV") },
    Driver { flags: &["-mapFieldType", "StringList=String"], ..driver("fgb", "FlatGeobuf") },
    driver("kml", "KML"),
    driver("kmz", "LIBKML"),
    driver("gml", "GML"),
    Driver { flags: &["-dsco", "SPATIALITE=YES"], ..driver("sqlite", "SQLite") },
    driver("sql", "PGDUMP"),
    driver("mbtiles", "MBTiles"),
    driver("dxf", "DXF"),
    driver("xlsx", "XLSX"),
    driver("ods", "ODS"),
    Driver { flags: &["-mapFieldType", "StringList=String"], ..driver("tab", "MapInfo File") },
    Driver { flags: &["-mapFieldType", "StringList=String"], ..driver("mif", "MapInfo File") },
    Driver {
        flags: &["-dsco", "GPX_USE_EXTENSIONS=YES"],
        caveat: Some("That format holds no areas, and takes only a table of points or one of lines."),
        ..driver("gpx", "GPX")
    },
    Driver { caveat: NOT_EVERYWHERE, ..driver("parquet", "Parquet") },
    Driver { caveat: NOT_EVERYWHERE, ..driver("geoparquet", "Parquet") },
    Driver { caveat: NOT_EVERYWHERE, ..driver("arrow", "Arrow") },
    Driver { caveat: NOT_EVERYWHERE, ..driver("pmtiles", "PMTiles") },
];

impl Driver {
    /// The words of the command. `conninfo` is shown to people, so it must have no password.
    pub fn command(&self, options: &Options, session: &Session, conninfo: &str, path: &Path) -> Result<Vec<String>> {
        let selection = Selection::begin(options, session)?;
        selection.check_srids(session)?;
        let relation = &selection.relation;
        let sql = format!("SELECT {} FROM {}{}", relation.plain_columns(), relation.name, selection.filter);

        // A relative path could be taken for a flag.
        let path = if path.to_string_lossy().starts_with('-') { Path::new(".").join(path) } else { path.to_owned() };
        let path = path.to_string_lossy();
        let source = format!("PG:{conninfo}");
        let mut words = vec!["ogr2ogr", "-f", self.name, &path, &source, "-sql", &sql, "-nln", options.table];
        if let Some(shape) = relation.shape() {
            words.extend(["-a_srs", "EPSG:4326", "-nlt", shape]);
        }
        words.extend(self.flags);
        let prelude = geojson::search_path_statement(&selection.target).map(|sql| format!("PRELUDE_STATEMENTS={sql}"));
        if let Some(prelude) = &prelude {
            words.extend(["-oo", prelude]);
        }
        Ok(words.into_iter().map(str::to_owned).collect())
    }
}
