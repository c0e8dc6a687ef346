//! Positions on the globe, as exact integers.

/// Longitude (`x`) and latitude (`y`) in units of 1e-7 degree. Ordered by `x`, then `y`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct Location {
    pub x: i32,
    pub y: i32,
}

/// A closed ring, and whether it is a hole in the last shell before it.
pub struct Contour {
    pub points: Vec<Location>,
    pub is_hole: bool,
}

impl Location {
    /// How many steps of `x` or `y` make a degree.
    pub const UNITS_PER_DEGREE: f64 = 1e7;
    /// 180 degrees.
    pub const MAX_X: i32 = 1_800_000_000;
    /// 90 degrees.
    pub const MAX_Y: i32 = 900_000_000;

    /// Stands for a node that is absent from the input or lies off the globe.
    pub const MISSING: Location = Location { x: i32::MAX, y: i32::MAX };

    /// The location at these units, or `MISSING` if they are off the globe.
    #[inline]
    pub fn checked(x: i64, y: i64) -> Location {
        if x.unsigned_abs() <= Self::MAX_X as u64 && y.unsigned_abs() <= Self::MAX_Y as u64 {
            Location { x: x as i32, y: y as i32 }
        } else {
            Location::MISSING
        }
    }

    /// The nearest location, or `MISSING` if this is off the globe.
    pub fn from_degrees(lon: f64, lat: f64) -> Location {
        if lon.is_nan() || lat.is_nan() {
            return Location::MISSING;
        }
        let units = |degrees: f64| (degrees * Self::UNITS_PER_DEGREE).round() as i64;
        Location::checked(units(lon), units(lat))
    }

    /// Whether this is [`Location::MISSING`].
    #[inline]
    pub fn is_missing(self) -> bool {
        self.x == i32::MAX
    }

    /// The longitude in degrees.
    #[inline]
    pub fn lon(self) -> f64 {
        f64::from(self.x) / Self::UNITS_PER_DEGREE
    }

    /// The latitude in degrees.
    #[inline]
    pub fn lat(self) -> f64 {
        f64::from(self.y) / Self::UNITS_PER_DEGREE
    }
}
