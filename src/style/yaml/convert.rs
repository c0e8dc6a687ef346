//! Prints a translated style.

use super::rules::YamlStyle;
use super::{lint, print, syntax};
use crate::style::StyleError;

/// The text of a style, laid out for reading. It gives the same rows.
pub fn readable(style: &YamlStyle) -> Result<String, StyleError> {
    let mut tree = syntax::parse(&style.source.name, &style.source.text, 0)?.tree;
    lint::make_explicit(&mut tree, style);
    Ok(print::laid_out(&tree))
}
