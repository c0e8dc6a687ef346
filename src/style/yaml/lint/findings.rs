//! The warnings that have been found so far.

use crate::style::yaml::rules::YamlStyle;
use crate::style::yaml::syntax::{Fault, Node};

/// A style, and the warnings about it.
pub struct Findings<'a> {
    pub style: &'a YamlStyle,
    warnings: Vec<Fault>,
    /// Nodes that mean the same as those with their marks, and draw no warning.
    pub offers: Vec<Node>,
}

impl<'a> Findings<'a> {
    /// Starts with none.
    pub fn new(style: &'a YamlStyle) -> Self {
        Findings { style, warnings: Vec::new(), offers: Vec::new() }
    }

    /// Adds a warning about a node.
    pub fn warn(&mut self, node: &Node, message: impl Into<String>) {
        self.warnings.push(node.mark.fault(message));
    }

    /// Notes how to write a node if it is meant as it stands.
    pub fn offer(&mut self, node: &Node, explicit: serde_json::Value) {
        self.offers.push(Node::from_json(&explicit, node.mark));
    }

    /// One for each node, in the order of the text.
    pub fn into_warnings(mut self) -> Vec<Fault> {
        let place = |warning: &Fault| warning.mark.map(|mark| (mark.document, mark.ordinal));
        self.warnings.sort_by_key(place);
        self.warnings.dedup_by_key(|warning| place(warning));
        self.warnings
    }
}
