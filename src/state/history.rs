//! `history.json`: the sets of layers that the database has named lately.
//!
//! A replica that takes over may lack the last few commits, and then needs the layers of its own time.

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

const FILE: &str = "history.json";
/// Layers that no longer count are kept for at most this many updates.
const KEPT_UPDATES: usize = 16;
/// They are also kept for at most this long.
const KEPT_SECONDS: i64 = 3600;

/// Which layers count now, and which did lately.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct History {
    /// The layers that the database named last.
    current: Vec<u64>,
    /// Oldest first.
    earlier: Vec<Replaced>,
}

/// A set of layers that the database no longer names.
#[derive(Serialize, Deserialize)]
struct Replaced {
    layers: Vec<u64>,
    /// Seconds since 1970.
    replaced_at: i64,
}

impl History {
    /// Reads the file. The database does not depend on it, so one that is missing or damaged counts as empty.
    pub fn read(subfolder: &Path) -> History {
        let bytes = fs::read(subfolder.join(FILE)).unwrap_or_default();
        serde_json::from_slice(&bytes).unwrap_or_default()
    }

    /// Writes the file if it can.
    pub fn write(&self, subfolder: &Path) {
        if let Ok(bytes) = serde_json::to_vec(self) {
            let _ = fs::write(subfolder.join(FILE), bytes);
        }
    }

    /// Whether a database has committed a later layer than any of these.
    pub fn is_ahead_of(&self, layers: &[u64]) -> bool {
        self.current.last() > layers.last()
    }

    /// Takes note of the layers that the database names now. Returns whether they are new.
    pub fn advance(&mut self, layers: &[u64], now: i64) -> bool {
        let is_new = self.current != layers;
        if is_new {
            let replaced = std::mem::replace(&mut self.current, layers.to_vec());
            self.earlier.push(Replaced { layers: replaced, replaced_at: now });
        }
        let excess = self.earlier.len().saturating_sub(KEPT_UPDATES);
        self.earlier.drain(..excess);
        self.earlier.retain(|replaced| now.saturating_sub(replaced.replaced_at) < KEPT_SECONDS);
        is_new
    }

    /// Whether the database or a replica may still need a layer.
    pub fn keeps(&self, layer: u64) -> bool {
        self.current.contains(&layer) || self.earlier.iter().any(|replaced| replaced.layers.contains(&layer))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replaced_layers_stay_for_sixteen_updates_or_an_hour() {
        let mut history = History::default();
        for layer in 1..=20 {
            history.advance(&[0, layer], 0);
        }
        assert!(!history.keeps(3) && history.keeps(4));
        history.advance(&[0, 20], KEPT_SECONDS);
        assert!(!history.keeps(19) && history.keeps(20) && history.keeps(0));
    }
}
