//! Shares `--memory` out among the threads.

/// Large blocks lower the number of workers before they take these from any.
const MODEST_BUFFER_BYTES: u64 = 16 << 20;
/// The allocator keeps what was freed for a moment, and the program itself takes some too.
const RESERVE_BYTES: u64 = 32 << 20;
const MIN_BUFFER_BYTES: u64 = 16 << 10;
/// Larger sort buffers are no faster, and pay only by keeping the number of runs down.
const AMPLE_SORT_BYTES: u64 = 16 << 20;
/// So the sort buffers grow only with a large input, by one byte for this many.
const INPUT_BYTES_PER_SORT_BYTE: u64 = 128;
/// What a machine is taken to have if it does not say.
const ASSUMED_MEMORY: u64 = 8 << 30;

/// What a worker holds, apart from any buffer that the budget sizes.
#[derive(Clone, Copy)]
pub struct Appetite {
    /// For a block of the usual 8,000 objects.
    usual_bytes: u64,
    /// For a larger one, as a multiple of its unpacked size.
    per_block_byte: u64,
}

impl Appetite {
    /// It decodes a block, and looks up its nodes.
    pub const PLAIN: Appetite = Appetite { usual_bytes: 16 << 20, per_block_byte: 12 };
    /// It also has a Lua state with the block's objects, and their rows wait for their turn.
    pub const WITH_SCRIPT: Appetite = Appetite { usual_bytes: 48 << 20, per_block_byte: 80 };
}

/// How many workers a job has, and how much memory each may use.
#[derive(Clone, Copy)]
pub struct Budget {
    memory: u64,
    appetite: Appetite,
    /// How many workers to start.
    pub workers: usize,
    /// What each worker may hold in buffers.
    pub per_worker: usize,
}

impl Budget {
    /// Shares `memory` among `jobs` workers, or among fewer if it is too little for that many.
    pub fn new(memory: u64, jobs: usize, appetite: Appetite) -> Budget {
        let memory = memory - RESERVE_BYTES.min(memory / 4);
        let affordable_workers = (memory / (appetite.usual_bytes + MODEST_BUFFER_BYTES)).max(2);
        let workers = affordable_workers.min(jobs as u64);
        let share = memory / workers;
        let for_buffers = share.saturating_sub(appetite.usual_bytes).max((share / 2).min(MODEST_BUFFER_BYTES));
        Budget { memory, appetite, workers: workers as usize, per_worker: for_buffers.max(MIN_BUFFER_BYTES) as usize }
    }

    /// What is left if each worker holds a block of this unpacked size. The planet's have 4 MiB, and some files' 31.
    pub fn for_blocks(&self, block_bytes: u64) -> Budget {
        let held = block_bytes * self.appetite.per_block_byte;
        if held <= self.appetite.usual_bytes {
            return *self;
        }
        let workers = (self.memory / (held + MODEST_BUFFER_BYTES)).clamp(1, self.workers as u64);
        let for_buffers = (self.memory / workers).saturating_sub(held).max(MODEST_BUFFER_BYTES);
        Budget { workers: workers as usize, per_worker: self.per_worker.min(for_buffers as usize), ..*self }
    }

    /// The size of a worker's sort buffer. It is at most half of its share, as the rest is for looking up nodes.
    pub fn sort_buffer(&self, input_bytes: u64) -> usize {
        let useful = (input_bytes / INPUT_BYTES_PER_SORT_BYTE).max(AMPLE_SORT_BYTES);
        (self.per_worker / 2).min(useful as usize)
    }
}

/// The machine's memory, or the container's limit if that is lower.
pub fn machine_memory() -> u64 {
    let mut memory = installed_memory().unwrap_or(ASSUMED_MEMORY);
    for path in ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"] {
        let text = std::fs::read_to_string(path).unwrap_or_default();
        if let Ok(limit) = text.trim().parse() {
            memory = memory.min(limit);
        }
    }
    memory
}

fn installed_memory() -> Option<u64> {
    // The file starts like "MemTotal: 24000000 kB".
    let text = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kilobytes: u64 = text.split_whitespace().nth(1)?.parse().ok()?;
    Some(kilobytes << 10)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn workers_with_their_blocks_and_buffers_fit_into_the_memory() {
        for memory in [128 << 20, 512 << 20, 8 << 30] {
            for jobs in [1, 2, 16, 1024] {
                for block_bytes in [100 << 10, 4 << 20, 6 << 20] {
                    let budget = Budget::new(memory, jobs, Appetite::PLAIN).for_blocks(block_bytes);
                    let held = Appetite::PLAIN.usual_bytes.max(block_bytes * Appetite::PLAIN.per_block_byte);
                    assert!((1..=jobs).contains(&budget.workers));
                    assert!(budget.workers as u64 * (held + budget.per_worker as u64) <= memory);
                }
            }
        }
        assert_eq!(Budget::new(8 << 30, 16, Appetite::PLAIN).for_blocks(31 << 20).workers, 16);
    }
}
