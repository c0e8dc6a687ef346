//! The OpenStreetMap data model: ids, locations, objects, and blocks of objects.

mod block;
mod by_kind;
mod id;
mod location;
mod object;
mod problem;
mod strings;

pub use block::{Block, BlockMember, BlockMeta, Group, Metadata};
pub use by_kind::ByKind;
pub use id::{Kind, ObjectId, anonymous_node, id_of_rank, is_anonymous, rank};
pub use location::{Contour, Location};
pub use object::{Body, Member, Meta, Object, Path};
pub use problem::{Action, Code, Problem};
pub use strings::Strings;
