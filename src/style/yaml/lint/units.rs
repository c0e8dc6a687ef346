//! Map units that were taken for metres.

use super::findings::Findings;
use crate::style::yaml::compile::projection;
use crate::style::yaml::syntax::{At, Node};

const WEB_MERCATOR: u32 = 3857;

/// How the names of columns end that hold a measure on the ground.
const UNITS: &[&str] =
    &["m", "km", "m2", "km2", "sqm", "sqkm", "ha", "hectares", "metres", "meters", "kilometres", "kilometers", "miles"];

/// Checks the sizes that a table sets, and the measures that it stores. `style` is the whole tree.
pub fn check(table: &Node, style: &Node, findings: &mut Findings) {
    let geom = table.get("geom");
    let srid = geom.and_then(|geom| geom.get("srid")).or(table.get("srid")).or(style.get("srid"));
    let srid: Option<At<u32>> = srid.and_then(|srid| srid.read().ok());
    let is_in_degrees = srid.as_ref().is_some_and(|srid| projection(srid).is_ok_and(|it| it.is_in_degrees()));
    if is_in_degrees {
        let limits = ["min_area", "min_length"].into_iter().filter_map(|key| table.get(key));
        for size in limits.chain(geom.and_then(|geom| geom.get("simplify"))) {
            check_degrees(size, findings);
        }
    }
    if is_in_degrees || srid.is_none_or(|srid| srid.value == WEB_MERCATOR) {
        for (name, column) in table.entries_of("columns") {
            check_measure(name.text().unwrap_or_default(), column, findings);
        }
    }
}

/// Hardly anything on a map is several degrees wide.
fn check_degrees(size: &Node, findings: &mut Findings) {
    if let Ok(whole @ 2..) = size.read::<u32>() {
        let why = "this table's map units are degrees, and a degree is up to 111 km";
        findings.warn(size, format!("{why}. For metres, give it another `srid`. For degrees, write {whole}.0"));
    }
}

fn check_measure(name: &str, column: &Node, findings: &mut Findings) {
    let Some(value) = column.get("value") else { return };
    let (meant, unit) = match value.text() {
        Some("length") => ("length_m", "metres"),
        Some("area") => ("area_m2", "square metres"),
        _ => return,
    };
    if name.rsplit('_').next().is_some_and(|end| UNITS.contains(&end)) {
        let why = format!("this is in map units, which here are not {unit} on the ground");
        findings.warn(value, format!("{why}. Write `{meant}`, or take the unit out of the name `{name}`"));
    }
}
