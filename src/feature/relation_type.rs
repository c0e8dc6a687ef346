//! The types of relation that have a meaning of their own.

/// What a relation's `type` tag says about how it is built.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RelationType {
    /// A multipolygon or a boundary.
    Area,
    Multipart,
    /// A route, or anything else.
    Other,
}

impl RelationType {
    /// Reads the value of a `type` tag.
    pub fn named(value: Option<&str>) -> RelationType {
        match value {
            Some("multipolygon" | "boundary") => RelationType::Area,
            Some("multipart") => RelationType::Multipart,
            _ => RelationType::Other,
        }
    }
}
