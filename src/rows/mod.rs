//! From an object and a style to encoded rows and problems.
//!
//! [`Mapper::map`] is the one function that does it, for imports and for a style's own tests alike.

mod areas;
mod claims;
mod encode;
mod generalised;
mod kin;
mod lines;
mod mapper;
mod members;
mod misfit;
mod multipart;
mod old_style;
mod problems;
mod region;
mod row;
pub mod sample;
mod shapes;
mod tally;
mod target;
mod uses;
mod values;

use anyhow::Result;

pub use kin::{Kin, can_claim, needs_members};
pub use mapper::Mapper;
pub use misfit::{Example, Misfit};
pub use row::fields;
pub use tally::Tally;
pub use target::{Owner, Target, Updates};
pub use uses::ColumnUses;

use crate::geometry::Clip;
use crate::geometry::area::Repair;
use crate::osm::{Body, Kind, Member, Object, ObjectId, Path};
use crate::style::{Layout, Style, Subject, Tag};

/// An object as the style sees it.
#[derive(Clone, Copy)]
pub struct Feature<'a> {
    pub subject: Subject<'a>,
    pub body: &'a Body<'a>,
    pub mended_text: bool,
}

impl<'a> Feature<'a> {
    fn of(object: &'a Object<'a>, tags: &'a [Tag<'a>]) -> Self {
        Feature {
            subject: Subject::new(object.id, tags, &object.meta),
            body: &object.body,
            mended_text: object.mended_text,
        }
    }

    fn members(&self) -> &'a [Member<'a>] {
        self.body.members()
    }
}

/// The other objects that an object's rows can depend on.
pub trait Surroundings: Sync {
    /// A way comes with its locations.
    fn object(&self, id: ObjectId) -> Option<Object<'_>>;

    /// The tags of a way or a relation, which is less work than all of it.
    fn tags(&self, id: ObjectId) -> Option<Vec<(&str, &str)>>;

    /// Likewise the nodes of a way.
    fn path(&self, way: i64) -> Option<Path<'_>> {
        if let Body::Way(path) = self.object(Kind::Way.id(way))?.body { Some(path) } else { None }
    }

    /// The relations that list an object. Those for which [`needs_members`] is false may be left out.
    fn parents(&self, id: ObjectId) -> Vec<i64>;
}

pub trait Sink {
    /// Takes a row for one of the [`layouts`], and the key by which it is clustered.
    fn row(&mut self, table: usize, key: u64, row: &[u8]) -> Result<()>;
}

/// All that decides an object's rows, apart from the object.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub style: &'a Style,
    pub repair: Repair,
    pub clip: Option<&'a Clip>,
    pub surroundings: &'a dyn Surroundings,
}

/// One for each [`Target`].
pub fn layouts(style: &Style, updates: Updates) -> Vec<Layout> {
    Target::all(style).map(|target| target.layout(updates)).collect()
}
