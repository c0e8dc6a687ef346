//! Sends batches of tuples by binary COPY.

use anyhow::Result;

use super::batch::{BATCH_BYTES, Batch};
use super::session::CopyIn;
use super::{Session, identifier};
use crate::schema::Table;

/// Sends batches into `table`, with a new COPY whenever their columns change. Returns the rows taken.
pub fn send(
    session: &Session,
    table: &str,
    layout: &Table,
    freeze: bool,
    batches: impl Iterator<Item = Batch>,
    mut sent: impl FnMut(u64),
) -> Result<u64> {
    let (mut open, mut taken): (Option<(Vec<usize>, CopyIn)>, u64) = (None, 0);
    for Batch { columns, tuples, rows } in batches {
        if let Some((_, copy)) = open.take_if(|(open_columns, _)| *open_columns != columns) {
            taken += copy.finish()?;
        }
        let (_, copy) = match &mut open {
            Some(open) => open,
            None => {
                let names = columns.iter().map(|&column| identifier(&layout.columns[column].name)).collect::<Vec<_>>();
                let sql = format!("COPY {table} ({}) FROM STDIN (FORMAT binary, FREEZE {freeze})", names.join(", "));
                open.insert((columns, session.copy_in(&sql)?))
            }
        };
        // The driver and the server each copy a whole message.
        tuples.chunks(2 * BATCH_BYTES).try_for_each(|message| copy.send(tuples.slice_ref(message)))?;
        sent(rows);
    }
    Ok(taken + open.map_or(Ok(0), |(_, copy)| copy.finish())?)
}
