//! What decides which objects give which rows.
//!
//! The rest of the program knows a style only by the traits in [`interface`]. [`yaml`] is our own language, and
//! [`translate`] turns other tools' files into it.

mod error;
mod interface;
pub mod lua;
mod mappers;
mod old_numbers;
mod open;
mod script;
mod text_file;
pub mod translate;
pub mod yaml;

pub use error::StyleError;
pub use interface::{Definition, Mapper, Mapping, MemberDependence, Needs, NumberUse, Rules, Script, Source, Style};
pub use mappers::Mappers;
pub use old_numbers::OldNumbers;
pub use open::{
    Reopen, give_way, is_builtin, is_script, load, load_classic, load_foreign, load_script, load_translated, load_yaml,
    locate_bad_filter, log_warnings, origin_of, origin_of_translated, recover_schema, refuse_unless_updatable,
    refuse_water_polygons, reopen,
};
pub use script::{ScriptRun, Setting, Step};
