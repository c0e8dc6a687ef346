//! Numbers as osm2pgsql reads them.

use super::plain::real;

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_numbers_as_osm2pgsql_does() {
        let integers = ["10-15", "-5--2", "10 - 20", "1,000", " +12abc", "3000000000", "x"].map(classic_integer);
        assert_eq!(integers, [Some(12), Some(-3), Some(10), Some(1), Some(12), None, None]);
        let reals = ["1,5", "10 ft", "5-", "1e2m", "1-2"].map(classic_real);
        assert_eq!(reals, [1.5, 3.048, 5.0, 100.0, 1.5].map(Some));
    }
}
