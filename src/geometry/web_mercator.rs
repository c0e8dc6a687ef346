//! The Web Mercator projection, which most tables use, made fast.

use std::f64::consts::FRAC_PI_4;
use std::sync::LazyLock;

use geo::Coord;

use crate::osm::Location;

const EARTH_RADIUS: f64 = 6_378_137.0;
const RADIANS_PER_UNIT: f64 = (1.0 / Location::UNITS_PER_DEGREE).to_radians();

/// The poles lie at infinity. Stopping just short of them, and not at the 85° where map tiles
/// end, keeps the shape of Antarctic buildings.
const MAX_LATITUDE: u32 = 899_900_000;

/// Up to 85°, `y` comes from the nearest of these Taylor series, one per 2^19 units (0.05°).
/// That is several times faster than the formula, and within a micrometre of it.
const SERIES_STEP_BITS: u32 = 19;
static SERIES: LazyLock<Vec<[f64; 7]>> = LazyLock::new(|| {
    let series = |index: u32| {
        let latitude = f64::from(index << SERIES_STEP_BITS) * RADIANS_PER_UNIT;
        // The derivatives are polynomials in the secant and the tangent.
        let s = latitude.cos().recip();
        let t = latitude.tan();
        let t2 = t * t;
        let terms = [
            t.asinh(),
            s,
            s * t / 2.0,
            s * (2.0 * t2 + 1.0) / 6.0,
            s * t * (6.0 * t2 + 5.0) / 24.0,
            s * ((24.0 * t2 + 28.0) * t2 + 5.0) / 120.0,
            s * t * ((120.0 * t2 + 180.0) * t2 + 61.0) / 720.0,
        ];
        terms.map(|term| term * EARTH_RADIUS)
    };
    (0..=850_000_000 >> SERIES_STEP_BITS).map(series).collect()
});

/// A location in metres of Web Mercator.
#[inline]
pub fn web_mercator(location: Location) -> Coord {
    let units = location.y.unsigned_abs().min(MAX_LATITUDE);
    let nearest = (units + (1 << (SERIES_STEP_BITS - 1))) >> SERIES_STEP_BITS;
    let y = match SERIES.get(nearest as usize) {
        Some(terms) => sum_series(terms, f64::from(units as i32 - (nearest << SERIES_STEP_BITS) as i32)),
        None => by_formula(f64::from(units)),
    };
    Coord { x: f64::from(location.x) * (RADIANS_PER_UNIT * EARTH_RADIUS), y: if location.y < 0 { -y } else { y } }
}

/// The same for a point in degrees, which may lie between locations.
#[inline]
pub fn web_mercator_of_degrees(at: Coord) -> Coord {
    let units = (at.y.abs() * Location::UNITS_PER_DEGREE).min(f64::from(MAX_LATITUDE));
    let nearest = (units as u32 + (1 << (SERIES_STEP_BITS - 1))) >> SERIES_STEP_BITS;
    let y = match SERIES.get(nearest as usize) {
        Some(terms) => sum_series(terms, units - f64::from(nearest << SERIES_STEP_BITS)),
        None => by_formula(units),
    };
    Coord { x: EARTH_RADIUS * at.x.to_radians(), y: if at.y < 0.0 { -y } else { y } }
}

/// The way back, to degrees.
pub fn degrees_of_web_mercator(at: Coord) -> Coord {
    Coord { x: (at.x / EARTH_RADIUS).to_degrees(), y: (at.y / EARTH_RADIUS).sinh().atan().to_degrees() }
}

/// The way back to locations, for points that mostly lie near the one before.
pub struct NearbyInverse {
    y: f64,
    /// The Taylor series of the latitude there, in units of a location.
    terms: [f64; 4],
}

impl Default for NearbyInverse {
    fn default() -> Self {
        NearbyInverse::around(0.0)
    }
}

impl NearbyInverse {
    /// Within so many metres, the series is good to a tenth of a unit.
    const REACH: f64 = 40_000.0;

    fn around(y: f64) -> NearbyInverse {
        let tangent = (y / EARTH_RADIUS).sinh();
        let cosine = (1.0 + tangent * tangent).sqrt().recip();
        let sine = tangent * cosine;
        let terms = [tangent.atan(), cosine, -cosine * sine / 2.0, cosine * (2.0 * sine * sine - 1.0) / 6.0];
        NearbyInverse { y, terms: terms.map(|term| term / RADIANS_PER_UNIT) }
    }

    /// The nearest location.
    #[inline]
    pub fn location(&mut self, at: Coord) -> Location {
        if (at.y - self.y).abs() > Self::REACH {
            *self = NearbyInverse::around(at.y);
        }
        let offset = (at.y - self.y) * EARTH_RADIUS.recip();
        let [constant, linear, square, cube] = self.terms;
        let y = constant + offset * (linear + offset * (square + offset * cube));
        let x = at.x * (RADIANS_PER_UNIT * EARTH_RADIUS).recip();
        Location { x: nearest_integer(x), y: nearest_integer(y) }
    }
}

/// `round` is a call into libm, and `as` checks the range. The sum has no bits left for a fraction, so it ends in the integer.
#[inline]
fn nearest_integer(number: f64) -> i32 {
    const SHIFT: f64 = (3_u64 << 51) as f64;
    (number + SHIFT).to_bits() as i32
}

#[inline]
fn sum_series(terms: &[f64; 7], offset_in_units: f64) -> f64 {
    let offset = offset_in_units * RADIANS_PER_UNIT;
    let [lower @ .., highest] = terms;
    lower.iter().rev().fold(*highest, |sum, term| sum * offset + term)
}

fn by_formula(latitude_in_units: f64) -> f64 {
    EARTH_RADIUS * (FRAC_PI_4 + latitude_in_units * RADIANS_PER_UNIT / 2.0).tan().ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_way_back_finds_the_very_location() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut inverse = NearbyInverse::default();
        for _ in 0..2000 {
            let start = rng.i32(-880_000_000..880_000_000);
            for _ in 0..20 {
                let location =
                    Location { x: rng.i32(-Location::MAX_X..=Location::MAX_X), y: start + rng.i32(0..4_000_000) };
                assert_eq!(inverse.location(web_mercator(location)), location);
            }
        }
    }

    #[test]
    fn the_mercator_series_agree_with_the_formula() {
        for y in (-899_000_000..899_000_000).step_by(9973) {
            let location = Location { x: 0, y };
            let exact = EARTH_RADIUS * location.lat().to_radians().tan().asinh();
            let tolerance = if y.abs() < 850_000_000 { 1e-6 } else { 1e-5 };
            assert!((web_mercator(location).y - exact).abs() < tolerance, "at {y}");
            assert!((web_mercator_of_degrees(Coord { x: 0.0, y: location.lat() }).y - exact).abs() < tolerance);
        }
    }
}
