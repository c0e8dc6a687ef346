//! Reads numbers from text.
//!
//! [`worldwide`] and [`measures`] read tags. They try [`plain`] first, which is all that nearly every value needs.

mod characters;
mod measures;
pub mod peers;
pub mod plain;
pub mod rounding;
mod worldwide;

use crate::postgres::bookkeeping::NumberReading;

/// Gives the number that a text means, if it means exactly one.
pub type Reader = fn(&str) -> Option<f64>;

/// The keys whose bare numbers OpenStreetMap defines as metres. Those of `distance` or `diameter` are not.
const LENGTH_KEYS: [&str; 11] = [
    "ele",
    "height",
    "width",
    "length",
    "depth",
    "min_height",
    "est_height",
    "est_width",
    "maxheight",
    "maxwidth",
    "maxlength",
];
const SPEED_KEYS: [&str; 2] = ["maxspeed", "minspeed"];
const COUNT_KEYS: [&str; 2] = ["population", "capacity"];

/// The reader for each type of number.
pub struct Readers {
    pub integer: fn(&str) -> Option<i64>,
    pub real: Reader,
    pub metres: Reader,
    pub kmh: Reader,
}

impl Readers {
    /// For what is no tag's text, such as a style's constants.
    pub const PLAIN: &Readers =
        &Readers { integer: plain::integer, real: plain::real, metres: plain::metres, kmh: plain::kmh };
    const WORLDWIDE: &Readers =
        &Readers { integer: worldwide::integer, real: worldwide::real, metres: measures::metres, kmh: measures::kmh };

    /// For the text of tags.
    pub fn of(reading: NumberReading) -> &'static Readers {
        match reading {
            NumberReading::Plain => Readers::PLAIN,
            NumberReading::Worldwide => Readers::WORLDWIDE,
        }
    }
}

/// For a tag whose type the style does not state. The key tells it, also in `roof:height` or `maxspeed:forward`.
pub fn reader_for_key(key: &str, reading: NumberReading) -> Reader {
    let is_among = |keys: &[&str]| key.split(':').any(|part| keys.contains(&part));
    // Such as `ele:ft`.
    let names_a_unit = key.split(':').any(|part| plain::metres_in(part).or(plain::kmh_in(part)).is_some());
    match reading {
        NumberReading::Plain => plain::real,
        NumberReading::Worldwide if names_a_unit => worldwide::real,
        NumberReading::Worldwide if is_among(&LENGTH_KEYS) => measures::metres,
        NumberReading::Worldwide if is_among(&SPEED_KEYS) => measures::kmh,
        NumberReading::Worldwide if is_among(&COUNT_KEYS) => worldwide::count,
        NumberReading::Worldwide => worldwide::real,
    }
}
