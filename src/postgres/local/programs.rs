//! Finds the installed PostgreSQL programs.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

/// Where Debian and Red Hat keep one folder for each major version.
const VERSIONED: [(&str, &str); 2] = [("/usr/lib/postgresql", ""), ("/usr", "pgsql-")];

/// The folder with the programs of this major version, or else of the newest that has PostGIS.
pub fn folder(major: Option<&str>) -> Result<PathBuf> {
    let versioned = VERSIONED.into_iter().flat_map(|(parent, prefix)| {
        let entries = std::fs::read_dir(parent).into_iter().flatten().flatten();
        entries.filter_map(move |entry| {
            Some((entry.file_name().to_str()?.strip_prefix(prefix)?.parse().ok()?, entry.path().join("bin")))
        })
    });
    let path = std::env::var_os("PATH").unwrap_or_default();
    let on_path = std::env::split_paths(&path).filter_map(|folder| {
        let folder = folder.join("pg_ctl").canonicalize().ok()?.parent()?.to_owned();
        Some((major_version(&folder)?, folder))
    });
    let found = versioned.chain(on_path).filter(|(_, folder): &(u32, PathBuf)| folder.join("initdb").exists());
    let has_postgis =
        |version: u32| Path::new(&format!("/usr/share/postgresql/{version}/extension/postgis.control")).exists();
    let best = found
        .filter(|(version, _)| major.is_none_or(|major| major == version.to_string()))
        .max_by_key(|&(version, _)| (has_postgis(version), version));
    best.map(|(_, folder)| folder).with_context(|| match major {
        Some(major) => format!(
            "the local database was made by PostgreSQL {major}, which is not installed. Install that version again"
        ),
        None => {
            "no database is named, and PostgreSQL is not installed for a local one. Name one with -d, or install it \
                 (on Debian and Ubuntu: sudo apt install postgresql postgresql-postgis)"
                .into()
        }
    })
}

fn major_version(folder: &Path) -> Option<u32> {
    let output = Command::new(folder.join("pg_ctl")).arg("--version").output().ok()?;
    String::from_utf8_lossy(&output.stdout).split(|c: char| !c.is_ascii_digit()).find_map(|number| number.parse().ok())
}
