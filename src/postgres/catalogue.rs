//! What a script asks of the database while it loads.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use anyhow::Result;

use super::connect::Server;
use crate::run::Stop;

/// The name of a region, and its geometry as EWKB.
type Region = (String, Option<Vec<u8>>);

/// Connects only when it is asked something new, so every worker that loads a script gets the same answers.
pub struct Catalogue {
    server: Option<Server>,
    stop: Stop,
    names: Mutex<Option<Names>>,
    regions: Mutex<HashMap<String, Vec<Region>>>,
}

struct Names {
    schemas: Vec<String>,
    tablespaces: Vec<String>,
    index_methods: Vec<String>,
}

impl Catalogue {
    /// Without a server, everything exists and every query gives no rows.
    pub fn new(server: Option<Server>, stop: &Stop) -> Catalogue {
        Catalogue { server, stop: stop.clone(), names: Mutex::default(), regions: Mutex::default() }
    }

    /// Whether the database has a schema of this name for users' tables.
    pub fn has_schema(&self, name: &str) -> Result<bool> {
        self.has(name, |names| &names.schemas)
    }

    /// Whether the server has a tablespace of this name.
    pub fn has_tablespace(&self, name: &str) -> Result<bool> {
        self.has(name, |names| &names.tablespaces)
    }

    /// Whether the database has an index method of this name.
    pub fn has_index_method(&self, name: &str) -> Result<bool> {
        self.has(name, |names| &names.index_methods)
    }

    /// Runs a script's query, whose first two columns are a name and a geometry.
    pub fn query_regions(&self, sql: &str) -> Result<Vec<Region>> {
        let Some(server) = &self.server else { return Ok(Vec::new()) };
        let mut answers = self.regions.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(regions) = answers.get(sql) {
            return Ok(regions.clone());
        }
        // The text of a geometry is its EWKB in hex, so this works wherever PostGIS is installed.
        let query = format!(
            "SELECT coalesce(region_name::text, ''), decode(region_geometry::text, 'hex')
             FROM ({}\n) AS regions (region_name, region_geometry)",
            sql.trim_end().trim_end_matches(';')
        );
        let rows = server.connect(&self.stop)?.query(&query, &[])?;
        let regions: Vec<Region> = rows.iter().map(|row| (row.get(0), row.get(1))).collect();
        answers.insert(sql.to_owned(), regions.clone());
        Ok(regions)
    }

    fn has(&self, name: &str, list: fn(&Names) -> &[String]) -> Result<bool> {
        let Some(server) = &self.server else { return Ok(true) };
        let mut known = self.names.lock().unwrap_or_else(PoisonError::into_inner);
        let names = match &mut *known {
            Some(names) => names,
            None => {
                let row = server.connect(&self.stop)?.query_one(include_str!("../../sql/catalogue.sql"), &[])?;
                known.insert(Names {
                    schemas: row.get("schemas"),
                    tablespaces: row.get("tablespaces"),
                    index_methods: row.get("index_methods"),
                })
            }
        };
        Ok(list(names).iter().any(|known| known == name))
    }
}
