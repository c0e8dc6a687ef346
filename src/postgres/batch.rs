//! Turns rows into COPY's binary tuples, naming only the columns that they use.
//!
//! The server spends time on every field of a tuple, NULL or not, and in a wide table most are. So
//! of each window of rows, the few that use rare columns go into a COPY of their own.

use std::time::Duration;

use bytes::Bytes;

use crate::rows::fields;

const WINDOW_BYTES: usize = 2 << 20;
const NULL: [u8; 4] = [0xff; 4];

/// What one NULL costs the server, and what a new COPY does on a busy machine, apart from its round trips.
const NULL_COST: Duration = Duration::from_nanos(20);
const RESTART_COST: Duration = Duration::from_millis(1);

/// A column is rare if at most one row in this many uses it.
const RARE_COLUMN: usize = 32;
/// Rows are set apart only if at most one in this many is, or a box query would read more pages.
const RARE_ROWS: usize = 8;

pub struct Batch {
    /// The columns of the tuples, in order.
    pub columns: Vec<usize>,
    pub tuples: Bytes,
    pub rows: u64,
}

pub struct Batcher {
    rows: Vec<u8>,
    row_ends: Vec<usize>,
    /// For each column, how many rows of the window use it.
    uses: Vec<usize>,
    /// The columns of the last batch, with which the open COPY could go on.
    open: Vec<bool>,
    /// How many NULLs take as long as starting a new COPY.
    restart_nulls: usize,
}

impl Batcher {
    pub fn new(columns: usize, round_trip: Duration) -> Batcher {
        let restart_nulls = (RESTART_COST + 3 * round_trip).div_duration_f64(NULL_COST) as usize;
        Batcher {
            rows: Vec::new(),
            row_ends: Vec::new(),
            uses: vec![0; columns],
            open: vec![false; columns],
            restart_nulls,
        }
    }

    /// Returns true when it is time to flush.
    #[inline]
    pub fn push(&mut self, row: &[u8]) -> bool {
        fields(row).for_each(|(column, _)| self.uses[column] += 1);
        self.rows.extend_from_slice(row);
        self.row_ends.push(self.rows.len());
        // In a very wide table, the NULLs outweigh the values.
        self.rows.len().max(self.row_ends.len() * self.uses.len()) >= WINDOW_BYTES
    }

    pub fn flush(&mut self) -> Vec<Batch> {
        let starts = [0].into_iter().chain(self.row_ends.iter().copied());
        let rows: Vec<&[u8]> = starts.zip(&self.row_ends).map(|(start, &end)| &self.rows[start..end]).collect();
        let used: Vec<bool> = self.uses.iter().map(|&uses| uses > 0).collect();
        let common: Vec<bool> = self.uses.iter().map(|&uses| uses * RARE_COLUMN > rows.len()).collect();
        let rare_columns = used.iter().zip(&common).filter(|(used, common)| used != common).count();

        let mut groups = Vec::new();
        if rare_columns * rows.len() > 2 * self.restart_nulls {
            let (plain, rare): (Vec<_>, Vec<_>) =
                rows.iter().partition(|row| fields(row).all(|(column, _)| common[column]));
            if rare.len() * RARE_ROWS <= rows.len() {
                groups = vec![(plain, common), (rare, used.clone())];
                // Going on with the kind of COPY that is open saves every other restart.
                if self.open.iter().filter(|&&is_open| is_open).count()
                    > groups[0].1.iter().filter(|&&is_used| is_used).count() + rare_columns / 2
                {
                    groups.reverse();
                }
            }
        }
        if groups.is_empty() && !rows.is_empty() {
            groups.push((rows, used));
        }
        let batch = |(rows, needed): (Vec<&[u8]>, Vec<bool>)| {
            let idle = self.open.iter().zip(&needed).filter(|&(&is_open, &is_needed)| is_open && !is_needed).count();
            let keeps_idle =
                idle * rows.len() < self.restart_nulls && idle <= needed.iter().filter(|&&is_needed| is_needed).count();
            self.open
                .iter_mut()
                .zip(needed)
                .for_each(|(is_open, is_needed)| *is_open = is_needed || (*is_open && keeps_idle));
            encode(&rows, &self.open)
        };
        let batches = groups.into_iter().map(batch).collect();
        self.rows.clear();
        self.row_ends.clear();
        self.uses.fill(0);
        batches
    }
}

fn encode(rows: &[&[u8]], is_named: &[bool]) -> Batch {
    let columns: Vec<usize> = (0..is_named.len()).filter(|&column| is_named[column]).collect();
    let mut tuples = Vec::with_capacity(rows.iter().map(|row| row.len() + 2 + NULL.len() * columns.len()).sum());
    let mut slots: Vec<&[u8]> = vec![&[]; is_named.len()];
    for row in rows {
        fields(row).for_each(|(column, field)| slots[column] = field);
        tuples.extend_from_slice(&(columns.len() as i16).to_be_bytes());
        for &column in &columns {
            match std::mem::take(&mut slots[column]) {
                [] => tuples.extend_from_slice(&NULL),
                field => tuples.extend_from_slice(field),
            }
        }
    }
    Batch { columns, tuples: tuples.into(), rows: rows.len() as u64 }
}
