//! Moves tables from one PostgreSQL schema to another, and with them the import that has made them.
//!
//! Unlike a publication, it carries nothing over: indexes, triggers, grants and views stay with their tables.
//! An import's state follows too, as that belongs to the record's table and not to a schema.

use anyhow::{Context, Result, ensure};

use super::old_tables;
use super::relocation::{self, Discarded};
use super::swap;
use super::waiting::Waiting;
use crate::postgres::bookkeeping;
use crate::postgres::imports::{Listed, Placement};
use crate::postgres::{Server, Session, TargetSchema, identifier};
use crate::run::Stop;
use crate::schema::TableName;

/// Some tables, which can have namesakes in several schemas. It does not matter who has made them.
pub struct Rotation<'a> {
    pub server: &'a Server,
    pub tables: &'a [TableName],
    pub stop: &'a Stop,
    /// Hears who is in the way.
    pub log: &'a dyn Fn(&str),
}

/// What a rotation has done.
#[derive(Default)]
pub struct Rotated {
    /// The tables that have come into use.
    pub arrived: Vec<TableName>,
    /// Those whose predecessors have been set aside.
    pub displaced: Vec<TableName>,
}

/// What one schema has of some tables.
struct Site {
    /// Where the import that has them is, or else where one would go.
    placement: Placement,
    present: Vec<TableName>,
    /// Whether that import has made any of those.
    has_made_them: bool,
}

impl Site {
    /// Keeps all other osmgres processes from that import, until the transaction ends.
    fn lock(session: &Session, schema: &str, tables: &[TableName], log: &dyn Fn(&str)) -> Result<Site> {
        let schema = TargetSchema::survey(session, schema)?;
        let names: Vec<String> = tables.iter().map(TableName::to_string).collect();
        let target = Placement::decide(session, &schema, &names, None)?.target;
        target.go_ahead_of_follower(session, log)?;
        target.wait_for_loaders(session)?;
        let placement = Placement::decide(session, &schema, &names, None)?;
        ensure!(
            placement.target.import == target.import,
            "the imports of the schema {:?} have just changed, so nothing was moved. Run this again",
            schema.schema
        );
        let present: Vec<TableName> =
            old_tables::find(session, &target, tables, true)?.into_iter().map(|table| table.name).collect();
        let has_made_them = bookkeeping::own_tables(session, &target)?.iter().any(|table| present.contains(table));
        Ok(Site { placement, present, has_made_them })
    }

    fn target(&self) -> &TargetSchema {
        &self.placement.target
    }

    /// The import that goes where the tables go.
    fn maker(&self) -> Option<&Listed> {
        self.placement.replaced.as_ref().filter(|_| self.has_made_them)
    }

    /// The full names of the tables, and of those that the import has beside them.
    fn all_tables(&self, session: &Session) -> Result<Vec<String>> {
        let mut tables = self.present.clone();
        if self.placement.replaced.is_some() {
            tables.extend(relocation::reserved_tables(session, self.target())?);
        }
        Ok(self.target().live_tables(&tables))
    }

    /// Drops the tables and the import.
    fn clear(&self, session: &Session) -> Result<Option<Discarded>> {
        let discarded = self.placement.replaced.as_ref().map(|it| relocation::discard(session, it)).transpose()?;
        if !self.present.is_empty() {
            let tables = self.target().live_tables(&self.present).join(", ");
            session.execute(&format!("DROP TABLE {tables}")).with_context(|| {
                format!(
                    "nothing was changed, as the tables in the schema {:?} cannot be dropped. First drop what depends on them",
                    self.target().schema
                )
            })?;
        }
        Ok(discarded)
    }

    /// The place must be clear.
    fn move_to(&self, session: &Session, place: &Site) -> Result<()> {
        place.target().create_schema(session)?;
        let schema = identifier(&place.target().schema);
        for table in self.target().live_tables(&self.present) {
            session
                .execute(&format!("ALTER TABLE {table} SET SCHEMA {schema}"))
                .with_context(|| format!("nothing was changed, as {table} cannot be moved to the schema {schema}"))?;
        }
        self.maker().map_or(Ok(()), |import| relocation::relocate(session, import, &place.placement))
    }
}

impl Rotation<'_> {
    /// Moves the tables that `source` has to `live`, in one transaction. Their namesakes there go to `aside`, and
    /// those that they meet are dropped. The three schemas must differ.
    pub fn rotate(&self, source: &str, live: &str, aside: &str) -> Result<Rotated> {
        let session = &self.begin(live)?;
        let source = Site::lock(session, source, self.tables, self.log)?;
        if source.present.is_empty() {
            return Ok(Rotated::default());
        }
        let live = Site::lock(session, live, &source.present, self.log)?;
        let is_occupied = !live.present.is_empty();
        let aside = is_occupied.then(|| Site::lock(session, aside, &live.present, self.log)).transpose()?;

        let sites: Vec<&Site> = [&source, &live].into_iter().chain(&aside).collect();
        self.commit(session, &sites, || {
            let mut discarded = Vec::new();
            if let Some(aside) = &aside {
                discarded.extend(aside.clear(session)?);
                live.move_to(session, aside)?;
            }
            // Someone has taken its tables away. Unless another import needs its place, these may be the very ones.
            let stale = live.placement.replaced.as_ref().filter(|_| !live.has_made_them);
            if let Some(stale) = stale.filter(|_| source.maker().is_some()) {
                discarded.push(relocation::discard(session, stale)?);
            }
            source.move_to(session, &live)?;
            if let Some(import) = source.maker() {
                relocation::install_functions(session, live.target(), &import.current)?;
                relocation::drop_unused_functions(session, source.target())?;
            }
            Ok(discarded)
        })?;
        Ok(Rotated { arrived: source.present, displaced: live.present })
    }

    /// Drops the tables that a schema has, and their import with its state. Returns their names.
    pub fn clear(&self, schema: &str) -> Result<Vec<TableName>> {
        let session = &self.begin(schema)?;
        let site = Site::lock(session, schema, self.tables, self.log)?;
        self.commit(session, &[&site], || Ok(Vec::from_iter(site.clear(session)?)))?;
        Ok(site.present)
    }

    fn begin(&self, schema: &str) -> Result<Session> {
        let session = self.server.connect(self.stop)?;
        TargetSchema::survey(&session, schema)?.begin(&session)?;
        Ok(session)
    }

    /// Does the work as soon as the readers of the tables allow. Once that is committed, dead states are removed.
    fn commit(&self, session: &Session, sites: &[&Site], work: impl Fn() -> Result<Vec<Discarded>>) -> Result<()> {
        let schemas: Vec<&str> = sites.iter().map(|site| site.target().schema.as_str()).collect();
        let mut tables = Vec::new();
        for site in sites {
            tables.extend(site.all_tables(session)?);
        }
        let discarded = Waiting::for_locks(session, &schemas, self.log, || {
            swap::lock(session, &tables, &[]).and_then(|()| work())
        })?;
        bookkeeping::make_commit_durable(session)?;
        session.commit()?;
        discarded.iter().for_each(|import| import.remove_states(self.server, self.log));
        Ok(())
    }
}
