//! Sends batches of tuples by COPY, and names the object of a script's row that the server rejects.

use anyhow::Result;
use bytes::Bytes;
use itertools::Itertools;

use super::batch::{BATCH_BYTES, Batch};
use super::error::DatabaseError;
use super::session::{CopyFormat, CopyIn};
use super::{Session, copy_text, identifier, is_transient};
use crate::osm::ObjectId;
use crate::schema::Table;

/// The server reports a bad line only when a COPY ends. So one that notes the object of each line ends after so many.
const MAX_NOTED_OWNERS: usize = 500_000;

/// Sends batches into `table`, with a new COPY whenever their columns change. Returns the rows taken.
pub fn send(
    session: &Session,
    table: &str,
    layout: &Table,
    freeze: bool,
    batches: impl Iterator<Item = Batch>,
    mut sent: impl FnMut(u64),
) -> Result<u64> {
    let mut open: Option<OpenCopy> = None;
    let mut taken = 0;
    for batch in batches {
        if let Some(copy) = open.take_if(|copy| !copy.can_take(&batch)) {
            taken += copy.finish()?;
        }
        if batch.columns.is_empty() {
            // The server fills every column, which COPY has no way to say.
            taken +=
                session.count(&format!("INSERT INTO {table} SELECT FROM generate_series(1, {})", batch.rows), &[])?;
        } else {
            let copy = match &mut open {
                Some(copy) => copy,
                None => open.insert(OpenCopy::start(session, table, layout, &batch.columns, freeze)?),
            };
            copy.send(&batch)?;
        }
        sent(batch.rows);
    }
    Ok(taken + open.map_or(Ok(0), OpenCopy::finish)?)
}

struct OpenCopy<'a> {
    stream: CopyIn<'a>,
    layout: &'a Table,
    columns: Vec<usize>,
    format: CopyFormat,
    /// The object of each line so far, if the batches say.
    owners: Vec<ObjectId>,
}

impl<'a> OpenCopy<'a> {
    fn start(session: &'a Session, table: &str, layout: &'a Table, columns: &[usize], freeze: bool) -> Result<Self> {
        let needs_text = columns.iter().any(|&column| copy_text::is_needed_for(&layout.columns[column]));
        let format = if needs_text { CopyFormat::Text } else { CopyFormat::Binary };
        let names = columns.iter().map(|&column| identifier(&layout.columns[column].name)).join(", ");
        let sql = format!("COPY {table} ({names}) FROM STDIN (FORMAT {format:?}, FREEZE {freeze})");
        let stream = session.copy_in(&sql, format)?;
        Ok(OpenCopy { stream, layout, columns: columns.to_vec(), format, owners: Vec::new() })
    }

    fn can_take(&self, batch: &Batch) -> bool {
        self.columns == batch.columns && self.owners.len() < MAX_NOTED_OWNERS
    }

    fn send(&mut self, batch: &Batch) -> Result<()> {
        self.owners.extend_from_slice(&batch.owners);
        let tuples: Bytes = match self.format {
            CopyFormat::Binary => batch.tuples.clone(),
            CopyFormat::Text => copy_text::lines(self.layout, batch)?.into(),
        };
        // The driver and the server each copy a whole message.
        tuples.chunks(2 * BATCH_BYTES).try_for_each(|message| self.stream.send(tuples.slice_ref(message)))
    }

    fn finish(self) -> Result<u64> {
        let OpenCopy { stream, layout, owners, .. } = self;
        stream.finish().map_err(|error| match describe_rejection(&error, layout, &owners) {
            Some(rejection) => error.context(rejection),
            None => error,
        })
    }
}

fn describe_rejection(error: &anyhow::Error, layout: &Table, owners: &[ObjectId]) -> Option<String> {
    if layout.script.is_none() || is_transient(error) {
        return None;
    }
    let (line, column) = failing_field(error.downcast_ref::<DatabaseError>()?.activity.as_deref()?, layout)?;
    let what = column.map_or("a row".into(), |column| format!("the value of the column {column:?}"));
    Some(match owners.get(line.checked_sub(1)?) {
        Some(object) => format!("the server rejects {what} for {object}"),
        None => format!("the server rejects {what}"),
    })
}

/// Reads `COPY roads, line 7, column width: "wide"`, whose words are in the server's language.
fn failing_field<'a>(activity: &str, layout: &'a Table) -> Option<(usize, Option<&'a str>)> {
    activity.lines().filter(|line| line.contains("COPY")).find_map(|line| {
        let (_table, place) = line.split_once(", ")?;
        let place = place.trim_start_matches(|character: char| !character.is_ascii_digit());
        let (number, rest) =
            place.split_at(place.find(|character: char| !character.is_ascii_digit()).unwrap_or(place.len()));
        let before_value = rest.split(": ").next().unwrap_or(rest).trim_end();
        let names = layout.columns.iter().map(|column| column.name.as_str());
        let column = names.filter(|name| before_value.ends_with(&format!(" {name}"))).max_by_key(|name| name.len());
        Some((number.parse().ok()?, column))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schema::{Column, GeometryKind, Role, SqlType};

    #[test]
    fn the_failing_field_is_found_in_other_languages_too() {
        let columns = ["name", "old name", "name:de"].map(|name| Column::new(name, SqlType::Text, Role::Value));
        let layout = Table::new("roads", GeometryKind::None, columns.into());
        for (activity, expected) in [
            ("COPY new_1, line 7, column old name: \"a, 9 name\"", (7, Some("old name"))),
            ("JSON data, line 1: x\nCOPY new_1, Zeile 12, Spalte name:de: »x«", (12, Some("name:de"))),
            ("COPY new_1, ligne 3, colonne name : « x »", (3, Some("name"))),
            ("COPY new_1, line 4, column name", (4, Some("name"))),
            ("COPY new_1, line 5: \"1 name\"", (5, None)),
        ] {
            assert_eq!(failing_field(activity, &layout), Some(expected), "{activity}");
        }
    }
}
