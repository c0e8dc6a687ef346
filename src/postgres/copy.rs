//! Turns rows into COPY's binary tuples, naming only the columns that each batch uses.
//!
//! The server spends time on every field of a tuple, NULL or not, and in a wide table most are.

use std::time::Duration;

use anyhow::Result;
use bytes::Bytes;

use super::session::CopyIn;
use super::{Session, identifier};
use crate::rows::fields;
use crate::style::Layout;

const BATCH_BYTES: usize = 512 << 10;
const NULL: [u8; 4] = [0xff; 4];

/// Measured with `perf` on the server: what one NULL costs, and what a new COPY does apart from its round trips.
const NULL_COST: Duration = Duration::from_nanos(15);
const RESTART_COST: Duration = Duration::from_micros(200);

pub struct Batch {
    /// The columns of the tuples, in order.
    pub columns: Vec<usize>,
    pub tuples: Bytes,
    pub rows: u64,
}

pub struct Batcher {
    rows: Vec<u8>,
    row_ends: Vec<usize>,
    is_used: Vec<bool>,
    /// The columns of the previous batch, with which the open COPY goes on.
    was_used: Vec<bool>,
    /// How many NULLs take as long as starting a new COPY.
    restart_nulls: u128,
}

impl Batcher {
    pub fn new(columns: usize, round_trip: Duration) -> Batcher {
        let restart_nulls = (RESTART_COST + 3 * round_trip).as_nanos() / NULL_COST.as_nanos();
        let (is_used, was_used) = (vec![false; columns], vec![false; columns]);
        Batcher { rows: Vec::new(), row_ends: Vec::new(), is_used, was_used, restart_nulls }
    }

    #[inline]
    pub fn push(&mut self, row: &[u8]) -> Option<Batch> {
        fields(row).for_each(|(column, _)| self.is_used[column] = true);
        self.rows.extend_from_slice(row);
        self.row_ends.push(self.rows.len());
        // In a very wide table, the NULLs outweigh the values.
        if self.rows.len() + self.row_ends.len() * self.is_used.len() < BATCH_BYTES { None } else { self.flush() }
    }

    pub fn flush(&mut self) -> Option<Batch> {
        if self.row_ends.is_empty() {
            return None;
        }
        let idle = self.was_used.iter().zip(&self.is_used).filter(|&(&was, &is)| was && !is).count();
        let keeps_idle = ((idle * self.row_ends.len()) as u128) < self.restart_nulls;
        for (was, is) in self.was_used.iter_mut().zip(&mut self.is_used) {
            *was = std::mem::take(is) || (*was && keeps_idle);
        }
        let columns: Vec<usize> = (0..self.was_used.len()).filter(|&column| self.was_used[column]).collect();

        let mut tuples = Vec::with_capacity(self.rows.len() + self.row_ends.len() * (2 + 4 * columns.len()));
        let mut slots: Vec<&[u8]> = vec![&[]; self.was_used.len()];
        let mut start = 0;
        for &end in &self.row_ends {
            fields(&self.rows[start..end]).for_each(|(column, field)| slots[column] = field);
            tuples.extend_from_slice(&(columns.len() as i16).to_be_bytes());
            for &column in &columns {
                match std::mem::take(&mut slots[column]) {
                    [] => tuples.extend_from_slice(&NULL),
                    field => tuples.extend_from_slice(field),
                }
            }
            start = end;
        }
        let rows = self.row_ends.len() as u64;
        self.rows.clear();
        self.row_ends.clear();
        Some(Batch { columns, tuples: tuples.into(), rows })
    }
}

/// Sends batches into `table`, with a new COPY whenever their columns change. Returns the rows taken.
pub fn send(
    session: &Session,
    table: &str,
    layout: &Layout,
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
        copy.send(tuples)?;
        sent(rows);
    }
    Ok(taken + open.map_or(Ok(0), |(_, copy)| copy.finish())?)
}
