//! Compiles a value that asks which of a style's `regions` a geometry meets.

use std::sync::Arc;

use geo::{LineString, MultiPolygon, Polygon};

use super::compiler::Compiler;
use crate::geometry::{Region, Regions};
use crate::osm::Contour;
use crate::read::region;
use crate::style::error::suggest;
use crate::style::yaml::syntax::{At, Fault};
use crate::style::yaml::value::Value;

impl Compiler {
    pub(super) fn region(&self, name: &At<String>, property: Option<&str>) -> Result<Value, Fault> {
        let Some(text) = self.regions.get(&name.value) else {
            let names: Vec<&str> = self.regions.keys().map(String::as_str).collect();
            let remedy = if names.is_empty() { "Name its file there".into() } else { suggest(name, &names) };
            return Err(name.mark.fault(format!("the style's `regions` have no `{}`. {remedy}", name.value)));
        };
        let features = region::features(text).map_err(|error| text.mark.fault(format!("{error:#}")))?;
        let mut regions = Regions::default();
        for (properties, contours) in features {
            let label = match property.map(|property| &properties[property]) {
                None => String::new(),
                Some(serde_json::Value::Null) => continue,
                Some(serde_json::Value::String(text)) => text.replace('\0', ""),
                Some(other) => other.to_string(),
            };
            if let Some(region) = Region::new(label, &rings(&contours)) {
                regions.add(Arc::new(region));
            }
        }
        match property {
            None => Ok(Value::MeetsRegion(regions)),
            Some(_) if regions.count() > 0 => Ok(Value::RegionName(regions)),
            Some(property) => Err(name.mark.fault(format!("none of its polygons has the property `{property}`"))),
        }
    }
}

/// A region is what lies within an odd number of its rings, so holes need not be matched to shells.
fn rings(contours: &[Contour]) -> MultiPolygon {
    let ring = |contour: &Contour| contour.points.iter().map(|at| (at.lon(), at.lat())).collect::<LineString>();
    contours.iter().map(|contour| Polygon::new(ring(contour), Vec::new())).collect()
}
