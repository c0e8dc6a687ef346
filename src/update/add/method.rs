//! Chooses between adding rows to the live tables, and making all tables anew.

use anyhow::Result;
use serde::Serialize;

use crate::postgres::live_tables;
use crate::update::Updater;

/// Below this many objects to map, either way is over in a moment.
const FEW_OBJECTS: u64 = 10_000;
/// A row costs about this many times as much in an indexed table as in a bulk load.
const COST_OF_INSERTING: u64 = 4;

/// How the rows get into the tables.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    InPlace,
    Rebuild,
}

/// How much is added, and to how much.
pub struct Sizes {
    pub objects_to_map: u64,
    /// Those of the state, which stand for the rows.
    pub old_bytes: u64,
    pub added_bytes: u64,
}

impl Sizes {
    fn favour_rebuild(&self) -> bool {
        self.objects_to_map >= FEW_OBJECTS && self.added_bytes * COST_OF_INSERTING > self.old_bytes + self.added_bytes
    }
}

/// The faster one, unless a rebuild would lose something. The other value is a line for the log.
pub fn choose(updater: &Updater, sizes: &Sizes) -> Result<(Method, String)> {
    if !sizes.favour_rebuild() {
        return Ok((Method::InPlace, "Adding rows to the live tables.".into()));
    }
    Ok(match reason_to_keep_tables(updater)? {
        Some(reason) => {
            (Method::InPlace, format!("Adding rows to the live tables. A rebuild would be faster, but {reason}."))
        }
        None => (Method::Rebuild, "Rebuilding all tables, which is faster than adding this much to them.".into()),
    })
}

fn reason_to_keep_tables(updater: &Updater) -> Result<Option<String>> {
    let Updater { session, target, output, .. } = updater;
    if updater.options.expiry.is_some() || !output.schema.expire_outputs.is_empty() {
        return Ok(Some("it lists no stale tiles".into()));
    }
    if target.may_have_subscribers() {
        return Ok(Some("logical subscribers would not get it".into()));
    }
    let table = live_tables::first_with_users_data(session, target, &output.schema.tables)?;
    Ok(table.map(|table| format!("the table {table} has a column, a trigger or a foreign key of yours")))
}
