//! What libpq adds to a connection string: a service, the environment, and the password file.

mod keywords;

use std::env;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::conninfo::{self, Parameters};
use super::home::in_home;
use super::tls;
use keywords::KEYWORDS;

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

/// Whether the environment says anything about where to connect.
pub fn names_a_database() -> bool {
    libpq_names_a_database() || variable("DATABASE_URL").is_some()
}

/// The same for the variables that libpq knows.
pub fn libpq_names_a_database() -> bool {
    let mut names = KEYWORDS.iter().filter(|keyword| keyword.names_a_database).filter_map(|keyword| keyword.variable);
    names.any(|name| variable(name).is_some())
}

/// Fills in what the string leaves open, first from its service and then from the environment.
pub fn complete(parameters: &mut Parameters) -> Result<()> {
    if let Some(name) =
        parameters.get("service").cloned().or_else(|| variable("PGSERVICE")).filter(|name| !name.is_empty())
    {
        for (key, value) in service(&name)? {
            let (key, value) = conninfo::modernise(key, value);
            parameters.entry(key).or_insert(value);
        }
    }
    for keyword in KEYWORDS {
        if let Some(value) = keyword.variable.and_then(variable) {
            parameters.entry(keyword.name.to_owned()).or_insert(value);
        }
    }
    if variable("PGREQUIRESSL").is_some_and(|value| value.starts_with('1')) {
        parameters.entry("sslmode".into()).or_insert("require".into());
    }
    parameters.retain(|_, value| !value.is_empty());
    keywords::check(parameters)?;
    tls::check(parameters)
}

/// A comment in another encoding is no reason to ignore a file.
fn read_text(path: &Path) -> Option<String> {
    fs::read(path).ok().map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
}

fn service(name: &str) -> Result<Vec<(String, String)>> {
    let own = variable("PGSERVICEFILE").map_or_else(|| in_home(".pg_service.conf"), PathBuf::from);
    let shared =
        PathBuf::from(variable("PGSYSCONFDIR").unwrap_or("/etc/postgresql-common".into())).join("pg_service.conf");
    for path in [&own, &shared] {
        let text = read_text(path).unwrap_or_default();
        let mut lines = text.lines().map(str::trim).filter(|line| !line.starts_with('#'));
        if lines.any(|line| line == format!("[{name}]")) {
            let pairs = lines.take_while(|line| !line.starts_with('[')).filter_map(|line| line.split_once('='));
            return Ok(pairs.map(|(key, value)| (key.trim().to_owned(), value.trim().to_owned())).collect());
        }
    }
    bail!("the service {name:?} is in neither {} nor {}", own.display(), shared.display())
}

/// The password on the first line of the password file that matches host, port, database and user.
pub fn password(parameters: &Parameters, wanted: [&str; 4]) -> Result<Option<String>, String> {
    let path = parameters.get("passfile").map_or_else(|| in_home(".pgpass"), PathBuf::from);
    let Some(text) = read_text(&path) else { return Ok(None) };
    if fs::metadata(&path).is_ok_and(|metadata| metadata.permissions().mode() & 0o077 != 0) {
        return Err(format!("{0} was ignored, because others can read it. Run: chmod 600 {0}", path.display()));
    }
    Ok(text.lines().filter(|line| !line.starts_with('#')).map(fields).find_map(|mut fields| {
        let matches =
            fields.len() > 4 && fields.iter().zip(wanted).all(|(field, wanted)| field == "*" || field == wanted);
        matches.then(|| fields.swap_remove(4))
    }))
}

fn fields(line: &str) -> Vec<String> {
    let mut fields = Vec::new();
    let mut field = String::new();
    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        match character {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.push(characters.next().unwrap_or('\\')),
            _ => field.push(character),
        }
    }
    fields.push(field);
    fields
}
