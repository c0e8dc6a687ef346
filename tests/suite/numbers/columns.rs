//! Has an import read many texts as each type of number.

use crate::support::Db;

const STYLE: &str = "
tables:
  t:
    geometry: point
    columns:
      whole: {tag: v, type: bigint}
      decimal: {tag: v, type: double}
      metres: {tag: v, type: metres}
      kmh: {tag: v, type: kmh}";

/// What the columns hold for one text.
#[derive(Debug)]
pub struct Read {
    pub whole: Option<f64>,
    pub decimal: Option<f64>,
    pub metres: Option<f64>,
    pub kmh: Option<f64>,
}

pub fn read_all(texts: &[&str]) -> Vec<Read> {
    let db = Db::new();
    db.import_opl(&nodes("v", texts), STYLE, &[]);
    let query = "SELECT whole::float8, decimal, metres::float8, kmh::float8 FROM t ORDER BY osm_id";
    let rows = db.client.borrow_mut().query(query, &[]).unwrap();
    assert_eq!(rows.len(), texts.len());
    rows.iter()
        .map(|row| Read { whole: row.get(0), decimal: row.get(1), metres: row.get(2), kmh: row.get(3) })
        .collect()
}

/// OPL with a node for each value, from the id 1 on.
pub fn nodes(key: &str, values: &[&str]) -> String {
    values.iter().zip(1..).map(|(value, id)| format!("n{id} T{key}={} x0 y0\n", escape(value))).collect()
}

/// A value as OPL has it.
pub fn escape(value: &str) -> String {
    value.chars().map(|character| format!("%{:x}%", u32::from(character))).collect()
}

/// As far as a `real` can tell.
pub fn is_near(found: Option<f64>, expected: f64) -> bool {
    found.is_some_and(|found| (found - expected).abs() <= expected.abs() * 2e-7)
}
