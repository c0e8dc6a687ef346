//! From typed values and a shape to encoded rows.
//!
//! A mapper hands each row to the [`RowWriter`], which clips, projects and cuts its shape, encodes it, adds its
//! tile copies, and passes the bytes to a [`Sink`].

mod copy_row;
mod decode;
mod format;
mod given_geometries;
mod misfit;
mod near_misses;
mod non_null_counts;
mod output;
mod owner;
mod packing;
mod pieces;
mod problems;
mod row;
mod tally;
mod tile_copies;
mod value;
mod writer;

pub use copy_row::CopyRow;
pub use decode::{number, shape, tags, text, texts};
pub use format::{Field, RowBytes, Sink, fields};
pub use misfit::{Example, Misfit};
pub use near_misses::{Form, NearMisses};
pub use non_null_counts::NonNullCounts;
pub use output::Output;
pub use owner::OwnerReader;
pub use packing::packings;
pub use pieces::Piece;
pub use row::{MemberOf, Row, RowIds};
pub use tally::Tally;
pub use value::Value;
pub use writer::{RowWriter, Written};
