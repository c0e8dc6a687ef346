//! The order in which rows are stored, so that neighbours on the map are neighbours on the disk.

use geo::Rect;

use super::ProjectedShape;

impl ProjectedShape {
    /// The place of its bounding box's centre along a Hilbert curve.
    pub fn hilbert_key(&self) -> u64 {
        self.bounds().map_or(0, key_of_box)
    }
}

/// The curve runs through the bits of 32-bit floats, as PostGIS's own does. With a curve in degrees,
/// an index scan jumps between the table's pages more often.
#[inline]
pub(super) fn key_of_box(bounds: Rect) -> u64 {
    let x = middle(bounds.min().x, bounds.max().x);
    let y = middle(bounds.min().y, bounds.max().y);
    fast_hilbert::xy2h(y.to_bits(), x.to_bits(), 32)
}

/// The middle of an interval whose ends are first rounded outwards to 32 bits.
fn middle(min: f64, max: f64) -> f32 {
    let mut low = min as f32;
    if f64::from(low) > min {
        low = low.next_down();
    }
    let mut high = max as f32;
    if f64::from(high) < max {
        high = high.next_up();
    }
    (low + high) / 2.0
}
