//! Decides, from the sizes of the tables alone, how many connections load them and in which order.

use std::cmp::Reverse;

use super::agenda::{Agenda, Task};

pub const MAX_CONNECTIONS: usize = 6;
/// Below this, loading the PostGIS library into one more backend costs more than the backend saves.
const BYTES_PER_CONNECTION: u64 = 1 << 20;
/// The largest table is loaded in steps if it is above this size.
const BOTTLENECK_BYTES: u64 = 32 << 20;
/// Filling a table together forgoes COPY FREEZE. With two connections on two cores, it measured no faster.
const MIN_SHARING_CONNECTIONS: usize = 4;
/// So many bytes take the server as long as one more row does.
const BYTES_PER_ROW_OF_WORK: u64 = 1000;
/// What merging a table's rows takes, and so does each further index, as a share of its COPY and first index.
const SIDE_WORK: f64 = 0.2;

/// A table that is to be loaded.
#[derive(Clone)]
pub struct Size {
    /// Its number in the schema.
    pub table: usize,
    pub rows: u64,
    pub bytes: u64,
    /// The numbers of its indexes, the slowest to build first.
    pub indexes: Vec<usize>,
    /// Whether its rows may arrive over several connections, and so a little out of order.
    pub can_be_shared: bool,
}

/// A table that is to be made of another.
#[derive(Clone, Copy)]
pub struct Derived {
    pub table: usize,
    pub source: usize,
}

impl Size {
    fn work(&self) -> f64 {
        (self.rows + self.bytes / BYTES_PER_ROW_OF_WORK) as f64
    }
}

/// How to load some tables. The largest goes first, so that its index overlaps the rest.
pub struct Plan {
    largest_first: Vec<Size>,
    derived: Vec<Derived>,
    /// As many as the workers and the bytes justify.
    useful_connections: usize,
}

impl Plan {
    /// Plans for these tables, in any order.
    pub fn new(mut tables: Vec<Size>, derived: Vec<Derived>, workers: usize) -> Plan {
        tables.sort_by_key(|size| Reverse(size.bytes));
        let bytes: u64 = tables.iter().map(|size| size.bytes).sum();
        // Nothing says how large a derived table will be, and simplifying is slow.
        let justified = (bytes / BYTES_PER_CONNECTION) as usize + derived.len() + 1;
        let useful_connections = workers.min(MAX_CONNECTIONS).min(justified);
        Plan { largest_first: tables, derived, useful_connections }
    }

    /// The table that is loaded in steps, so that its indexes can be built side by side.
    fn bottleneck(&self) -> Option<&Size> {
        self.largest_first.first().filter(|size| size.bytes > BOTTLENECK_BYTES)
    }

    /// Whether all connections fill the bottleneck together. That is then the first task.
    pub fn shares_first_task(&self) -> bool {
        self.would_share_first_task(self.useful_connections)
    }

    /// So many do if it has more than the share of one of them.
    pub fn would_share_first_task(&self, connections: usize) -> bool {
        let rows: u64 = self.largest_first.iter().map(|size| size.rows).sum();
        let outlasts_others = |size: &Size| size.can_be_shared && size.rows * connections as u64 > rows;
        connections >= MIN_SHARING_CONNECTIONS && self.bottleneck().is_some_and(outlasts_others)
    }

    /// How many connections to ask for.
    pub fn connections(&self) -> usize {
        let side_by_side = self.largest_first.len() + self.derived.len() + self.further_indexes();
        if self.shares_first_task() { self.useful_connections } else { self.useful_connections.min(side_by_side) }
    }

    /// All tasks, in order.
    pub fn agenda(&self, is_updatable: bool) -> Agenda {
        let mut tasks: Vec<Task> = self.largest_first.iter().map(|size| Task::Load(size.table)).collect();
        if let Some(&Size { table, ref indexes, .. }) = self.bottleneck() {
            tasks[0] = Task::Fill(table);
            tasks.extend(indexes.iter().map(|&number| Task::Index { table, number }));
            tasks.push(Task::Finish(table));
        }
        tasks.extend(self.derived.iter().map(|&Derived { table, source }| Task::Derive { table, source }));
        if is_updatable {
            // After the largest tables have started, and before the small ones, which even out the end.
            tasks.insert(self.useful_connections.min(tasks.len()), Task::WaysOfNodes);
        }
        Agenda::new(tasks)
    }

    /// How many rows of the first table to send before the others start, given the connections that there are.
    ///
    /// If it outlasts them all, they would only slow its COPY and then leave cores idle during its index.
    /// COPY is about half of its time, so this uses half of the time that they have to spare.
    pub fn head_start(&self, connections: usize) -> u64 {
        let can_have_time_to_spare = connections > 1 && self.derived.is_empty();
        let Some((first, others)) = self.largest_first.split_first().filter(|_| can_have_time_to_spare) else {
            return 0;
        };
        let side_work = (1 + self.further_indexes()) as f64 * SIDE_WORK * first.work();
        let all_other_work = others.iter().map(Size::work).sum::<f64>() + side_work;
        let longest_other = others.iter().map(Size::work).fold(0.0, f64::max);
        let time_of_others = f64::max(all_other_work / (connections - 1) as f64, longest_other);
        let spare_share = 1.0 - time_of_others / first.work();
        (first.rows as f64 * spare_share) as u64
    }

    fn further_indexes(&self) -> usize {
        self.bottleneck().map_or(0, |size| size.indexes.len().saturating_sub(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each table has two indexes, and 100 bytes to a row.
    fn plan(rows: &[u64], workers: usize) -> Plan {
        let size = |(table, &rows): (usize, &u64)| Size {
            table,
            rows,
            bytes: rows * 100,
            indexes: vec![1, 0],
            can_be_shared: true,
        };
        Plan::new(rows.iter().enumerate().map(size).collect(), Vec::new(), workers)
    }

    fn one_by_one(mut agenda: Agenda) -> Vec<Task> {
        let mut done = Vec::new();
        while let Some(task) = agenda.take() {
            agenda.mark_done(task);
            done.push(task);
        }
        assert_eq!(agenda.remaining(), 0);
        done
    }

    #[test]
    fn small_tables_take_one_connection_and_the_largest_goes_first() {
        let plan = plan(&[10, 300, 20], 8);
        assert_eq!(plan.connections(), 1);
        assert_eq!(one_by_one(plan.agenda(false)), [Task::Load(1), Task::Load(2), Task::Load(0)]);
    }

    #[test]
    fn a_bottleneck_is_filled_then_indexed_then_finished() {
        let plan = plan(&[1000, 5_000_000], 2);
        assert!(!plan.shares_first_task());
        let index = |number| Task::Index { table: 1, number };
        let expected = [Task::Fill(1), index(1), index(0), Task::Finish(1), Task::Load(0), Task::WaysOfNodes];
        assert_eq!(one_by_one(plan.agenda(true)), expected);
    }

    #[test]
    fn a_derived_table_follows_its_source_at_once_unless_that_is_there() {
        let sizes = plan(&[1000, 5_000_000], 2).largest_first;
        let chain = [(3, 1), (4, 3), (5, 2)].map(|(table, source)| Derived { table, source });
        let [first, second, resumed] = chain.map(|Derived { table, source }| Task::Derive { table, source });
        let tasks = one_by_one(Plan::new(sizes, chain.into(), 2).agenda(false));
        assert_eq!(tasks[3..], [Task::Finish(1), first, second, Task::Load(0), resumed]);
    }

    #[test]
    fn many_connections_fill_a_bottleneck_together() {
        let plan = plan(&[1000, 5_000_000], 16);
        assert!(plan.shares_first_task());
        assert_eq!(plan.connections(), MAX_CONNECTIONS);
    }

    #[test]
    fn only_a_table_that_outlasts_the_others_gets_a_head_start() {
        assert!((2_900_000..3_000_000).contains(&plan(&[1000, 5_000_000], 2).head_start(2)));
        assert_eq!(plan(&[5_000_000; 3], 2).head_start(2), 0);
        assert_eq!(plan(&[1000, 5_000_000], 2).head_start(1), 0);
    }
}
