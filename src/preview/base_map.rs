//! Which of the page's base maps suits an import, and which of its tables that map can draw.

use crate::schema::{GeometryKind, Schema, Table};

/// The tables of the built-in styles for which the page has a proper map.
pub struct BaseMaps {
    pub default: Schema,
    pub shortbread: Schema,
}

/// One of those maps.
pub(super) struct BaseMap<'a> {
    /// As the page knows it.
    pub name: &'static str,
    schema: &'a Schema,
}

impl BaseMaps {
    /// Shortbread's, if the import has most of its layers. A few, such as `buildings`, prove nothing.
    pub(super) fn choose(&self, import: &Schema) -> BaseMap<'_> {
        let shortbread = BaseMap { name: "shortbread", schema: &self.shortbread };
        let drawn = import.tables.iter().filter(|table| shortbread.draws(table)).count();
        if drawn > self.shortbread.layers().count() / 2 {
            shortbread
        } else {
            BaseMap { name: "default", schema: &self.default }
        }
    }
}

impl BaseMap<'_> {
    /// Whether a table is like one of those that the map was made for.
    pub fn draws(&self, table: &Table) -> bool {
        let has_kind = |table: &Table| table.columns.iter().any(|column| column.name == "kind");
        let is_alike = |known: &Table| {
            let geometries = [known.geometry, table.geometry];
            known.layer_name() == table.layer_name()
                && (known.geometry == table.geometry || geometries.contains(&GeometryKind::Any))
                && (has_kind(table) || !has_kind(known))
        };
        table.layer.is_some() && self.schema.layers().any(|(_, known, _)| is_alike(known))
    }
}
