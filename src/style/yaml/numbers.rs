//! Numbers as mappers write them.

/// A finite decimal number, and nothing else but spaces.
pub fn real(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

/// A length in metres: `12`, `12.5 m`, `3 km`, `40 ft` or `7'6"`.
pub fn metres(text: &str) -> Option<f64> {
    const FOOT: f64 = 0.3048;
    const INCH: f64 = 0.0254;
    if let Some((feet, inches)) = text.split_once('\'') {
        let inches = inches.trim().trim_end_matches(['"', '\'']);
        return Some(real(feet)? * FOOT + if inches.is_empty() { 0.0 } else { real(inches)? * INCH });
    }
    let (number, unit) = with_unit(text)?;
    let factor = match unit.as_str() {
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
    };
    Some(number * factor)
}

/// A speed in km/h: `50`, `30 mph` or `8 knots`.
pub fn kmh(text: &str) -> Option<f64> {
    let (number, unit) = with_unit(text)?;
    let factor = match unit.as_str() {
        "" | "km/h" | "kmh" | "kph" => 1.0,
        "mph" => 1.609_344,
        "knots" | "kn" => 1.852,
        _ => return None,
    };
    Some(number * factor)
}

fn with_unit(text: &str) -> Option<(f64, String)> {
    let (number, unit) = text.split_at(text.find(|c: char| c.is_alphabetic() || c == '"').unwrap_or(text.len()));
    Some((real(number)?, unit.trim().to_lowercase()))
}

/// The whole number that the text starts with, and the rest.
pub fn leading_integer(text: &str) -> Option<(i64, &str)> {
    let text = text.trim_ascii_start();
    let sign = usize::from(text.starts_with(['-', '+']));
    let (number, rest) = text.split_at(sign + text[sign..].bytes().take_while(u8::is_ascii_digit).count());
    Some((number.parse().ok()?, rest))
}

/// The number that the text starts with, or the middle of a range such as `10-15`.
pub fn classic_integer(text: &str) -> Option<i64> {
    let (from, rest) = leading_integer(text)?;
    let number = rest.strip_prefix('-').and_then(leading_integer).map_or(from, |(to, _)| from.midpoint(to));
    i32::try_from(number).ok().map(i64::from)
}

/// As [`classic_integer`], with a comma as a decimal point, and in metres if it ends in `ft`.
pub fn classic_real(text: &str) -> Option<f64> {
    let text = text.replace(',', ".");
    let (from, rest) = leading_real(&text)?;
    let number = rest.strip_prefix('-').and_then(leading_real).map_or(from, |(to, _)| from.midpoint(to));
    Some(if text.ends_with("ft") { number * 0.3048 } else { number })
}

fn leading_real(text: &str) -> Option<(f64, &str)> {
    let text = text.trim_ascii_start();
    let longest = text.bytes().take(64).take_while(|byte| b"0123456789+-.eE".contains(byte)).count();
    (1..=longest).rev().find_map(|length| Some((real(&text[..length])?, &text[length..])))
}

/// Keeps this many significant digits.
pub fn round_to_digits(number: f64, digits: u32) -> f64 {
    let shift = digits as i32 - 1 - number.abs().log10().floor().max(-290.0) as i32;
    let scale = 10_u64.checked_pow(shift.unsigned_abs()).map_or_else(|| 10_f64.powi(shift.abs()), |scale| scale as f64);
    if shift >= 0 { (number * scale).round_ties_even() / scale } else { (number / scale).round_ties_even() * scale }
}

/// Writes a number that has been rounded to `digits`, as C's `%g` does.
pub fn format_digits(number: f64, digits: u32) -> String {
    if number == 0.0 || (1e-4..10_f64.powi(digits as i32)).contains(&number.abs()) {
        return number.to_string();
    }
    let scientific = format!("{number:.*e}", digits as usize - 1);
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    let mantissa = if mantissa.contains('.') { mantissa.trim_end_matches('0').trim_end_matches('.') } else { mantissa };
    format!("{mantissa}e{:+03}", exponent.parse().unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_units() {
        let near = |found: Option<f64>, expected: f64| found.is_some_and(|found| (found - expected).abs() < 1e-9);
        for (text, expected) in [("12", 12.0), ("12.5m", 12.5), ("3 km", 3e3), ("10 ft", 3.048), ("7'6\"", 2.286)] {
            assert!(near(metres(text), expected), "{text}");
        }
        assert!(near(kmh("30 mph"), 48.28032));
        assert_eq!(["", "tall", "2,5", "3;4", "nan", "1 parsec"].map(metres), [None; 6]);
    }

    #[test]
    fn reads_numbers_as_osm2pgsql_does() {
        let integers = ["10-15", "-5--2", "10 - 20", "1,000", " +12abc", "3000000000", "x"].map(classic_integer);
        assert_eq!(integers, [Some(12), Some(-3), Some(10), Some(1), Some(12), None, None]);
        let reals = ["1,5", "10 ft", "5-", "1e2m", "1-2"].map(classic_real);
        assert_eq!(reals, [1.5, 3.048, 5.0, 100.0, 1.5].map(Some));
    }

    #[test]
    fn writes_significant_digits() {
        let write = |number| format_digits(round_to_digits(number, 6), 6);
        let expected = ["1.2392e+06", "123.457", "0", "1.5e-07", "1e+06"];
        assert_eq!([1_239_202.9, 123.456_78, 0.0, 1.5e-7, 999_999.7].map(write), expected);
    }
}
