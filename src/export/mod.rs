//! `osmgres export`: streams a table as GeoJSON (RFC 7946), or as a feature on each line.

mod compression;
mod name;
mod ogr2ogr;
mod options;
mod selection;

use std::io::Write;

use anyhow::{Context, Result};

pub use compression::Compression;
pub use name::{Content, Name};
pub use ogr2ogr::Driver;
pub use options::{Format, Options};

use crate::postgres::Session;
use selection::Selection;

/// How PostGIS says that it cannot transform a geometry with no SRID.
const NO_SRID: &str = "unknown (0) SRID";

/// Returns the number of features.
pub fn run(options: &Options, format: Format, session: &Session, out: &mut dyn Write) -> Result<u64> {
    let selection = Selection::begin(options, session)?;
    let written = write_features(options, format, &selection, session, out);
    if written.as_ref().is_err_and(|error| format!("{error:#}").contains(NO_SRID)) {
        // Looking for the column beforehand would read every view twice.
        session.execute("ROLLBACK")?;
        selection.target.begin_reading(session)?;
        selection.check_srids(session)?;
    }
    written
}

fn write_features(
    options: &Options,
    format: Format,
    selection: &Selection,
    session: &Session,
    out: &mut dyn Write,
) -> Result<u64> {
    let Selection { relation, filter, .. } = selection;
    let sql = format!("SELECT {}, {} FROM {}{filter}", relation.geometry(), relation.properties(), relation.name);
    let rows = session.stream(&sql).with_context(|| match options.condition {
        Some(_) => format!("cannot read {:?} with this --where, which must be an SQL condition", options.table),
        None => format!("cannot read {:?}", options.table),
    })?;

    let is_collection = format == Format::Geojson;
    let mut count = 0;
    for row in rows {
        let row = row?;
        let (geometry, properties): (Option<&str>, &str) = (row.try_get(0)?, row.try_get(1)?);
        let before = match format {
            Format::Geojson if count == 0 => "{\"type\":\"FeatureCollection\",\"features\":[\n",
            Format::Geojson => ",\n",
            Format::Geojsonseq => "\u{1e}",
            Format::Geojsonl => "",
        };
        let after = if is_collection { "" } else { "\n" };
        // A column of the type json keeps its line breaks, which can only be white space.
        let geometry = geometry.unwrap_or("null");
        let properties = properties.replace(['\n', '\r'], " ");
        write!(out, r#"{before}{{"type":"Feature","geometry":{geometry},"properties":{properties}}}{after}"#)?;
        count += 1;
    }
    match (is_collection, count) {
        (true, 0) => writeln!(out, r#"{{"type":"FeatureCollection","features":[]}}"#)?,
        (true, _) => writeln!(out, "\n]}}")?,
        (false, _) => {}
    }
    out.flush()?;
    Ok(count)
}
