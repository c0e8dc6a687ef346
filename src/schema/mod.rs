//! Which tables an import has, as plain data. It knows nothing of the rules that fill them.
//!
//! A style gives a [`Schema`], and the import stores it. Loading, publishing, rollback and the preview see only that.

mod column;
mod derivation;
mod expire;
mod id_space;
mod import_name;
mod index;
mod layer;
pub mod problems;
pub mod sea;
mod sql_type;
mod table;
mod table_name;
mod tables;
mod tile_copy;
mod updates;

pub use column::{Column, GeometryColumn, Reduction, Role};
pub use derivation::Derivation;
pub use expire::{ExpireOutput, ExpireRule, InsideOfAreas};
pub use id_space::{IdSpace, RELATION_OFFSET};
pub use import_name::ImportName;
pub use index::{Index, IndexMethod, IndexOptions, Uniqueness};
pub use layer::{DETAIL_ZOOM, Layer, MAX_ZOOM, RuleSet, SortKey, Supply, TileRule, band_of, zoom_bands};
pub use sql_type::{GeometryType, SqlType};
pub use table::{GeometryKind, IdRepeats, MAX_NAME_BYTES, RowOrigin, RowOwner, ScriptOptions, ShapeRules, Table};
pub use table_name::{RESERVED_PREFIX, TableName, is_reserved};
pub use tables::{Schema, is_auxiliary};
pub use tile_copy::{
    COPY_CELL, COPY_GEOMETRY, COPY_MAX_ZOOM, COPY_MIN_ZOOM, COPY_PART_OF, COPY_PREFIX, COPY_SIZE, COPY_UNION,
    CopyColumns,
};
pub use updates::Updates;
