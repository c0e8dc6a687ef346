//! The mapping's tables in the three schemas.

use std::io::Write;

use anyhow::{Context, Result, ensure};
use itertools::Itertools;

use super::last_state::LastState;
use super::messages::log;
use super::settings::{Schemas, Settings};
use crate::cli::Usage;
use crate::cli::text::counted;
use crate::postgres::imports::{self, Listed};
use crate::postgres::publish::{Rotated, Rotation};
use crate::postgres::{Address, TargetSchema};
use crate::run::Stop;
use crate::schema::TableName;

/// The tables of one mapping, wherever they are.
pub struct Deployment<'a> {
    pub settings: &'a Settings,
    pub tables: &'a [TableName],
    pub stop: &'a Stop,
}

impl Deployment<'_> {
    /// Fails if dropping a backup could hit other tables, or if tables that are to `rotate` could not.
    pub fn check(&self, rotates: bool) -> Result<()> {
        self.settings.server()?;
        let Schemas { import, production, backup } = &self.settings.schemas;
        ensure!(
            backup != production && backup != import && !(rotates && import == production),
            Usage("-dbschema-import, -dbschema-production and -dbschema-backup must name three schemas".into())
        );
        Ok(())
    }

    /// `-deployproduction`.
    pub fn deploy(&self, out: &mut dyn Write) -> Result<()> {
        let Schemas { import, backup, .. } = &self.settings.schemas;
        self.rotate(import, backup, out)
    }

    /// `-revertdeploy`.
    pub fn revert(&self, out: &mut dyn Write) -> Result<()> {
        let Schemas { import, backup, .. } = &self.settings.schemas;
        self.rotate(backup, import, out)
    }

    /// `-removebackup`.
    pub fn remove_backup(&self, out: &mut dyn Write) -> Result<()> {
        let backup = &self.settings.schemas.backup;
        let dropped = self.rotation()?.clear(backup)?;
        Ok(writeln!(out, "Dropped {} from the schema {backup}.", counted(dropped.len() as u64, "table"))?)
    }

    /// An import would carry over what users have put on the old tables, and `-write` must not.
    /// But tables that are in use stay until the new ones are ready.
    pub fn clear_import_schema(&self) -> Result<()> {
        let Schemas { import, production, .. } = &self.settings.schemas;
        if import != production {
            self.rotation()?.clear(import)?;
        }
        Ok(())
    }

    /// The import that has the tables in a schema.
    pub fn import_in(&self, schema: &str) -> Result<Option<Listed>> {
        let session = self.settings.server()?.connect(self.stop)?;
        let all = imports::list(&session, &TargetSchema::survey(&session, schema)?)?;
        let has_tables = |import: &Listed| self.tables.iter().any(|table| import.has_table(&table.name));
        // A deploy by imposm takes our tables away, and leaves their record.
        Ok(all.into_iter().find(|import| has_tables(import) && !import.is_emptied))
    }

    /// Where that is. Fails if there is none.
    pub fn address_in(&self, schema: &str) -> Result<Address> {
        let import = self.import_in(schema)?.with_context(|| format!("the tables have left the schema {schema:?}"))?;
        Ok(import.target.address())
    }

    fn rotation(&self) -> Result<Rotation<'_>> {
        Ok(Rotation { server: self.settings.server()?, tables: self.tables, stop: self.stop, log: &log })
    }

    fn rotate(&self, source: &str, aside: &str, out: &mut dyn Write) -> Result<()> {
        let production = &self.settings.schemas.production;
        let Rotated { arrived, displaced } = self.rotation()?.rotate(source, production, aside)?;
        if arrived.is_empty() {
            log(&format!("Warning: the schema {source} has none of the mapping's tables, so nothing was moved."));
            return Ok(());
        }
        let missing = self.tables.iter().filter(|table| !arrived.contains(table)).join(", ");
        if !missing.is_empty() {
            log(&format!("Warning: the schema {source} lacks these tables, so {production} keeps its own: {missing}."));
        }
        for (tables, from, to) in [(displaced, production.as_str(), aside), (arrived, source, production)] {
            if !tables.is_empty() {
                writeln!(out, "Moved {} from the schema {from} to {to}.", counted(tables.len() as u64, "table"))?;
            }
        }
        if let Err(error) = self.show_position() {
            log(&format!("Warning: {error:#}."));
        }
        Ok(())
    }

    /// Makes `last.state.txt` that of the tables that are now in use, unless a user has had a say in it.
    fn show_position(&self) -> Result<()> {
        let import = self.import_in(&self.settings.schemas.production)?;
        let Some(state) = import.and_then(|import| import.current.state) else { return Ok(()) };
        let last_state = LastState::in_folder(&self.settings.diff_dir);
        if self.settings.diff_dir.is_dir() && last_state.edited()?.is_none() {
            last_state.write(&state.extracts.overall().replication)?;
        }
        Ok(())
    }
}
