//! The files of the page, and where it gets MapLibre from.

use std::path::Path;

use anyhow::{Context, Result};

/// The version in `preview/package.json`, with the hashes by which a browser checks its two files.
const ONLINE: &str = "https://cdn.jsdelivr.net/npm/maplibre-gl@5.24.2/dist";
const SCRIPT_HASH: &str = "sha384-X6kbdejl82fAIaiA17OIV7LfhWyT6rQvwuUjE6h1+vcrMM+DMjVkzy6lgHDrNksF";
const STYLE_HASH: &str = "sha384-uTttxo/aOKbdE5RlD/SPzSDoDmNvGlUYPjONi2MN/b7c9HPSvW07OIuyP7uL6jxK";

/// Even if a tag did reach the page as HTML, it could run nothing and send nothing.
pub const POLICY: &str = "default-src 'self'; img-src 'self' data: blob:; worker-src blob:; frame-ancestors 'none'; \
    script-src 'self' https://cdn.jsdelivr.net/npm/maplibre-gl@5.24.2/; \
    style-src 'self' https://cdn.jsdelivr.net/npm/maplibre-gl@5.24.2/";

const SCRIPT: &str = "text/javascript; charset=utf-8";
const STYLE: &str = "text/css; charset=utf-8";

/// Where the page gets its map library from.
pub enum MapLibre {
    Online,
    Local { script: Vec<u8>, style: Vec<u8> },
}

impl MapLibre {
    /// Takes the npm package's folder, or its `dist`.
    pub fn from_folder(folder: &Path) -> Result<MapLibre> {
        let read = |name: &str| {
            std::fs::read(folder.join("dist").join(name)).or_else(|_| std::fs::read(folder.join(name))).with_context(
                || format!("cannot read {name} in {}. Get it with: npm install maplibre-gl@5.24.2", folder.display()),
            )
        };
        Ok(MapLibre::Local { script: read("maplibre-gl.js")?, style: read("maplibre-gl.css")? })
    }

    fn tags(&self) -> String {
        let checked = |hash| format!(r#" integrity="{hash}" crossorigin="anonymous""#);
        let (folder, [script, style]) = match self {
            MapLibre::Online => (ONLINE, [SCRIPT_HASH, STYLE_HASH].map(checked)),
            MapLibre::Local { .. } => (".", Default::default()),
        };
        format!(
            r#"<link rel="stylesheet" href="{folder}/maplibre-gl.css"{style}>
<script src="{folder}/maplibre-gl.js"{script}></script>"#
        )
    }
}

/// A file's type and content.
pub fn file(path: &str, maplibre: &MapLibre) -> Option<(&'static str, Vec<u8>)> {
    Some(match (path, maplibre) {
        ("/", _) => {
            let page = include_str!("../../preview/index.html").replace("<!-- MapLibre -->", &maplibre.tags());
            ("text/html; charset=utf-8", page.into())
        }
        ("/page.css", _) => (STYLE, include_str!("../../preview/page.css").into()),
        ("/main.js", _) => (SCRIPT, include_str!("../../preview/main.js").into()),
        ("/automatic.js", _) => (SCRIPT, include_str!("../../preview/automatic.js").into()),
        ("/basemap.js", _) => (SCRIPT, include_str!("../../preview/basemap.js").into()),
        ("/element.js", _) => (SCRIPT, include_str!("../../preview/element.js").into()),
        ("/inspect.js", _) => (SCRIPT, include_str!("../../preview/inspect.js").into()),
        ("/maplibre-gl.js", MapLibre::Local { script, .. }) => (SCRIPT, script.clone()),
        ("/maplibre-gl.css", MapLibre::Local { style, .. }) => (STYLE, style.clone()),
        _ => return None,
    })
}
