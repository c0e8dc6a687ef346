//! The map library of the page: the copy in the binary, or the user's.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use flate2::read::GzDecoder;

/// The two files of MapLibre GL JS.
pub struct MapLibre {
    pub(super) script: Vec<u8>,
    pub(super) css: Vec<u8>,
}

impl MapLibre {
    /// The version in `preview/package-lock.json`.
    pub fn built_in() -> Result<MapLibre> {
        Ok(MapLibre {
            script: unpack(include_bytes!("../../preview/maplibre/maplibre-gl.js.gz"))?,
            css: unpack(include_bytes!("../../preview/maplibre/maplibre-gl.css.gz"))?,
        })
    }

    /// Takes the npm package's folder, or its `dist`.
    pub fn from_folder(folder: &Path) -> Result<MapLibre> {
        let read = |name: &str| {
            std::fs::read(folder.join("dist").join(name)).or_else(|_| std::fs::read(folder.join(name))).with_context(
                || format!("cannot read {name} in {}. Get it with: npm install maplibre-gl@5", folder.display()),
            )
        };
        Ok(MapLibre { script: read("maplibre-gl.js")?, css: read("maplibre-gl.css")? })
    }
}

fn unpack(compressed: &[u8]) -> Result<Vec<u8>> {
    let mut content = Vec::new();
    GzDecoder::new(compressed).read_to_end(&mut content).context("the built-in copy of MapLibre is damaged")?;
    Ok(content)
}
