//! Tile rules that show nothing.

use std::ops::RangeInclusive;

use super::conditions;
use super::findings::Findings;
use crate::schema::MAX_ZOOM;
use crate::style::yaml::syntax::Node;

/// Checks a table's `tiles`.
pub fn check(table: &Node, findings: &mut Findings) {
    let rules = table.items_of("tiles");
    for rule in rules {
        conditions::check(rule.items_of("where"), findings);
        conditions::check_for_columns(rule.items_of("where"), table, findings);
        let shares_zoom = |other: &Node| zooms(other).any(|zoom| zooms(rule).contains(&zoom));
        if !rules.iter().any(|other| other.get("add_columns").is_none() && shares_zoom(other)) {
            findings.warn(rule, "no other rule takes rows at these zooms, so this adds to nothing. Write `columns`");
        }
    }
}

fn zooms(rule: &Node) -> RangeInclusive<u8> {
    let zoom = |key| rule.get(key).and_then(|zoom| zoom.read().ok());
    zoom("min_zoom").unwrap_or(0)..=zoom("max_zoom").unwrap_or(MAX_ZOOM)
}
