//! Seeded numbers in the conventions of many countries, and garbled ones. Each is its true value or NULL.

use fastrand::Rng;

use super::columns::{Read, is_near, read_all};
use super::{FOOT, INCH};

const SAMPLES: usize = 6000;
const UNITS: [(&str, f64); 8] = [
    ("", 1.0),
    (" m", 1.0),
    ("m", 1.0),
    (" км", 1000.0),
    ("\u{a0}cm", 0.01),
    (" ft", FOOT),
    ("′", FOOT),
    (" mi", 1609.344),
];

/// How a country writes numbers.
struct Convention {
    zero: char,
    grouping_mark: &'static str,
    /// Of all groups but the last, which has three digits.
    group_size: usize,
    decimal_mark: char,
}

const fn convention(zero: char, grouping_mark: &'static str, group_size: usize, decimal_mark: char) -> Convention {
    Convention { zero, grouping_mark, group_size, decimal_mark }
}

const CONVENTIONS: [Convention; 18] = [
    convention('0', "", 3, '.'),
    convention('0', "", 3, ','),
    convention('0', ",", 3, '.'),
    convention('0', ".", 3, ','),
    convention('0', " ", 3, ','),
    convention('0', "\u{a0}", 3, ','),
    convention('0', "\u{202f}", 3, ','),
    convention('0', "\u{2009}", 3, '.'),
    convention('0', "'", 3, '.'),
    convention('0', "’", 3, ','),
    convention('0', ",", 2, '.'),
    convention('०', ",", 2, '.'),
    convention('০', ",", 2, '.'),
    convention('٠', "٬", 3, '٫'),
    convention('۰', "٬", 3, '٫'),
    convention('๐', ",", 3, '.'),
    convention('၀', "", 3, '.'),
    convention('０', "，", 3, '．'),
];

/// A number as someone has written it.
struct Written {
    text: String,
    value: f64,
    /// Whether its only mark is a point or a comma with three digits after it.
    may_have_two_meanings: bool,
}

impl Convention {
    fn write(&self, rng: &mut Rng, decimals: usize) -> Written {
        let length = rng.u32(1..=10);
        let round = 10_u64.pow(rng.u32(0..length));
        let whole = (rng.u64(..10_u64.pow(length)) / round * round).to_string();
        let fraction: String = (0..decimals).map(|_| rng.digit(10)).collect();
        let sign = ["", "", "", "+", "-", "−"][rng.usize(..6)];

        let mut text = String::new();
        for (position, digit) in whole.chars().enumerate() {
            let to_come = whole.len() - position;
            if position > 0 && to_come >= 3 && (to_come - 3).is_multiple_of(self.group_size) {
                text += self.grouping_mark;
            }
            text.push(digit);
        }
        if decimals > 0 {
            text = format!("{text}{}{fraction}", self.decimal_mark);
        }
        let marks: Vec<char> = text.chars().filter(|character| !character.is_ascii_digit()).collect();
        let may_have_two_meanings = matches!(marks[..], ['.' | ',' | '，' | '．']) && matches!(decimals, 0 | 3);
        let in_script = |character: char| {
            character.to_digit(10).map_or(character, |digit| char::from_u32(u32::from(self.zero) + digit).unwrap())
        };
        let size: f64 = format!("{whole}.{fraction}").parse().unwrap();
        Written {
            text: sign.chars().chain(text.chars().map(in_script)).collect(),
            value: if matches!(sign, "-" | "−") { -size } else { size },
            may_have_two_meanings,
        }
    }
}

fn any_number(rng: &mut Rng) -> Written {
    let decimals = [0, 0, 0, 1, 2, 3, 4][rng.usize(..7)];
    CONVENTIONS[rng.usize(..CONVENTIONS.len())].write(rng, decimals)
}

/// `1.234` has a decimal point in a column that takes fractions, by OpenStreetMap's own rule.
fn is_overruled(number: &Written) -> bool {
    number.text.parse::<f64>().is_ok_and(|by_the_rule| by_the_rule != number.value)
}

fn read_texts<T>(samples: &[T], text: impl Fn(&T) -> &str) -> Vec<Read> {
    read_all(&samples.iter().map(text).collect::<Vec<_>>())
}

#[test]
fn numbers_of_many_countries_are_read_unless_they_have_two_meanings() {
    let mut rng = Rng::with_seed(1);
    let numbers: Vec<_> = (0..SAMPLES).map(|_| any_number(&mut rng)).collect();
    for (number, read) in numbers.iter().zip(read_texts(&numbers, |number| &number.text)) {
        let Written { ref text, value, may_have_two_meanings } = *number;
        assert!(read.whole.is_none_or(|whole| whole == value), "{text} as {read:?}");
        let has_decimals = text.chars().rev().take(5).any(|character| ".,．".contains(character));
        assert!(read.whole.is_some() || value.fract() != 0.0 || may_have_two_meanings || has_decimals, "{text}");
        if !is_overruled(number) {
            assert!(read.decimal.map_or(may_have_two_meanings, |decimal| decimal == value), "{text} as {read:?}");
            assert!(read.kmh.is_none() || is_near(read.kmh, value), "{text} as {read:?}");
        }
    }
}

#[test]
fn lengths_of_many_countries_are_read_unless_they_have_two_meanings() {
    let mut rng = Rng::with_seed(2);
    let mut lengths = Vec::new();
    for number in (0..SAMPLES).map(|_| any_number(&mut rng)).filter(|number| !is_overruled(number)).collect::<Vec<_>>()
    {
        let (unit, metres) = UNITS[rng.usize(..UNITS.len())];
        // An apostrophe for feet leads to the same rule.
        if !(unit == "′" && number.may_have_two_meanings) {
            lengths.push(Written { text: number.text + unit, value: number.value * metres, ..number });
        }
    }
    for _ in 0..SAMPLES / 6 {
        let (feet, inches) = (rng.u32(..2000), rng.u32(..12));
        let marks =
            [("'", "\""), ("'", ""), ("' ", "''"), ("’", "”"), ("′ ", "″"), ("'-", "\""), (" ft ", " in"), ("ft", "")];
        let (foot_mark, inch_mark) = marks[rng.usize(..marks.len())];
        let value = f64::from(feet) * FOOT + f64::from(inches) * INCH;
        lengths.push(Written {
            text: format!("{feet}{foot_mark}{inches}{inch_mark}"),
            value,
            may_have_two_meanings: false,
        });
    }
    for (length, read) in lengths.iter().zip(read_texts(&lengths, |length| &length.text)) {
        let is_right = is_near(read.metres, length.value) || (read.metres.is_none() && length.may_have_two_meanings);
        assert!(is_right, "{} as {read:?}", length.text);
    }
}

#[test]
fn lists_ranges_guesses_and_dates_are_never_a_number() {
    let mut rng = Rng::with_seed(3);
    let mut garbled = || {
        let unit = UNITS[rng.usize(..UNITS.len())].0;
        let [one, other] = [(); 2].map(|()| any_number(&mut rng).text + unit);
        let (day, month, year) = (rng.u32(1..=28), rng.u32(1..=12), rng.u32(1900..2100));
        match rng.u8(..5) {
            0 | 1 => {
                [one, other].join([";", "; ", "-", " - ", "–", ", ", "/", "|", "..", " to ", "x"][rng.usize(..11)])
            }
            2 => format!("{}{one}", ["~", "<", ">", "ca. ", "±", "#"][rng.usize(..6)]),
            3 => format!("{one}{}", ["+", "?", "%", "k", " mio", " (2010)", "²"][rng.usize(..7)]),
            _ => [day, month, year].map(|part| part.to_string()).join([".", "-", "/", " ", ","][rng.usize(..5)]),
        }
    };
    let texts: Vec<String> = (0..SAMPLES).map(|_| garbled()).collect();
    for (text, read) in texts.iter().zip(read_texts(&texts, String::as_str)) {
        assert_eq!([read.whole, read.decimal, read.metres, read.kmh], [None; 4], "{text}");
    }
}

#[test]
fn a_count_with_a_lost_or_doubled_mark_is_never_another() {
    let mut rng = Rng::with_seed(4);
    let mut counts = Vec::new();
    for _ in 0..SAMPLES {
        let convention = &CONVENTIONS[rng.usize(2..CONVENTIONS.len())];
        let mut count = convention.write(&mut rng, 0);
        let mark = convention.grouping_mark;
        if let Some((position, _)) = rng.choice(count.text.match_indices(mark).collect::<Vec<_>>()) {
            let slip = [String::new(), mark.repeat(2), format!("{mark} "), format!(" {mark}")];
            count.text.replace_range(position..position + mark.len(), &slip[rng.usize(..slip.len())]);
            counts.push(count);
        }
    }
    for (count, read) in counts.iter().zip(read_texts(&counts, |count| &count.text)) {
        assert!(read.whole.is_none_or(|whole| whole == count.value), "{} as {read:?}", count.text);
    }
}
