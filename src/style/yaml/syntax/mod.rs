//! YAML as a tree in which every scalar is the text that was typed, and every node has a place.

mod parse;
pub mod pasted;
mod tree;
mod typed;

pub use parse::{MAX_TEXT_BYTES, Parsed, locate, parse};
pub use tree::{Content, Fault, Mark, Node};
pub use typed::At;
