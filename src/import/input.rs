//! An input, as the user has named it.

use std::path::PathBuf;
use std::{fmt, fs};

use anyhow::{Context, Result, ensure};

use crate::read::fetch;

/// Where OSM data is to be read from.
#[derive(Clone, PartialEq)]
pub enum Input {
    File(PathBuf),
    Stdin,
    Url(String),
}

impl Input {
    /// Fails at once for a file that is not there.
    pub fn named(name: PathBuf) -> Result<Input> {
        match name.to_str() {
            Some("-") => Ok(Input::Stdin),
            Some(url) if fetch::is_url(url) => Ok(Input::Url(url.into())),
            _ => {
                let cannot_read = || format!("cannot read {}", name.display());
                let metadata = fs::metadata(&name).with_context(cannot_read)?;
                ensure!(!metadata.is_dir(), "{}: it is a folder. Name the file in it", cannot_read());
                Ok(Input::File(name))
            }
        }
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Input::File(path) => path.display().fmt(f),
            Input::Stdin => f.write_str("standard input"),
            Input::Url(url) => f.write_str(&fetch::redact(url)),
        }
    }
}
