//! The rows that a script has inserted for a lot, and their way to the row writer.
//!
//! `runtime/rows.lua` lists them as numbers, with their texts apart:
//!
//! ```text
//! row:    table, position of the object, then a column and a value for each that is not nil, then END_OF_ROW
//! value:  the length of a text | NUMBER n | DIGITS length | TRUE | FALSE | GEOMETRY index
//!         | MAP count, then each key and value | LIST count, then each value
//! ```

use std::sync::Arc;

use anyhow::{Context, Result};
use itertools::Itertools;

use super::define::TableDefinition;
use super::lot::Lot;
use super::values::{self, Given, Mending};
use crate::feature::{Feature, FeatureBlock};
use crate::geometry::value::Geometry;
use crate::osm::{Action, Code, Problem};
use crate::rows::{RowWriter, Written};

const END_OF_ROW: i64 = -1;
const NUMBER: i64 = -2;
const DIGITS: i64 = -3;
const TRUE: i64 = -4;
const FALSE: i64 = -5;
const GEOMETRY: i64 = -6;
const MAP: i64 = -7;
const LIST: i64 = -8;

/// The rows of a lot, in the order of their objects.
#[derive(Default)]
pub struct Inserts {
    pub numbers: Vec<f64>,
    pub texts: Vec<u8>,
    pub geometries: Vec<Arc<Geometry>>,
    /// Each with the position of its object.
    pub troubles: Vec<(usize, Trouble)>,
}

/// Something that may have to be listed in the table of problems.
pub enum Trouble {
    /// A geometry was built in spite of these.
    Flawed(Vec<Problem>),
    /// A geometry was null because of these.
    Failed(Vec<Problem>),
    /// A null geometry was given to a column.
    NullInserted { table: usize, column: usize },
}

impl Inserts {
    /// Writes the rows, and the problems of their objects. Rows keep their order by the number of the lot's turn.
    pub fn write(
        &self,
        tables: &[TableDefinition],
        lot: &Lot,
        turn: u64,
        objects: &FeatureBlock,
        rows: &mut RowWriter,
    ) -> Result<()> {
        let reader = Reader { numbers: &self.numbers, texts: &self.texts };
        let mut unpacker = Unpacker {
            inserts: self,
            tables,
            reader,
            sequence: turn << u32::BITS,
            values: Vec::new(),
            starts: Vec::new(),
            geometries: Vec::new(),
        };
        let mut troubles = &self.troubles[..];
        loop {
            let next_with_trouble = troubles.first().map(|&(position, _)| position);
            let Some(position) = unpacker.reader.next_object().into_iter().chain(next_with_trouble).min() else {
                return Ok(());
            };
            let count = troubles.iter().take_while(|(other, _)| *other == position).count();
            let (own_troubles, later_troubles) = troubles.split_at(count);
            troubles = later_troubles;
            objects.with_feature(lot.indexes[position], |feature| {
                let written = unpacker.write_object(position, feature, rows);
                let written = written.with_context(|| format!("cannot write the rows of {}", feature.id))?;
                report(feature, written, own_troubles, tables, rows)
            })?;
        }
    }
}

/// What has become of one object's rows.
#[derive(Default)]
struct WrittenObject {
    has_row: bool,
    mending: Mending,
    problems: Vec<Problem>,
}

struct Unpacker<'a> {
    inserts: &'a Inserts,
    tables: &'a [TableDefinition],
    reader: Reader<'a>,
    sequence: u64,
    /// The values of one row. A map or a list is followed by its items.
    values: Vec<Given<'a>>,
    /// Each of its columns, and where its value starts there.
    starts: Vec<(usize, usize)>,
    geometries: Vec<(usize, &'a Geometry)>,
}

impl Unpacker<'_> {
    fn write_object(&mut self, position: usize, feature: &Feature, rows: &mut RowWriter) -> Result<WrittenObject> {
        let mut object = WrittenObject::default();
        while self.reader.next_object() == Some(position) {
            let table = self.read_row().context("the script has tampered with them")?;
            let definition = &self.tables[table];
            let WrittenObject { has_row, mending, problems } = &mut object;
            let written =
                rows.write_with_geometries(table, feature, &self.geometries, self.sequence, problems, |row| {
                    for &(column, start) in &self.starts {
                        values::put(row, definition, column, &self.values[start..], mending);
                    }
                })?;
            *has_row |= written == Written::Rows;
            self.sequence += 1;
        }
        Ok(object)
    }

    /// Returns the number of its table.
    fn read_row(&mut self) -> Option<usize> {
        self.values.clear();
        self.starts.clear();
        self.geometries.clear();
        let table = self.reader.count()?;
        self.reader.count()?;
        loop {
            let column = match self.reader.number()? as i64 {
                END_OF_ROW => return Some(table),
                column => column as usize,
            };
            if self.reader.numbers.first() == Some(&(GEOMETRY as f64)) {
                self.reader.number();
                self.geometries.push((column, self.inserts.geometries.get(self.reader.count()?)?));
                continue;
            }
            self.starts.push((column, self.values.len()));
            let mut unread = 1;
            while unread > 0 {
                let value = self.reader.value()?;
                unread = unread - 1 + value.item_count();
                self.values.push(value);
            }
        }
    }
}

struct Reader<'a> {
    numbers: &'a [f64],
    texts: &'a [u8],
}

impl<'a> Reader<'a> {
    /// The position of the next row's object.
    fn next_object(&self) -> Option<usize> {
        self.numbers.get(1).map(|&position| position as usize)
    }

    fn number(&mut self) -> Option<f64> {
        self.numbers.split_off_first().copied()
    }

    fn count(&mut self) -> Option<usize> {
        self.number().map(|number| number as usize)
    }

    fn value(&mut self) -> Option<Given<'a>> {
        Some(match self.number()? as i64 {
            NUMBER => Given::Number(self.number()?),
            DIGITS => {
                let length = self.count()?;
                Given::Integer(str::from_utf8(self.texts.split_off(..length)?).ok()?.parse().ok()?)
            }
            TRUE => Given::Boolean(true),
            FALSE => Given::Boolean(false),
            MAP => Given::Map(self.count()?),
            LIST => Given::List(self.count()?),
            length => Given::Text(self.texts.split_off(..length as usize)?),
        })
    }
}

/// A script may try one geometry and go on to another. So a failure counts only if the object has lost by it.
fn report(
    feature: &Feature,
    object: WrittenObject,
    troubles: &[(usize, Trouble)],
    tables: &[TableDefinition],
    rows: &mut RowWriter,
) -> Result<()> {
    let WrittenObject { has_row, mending, mut problems } = object;
    let troubles = troubles.iter().map(|(_, trouble)| trouble);
    let has_failed = troubles.clone().any(|trouble| matches!(trouble, Trouble::Failed(_)));
    let has_inserted_null = troubles.clone().any(|trouble| matches!(trouble, Trouble::NullInserted { .. }));
    for trouble in troubles {
        match trouble {
            Trouble::Flawed(flaws) if has_row => problems.extend_from_slice(flaws),
            Trouble::Failed(causes) if has_inserted_null || !has_row => problems.extend_from_slice(causes),
            &Trouble::NullInserted { table, column } if !has_failed => {
                let table = &tables[table].table;
                let column = &table.columns[column];
                let action = if column.is_not_null { Action::Dropped } else { Action::Kept };
                let detail = format!("the script gave a null geometry to {}.{}", table.name, column.name);
                problems.push(Problem::new(Code::NullGeometry, action, detail));
            }
            _ => {}
        }
    }
    if has_row && feature.mended_text {
        problems.push(Problem::mended_tag());
    }
    if !mending.columns.is_empty() {
        let columns = mending.columns.iter().unique().join(", ");
        let detail = format!("the script gave invalid UTF-8 to {columns}, which has become U+FFFD");
        problems.push(Problem::new(Code::InvalidText, Action::Repaired, detail));
    }
    if problems.is_empty() || !(has_row || rows.is_in_region(feature.context, feature.body)) {
        return Ok(());
    }
    rows.report(feature, problems, feature.tags.get("boundary").is_some())
}
