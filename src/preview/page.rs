//! The files of the page, and what a browser may load for it.

use super::map_style::MapStyle;
use super::maplibre::MapLibre;

/// Even if a tag did reach the page as HTML, it could run nothing and send nothing.
const POLICY: &str = "default-src 'self'; img-src 'self' data: blob:; worker-src blob:; frame-ancestors 'none'";
/// A user's map style can have its fonts, icons and other sources anywhere. Scripts still come only from here.
const MAP_STYLE_POLICY: &str =
    "default-src 'self'; connect-src * data:; img-src * data: blob:; worker-src blob:; frame-ancestors 'none'";

const SCRIPT: &str = "text/javascript; charset=utf-8";
const CSS: &str = "text/css; charset=utf-8";

macro_rules! page_file {
    ($name:literal, $content_type:expr) => {
        (concat!("/", $name), $content_type, include_str!(concat!("../../preview/", $name)))
    };
}

/// Each file's address, type and content.
const FILES: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("../../preview/index.html")),
    page_file!("maplibre/LICENSE.txt", "text/plain; charset=utf-8"),
    page_file!("page.css", CSS),
    page_file!("main.js", SCRIPT),
    page_file!("automatic.js", SCRIPT),
    page_file!("basemap.js", SCRIPT),
    page_file!("default_map.js", SCRIPT),
    page_file!("element.js", SCRIPT),
    page_file!("inspect.js", SCRIPT),
    page_file!("map_style.js", SCRIPT),
    page_file!("names.js", SCRIPT),
    page_file!("palette.js", SCRIPT),
    page_file!("shortbread_map.js", SCRIPT),
];

/// What the user has chosen for the page.
pub struct Page {
    pub maplibre: MapLibre,
    /// Takes the place of the page's own map.
    pub map_style: Option<MapStyle>,
}

impl Page {
    /// A file's type and content.
    pub(super) fn file(&self, path: &str) -> Option<(&'static str, Vec<u8>)> {
        match path {
            "/maplibre-gl.js" => Some((SCRIPT, self.maplibre.script.clone())),
            "/maplibre-gl.css" => Some((CSS, self.maplibre.css.clone())),
            _ => {
                let (_, content_type, content) = FILES.iter().find(|(address, _, _)| *address == path)?;
                Some((content_type, content.as_bytes().to_vec()))
            }
        }
    }

    /// The value of the header `Content-Security-Policy`.
    pub(super) fn policy(&self) -> &'static str {
        if self.map_style.is_some() { MAP_STYLE_POLICY } else { POLICY }
    }
}
