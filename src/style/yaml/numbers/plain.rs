//! Numbers and measures in ASCII digits, with a decimal point and no grouping.
//!
//! A style's own constants are read so. The first release read tags so too, and updates of its imports still do. So
//! nothing here may change, not even where it is wrong.

pub(super) const FOOT: f64 = 0.3048;
pub(super) const INCH: f64 = 0.0254;

/// A whole number, and nothing else but spaces.
pub fn integer(text: &str) -> Option<i64> {
    text.trim().parse().ok()
}

/// A finite decimal number, and nothing else but spaces.
pub fn real(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

/// A length in metres: `12`, `12.5 m`, `3 km`, `40 ft` or `7'6"`.
pub fn metres(text: &str) -> Option<f64> {
    if let Some((feet, inches)) = text.split_once('\'') {
        let inches = inches.trim().trim_end_matches(['"', '\'']);
        return Some(real(feet)? * FOOT + if inches.is_empty() { 0.0 } else { real(inches)? * INCH });
    }
    let (number, unit) = split_unit(text);
    Some(real(number)? * metres_in(&unit)?)
}

/// A speed in km/h: `50`, `30 mph` or `8 knots`.
pub fn kmh(text: &str) -> Option<f64> {
    let (number, unit) = split_unit(text);
    Some(real(number)? * kmh_in(&unit)?)
}

pub(super) fn metres_in(unit: &str) -> Option<f64> {
    Some(match unit {
        "" | "m" | "metre" | "metres" | "meter" | "meters" => 1.0,
        "mm" => 0.001,
        "cm" => 0.01,
        "km" => 1000.0,
        "in" | "\"" => INCH,
        "ft" | "feet" | "foot" => FOOT,
        "yd" => 0.9144,
        "mi" | "mile" | "miles" => 1609.344,
        "nmi" => 1852.0,
        _ => return None,
    })
}

pub(super) fn kmh_in(unit: &str) -> Option<f64> {
    Some(match unit {
        "" | "km/h" | "kmh" | "kph" => 1.0,
        "mph" => 1.609_344,
        "knots" | "kn" => 1.852,
        _ => return None,
    })
}

/// The number, and the unit in lower case.
pub(super) fn split_unit(text: &str) -> (&str, String) {
    let (number, unit) = text.split_at(text.find(|c: char| c.is_alphabetic() || c == '"').unwrap_or(text.len()));
    (number, unit.trim().to_lowercase())
}
