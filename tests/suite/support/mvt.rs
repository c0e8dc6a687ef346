//! Vector tiles, decoded with their types and their geometry, and held to version 2.1 of the format.

use std::collections::BTreeMap;

use geo::{Area, Geometry, LineString, Polygon};
use itertools::Itertools;
use mvt_reader::Reader;
use mvt_reader::feature::Value;

use super::Db;

pub const EXTENT: u32 = 4096;

pub struct Feature {
    /// In the tile's units.
    pub geometry: Geometry,
    pub attributes: BTreeMap<String, Value>,
}

impl Feature {
    /// Its attributes, so that their types show: `text=a integer#1 real~1.2e3 +true -false`.
    pub fn describe(&self) -> String {
        let describe = |(key, value): (&String, &Value)| match value {
            Value::String(text) => format!("{key}={text}"),
            Value::Int(number) | Value::SInt(number) => format!("{key}#{number}"),
            Value::UInt(number) => format!("{key}#{number}"),
            Value::Float(number) => format!("{key}~{number:.1e}"),
            Value::Double(number) => format!("{key}~{number:.1e}"),
            Value::Bool(true) => format!("+{key}"),
            Value::Bool(false) => format!("-{key}"),
            Value::Null => format!("{key} has no value"),
        };
        self.attributes.iter().map(describe).join(" ")
    }
}

/// The features of each layer, in their order. Fails if the tile is not valid.
pub fn read_tile(db: &Db, [z, x, y]: [i32; 3]) -> BTreeMap<String, Vec<Feature>> {
    let bytes = db.client.borrow_mut().query_one("SELECT osmgres_tiles($1, $2, $3)", &[&z, &x, &y]).unwrap().get(0);
    let reader = Reader::new(bytes).unwrap();
    let mut layers = BTreeMap::new();
    for layer in reader.get_layer_metadata().unwrap() {
        let place = format!("{} in {z}/{x}/{y}", layer.name);
        let decoded = reader.get_features_as::<f64>(layer.layer_index).unwrap();
        assert_eq!((layer.version, layer.extent, decoded.len()), (2, EXTENT, layer.feature_count), "{place}");
        let features: Vec<Feature> = decoded
            .into_iter()
            .map(|it| Feature { geometry: it.geometry, attributes: it.properties.into_iter().flatten().collect() })
            .collect();
        assert_valid(db, &features, &place);
        assert!(layers.insert(layer.name, features).is_none(), "{place} occurs twice");
    }
    layers
}

fn assert_valid(db: &Db, features: &[Feature], place: &str) {
    let assert_moves = |line: &LineString| {
        let has_empty_step = line.lines().any(|step| step.start == step.end);
        assert!(line.0.len() >= 2 && !has_empty_step, "{place} has a step of (0, 0), or none: {line:?}");
    };
    let mut polygons = Vec::new();
    for feature in features {
        assert!(!feature.attributes.values().contains(&Value::Null), "{place}: {}", feature.describe());
        match &feature.geometry {
            Geometry::MultiPoint(points) => assert!(!points.is_empty(), "{place}"),
            Geometry::LineString(line) => assert_moves(line),
            Geometry::MultiLineString(lines) => lines.iter().for_each(assert_moves),
            Geometry::MultiPolygon(parts) => polygons.extend(parts),
            other => panic!("{place} has {other:?}"),
        }
    }
    for polygon in &polygons {
        polygon.interiors().iter().chain([polygon.exterior()]).for_each(assert_moves);
        assert!(polygon.signed_area() > 0.0, "{place} has a ring that runs the wrong way: {polygon:?}");
    }
    assert_simple(db, &polygons, place);
}

/// No ring may cross or touch itself, and holes lie within their shell. GEOS is the judge.
fn assert_simple(db: &Db, polygons: &[&Polygon], place: &str) {
    if polygons.is_empty() {
        return;
    }
    let encode = |polygon: &&Polygon| {
        let mut bytes = Vec::new();
        wkb::writer::write_polygon(&mut bytes, *polygon, &Default::default()).unwrap();
        bytes
    };
    let encoded: Vec<Vec<u8>> = polygons.iter().map(encode).collect();
    let sql = "SELECT min(ST_IsValidReason(polygon)) FROM unnest($1::bytea[]) bytes, ST_GeomFromWKB(bytes) polygon
               WHERE NOT ST_IsValid(polygon)";
    let fault: Option<String> = db.client.borrow_mut().query_one(sql, &[&encoded]).unwrap().get(0);
    assert_eq!(fault, None, "{place}");
}
