//! A script's text, and all that the Lua states of one run share.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use anyhow::{Context, Result};
use foldhash::HashMap;

use super::locator::SharedRegions;
use crate::postgres::Catalogue;
use crate::postgres::bookkeeping::ScriptRecord;
use crate::read::saved_text::{SavedText, evident_encoding};
use crate::style::Setting;

/// One reading of a script's file.
pub struct Program {
    /// The path as the user typed it.
    pub name: String,
    pub code: Vec<u8>,
    pub record: ScriptRecord,
    pub setting: Setting,
    pub catalogue: Arc<Catalogue>,
    pub regions: Arc<SharedRegions>,
    pub id_caches: IdCaches,
    /// Set once a callback may have read something that no snapshot stands for.
    pub has_outside_input: AtomicBool,
    warnings: Mutex<BTreeSet<String>>,
}

impl Program {
    /// Reads the file.
    pub fn read(path: &Path, record: ScriptRecord, setting: &Setting) -> Result<Program> {
        let name = path.display().to_string();
        let bytes = std::fs::read(path).with_context(|| format!("cannot read the script {name}"))?;
        let catalogue = Arc::new(Catalogue::new(setting.server.clone(), &setting.stop));
        let for_regions = Arc::clone(&catalogue);
        let program = Program {
            name,
            code: lua_text(&bytes),
            record,
            setting: setting.clone(),
            catalogue,
            regions: Arc::new(SharedRegions::new(Box::new(move |sql| for_regions.query_regions(sql)), setting.log)),
            id_caches: IdCaches::default(),
            has_outside_input: AtomicBool::new(false),
            warnings: Mutex::default(),
        };
        program.warn_of_encoding(path, &bytes);
        Ok(program)
    }

    /// The code of a module, if Lua could not read its file as it is.
    pub fn recoded_module(&self, path: &Path) -> Option<Vec<u8>> {
        // A pipe can be read only once.
        let bytes = path.is_file().then(|| std::fs::read(path).ok())??;
        self.warn_of_encoding(path, &bytes);
        evident_encoding(&bytes).map(|_| lua_text(&bytes))
    }

    fn warn_of_encoding(&self, path: &Path, bytes: &[u8]) {
        let is_bytecode = bytes.starts_with(b"\x1b");
        if !is_bytecode && let Some(complaint) = SavedText::decode(bytes).complaint(Some("--")) {
            self.warn_once(&format!("Warning: {}: {complaint}. Until then, its text matches no tag.", path.display()));
        }
    }

    /// Whether a file holds this code.
    pub fn is_text_of(&self, path: &Path) -> bool {
        std::fs::read(path).is_ok_and(|bytes| lua_text(&bytes) == self.code)
    }

    /// Logs a message, unless any state has done so before.
    pub fn warn_once(&self, message: &str) {
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if !warnings.contains(message) {
            warnings.insert(message.to_owned());
            (self.setting.log)(message);
        }
    }
}

/// Lua takes any bytes in a string, so they are decoded only if the file shows its encoding.
fn lua_text(bytes: &[u8]) -> Vec<u8> {
    let mut text = match evident_encoding(bytes) {
        Some(encoding) => encoding.decode(bytes).0.into_owned().into_bytes(),
        None => bytes.to_vec(),
    };
    if text.starts_with(b"#") {
        text.splice(..0, *b"--");
    }
    text
}

/// For each table with `cache = true`, the nodes that it has been given.
#[derive(Default)]
pub struct IdCaches(RwLock<HashMap<usize, Vec<i64>>>);

impl IdCaches {
    /// Adds nodes, which mostly come in order.
    pub fn add(&self, table: usize, nodes: impl IntoIterator<Item = i64>) {
        let mut caches = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let cache = caches.entry(table).or_default();
        let last_of_old = cache.len().saturating_sub(1);
        cache.extend(nodes);
        if !cache[last_of_old..].is_sorted() {
            cache.sort();
        }
    }

    /// The positions, from 1, of those nodes that the table has.
    pub fn positions(&self, table: usize, nodes: &[i64]) -> Vec<usize> {
        let caches = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let Some(cache) = caches.get(&table) else { return Vec::new() };
        (1..=nodes.len()).filter(|position| cache.binary_search(&nodes[position - 1]).is_ok()).collect()
    }
}
