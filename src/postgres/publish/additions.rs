//! Carries what users have added to the old tables over to those that replace them.
//!
//! Most of it is built before the swap, when no reader waits. The rest, and the names of indexes, come after the
//! style's `before_publish`, so that they never collide with what that makes.

use anyhow::{Context, Result};
use postgres_types::Type;

use super::attachment::{self, Attachment, Kind};
use super::baseline::Baseline;
use super::old_tables::{self, Oid, OldTable};
use super::{made_by_sql, names};
use crate::postgres::bookkeeping::Incoming;
use crate::postgres::error::{is_duplicate_name, is_forbidden, may_be_second_key};
use crate::postgres::sieve::Sieve;
use crate::postgres::{Session, TargetSchema, identifier, is_transient, staging};
use crate::rows::Misfit;
use crate::run::Stopped;
use crate::schema::{Table, TableName};

/// Something that a user has attached to one of our tables.
#[derive(Clone, PartialEq)]
pub struct Addition {
    pub table: TableName,
    pub attachment: Attachment,
    /// The columns that it is about and that the style's own SQL has made.
    columns_of_sql: Vec<String>,
}

impl Addition {
    /// Whether an error says that it is in the way. The server gives the names only in its message.
    fn collides_in(&self, error: &anyhow::Error) -> bool {
        let message = error.to_string();
        let words: Vec<&str> = message.split(['"', '«', '»']).map(str::trim).collect();
        let has_table_scope = self.attachment.kind.is_column() || self.attachment.kind == Kind::Check;
        let is_named = has_table_scope && is_duplicate_name(error) && words.contains(&self.attachment.name.as_str());
        let is_second_key = self.attachment.is_primary_key() && may_be_second_key(error);
        words.contains(&self.table.name.as_str()) && (is_named || is_second_key)
    }

    fn is_namesake_of(&self, other: &Addition) -> bool {
        self.table == other.table
            && self.attachment.kind == other.attachment.kind
            && self.attachment.name == other.attachment.name
    }
}

/// Which tables take the place of which.
pub struct Succession<'a> {
    pub incoming: &'a [Incoming],
    /// Those of the incoming tables. Empty in a rollback.
    pub layouts: &'a [Table],
    pub baseline: &'a Baseline,
    pub has_before_publish: bool,
    /// Whether an addition that does not fit is dropped with a warning, and not a reason to stop.
    pub drops_misfits: bool,
    pub log: &'a dyn Fn(&str),
}

/// The additions on their way to the incoming tables, within one transaction.
pub struct Carrier<'a> {
    session: &'a Session,
    target: &'a TargetSchema,
    succession: Succession<'a>,
    /// All that have been dealt with, in whatever way.
    seen: Vec<Addition>,
    /// Those that the incoming tables have or will get.
    kept: Vec<Addition>,
    /// Those that need a column which only `before_publish` makes.
    deferred: Vec<Addition>,
    /// Indexes and statistics, with the names that they have until the swap is done.
    unnamed: Vec<(Addition, String)>,
    /// The values that users' indexes have rejected.
    pub misfits: Vec<Misfit>,
}

impl<'a> Carrier<'a> {
    /// A carrier that has seen no additions yet.
    pub fn new(session: &'a Session, target: &'a TargetSchema, succession: Succession<'a>) -> Self {
        Carrier {
            session,
            target,
            succession,
            seen: Vec::new(),
            kept: Vec::new(),
            deferred: Vec::new(),
            unnamed: Vec::new(),
            misfits: Vec::new(),
        }
    }

    /// What users have added to these tables, and that has not been dealt with yet.
    pub fn unseen_additions(&self, old: &[OldTable]) -> Result<Vec<Addition>> {
        let attachments = attachment::read(self.session, self.target, &old_tables::oids(old))?;
        Ok(self.unseen_among(old, &attachments))
    }

    /// The same from attachments that have been read already.
    pub fn unseen_among(&self, old: &[OldTable], attachments: &[Attachment]) -> Vec<Addition> {
        let mut additions = Vec::new();
        for table in old.iter().filter(|table| self.incoming(&table.name).is_some()) {
            let makers = self.succession.baseline.sort(table, self.layout(&table.name), attachments);
            // Another tool's columns, rules and triggers serve that tool.
            for &attachment in makers.user.iter().filter(|it| table.is_own || it.kind == Kind::Index) {
                let columns = makers.sql.iter().filter(|it| it.kind.is_column()).map(|column| column.name.clone());
                let is_needed =
                    |name: &String| attachment.subject.as_ref() == Some(name) || attachment.definition.contains(name);
                let columns_of_sql = columns.filter(is_needed).collect();
                additions.push(Addition { table: table.name.clone(), attachment: attachment.clone(), columns_of_sql });
            }
        }
        additions.retain(|addition| !self.seen.contains(addition));
        additions
    }

    /// Gives the incoming tables all that can be made before the swap.
    pub fn build(&mut self, additions: &[Addition]) -> Result<()> {
        for incoming in self.succession.incoming {
            let of_table: Vec<&Addition> =
                additions.iter().filter(|addition| addition.table == incoming.live_name()).collect();
            if !of_table.is_empty() {
                self.build_on(incoming, &of_table, additions)?;
            }
        }
        self.seen.extend_from_slice(additions);
        Ok(())
    }

    fn build_on(&mut self, incoming: &Incoming, additions: &[&Addition], all: &[Addition]) -> Result<()> {
        let table = self.target.table(&incoming.from);
        let sql = "SELECT oid, greatest(reltuples, 0)::bigint FROM pg_class WHERE oid = $1::regclass";
        let row = self.session.query_one(sql, &[(&table, Type::TEXT)])?;
        staging::raise_index_memory(self.session, row.get::<_, i64>(1) as u64)?;
        let present = attachment::read(self.session, self.target, &[row.get::<_, Oid>(0)])?;
        let mut needs_statistics = false;
        for &addition in additions {
            let attachment = &addition.attachment;
            let is_present = |name: &String| present.iter().any(|it| it.kind.is_column() && it.name == *name);
            if self.succession.has_before_publish && !addition.columns_of_sql.iter().all(is_present) {
                self.deferred.push(addition.clone());
            } else if attachment.kind.comes_late() {
                // It may have been altered since it was last read.
                self.kept.retain(|kept| !kept.is_namesake_of(addition));
                self.kept.push(addition.clone());
            } else if !has_equal(incoming, &present, attachment) && !would_fail_on_empty_column(addition, all) {
                let built = self.session.attempt(|| self.build_one(incoming, addition));
                needs_statistics |= attachment.kind.is_index() || attachment.kind.is_column();
                self.tolerate(addition, built)?;
            }
        }
        if needs_statistics {
            self.session.execute(&format!("ANALYZE {table}"))?;
        }
        Ok(())
    }

    fn build_one(&mut self, incoming: &Incoming, addition: &Addition) -> Result<()> {
        let attachment = &addition.attachment;
        let needs_other_name = attachment.kind.is_index() || attachment.kind == Kind::Statistics;
        let object = if needs_other_name {
            format!("{}{:016x}", staging::PREFIX, fastrand::u64(..))
        } else if attachment.kind.is_about_index() {
            self.present_index_name(incoming, attachment).context("the new table has no such index")?
        } else {
            attachment.name.clone()
        };
        let statement = |table: &str| attachment.attach(self.target, &TableName::local(table), &object);
        let may_reject_values =
            attachment.kind.is_index() || matches!(attachment.kind, Kind::GeneratedColumn | Kind::Check);
        // A script's values are never taken out.
        match self.layout(&incoming.live_name()).filter(|layout| may_reject_values && layout.script.is_none()) {
            Some(layout) => {
                let sieve = Sieve { session: self.session, target: self.target, layout, name: &incoming.from };
                Misfit::merge(&mut self.misfits, sieve.add(statement)?);
            }
            None => self.session.execute(&statement(&incoming.from))?,
        }
        if needs_other_name {
            self.unnamed.push((addition.clone(), object));
        }
        self.kept.push(addition.clone());
        Ok(())
    }

    /// What the index that a detail is about is called on the incoming table.
    fn present_index_name(&self, incoming: &Incoming, detail: &Attachment) -> Option<String> {
        let wanted = detail.subject.as_ref()?;
        let is_it = |index: &Addition| index.table == incoming.live_name() && index.attachment.name == *wanted;
        let carried = self.unnamed.iter().find(|(index, _)| is_it(index)).map(|(_, present)| present);
        let own = names::final_index_names(incoming).find(|(_, name)| name == wanted).map(|(present, _)| present);
        carried.or(own).cloned()
    }

    /// Tries the late additions on the incoming tables, which stand in for the real ones in a rehearsal.
    pub fn rehearse_late(&self) -> Result<()> {
        // A sequence must have its table's owner, and the stand-in has another.
        for addition in self.late().filter(|addition| addition.attachment.kind != Kind::Sequence) {
            let Some(incoming) = self.incoming(&addition.table) else { continue };
            self.attach_late(addition, &incoming.waiting_name())?;
        }
        Ok(())
    }

    /// Takes from the old tables what only one table can have. They must be locked.
    pub fn detach(&self) -> Result<()> {
        for addition in &self.kept {
            if let Some(statement) = addition.attachment.detach(self.target, &addition.table) {
                self.tolerate(addition, self.session.attempt(|| self.session.execute(&statement)))?;
            }
        }
        Ok(())
    }

    /// Runs the style's `before_publish`. A user's column or constraint gives way to one that it makes.
    /// Returns the digests of all that it has attached.
    pub fn run_before_publish(&self, statements: &[String]) -> Result<Vec<String>> {
        let tables: Vec<TableName> = self.succession.incoming.iter().map(Incoming::live_name).collect();
        let mut rivals: Vec<&Addition> = self.kept.iter().collect();
        loop {
            let run = || statements.iter().try_for_each(|sql| self.session.execute(sql));
            let error = match made_by_sql::during(self.session, self.target, &tables, || self.session.attempt(run)) {
                Ok(mut made) => {
                    // What both have made stays the user's, and so outlives the style.
                    made.retain(|digest| rivals.iter().all(|it| it.attachment.digest(&it.table) != *digest));
                    return Ok(made);
                }
                Err(error) => error,
            };
            let Some(rival) = rivals.iter().position(|addition| addition.collides_in(&error)) else {
                return Err(error);
            };
            let rival = rivals.swap_remove(rival);
            let Addition { table, attachment, .. } = rival;
            let unnamed = self.unnamed.iter().find(|(addition, _)| addition == rival);
            let name = identifier(unnamed.map_or(&attachment.name, |(_, present)| present));
            let kind = if attachment.kind.is_column() { "COLUMN" } else { "CONSTRAINT" };
            self.session.execute(&format!("ALTER TABLE {} DROP {kind} {name}", self.target.live_table(table)))?;
            (self.succession.log)(&format!(
                "Warning: `before_publish` makes {attachment} on {table} too, so the old one goes, with any index on it."
            ));
        }
    }

    /// Does the rest, when the new tables have their names and owners.
    pub fn finish(&self) -> Result<()> {
        self.name_identity_sequences()?;
        if self.unnamed.is_empty() && self.deferred.is_empty() && self.late().next().is_none() {
            return Ok(());
        }
        let names: Vec<TableName> = self.succession.incoming.iter().map(Incoming::live_name).collect();
        let tables = old_tables::find(self.session, self.target, &names, true)?;
        let present = attachment::read(self.session, self.target, &old_tables::oids(&tables))?;
        let namesake = |Addition { table, attachment, .. }: &Addition| {
            let oid = tables.iter().find(|candidate| candidate.name == *table)?.oid;
            present.iter().find(|it| it.table == oid && it.digest(table) == attachment.digest(table))
        };
        for (addition, present_name) in &self.unnamed {
            let has_twin = namesake(addition).is_some_and(|other| other.definition == addition.attachment.definition);
            self.name_or_drop(addition, present_name, has_twin)?;
        }
        for addition in self.deferred.iter().chain(self.late()).filter(|addition| namesake(addition).is_none()) {
            self.attach_late(addition, &addition.table)?;
        }
        Ok(())
    }

    /// The server has named them after the staged tables.
    fn name_identity_sequences(&self) -> Result<()> {
        let is_identity = |column: &&Addition| column.attachment.definition.ends_with("AS IDENTITY");
        for Addition { table, attachment, .. } in self.emptied_columns().filter(is_identity) {
            let sql = "SELECT relname::text FROM pg_class WHERE oid = pg_get_serial_sequence($1, $2)::regclass";
            let parameters = [(&self.target.live_table(table) as _, Type::TEXT), (&attachment.name as _, Type::TEXT)];
            for row in self.session.query(sql, &parameters)? {
                let wanted = format!("{}_{}_seq", table.name, attachment.name);
                names::rename(self.session, &self.target.around(table), row.get(0), &wanted)?;
            }
        }
        Ok(())
    }

    /// A twin is what the style's SQL has made again, without naming it.
    fn name_or_drop(&self, Addition { table, attachment, .. }: &Addition, present: &str, has_twin: bool) -> Result<()> {
        let statistics =
            format!("STATISTICS {}.{present}", identifier(attachment.subject.as_deref().unwrap_or_default()));
        let statement = match (attachment.kind, has_twin) {
            (Kind::Statistics, true) => format!("DROP {statistics}"),
            (Kind::Statistics, false) => format!("ALTER {statistics} RENAME TO {}", identifier(&attachment.name)),
            (Kind::Key, true) => {
                format!("ALTER TABLE {} DROP CONSTRAINT IF EXISTS {present}", self.target.live_table(table))
            }
            (_, true) => format!("DROP INDEX IF EXISTS {}", self.target.around(table).table(present)),
            (_, false) => return names::rename(self.session, &self.target.around(table), present, &attachment.name),
        };
        self.session.execute(&statement)
    }

    fn attach_late(&self, addition: &Addition, table: &TableName) -> Result<()> {
        let statement = addition.attachment.attach(self.target, table, &addition.attachment.name);
        self.tolerate(addition, self.session.attempt(|| self.session.execute(&statement)))
    }

    /// Decides whether a failure to carry something over ends the job.
    fn tolerate(&self, Addition { table, attachment, .. }: &Addition, outcome: Result<()>) -> Result<()> {
        let Err(error) = outcome else { return Ok(()) };
        if is_transient(&error) || error.is::<Stopped>() {
            return Err(error);
        }
        if !self.succession.drops_misfits && !attachment.kind.is_detail() {
            let remedy = if is_forbidden(&error) {
                "Import as a role that owns it or may use it"
            } else {
                "Drop it, change the style, or add --overwrite to go on without it"
            };
            return Err(error.context(format!("{attachment} on {table} cannot be kept. {remedy}")));
        }
        (self.succession.log)(&format!("Warning: {attachment} on {table} cannot be kept: {error:#}."));
        Ok(())
    }

    /// The digests of the additions that the incoming tables have or will get.
    pub fn digests(&self) -> Vec<String> {
        self.kept.iter().map(|addition| addition.attachment.digest(&addition.table)).collect()
    }

    /// The users' columns that the incoming tables get without their values.
    pub fn emptied_columns(&self) -> impl Iterator<Item = &Addition> {
        self.kept.iter().filter(|addition| addition.attachment.kind == Kind::Column)
    }

    fn late(&self) -> impl Iterator<Item = &Addition> {
        self.kept.iter().filter(|addition| addition.attachment.kind.comes_late())
    }

    fn incoming(&self, name: &TableName) -> Option<&'a Incoming> {
        self.succession.incoming.iter().find(|table| table.live_name() == *name)
    }

    fn layout(&self, name: &TableName) -> Option<&'a Table> {
        self.succession.layouts.iter().find(|layout| layout.full_name() == *name)
    }
}

/// Whether the incoming table has it already: from the new style, or from its own time before a rollback.
fn has_equal(incoming: &Incoming, present: &[Attachment], attachment: &Attachment) -> bool {
    match attachment.kind {
        kind if kind.is_column() => present.iter().any(|it| it.kind.is_column() && it.name == attachment.name),
        kind if kind.is_index() => names::final_index_names(incoming).any(|(present_name, name)| {
            let is_equal = |it: &Attachment| it.kind == kind && it.definition == attachment.definition;
            name == attachment.name && present.iter().any(|it| it.name == *present_name && is_equal(it))
        }),
        Kind::Check => present.iter().any(|it| it.kind == Kind::Check && it.name == attachment.name),
        _ => false,
    }
}

/// Whether it is `NOT NULL` on a user's column that has no default. An empty table would not show that.
fn would_fail_on_empty_column(addition: &Addition, all: &[Addition]) -> bool {
    let is_its_column = |other: &&Addition| {
        other.table == addition.table
            && other.attachment.kind == Kind::Column
            && Some(&other.attachment.name) == addition.attachment.subject.as_ref()
    };
    let is_filled = |definition: &str| definition.contains(" DEFAULT ") || definition.ends_with("AS IDENTITY");
    addition.attachment.definition == "SET NOT NULL"
        && all.iter().find(is_its_column).is_some_and(|column| !is_filled(&column.attachment.definition))
}
