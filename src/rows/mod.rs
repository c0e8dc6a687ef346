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
mod non_null_counts;
mod old_style;
mod problems;
mod region;
mod row;
pub mod sample;
mod shapes;
mod tally;
mod target;
mod values;

use anyhow::Result;

pub use kin::{RelationType, can_claim, needs_members};
pub use mapper::Mapper;
pub use misfit::{Example, Misfit};
pub use non_null_counts::NonNullCounts;
pub use row::fields;
pub use tally::Tally;
pub use target::{Owner, Target, Updates};

pub use crate::feature::Surroundings;
use crate::geometry::Clip;
use crate::geometry::area::Repair;
use crate::osm::{Body, Member, Object};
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
