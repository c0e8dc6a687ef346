//! Turns rows into COPY's binary tuples, naming only the columns that nearly all of them use.
//!
//! The server spends time on every field of a tuple, NULL or not, and in a wide table most are.
//! So the few rows with a rare column wait for a COPY of their own.

use std::time::Duration;

use bytes::Bytes;

use crate::osm::ObjectId;
use crate::rows::{NonNullCounts, OwnerReader, fields};
use crate::schema::{Role, Table};

/// A batch is sent once it is this large.
pub const BATCH_BYTES: usize = 512 << 10;
/// The least room for the rows that wait.
pub const MIN_HELD_BYTES: usize = 4 << 20;
const MAX_HELD_BYTES: usize = 32 << 20;
/// At most one row in so many is held back. It lands away from its neighbours, which box queries pay for.
const ROWS_PER_HELD_ROW: u64 = 64;
/// About the size of a tuple with every column of a wide table.
const BYTES_PER_HELD_ROW: u64 = 512;
/// A NULL is a length of -1.
const NULL_BYTES: usize = 4;
const NULL_FILLING: u8 = 0xff;

/// What one NULL costs the server.
const NULL_COST: Duration = Duration::from_nanos(20);
/// What each row costs the spatial index once any are out of order, as it must then really sort them.
const DISORDER_COST: Duration = Duration::from_nanos(200);
/// What a new COPY does, apart from its round trips. Each takes a fresh ring of 16 MB of buffers, and
/// leaves it for the commit to write.
const RESTART_COST: Duration = Duration::from_millis(20);

/// Tuples that are ready for COPY.
pub struct Batch {
    /// The columns of the tuples, in order.
    pub columns: Vec<usize>,
    pub tuples: Bytes,
    pub rows: u64,
    /// The object of each tuple, in a script's table that has ids. Otherwise empty.
    pub owners: Vec<ObjectId>,
}

/// Collects the rows of one table into batches.
pub struct Batcher {
    usual: Tuples,
    /// Has every column, so no row is lost if the counts are wrong.
    held: Tuples,
    owner_reader: Option<OwnerReader>,
}

impl Batcher {
    /// Chooses which columns the usual tuples leave out.
    pub fn new(layout: &Table, rows: u64, uses: &NonNullCounts, memory: usize, round_trip: Duration) -> Batcher {
        let held_bytes = memory.clamp(MIN_HELD_BYTES, MAX_HELD_BYTES);
        let rows_per_round = held_bytes as u64 / BYTES_PER_HELD_ROW * ROWS_PER_HELD_ROW;
        let columns = layout.columns.len();
        let written: Vec<usize> =
            (0..columns).filter(|&column| layout.columns[column].role != Role::Unwritten).collect();
        // A declared type can have a default, which would take the place of NULL.
        let (mut usual, mut by_use): (Vec<usize>, Vec<usize>) =
            written.iter().partition(|&&column| layout.columns[column].declared_type.is_some());
        by_use.sort_by_key(|&column| uses.of(column));
        let held_rows = by_use.iter().scan(0, |sum, &column| {
            *sum += uses.of(column);
            Some(*sum)
        });
        let unused = by_use.iter().filter(|&&column| uses.of(column) == 0).count();
        let rare = held_rows.take_while(|&held| held <= rows / ROWS_PER_HELD_ROW).count();
        let saving_per_row = (NULL_COST * (rare - unused) as u32).saturating_sub(DISORDER_COST);
        let saving = saving_per_row * rows.min(rows_per_round) as u32;
        let is_worth_holding = saving > 3 * (RESTART_COST + 3 * round_trip);
        let left_out = if is_worth_holding && !layout.needs_exact_order() { rare } else { unused };
        // COPY needs at least one column.
        usual.extend(by_use.split_off(left_out.min(written.len().saturating_sub(1))));
        usual.sort_unstable();
        Batcher {
            usual: Tuples::new(usual, columns, BATCH_BYTES),
            held: Tuples::new(written, columns, held_bytes),
            owner_reader: layout.script.as_ref().and_then(|_| OwnerReader::new(layout)),
        }
    }

    /// Returns a batch if this row has filled one.
    #[inline]
    pub fn push(&mut self, row: &[u8]) -> Option<Batch> {
        let tuples =
            [&mut self.usual, &mut self.held].into_iter().find_map(|tuples| tuples.push(row).then_some(tuples))?;
        tuples.owners.extend(self.owner_reader.as_ref().and_then(|reader| reader.owner(row)));
        (tuples.bytes.len() >= tuples.limit).then(|| tuples.take())
    }

    /// After the last row, returns the batches that are not full, one by one.
    pub fn flush(&mut self) -> Option<Batch> {
        [&mut self.usual, &mut self.held].into_iter().find(|tuples| tuples.rows > 0).map(Tuples::take)
    }
}

/// A batch in the making.
struct Tuples {
    columns: Vec<usize>,
    /// For each column of the table, its position among `columns`.
    positions: Vec<Option<u16>>,
    /// For each position, how many bytes longer than a NULL its field is. Then where the field starts.
    offsets: Vec<usize>,
    bytes: Vec<u8>,
    rows: u64,
    owners: Vec<ObjectId>,
    limit: usize,
}

impl Tuples {
    fn new(columns: Vec<usize>, table_columns: usize, limit: usize) -> Tuples {
        let mut positions = vec![None; table_columns];
        columns.iter().enumerate().for_each(|(position, &column)| positions[column] = Some(position as u16));
        let offsets = vec![0; columns.len()];
        Tuples { offsets, columns, positions, bytes: Vec::new(), rows: 0, owners: Vec::new(), limit }
    }

    /// Declines a row that uses another column.
    #[inline]
    fn push(&mut self, row: &[u8]) -> bool {
        self.offsets.fill(0);
        for field in fields(row) {
            let Some(position) = self.positions[field.column] else { return false };
            self.offsets[usize::from(position)] = field.value().len();
        }
        if self.rows == 0 {
            self.bytes.reserve_exact(self.limit + self.limit / 16);
        }
        self.bytes.extend_from_slice(&(self.columns.len() as i16).to_be_bytes());
        let mut end = self.bytes.len();
        for offset in &mut self.offsets {
            end += NULL_BYTES + std::mem::replace(offset, end);
        }
        self.bytes.resize(end, NULL_FILLING);
        for field in fields(row) {
            let Some(position) = self.positions[field.column] else { continue };
            let start = self.offsets[usize::from(position)];
            let bytes = field.with_length();
            self.bytes[start..start + bytes.len()].copy_from_slice(bytes);
        }
        self.rows += 1;
        true
    }

    fn take(&mut self) -> Batch {
        let tuples = std::mem::take(&mut self.bytes).into();
        let owners = std::mem::take(&mut self.owners);
        Batch { columns: self.columns.clone(), tuples, rows: std::mem::take(&mut self.rows), owners }
    }
}
