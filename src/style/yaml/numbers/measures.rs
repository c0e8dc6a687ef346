//! Lengths and speeds in the conventions of any country. A text that has two meanings gives none.

use super::characters::normalise;
use super::plain::{self, FOOT, INCH};
use super::worldwide::{self, Number, sign};

/// Each comes before those that it starts with.
const FOOT_MARKS: [&str; 5] = ["feet", "foot", "ft.", "ft", "'"];
const INCH_MARKS: [&str; 5] = ["\"", "inches", "inch", "in.", "in"];

/// A length in metres.
pub fn metres(text: &str) -> Option<f64> {
    // The plain reader takes every apostrophe for feet, and so `1'234` for 1 foot and 234 inches.
    let plain = plain::real(text).or_else(|| if text.contains('\'') { None } else { plain::metres(text) });
    plain.or_else(|| {
        let text = normalise(text)?.to_lowercase().replace("''", "\"");
        in_one_unit(&text).or_else(|| in_feet_and_inches(&text))
    })
}

/// A speed in km/h.
pub fn kmh(text: &str) -> Option<f64> {
    plain::real(text).or_else(|| plain::kmh(text)).or_else(|| {
        let text = normalise(text)?;
        let (number, unit) = plain::split_unit(&text);
        // Nothing on a map goes at thousands, so `80 100` is two speeds.
        let number = Number::parse(number).filter(|number| !number.has_grouping_marks())?;
        Some(number.real()? * kmh_in(&unit)?)
    })
}

fn in_one_unit(text: &str) -> Option<f64> {
    if let Some(feet) = text.strip_suffix('\'') {
        return Some(worldwide::real(feet)? * FOOT);
    }
    let (number, unit) = plain::split_unit(text);
    if number.contains('\'') && INCH_MARKS.contains(&unit.as_str()) {
        return None;
    }
    Some(Number::parse(number)?.real()? * metres_in(&unit)?)
}

/// Such as `5'11"`, `5'11`, `5'-11½"` or `5 ft 11 in`.
fn in_feet_and_inches(text: &str) -> Option<f64> {
    let (is_negative, text) = sign(text);
    let (feet, rest) = FOOT_MARKS.iter().find_map(|mark| text.split_once(mark))?;
    let rest = rest.trim_start();
    let inches = match INCH_MARKS.iter().find_map(|mark| rest.strip_suffix(mark)) {
        Some(inches) => match inches.strip_prefix(['-', ',']) {
            Some(inches) => inches_below(12.0, inches)?,
            None => inches_below(100.0, inches)?,
        },
        // Without their mark, only their size tells inches from decimals or a second length.
        None => inches_below(12.0, rest.strip_suffix('\'').unwrap_or(rest))?,
    };
    let feet = worldwide::integer(feet).filter(|_| feet.starts_with(|first: char| first.is_ascii_digit()))?;
    let metres = feet as f64 * FOOT + inches * INCH;
    Some(if is_negative { -metres } else { metres })
}

fn inches_below(limit: f64, text: &str) -> Option<f64> {
    let text = text.trim_start();
    // Three digits after an apostrophe can be a group.
    let has_few_digits = text.bytes().take_while(u8::is_ascii_digit).count() <= 2;
    let is_bare = !text.starts_with(['-', '+', '.']) && !text.contains('e');
    worldwide::real(text).filter(|&inches| inches < limit && has_few_digits && is_bare)
}

/// `nm`, `ml` and `k` are left out, as each stands for several things.
fn metres_in(unit: &str) -> Option<f64> {
    plain::metres_in(match unit.strip_suffix('.').unwrap_or(unit) {
        "mt" | "mts" | "mtr" | "mtrs" | "metro" | "metros" | "metri" | "mètre" | "mètres" => "m",
        "м" | "метр" | "метра" | "метров" | "م" | "متر" | "米" | "メートル" | "미터" => "m",
        "masl" | "m a.s.l" | "msnm" | "m.s.n.m" | "m s.n.m" | "m ü. m" | "m ü.m" | "m.ü.m" | "moh" => "m",
        "millimetre" | "millimetres" | "millimeter" | "millimeters" | "мм" => "mm",
        "centimetre" | "centimetres" | "centimeter" | "centimeters" | "см" => "cm",
        "kilometre" | "kilometres" | "kilometer" | "kilometers" | "kms" | "км" | "كم" | "公里" => "km",
        "inch" | "inches" => "in",
        "yard" | "yards" | "yds" => "yd",
        "nautical mile" | "nautical miles" => "nmi",
        unit => unit,
    })
}

fn kmh_in(unit: &str) -> Option<f64> {
    plain::kmh_in(match unit.strip_suffix('.').unwrap_or(unit) {
        "m/s" => return Some(3.6),
        "kmph" | "km/hr" | "km/u" | "km/t" | "км/ч" | "км/год" | "كم/س" => "km/h",
        "mi/h" | "m.p.h" => "mph",
        "knot" | "kt" | "kts" => "kn",
        unit => unit,
    })
}
