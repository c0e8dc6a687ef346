//! Significant digits.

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
    fn writes_significant_digits() {
        let write = |number| format_digits(round_to_digits(number, 6), 6);
        let expected = ["1.2392e+06", "123.457", "0", "1.5e-07", "1e+06"];
        assert_eq!([1_239_202.9, 123.456_78, 0.0, 1.5e-7, 999_999.7].map(write), expected);
    }
}
