//! Our own style language.
//!
//! | Step | Module |
//! |---|---|
//! | Text to a tree | [`syntax`] |
//! | Merging it with what it `extends` | [`load`](mod@load), [`extend`] |
//! | The tree to types: every key of the language | [`spec`] |
//! | Checking those, and making a schema and rules | [`compile`], into [`rules`], [`condition`] and [`value`] |
//! | Warning of what was probably not meant | [`lint`] |
//! | Running the rules on objects | [`mapper`] |
//! | `style explain`, and a style's own tests | [`explain`](mod@explain), [`examples`] |
//!
//! A column's `type` is listed in `spec/column.rs`, read from text in [`datum`], and given its SQL type in
//! `compile/column.rs`.

mod as_style;
pub mod builtin;
mod compile;
mod condition;
mod convert;
mod datum;
mod definitions;
mod examples;
mod explain;
mod extend;
mod json_schema;
mod lint;
mod load;
mod mapper;
pub(super) mod numbers;
pub mod optional;
mod print;
pub mod probes;
mod rules;
pub mod spec;
mod substitution;
pub(super) mod syntax;
mod tags;
mod value;

pub(super) use compile::regex;
pub use convert::readable;
pub use examples::check_example;
pub use explain::{Verdict, explain};
pub use json_schema::json_schema;
pub use load::{Translation, load, load_stored, load_text, load_translating};
pub use rules::YamlStyle;
