//! What the parts of a style share while it is compiled.

use indexmap::IndexMap;

use crate::geometry::Projection;
use crate::postgres::bookkeeping::NumberReading;
use crate::style::yaml::condition::Condition;
use crate::style::yaml::syntax::{At, Fault};
use crate::style::yaml::tags::Vocabulary;

/// Collects what the whole style needs. The files beside this one give it a method for each part of the language.
#[derive(Default)]
pub(super) struct Compiler {
    pub vocabulary: Vocabulary,
    pub parent_filters: Vec<Condition>,
    pub uses_metadata: bool,
    pub has_varchar: bool,
    /// Whether the style stands in for another importer, and so takes what that takes on purpose.
    pub has_quirks: bool,
    pub reading: NumberReading,
    pub has_used_reading: bool,
    /// The GeoJSON text of each of the style's `regions`.
    pub regions: IndexMap<String, At<String>>,
    /// What the table at hand allows its conditions and values to ask for.
    pub scope: Scope,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Scope {
    pub has_members: bool,
    pub has_filter: bool,
    pub has_areas: bool,
    pub has_lines: bool,
    pub cuts_lines: bool,
    pub is_in_web_mercator: bool,
    pub within_parent: bool,
}

/// Fails for an SRID that osmgres cannot project to.
pub fn projection(srid: &At<u32>) -> Result<Projection, Fault> {
    let unknown = || format!("osmgres cannot project to EPSG:{}. Import in 4326, and use ST_Transform", srid.value);
    Projection::new(srid.value).ok_or_else(|| srid.mark.fault(unknown()))
}
