//! Shares `--memory` out among the threads.

/// What a thread needs for one block, apart from any buffer that the budget sizes.
const WORKER_BYTES: u64 = 16 << 20;
const MIN_BUFFER_BYTES: u64 = 16 << 10;
/// Larger sort buffers are no faster, and pay only by keeping the number of runs down.
const AMPLE_SORT_BYTES: u64 = 16 << 20;
const INPUT_BYTES_PER_SORT_BYTE: u64 = 128;

pub struct Budget {
    pub workers: usize,
    /// What each worker may hold in buffers.
    pub per_worker: usize,
}

impl Budget {
    pub fn new(memory: u64, jobs: usize) -> Budget {
        let workers = (jobs as u64).min((memory / WORKER_BYTES / 2).max(2));
        let share = memory / workers;
        Budget {
            workers: workers as usize,
            per_worker: share.saturating_sub(WORKER_BYTES).max(share / 2).max(MIN_BUFFER_BYTES) as usize,
        }
    }

    /// At most half of a worker's share. The other half is for looking up nodes.
    pub fn sort_buffer(&self, input_bytes: u64) -> usize {
        (self.per_worker / 2).min((input_bytes / INPUT_BYTES_PER_SORT_BYTE).max(AMPLE_SORT_BYTES) as usize)
    }
}

/// The machine's memory, or the container's limit if that is lower.
pub fn machine_memory() -> u64 {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let total = read("/proc/meminfo").split_whitespace().nth(1).and_then(|kilobytes| kilobytes.parse::<u64>().ok());
    let limits = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    limits
        .into_iter()
        .filter_map(|path| read(path).trim().parse().ok())
        .fold(total.map_or(8 << 30, |total| total << 10), u64::min)
}
