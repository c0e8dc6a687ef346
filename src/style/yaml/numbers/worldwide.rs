//! Numbers in the conventions of any country. A text that has two meanings gives none.

use super::characters::{ARABIC_DECIMAL_MARK, ARABIC_GROUPING_MARK, normalise};
use super::plain;

/// Above this, a float does not hold every whole number.
const MAX_EXACT_FLOAT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
/// How each is written, and its decimal digits. A bare `1/2` can be a list.
const FRACTIONS: [(&str, &str); 6] =
    [("½", "5"), ("¼", "25"), ("¾", "75"), (" 1/2", "5"), (" 1/4", "25"), (" 3/4", "75")];

/// A whole number. `2.0` is one, and `2.5` and `2.000` are not.
pub fn integer(text: &str) -> Option<i64> {
    plain::integer(text).or_else(|| Number::parse(&normalise(text)?)?.whole()).or_else(|| whole_with_exponent(text))
}

/// Any number. `1.234` has a decimal point, as that is OpenStreetMap's rule.
pub fn real(text: &str) -> Option<f64> {
    plain::real(text).or_else(|| Number::parse(&normalise(text)?)?.real())
}

/// A number of things. Whoever writes `326.280` for one does not follow that rule.
pub fn count(text: &str) -> Option<f64> {
    match text.trim().split_once('.') {
        Some((whole, fraction)) if plain::integer(fraction).is_some() && may_be_thousands(sign(whole).1, fraction) => {
            None
        }
        _ => real(text),
    }
}

fn whole_with_exponent(text: &str) -> Option<i64> {
    let (_, exponent) = text.split_once(['e', 'E'])?;
    let number = plain::real(text).filter(|_| !exponent.starts_with('-'))?;
    (number.fract() == 0.0 && number.abs() < MAX_EXACT_FLOAT).then_some(number as i64)
}

/// A number taken apart.
pub struct Number<'a> {
    is_negative: bool,
    /// The digits before the decimal mark, with any grouping marks.
    whole: &'a str,
    decimal_mark: Option<char>,
    fraction: &'a str,
}

impl<'a> Number<'a> {
    /// `text` is normalised.
    pub fn parse(text: &'a str) -> Option<Number<'a>> {
        let (is_negative, text) = sign(text.trim());
        if is_digits(text) || is_grouped(text) {
            return Some(Number { is_negative, whole: text, decimal_mark: None, fraction: "" });
        }
        for (written, fraction) in FRACTIONS {
            if let Some(whole) = text.strip_suffix(written).map(str::trim_end) {
                let number = Number { is_negative, whole, decimal_mark: None, fraction };
                return (is_digits(whole) || text == written.trim()).then_some(number);
            }
        }
        let (whole, mark, fraction) = split_at_last_mark(text)?;
        let is_decimal = matches!(mark, '.' | ',' | ARABIC_DECIMAL_MARK) && is_digits(fraction);
        let has_one_meaning = match is_digits(whole) {
            true => mark == ARABIC_DECIMAL_MARK || !may_be_thousands(whole, fraction),
            false => !whole.contains(mark) && has_groups(whole),
        };
        (is_decimal && has_one_meaning).then_some(Number { is_negative, whole, decimal_mark: Some(mark), fraction })
    }

    pub fn has_grouping_marks(&self) -> bool {
        !self.whole.bytes().all(|byte| byte.is_ascii_digit())
    }

    pub fn real(&self) -> Option<f64> {
        plain::real(&format!("{}.{}", self.signed_digits(), self.fraction))
    }

    /// `None` if it has a fraction.
    pub fn whole(&self) -> Option<i64> {
        // `1250.000` and `1,00000` can be thousands that have lost a mark.
        let may_be_group = match self.decimal_mark {
            Some('.') => self.fraction.len().is_multiple_of(3),
            Some(',') => self.fraction.len() >= 3,
            _ => false,
        };
        if !is_zero(self.fraction) || (may_be_group && !self.has_grouping_marks() && !is_zero(self.whole)) {
            return None;
        }
        self.signed_digits().parse().ok()
    }

    fn signed_digits(&self) -> String {
        let start = if self.is_negative { "-0" } else { "0" };
        start.chars().chain(self.whole.chars().filter(char::is_ascii_digit)).collect()
    }
}

/// Whether it starts with a minus, and what follows any sign.
pub fn sign(text: &str) -> (bool, &str) {
    (text.starts_with('-'), text.strip_prefix(['-', '+']).unwrap_or(text))
}

/// Whether a point or a comma between these digits can be a grouping mark as well as a decimal one.
fn may_be_thousands(before: &str, after: &str) -> bool {
    before.len() <= 3 && after.len() == 3 && !is_zero(before)
}

/// Whether it is a whole number with marks that cannot be decimal ones.
fn is_grouped(text: &str) -> bool {
    has_groups(text) && text.matches(['.', ',']).count() != 1
}

/// Whether it is digits in groups of three, or in India's of two and a last of three, with one kind of mark.
fn has_groups(text: &str) -> bool {
    let Some((rest, mark, last)) = split_at_last_mark(text) else { return false };
    let is_in_groups_of = |size: usize| {
        let mut groups = rest.split(mark);
        groups.next().is_some_and(|first| is_digits(first) && first.len() <= size && !first.starts_with('0'))
            && groups.all(|group| is_digits(group) && group.len() == size)
    };
    last.len() == 3
        && match mark {
            ',' | ARABIC_GROUPING_MARK => is_in_groups_of(3) || is_in_groups_of(2),
            '.' | ' ' | '\'' => is_in_groups_of(3),
            _ => false,
        }
}

/// Splits at the last character that is no digit.
fn split_at_last_mark(text: &str) -> Option<(&str, char, &str)> {
    let (position, mark) = text.char_indices().rfind(|(_, character)| !character.is_ascii_digit())?;
    Some((&text[..position], mark, &text[position + mark.len_utf8()..]))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_zero(digits: &str) -> bool {
    digits.bytes().all(|digit| digit == b'0')
}
