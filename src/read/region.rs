//! The outline of a region, from a box, a GeoJSON file or an Osmosis `.poly` file.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use super::saved_text::SavedText;
use crate::geometry::Bounds;
use crate::osm::{Contour, Location};

/// How much of the start of a file shows its format.
pub const TELLING_BYTES: usize = 4096;
const EMPTY_BOX: &str = "the box is empty. Its order is WEST,SOUTH,EAST,NORTH";

/// Reads `WEST,SOUTH,EAST,NORTH`. If west is greater than east, the box spans the antimeridian.
pub fn from_box(text: &str) -> Result<Vec<Contour>> {
    let [west, south, east, north] = sides(text)?;
    let rectangle = |west, east| contour(&[[west, south], [east, south], [east, north], [west, north]], false);
    if west < east {
        Ok(vec![rectangle(west, east)?])
    } else {
        Ok(vec![rectangle(west, 180.0)?, rectangle(-180.0, east)?])
    }
}

/// The same for a box that does not span the antimeridian.
pub fn bounds(text: &str) -> Result<Bounds> {
    let [west, south, east, north] = sides(text)?;
    ensure!(west < east, EMPTY_BOX);
    let bounds = Bounds { min: Location::from_degrees(west, south), max: Location::from_degrees(east, north) };
    ensure!(!bounds.min.is_missing() && !bounds.max.is_missing(), "the box is not on the globe. Give it in degrees");
    Ok(bounds)
}

fn sides(text: &str) -> Result<[f64; 4]> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|number| number.trim().parse().ok()).collect();
    let Some(&[west, south, east, north]) = numbers.as_deref() else {
        bail!("a box is four numbers: WEST,SOUTH,EAST,NORTH")
    };
    ensure!(south < north && west != east, EMPTY_BOX);
    Ok([west, south, east, north])
}

/// Reads the rings of a GeoJSON or `.poly` file, whatever its name.
pub fn from_file(path: &Path) -> Result<Vec<Contour>> {
    read_file(path).with_context(|| format!("cannot clip to {}", path.display()))
}

fn read_file(path: &Path) -> Result<Vec<Contour>> {
    let bytes = std::fs::read(path)?;
    // Only names can be in another encoding, and they do not matter.
    let text = SavedText::decode(&bytes).text;
    refuse_other_formats(path, &bytes, "GeoJSON or a .poly file")?;
    ensure!(!text.trim().is_empty(), "it is empty. Export it again");
    let mut contours = Vec::new();
    // After a comment or a Markdown fence, it is broken JSON and not a broken .poly file.
    if text.trim_start().starts_with('{') || text.contains("\"coordinates\"") {
        geojson(&serde_json::from_str(&text).context("it is not valid JSON")?, &mut contours)?;
    } else {
        poly(&text, &mut contours)?;
    }
    ensure!(!contours.is_empty(), "it has no polygon. Give a GeoJSON Polygon or MultiPolygon, or a .poly file");
    Ok(contours)
}

/// Names what else people have their outlines in, and how to convert it. The first bytes of the file are enough.
pub fn refuse_other_formats(path: &Path, bytes: &[u8], wanted: &str) -> Result<()> {
    let text = SavedText::decode(&bytes[..bytes.len().min(TELLING_BYTES)]).text;
    let is_xml = text.trim_start().starts_with('<');
    let (format, prefix) = match bytes {
        _ if bytes.starts_with(b"SQLite format 3") => ("a GeoPackage", ""),
        [0, 0, 0x27, 0x0a, ..] => ("a shapefile", ""),
        [b'f', b'g', b'b', 3, ..] => ("FlatGeobuf", ""),
        [b'P', b'K', 3, 4, ..] => ("a zip archive", "/vsizip/"),
        [0x1f, 0x8b, ..] => ("under gzip", "/vsigzip/"),
        _ if is_xml && text.contains("<kml") => ("KML", ""),
        _ if is_xml => ("XML", ""),
        _ => return Ok(()),
    };
    let source = format!("{prefix}{}", path.display());
    let source = shlex::try_quote(&source)?;
    bail!("it is {format}, not {wanted}. Convert it: ogr2ogr -t_srs EPSG:4326 region.geojson {source}")
}

/// The properties and the rings of each feature in a GeoJSON text. Bare geometry is one feature with no properties.
pub fn features(text: &str) -> Result<Vec<(Value, Vec<Contour>)>> {
    let root: Value = serde_json::from_str(text).context("it is not valid JSON")?;
    let listed = root["features"].as_array().map_or(std::slice::from_ref(&root), Vec::as_slice);
    let mut features = Vec::new();
    for feature in listed {
        let mut contours = Vec::new();
        geojson(feature, &mut contours)?;
        if !contours.is_empty() {
            features.push((feature["properties"].clone(), contours));
        }
    }
    ensure!(!features.is_empty(), "it has no Polygon or MultiPolygon");
    Ok(features)
}

fn contour(degrees: &[[f64; 2]], is_hole: bool) -> Result<Contour> {
    let mut points = Vec::new();
    for &[lon, lat] in degrees.iter().chain(degrees.first()) {
        let point = Location::from_degrees(lon, lat);
        ensure!(!point.is_missing(), "{lon}, {lat} is not on the globe. Coordinates are degrees, longitude first");
        points.push(point);
    }
    points.dedup();
    ensure!(points.len() > 3, "a ring has fewer than three points");
    Ok(Contour { points, is_hole })
}

/// Adds the rings of all polygons in a GeoJSON value. Other geometry is passed over.
fn geojson(value: &Value, contours: &mut Vec<Contour>) -> Result<()> {
    match value["type"].as_str().unwrap_or_default() {
        "Feature" => geojson(&value["geometry"], contours)?,
        "FeatureCollection" => {
            for feature in items(&value["features"]) {
                geojson(feature, contours)?;
            }
        }
        "GeometryCollection" => {
            for geometry in items(&value["geometries"]) {
                geojson(geometry, contours)?;
            }
        }
        "Polygon" => geojson_polygon(&value["coordinates"], contours)?,
        "MultiPolygon" => {
            for rings in items(&value["coordinates"]) {
                geojson_polygon(rings, contours)?;
            }
        }
        _ => {}
    }
    Ok(())
}

fn geojson_polygon(rings: &Value, contours: &mut Vec<Contour>) -> Result<()> {
    for (index, ring) in items(rings).enumerate() {
        let points: Option<Vec<_>> = items(ring).map(|point| Some([point[0].as_f64()?, point[1].as_f64()?])).collect();
        let points = points.context("a position is not a pair of numbers")?;
        let is_hole = index > 0;
        contours.push(contour(&points, is_hole)?);
    }
    Ok(())
}

/// The items of an array. Anything else has none.
fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// A title, then sections of a name, points and `END`, then `END`. A hole's name starts with `!`.
fn poly(text: &str, contours: &mut Vec<Contour>) -> Result<()> {
    let mut lines = text.lines().map(str::trim).zip(1..).skip(1).filter(|(line, _)| !line.is_empty());
    let mut next = || lines.next().context("it is neither GeoJSON nor a .poly file that ends with END");
    while let (name, _) = next()?
        && name != "END"
    {
        let mut points = Vec::new();
        while let (line, number) = next()?
            && line != "END"
        {
            let numbers: Option<Vec<f64>> = line.split_whitespace().map(|number| number.parse().ok()).collect();
            let point = numbers.and_then(|numbers| numbers.try_into().ok());
            points.push(point.with_context(|| format!("line {number} is not a longitude and a latitude"))?);
        }
        contours.push(contour(&points, name.starts_with('!'))?);
    }
    Ok(())
}
