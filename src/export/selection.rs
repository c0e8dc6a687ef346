//! The rows that an export is about.

use anyhow::{Context, Result, bail};
use itertools::Itertools;

use super::Options;
use crate::postgres::geojson::Relation;
use crate::postgres::{Session, TargetSchema, identifier};

/// A table or view, and the conditions on its rows.
pub struct Selection {
    pub target: TargetSchema,
    pub relation: Relation,
    /// A `WHERE` clause after a space, or nothing.
    pub filter: String,
}

impl Selection {
    /// Starts a read-only transaction, and looks the table up.
    pub fn begin(options: &Options, session: &Session) -> Result<Selection> {
        let target = TargetSchema::survey(session, options.schema)?;
        target.begin_reading(session)?;
        let relation = Relation::named(session, &target, options.table)?;
        let mut conditions = Vec::new();
        if let Some(boxes) = &options.boxes {
            let no_geometry = || format!("the table {:?} has no geometry, so leave out --bbox", options.table);
            conditions.push(relation.touches(boxes).with_context(no_geometry)?);
        }
        if let Some(condition) = options.condition {
            // The line break ends a comment that the condition may end with.
            let ending = if condition.contains("--") { "\n" } else { "" };
            conditions.push(format!("{condition}{ending}"));
        }
        let filter = if conditions.is_empty() {
            String::new()
        } else {
            format!(" WHERE {}", conditions.iter().map(|condition| format!("({condition})")).join(" AND "))
        };
        Ok(Selection { target, relation, filter })
    }

    /// Fails if a geometry has no SRID, as nothing then says where on the globe it is. This can read the whole table.
    pub fn check_srids(&self, session: &Session) -> Result<()> {
        let Some(name) = self.relation.column_without_srid(session)? else { return Ok(()) };
        let table = &self.relation.name;
        let column = identifier(name);
        bail!(
            "the column {column} of {table} has geometries with no SRID, so they cannot be converted to WGS 84. \
             Give them theirs with ST_SetSRID. In a table, and if they are in degrees: \
             UPDATE {table} SET {column} = ST_SetSRID({column}, 4326) WHERE ST_SRID({column}) = 0"
        )
    }
}
