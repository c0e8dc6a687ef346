//! Looks for what is left of osm2pgsql, after an import that may have taken its place.

use anyhow::Result;
use itertools::Itertools;
use serde::Serialize;

use super::Job;
use crate::postgres::bookkeeping::properties::Properties;
use crate::postgres::leftovers::{self, Namesake, StaleTable};
use crate::postgres::{Session, TargetSchema};
use crate::schema::{Table, TableName};

const USUAL_PREFIX: &str = "planet_osm";

/// What the summary tells of it.
#[derive(Default, Serialize)]
pub struct Takeover {
    /// osm2pgsql's own tables, which nothing keeps current any more.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stale_tables: Vec<StaleTable>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub namesakes: Vec<Namesake>,
}

impl Takeover {
    /// Asks nothing of the database unless the tables are such as osm2pgsql makes.
    pub(super) fn survey(job: &Job, session: &Session, target: &TargetSchema) -> Result<Takeover> {
        let options = job.options;
        let layouts = job.schema().mapped();
        let has_script = options.style.source().script.is_some();
        let mut prefixes: Vec<&str> = layouts.iter().filter_map(classic_prefix).collect();
        prefixes
            .extend(options.properties.as_ref().and_then(Properties::prefix).or(has_script.then_some(USUAL_PREFIX)));
        if prefixes.is_empty() || !(options.overwrite || has_script) {
            return Ok(Takeover::default());
        }
        let tables: Vec<TableName> = layouts.iter().map(Table::full_name).collect();
        let prefixes = prefixes.into_iter().unique().collect_vec();
        // Without --overwrite it has replaced nothing of osm2pgsql's, whose own import may well go on.
        let stale_tables = if options.overwrite {
            let own_properties = options.properties.as_ref().map(|properties| properties.schema_in(target));
            leftovers::stale_tables(session, target, &tables, &prefixes, own_properties)?
        } else {
            Vec::new()
        };
        Ok(Takeover { stale_tables, namesakes: leftovers::namesakes(session, target, &tables)? })
    }
}

fn classic_prefix(table: &Table) -> Option<&str> {
    table.name.strip_suffix("_roads")
}
