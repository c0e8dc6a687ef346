//! A MapLibre style of the user's, from a file or a URL. `preview/map_style.js` points it at the tiles.

use std::fs::File;
use std::io::{self, Write};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::read::fetch::{Http, is_url, redact, redact_if_url};
use crate::run::Stop;

/// Far more than any style has, even with GeoJSON in it. It keeps an extract, given by mistake, out of memory.
const MAX_BYTES: usize = 32 << 20;

/// Where a map style is.
pub struct MapStyle {
    file_or_url: String,
    stop: Stop,
}

impl MapStyle {
    /// Reads it once, so that a bad one shows at the start.
    pub fn open(file_or_url: &str, stop: &Stop) -> Result<MapStyle> {
        let map_style = MapStyle { file_or_url: file_or_url.into(), stop: stop.clone() };
        map_style.read()?;
        Ok(map_style)
    }

    /// The style as it is now, and the URL from which its relative addresses count.
    pub(super) fn read(&self) -> Result<Value> {
        let style = self.read_bytes().and_then(|bytes| parse(&bytes));
        let style = style.with_context(|| format!("cannot use the map style {}", redact_if_url(&self.file_or_url)))?;
        let url = is_url(&self.file_or_url).then(|| redact(&self.file_or_url));
        Ok(json!({"style": style, "url": url}))
    }

    fn read_bytes(&self) -> Result<Vec<u8>> {
        let mut buffer = BoundedBuffer(Vec::new());
        if is_url(&self.file_or_url) {
            let is_found = Http::new(&self.stop).fetch(&self.file_or_url, &mut buffer)?;
            ensure!(is_found, "the server has no such file. Check the address");
        } else {
            io::copy(&mut File::open(&self.file_or_url)?, &mut buffer)?;
        }
        Ok(buffer.0)
    }
}

/// Checks only that this is a style for vector tiles. MapLibre checks the rest, and the page shows what it finds.
fn parse(bytes: &[u8]) -> Result<Value> {
    let (text, _, _) = encoding_rs::UTF_8.decode(bytes);
    let style: Value = serde_json::from_str(&text)
        .context("--map-style takes the JSON of a MapLibre style, such as a style.json, and this is not JSON")?;
    let is_style = style["version"] == 8 && style["layers"].is_array();
    let sources = style["sources"].as_object().filter(|_| is_style);
    let sources = sources.context(r#"it is not a MapLibre style, which has "version": 8, "sources" and "layers""#)?;
    ensure!(
        sources.values().any(|source| source["type"] == "vector"),
        r#"it has no source of "type": "vector", so it would draw nothing of the import. Add one"#
    );
    Ok(style)
}

struct BoundedBuffer(Vec<u8>);

impl Write for BoundedBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > MAX_BYTES {
            return Err(io::Error::other(format!(
                "it is over {} MiB, which is too large for a style",
                MAX_BYTES >> 20
            )));
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
