//! An object as a style sees it: its tags, its parents, and its geometry, which is built when it is asked for.
//!
//! | To build | See |
//! |---|---|
//! | The line of a way or a route | [`lines`] |
//! | The area of a closed way or a multipolygon | [`areas`], which hands the ways to [`crate::geometry::area`] |
//! | The parts of a `type=multipart` relation, as one | [`multipart`] |
//! | The value that a script asks for | [`construction`] |

mod areas;
mod block;
mod built;
mod completeness;
mod construction;
mod context;
mod lines;
mod multipart;
mod nesting;
mod object;
mod relation_type;
mod surroundings;
mod tags;

pub use block::FeatureBlock;
pub use built::Built;
pub use construction::Construction;
pub use context::{BuildRules, Context};
pub use lines::LineRules;
pub use multipart::PartRules;
pub use nesting::{MAX_DEPTH, report_missing_members};
pub use object::Feature;
pub use relation_type::RelationType;
pub use surroundings::Surroundings;
pub use tags::RawTags;
