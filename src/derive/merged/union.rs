//! Unites the parts that have one number.

use std::ops::RangeInclusive;

use anyhow::{Result, bail};
use itertools::Itertools;

use crate::geometry::{ProjectedShape, SizeClass, size_classes, unite};
use crate::rows;
use crate::schema::band_of;

/// What one area adds to a union.
pub struct Part {
    /// They lie within one band.
    pub zooms: RangeInclusive<u8>,
    pub wkb: Vec<u8>,
}

/// One row of a union.
#[derive(PartialEq)]
pub struct Union {
    pub zooms: RangeInclusive<u8>,
    /// The area by which it is sorted in a tile.
    pub size: f32,
    pub shape: ProjectedShape,
}

/// The rows of a union, by zoom and then by size. They do not depend on the order of the parts.
pub fn unions(mut parts: Vec<Part>) -> Result<Vec<Union>> {
    let Some(band) = parts.first().map(|part| band_of(*part.zooms.start())) else { return Ok(Vec::new()) };
    parts.sort_unstable_by(|a, b| a.wkb.cmp(&b.wkb));
    let mut areas = Vec::new();
    for part in parts {
        let Some(ProjectedShape::Areas(polygons)) = rows::shape(&part.wkb) else {
            bail!("a part of a merged area is no polygon");
        };
        areas.push((part.zooms, polygons));
    }
    let mut rows = Vec::new();
    let which_show = |zoom: &u8| areas.iter().map(|(zooms, _)| zooms.contains(zoom)).collect_vec();
    for (_, zooms) in &band.clone().chunk_by(which_show) {
        let Some((first, last)) = zooms.minmax().into_option() else { continue };
        let shown = areas.iter().filter(|(zooms, _)| zooms.contains(&first)).map(|(_, polygons)| polygons);
        let union = unite(shown, *band.end());
        // A tile's time follows its points, so each zoom gets no more than it can show.
        for zoom in first..=last {
            for SizeClass { size, shape } in size_classes(&union, zoom) {
                rows.push(Union { zooms: zoom..=zoom, size: size as f32, shape });
            }
        }
    }
    Ok(rows)
}
