//! `-optimize`: clusters the tables in the import schema as imposm does.

use std::io::Write;

use anyhow::{Context, Result};
use postgres_types::Type;

use super::settings::Settings;
use crate::cli::text::counted;
use crate::postgres::{Session, TargetSchema, identifier};
use crate::run::Stop;
use crate::schema::TableName;

/// Each table that has a geometry gets a transaction of its own.
pub fn run(settings: &Settings, tables: &[TableName], out: &mut dyn Write, stop: &Stop) -> Result<()> {
    let session = settings.server()?.connect(stop)?;
    let target = TargetSchema::survey(&session, &settings.schemas.import)?;
    let mut clustered = 0;
    for table in tables {
        target.begin(&session)?;
        let has_geometry = cluster(&session, &target, table, settings.srid)
            .with_context(|| format!("cannot optimize {}.{table}, which -write makes", target.schema))?;
        session.commit()?;
        clustered += u64::from(has_geometry);
    }
    Ok(writeln!(out, "Clustered {} in the schema {}.", counted(clustered, "table"), target.schema)?)
}

/// Returns whether it has a geometry to cluster on.
fn cluster(session: &Session, target: &TargetSchema, table: &TableName, srid: u32) -> Result<bool> {
    let full_name = target.live_table(table);
    let sql = "SELECT attname::text FROM pg_attribute
               WHERE attrelid = $1::regclass AND atttypid = 'geometry'::regtype AND NOT attisdropped ORDER BY attnum";
    let columns = session.query(sql, &[(&full_name, Type::TEXT)])?;
    let Some(column) = columns.first().map(|row| identifier(row.get(0))) else { return Ok(false) };
    let index = identifier(&format!("{table}_geom_geohash"));
    session.execute(&format!(
        "CREATE INDEX IF NOT EXISTS {index} ON {full_name} (ST_GeoHash(ST_Transform(ST_SetSRID(Box2D({column}), {srid}), 4326)));
         CLUSTER {full_name} USING {index};
         ANALYZE {full_name}"
    ))?;
    Ok(true)
}
