//! Which of a table's rows and columns the vector tiles show at each zoom, and where they are read from.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// From this zoom on, tiles show whole geometries, however small.
pub const DETAIL_ZOOM: u8 = 14;
/// The highest zoom that a tile can have.
pub const MAX_ZOOM: u8 = 24;

/// Some of a layer's rules: bit `i` stands for rule `i`.
pub type RuleSet = u64;

/// A table as a layer of vector tiles. At each zoom, a row shows if any rule takes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    pub rules: Vec<TileRule>,
    /// For each column of the table, the rules that show it.
    pub shown_by: Vec<RuleSet>,
    /// False if the table's projection is one in which a tile is no rectangle.
    pub can_read_table: bool,
    /// Its name in the tiles, if that is not the table's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// What features are sorted by, before their size.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub order: Vec<SortKey>,
    /// Whether tiles read a line or an area with many points from the copy, in pieces, at every zoom.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_pieces: bool,
}

/// A column of the table, by which a layer's features are sorted.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SortKey {
    pub column: usize,
    pub is_descending: bool,
}

/// The zooms at which some rows show.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TileRule {
    pub zooms: RangeInclusive<u8>,
    /// If set, the style says of each row whether the rule takes it. Otherwise it takes all.
    pub has_condition: bool,
    /// It takes no smaller area and no shorter line. Both are in map units, and of the object's own shape.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min_area: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min_length: Option<f64>,
    /// Whether it takes a row only at the zooms at which the object's own shape is large enough to be drawn.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub only_visible: bool,
    /// If set, it shows no row. It gives its columns to those that other rules show.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub only_adds_columns: bool,
    /// Whether its areas are united with those that have the same values, below [`DETAIL_ZOOM`].
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub merges: bool,
}

impl TileRule {
    /// Whether it looks at the size of a row's shape.
    pub fn has_size_limit(&self) -> bool {
        self.min_area.is_some() || self.min_length.is_some()
    }
}

/// Where a zoom's rows are.
#[derive(Clone, Copy, PartialEq)]
pub enum Supply {
    /// All rows of the table, with the columns of these rules. Those that are in pieces come from the copy.
    Table(RuleSet),
    /// The table's tile copy.
    Copy,
}

/// The zooms that share one simplified geometry, and one partial index.
pub fn zoom_bands() -> impl DoubleEndedIterator<Item = RangeInclusive<u8>> {
    (0..DETAIL_ZOOM + 1).step_by(2).map(band_of)
}

/// The band that a zoom is in.
pub fn band_of(zoom: u8) -> RangeInclusive<u8> {
    if zoom < DETAIL_ZOOM { zoom & !1..=zoom | 1 } else { DETAIL_ZOOM..=MAX_ZOOM }
}

impl Layer {
    /// The rules that pass a test.
    pub fn rules_where(&self, holds: impl Fn(&TileRule) -> bool) -> RuleSet {
        self.rules.iter().enumerate().filter(|(_, rule)| holds(rule)).map(|(bit, _)| 1 << bit).sum()
    }

    /// The rules that apply at a zoom.
    pub fn rules_at(&self, zoom: u8) -> RuleSet {
        self.rules_where(|rule| rule.zooms.contains(&zoom))
    }

    /// The rules that show rows, and do not just add columns.
    pub fn showing_rules(&self) -> RuleSet {
        self.rules_where(|rule| !rule.only_adds_columns)
    }

    /// The rules of which the style need say nothing.
    pub fn rules_without_condition(&self) -> RuleSet {
        self.rules_where(|rule| !rule.has_condition)
    }

    /// The rules whose rows the tile copy holds for a zoom.
    pub fn copied_rules_at(&self, zoom: u8) -> RuleSet {
        if self.supply(zoom) == Some(Supply::Copy) { self.rules_at(zoom) } else { 0 }
    }

    /// The same for a row that has so many points that it is cut into pieces.
    pub fn copied_rules_of_large_rows_at(&self, zoom: u8) -> RuleSet {
        match self.supply(zoom) {
            Some(Supply::Table(rules)) if self.has_pieces => rules,
            _ => self.copied_rules_at(zoom),
        }
    }

    /// Whether any of its areas are united.
    pub fn merges(&self) -> bool {
        self.rules.iter().any(|rule| rule.merges)
    }

    /// The table's columns that any of these rules shows.
    pub fn columns(&self, rules: RuleSet) -> impl Iterator<Item = usize> {
        (0..self.shown_by.len()).filter(move |&column| self.shown_by[column] & rules != 0)
    }

    /// Whether features are sorted by a column.
    pub fn sorts_by(&self, column: usize) -> bool {
        self.order.iter().any(|key| key.column == column)
    }

    /// Whether two sets of rules show the same columns.
    pub fn show_the_same(&self, rules: RuleSet, others: RuleSet) -> bool {
        rules == others || self.columns(rules).eq(self.columns(others))
    }

    /// Where the rows of a zoom are. `None` if the layer does not appear at it.
    pub fn supply(&self, zoom: u8) -> Option<Supply> {
        let rules = self.rules_at(zoom);
        if rules & self.showing_rules() == 0 {
            return None;
        }
        // Conditions are about tags, which SQL cannot see.
        let for_all = rules & self.rules_where(|rule| !rule.has_condition && !rule.has_size_limit());
        let needs_no_condition = for_all & self.showing_rules() != 0 && self.show_the_same(rules, for_all);
        let can_be_read_directly = zoom >= DETAIL_ZOOM && needs_no_condition && self.can_read_table;
        Some(if can_be_read_directly { Supply::Table(for_all) } else { Supply::Copy })
    }

    /// From the first zoom at which it shows rows to the last.
    pub fn zooms(&self) -> RangeInclusive<u8> {
        let showing = || self.rules.iter().filter(|rule| !rule.only_adds_columns);
        let first = showing().map(|rule| *rule.zooms.start()).min();
        let last = showing().map(|rule| *rule.zooms.end()).max();
        first.unwrap_or(0)..=last.unwrap_or(0)
    }
}
