//! Reads an encoded row as what a map can show of it: geometries, measures, and the other values.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use anyhow::{Context, Result};

use crate::geometry::ProjectedShape;
use crate::rows::{CopyRow, fields, number, shape, tags};
use crate::schema::{CopyColumns, MAX_ZOOM, Role, SqlType, Table};

/// One row of a table or of its generalised copy.
pub struct Drawing<'a> {
    /// Rows whose values are equal have their measures in the same columns.
    pub values: Vec<Value<'a>>,
    /// The numbers that follow from an area or a length.
    pub measures: Vec<f64>,
    pub geometries: Vec<StoredGeometry<'a>>,
    /// The zooms at which it shows.
    pub zooms: RangeInclusive<u8>,
}

/// What a column holds, or one tag in it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Value<'a> {
    column: usize,
    key: Option<String>,
    /// `None` stands in for a measure.
    bytes: Option<Cow<'a, [u8]>>,
}

/// A geometry, and the table's column that it is in or was made from.
pub struct StoredGeometry<'a> {
    pub column: usize,
    pub wkb: &'a [u8],
    pub shape: ProjectedShape,
}

impl<'a> Drawing<'a> {
    /// Reads a row of the table itself.
    pub fn of_table(table: &Table, row: &'a [u8]) -> Result<Self> {
        Drawing::from_columns(table, columns(row))
    }

    /// Reads a row of a generalised copy. `None` if it shows at none of these zooms, or is only a piece or a part.
    pub fn of_copy(
        table: &Table,
        copied_columns: &[usize],
        row: &'a [u8],
        wanted: &RangeInclusive<u8>,
    ) -> Result<Option<Self>> {
        let (own, wkb) = CopyRow::read(row, &CopyColumns::after(copied_columns))
            .context("a generalised row lacks its zooms or its geometry")?;
        if !own.is_whole() || own.zooms.end() < wanted.start() || own.zooms.start() > wanted.end() {
            return Ok(None);
        }
        let mut columns = columns(row);
        columns.retain(|&(column, _)| column < copied_columns.len());
        columns.iter_mut().for_each(|(column, _)| *column = copied_columns[*column]);
        columns.extend(table.main_geometry().map(|column| (column, wkb)));
        Ok(Some(Drawing { zooms: own.zooms, ..Drawing::from_columns(table, columns)? }))
    }

    fn from_columns(table: &Table, columns: Vec<(usize, &'a [u8])>) -> Result<Self> {
        let mut drawing =
            Drawing { values: Vec::new(), measures: Vec::new(), geometries: Vec::new(), zooms: 0..=MAX_ZOOM };
        for (column, bytes) in columns {
            let sql_type = table.columns[column].sql_type;
            match &table.columns[column].role {
                Role::Geometry(_) => drawing.add_geometry(column, bytes)?,
                Role::Measure => drawing.add(column, None, bytes.into(), number(bytes, sql_type)),
                Role::Tags { measure_keys } if !measure_keys.is_empty() => {
                    drawing.add_tags(
                        column,
                        measure_keys,
                        tags(bytes, sql_type).context("a column of tags is damaged")?,
                    );
                }
                _ => drawing.add(column, None, bytes.into(), None),
            }
        }
        Ok(drawing)
    }

    fn add(&mut self, column: usize, key: Option<String>, bytes: Cow<'a, [u8]>, measure: Option<f64>) {
        self.measures.extend(measure);
        self.values.push(Value { column, key, bytes: measure.is_none().then_some(bytes) });
    }

    fn add_tags(&mut self, column: usize, measure_keys: &[String], tags: BTreeMap<String, String>) {
        for (key, text) in tags {
            let is_measure = measure_keys.contains(&key);
            let measure = number(text.as_bytes(), SqlType::Text).filter(|_| is_measure);
            self.add(column, Some(key), text.into_bytes().into(), measure);
        }
    }

    fn add_geometry(&mut self, column: usize, wkb: &'a [u8]) -> Result<()> {
        let shape = shape(wkb).context("a geometry is empty")?;
        // A ring that turns from a line into an area has the same segments, and yet looks different.
        let kind: &[u8] = match shape {
            ProjectedShape::Points(_) => b"points",
            ProjectedShape::Lines(_) => b"lines",
            ProjectedShape::Areas(_) => b"areas",
        };
        self.add(column, None, kind.into(), None);
        self.geometries.push(StoredGeometry { column, wkb, shape });
        Ok(())
    }
}

/// Each column that is not NULL with its value, in the order of the table.
fn columns(row: &[u8]) -> Vec<(usize, &[u8])> {
    let mut columns: Vec<_> = fields(row).map(|field| (field.column, field.value())).collect();
    columns.sort_unstable_by_key(|&(column, _)| column);
    columns
}
