//! Goes through publishing with empty tables, so that what would fail at the end of an import fails at its start.
//!
//! It is rolled back, and takes no lock that readers feel.

use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;
use postgres_types::Type;

use super::additions::{Addition, Carrier, Succession};
use super::attachment::{self, Attachment, Kind};
use super::baseline::Baseline;
use super::dependents::{self, Access, View};
use super::old_tables::{self, OldTable};
use crate::postgres::bookkeeping::properties::Properties;
use crate::postgres::bookkeeping::{self, Generation, Import, Incoming, RecoverSchema};
use crate::postgres::ddl::{self, Logging};
use crate::postgres::derived::check_filters;
use crate::postgres::functions::{self, Tiles};
use crate::postgres::{Session, TargetSchema, identifier, live_tables, staging};
use crate::schema::{Index, IndexMethod, Role, Schema, Table, TableName};

/// An import that is about to read its input.
pub struct Rehearsal<'a> {
    pub session: &'a Session,
    pub target: &'a TargetSchema,
    pub schema: &'a Schema,
    /// Those of its tables that are there already, and are not replaced.
    pub staying: &'a [TableName],
    /// Tables that go although nothing takes their name.
    pub retiring: &'a [TableName],
    pub recover_schema: RecoverSchema,
    pub overwrite: bool,
    pub properties: Option<&'a Properties>,
    /// Hears of all that will be lost.
    pub log: &'a dyn Fn(&str),
}

impl Rehearsal<'_> {
    /// Returns the import that is to be replaced.
    pub fn run(&self) -> Result<Option<Import>> {
        let Rehearsal { session, target, .. } = *self;
        target.begin(session)?;
        let current = bookkeeping::read(session, target, Generation::Current)?;
        let is_replaced = |layout: &&Table| !self.staying.contains(&layout.full_name());
        let (layouts, staying): (Vec<&Table>, Vec<&Table>) = self.schema.tables.iter().partition(is_replaced);
        let names: Vec<TableName> = layouts.iter().map(|layout| layout.full_name()).collect();
        self.put_on_search_path(&names)?;
        self.refuse_dependents_of_retiring()?;
        let old = old_tables::find(session, target, &names, self.overwrite)?;
        let views = dependents::views(session, &old_tables::oids(&old))?;
        dependents::refuse_others(session, &old_tables::oids(&old), &views)?;

        let attachments = attachment::read(session, target, &old_tables::oids(&old))?;
        let baseline = Baseline::of(current.as_ref(), self.recover_schema);

        // Empty tables take a small import a tenth of its time, so only those that can show a fault are made.
        let has_additions =
            |table: &OldTable, layout: &Table| !baseline.sort(table, Some(layout), &attachments).user.is_empty();
        let is_worth_trying = |layout: &&Table| match old.iter().find(|table| table.name == layout.full_name()) {
            Some(table) if !views.is_empty() || table.has_owner_or_policies || has_additions(table, layout) => true,
            _ => self.needs_checking(layout),
        };
        target.create_schema(session)?;
        let stand_ins = layouts.iter().copied().filter(is_worth_trying).enumerate();
        let stand_ins: Vec<Incoming> = stand_ins.map(|(number, layout)| self.stand_in(number, layout)).try_collect()?;
        for (number, layout) in staying.into_iter().filter(|layout| self.needs_checking(layout)).enumerate() {
            self.stand_in(stand_ins.len() + number, layout)?;
        }

        if let Some(properties) = self.properties {
            properties.replace_all(session, target)?;
        }
        if current.is_some() {
            self.check_record_and_previous_tables()?;
        }
        if !old.is_empty() {
            self.try_additions(&old, &attachments, &stand_ins, &baseline)?;
            self.warn_of_other_losses(&old, &attachments, &baseline)?;
            self.try_views(&views, &stand_ins)?;
            self.try_access(&old, &stand_ins)?;
            if let tiles @ Tiles::Dropped = Tiles::plan(session, target, Some(self.schema), &names)? {
                functions::install(session, target, &tiles, &names, None)?;
            }
            warn_of_subscribers(session, target, &names, self.log)?;
        }
        session.execute("ROLLBACK")?;
        Ok(current)
    }

    fn needs_checking(&self, layout: &Table) -> bool {
        has_own_sql(layout) || self.head_of_chain(layout).is_some()
    }

    /// The number of a mapped table from which others are derived. Its stand-in serves to try all their filters.
    fn head_of_chain(&self, layout: &Table) -> Option<usize> {
        let number = self.schema.mapped().iter().position(|table| table.name == layout.name)?;
        self.schema.derived_from(number).next().map(|_| number)
    }

    fn refuse_dependents_of_retiring(&self) -> Result<()> {
        if self.retiring.is_empty() {
            return Ok(());
        }
        for table in old_tables::find(self.session, self.target, self.retiring, self.overwrite)? {
            let views = dependents::views(self.session, &[table.oid])?;
            ensure!(
                views.is_empty(),
                "the new style has no table {}, which these views read: {}. Drop them, or keep the table in the style",
                table.name,
                views.iter().map(|view| &view.name).join(", ")
            );
            dependents::refuse_others(self.session, &[table.oid], &[])?;
        }
        Ok(())
    }

    /// The server then names the tables of other schemas in a view's query as it does ours, so stand-ins can hide them.
    fn put_on_search_path(&self, tables: &[TableName]) -> Result<()> {
        let others = self.target.schemas_with(tables).into_iter().skip(1).map(identifier).join(", ");
        if !others.is_empty() {
            let sql = "SELECT set_config('search_path', current_setting('search_path') || ', ' || $1, true)";
            self.session.query(sql, &[(&others, Type::TEXT)])?;
        }
        Ok(())
    }

    /// Whether its name alone would mean another table, which its stand-in must not hide.
    fn is_shadowed(&self, table: &Incoming) -> Result<bool> {
        if table.schema.is_none() {
            return Ok(false);
        }
        let sql = "SELECT to_regclass(quote_ident($1)) IS DISTINCT FROM to_regclass($2)";
        let live = self.target.live_table(&table.live_name());
        Ok(self.session.query_one(sql, &[(&table.name, Type::TEXT), (&live, Type::TEXT)])?.get(0))
    }

    /// Makes an empty table, which also shows any mistake in the style's own SQL.
    fn stand_in(&self, number: usize, layout: &Table) -> Result<Incoming> {
        let from = format!("{}rehearsal_{number}", staging::PREFIX);
        // A table that is published cannot be updated without a replica identity, even if it is empty.
        let is_hidden = self.target.publishes_new_tables;
        let logging = if is_hidden { Logging::Unlogged } else { Logging::Logged };
        let mut statements = vec![ddl::create_table(self.target, layout, &from, logging)];
        statements.extend(ddl::cast_columns(self.target, layout, &from));
        statements.extend(ddl::own_sql(self.target, layout, &from));
        statements.extend(is_hidden.then(|| format!("ALTER TABLE {} SET LOGGED", self.target.table(&from))));
        let mut indexes = Vec::new();
        for (number, index) in layout.indexes.iter().enumerate() {
            let name = ddl::staged_index(&from, number);
            statements.push(ddl::create_index(self.target, layout, index, &from, &name));
            indexes.push((name, ddl::index_name(layout, index)));
        }
        statements.extend(ddl::add_primary_key(self.target, layout, &from));
        statements.iter().try_for_each(|sql| self.session.execute(sql)).with_context(|| {
            let suspects = match layout.script {
                Some(_) => "schema, indexes, tablespaces and each `sql_type` in the script",
                None => "indexes, casts, tablespace and sql in the style",
            };
            format!("the server refuses the table {:?}. Check its {suspects}", layout.name)
        })?;
        if let Some(source) = self.head_of_chain(layout) {
            check_filters(self.session, self.schema, source, &format!("TABLE {}", self.target.table(&from)))?;
        }
        Ok(Incoming { from, name: layout.name.clone(), schema: layout.schema.clone(), indexes })
    }

    fn check_record_and_previous_tables(&self) -> Result<()> {
        let record = bookkeeping::table(self.target);
        let sql = "SELECT has_table_privilege($1, 'INSERT') AND has_table_privilege($1, 'DELETE')";
        ensure!(
            self.session.query_one(sql, &[(&record, Type::TEXT)])?.get::<_, bool>(0),
            "this role may not write to {record}. Have its owner run: GRANT ALL ON {record} TO this role"
        );
        let previous = bookkeeping::read(self.session, self.target, Generation::Previous)?;
        let kept: Vec<TableName> =
            previous.iter().flat_map(|import| &import.kept).map(Incoming::waiting_name).collect();
        old_tables::find(self.session, self.target, &kept, true).map(drop)
    }

    fn try_additions(
        &self,
        old: &[OldTable],
        attachments: &[Attachment],
        stand_ins: &[Incoming],
        baseline: &Baseline,
    ) -> Result<()> {
        let succession = Succession {
            incoming: stand_ins,
            layouts: &self.schema.tables,
            baseline,
            has_before_publish: !self.schema.before_publish.is_empty(),
            drops_misfits: self.overwrite,
            log: self.log,
        };
        let mut carrier = Carrier::new(self.session, self.target, succession);
        carrier.build(&carrier.unseen_among(old, attachments))?;
        carrier.rehearse_late()?;
        for Addition { table, attachment, .. } in carrier.emptied_columns() {
            (self.log)(&format!(
                "Warning: the values of the column {table}.{} cannot be kept, as the style does not fill it. It starts again with its default, or else allows NULL and holds that.",
                attachment.name
            ));
        }
        Ok(())
    }

    /// Names the types that users have changed, and what goes with the tables of another tool.
    fn warn_of_other_losses(&self, old: &[OldTable], attachments: &[Attachment], baseline: &Baseline) -> Result<()> {
        let is_replaced = |layout: &&Table| old.iter().any(|table| table.is_own && table.name == layout.full_name());
        let layouts = baseline.layouts.iter().filter(is_replaced).filter(|layout| layout.sql.is_empty());
        let layouts: Vec<Table> = layouts.cloned().collect();
        if !layouts.is_empty() && self.schema.before_publish.is_empty() {
            for difference in live_tables::survey(self.session, self.target, &layouts)?.altered_types {
                (self.log)(&format!("Warning: {difference}. The import gives it the type that the style says."));
            }
        }
        for table in old.iter().filter(|table| !table.is_own) {
            let successor = self.schema.tables.iter().find(|layout| layout.full_name() == table.name);
            let lost = baseline.sort(table, successor, attachments).user.into_iter().filter(|attachment| {
                let is_worth_naming =
                    !attachment.kind.is_detail() && !matches!(attachment.kind, Kind::Setting | Kind::Index);
                is_worth_naming && !attachment.name.ends_with("_osm2pgsql_valid")
            });
            let lost = lost.map(|attachment| attachment.to_string()).join(", ");
            if !lost.is_empty() {
                (self.log)(&format!(
                    "Warning: osmgres did not make the table {}, so these go with it: {lost}.",
                    table.name
                ));
            }
        }
        Ok(())
    }

    fn try_views(&self, views: &[View], stand_ins: &[Incoming]) -> Result<()> {
        // A WITH clause hides the old tables behind the empty ones.
        let hide = |table: &Incoming| {
            format!("{} AS (SELECT *, ctid, tableoid FROM {})", identifier(&table.name), self.target.table(&table.from))
        };
        let mut clauses = Vec::new();
        for table in stand_ins.iter().filter(|_| !views.is_empty()) {
            if !self.is_shadowed(table)? {
                clauses.push(hide(table));
            }
        }
        let with = if clauses.is_empty() { String::new() } else { format!("WITH {}", clauses.join(", ")) };
        for View { name, schema, owner, is_alterable, query, .. } in views {
            if !is_alterable {
                bail!(
                    "the view {name} reads imported tables and belongs to {owner}, so this role cannot point it at the new ones. Import as a member of {owner} who may create in its schema"
                );
            }
            self.session.execute(&format!("{with} SELECT FROM ({query}) AS view LIMIT 0")).with_context(|| {
                format!("the view {name} would not work on the new tables, so change it, drop it or keep its columns in the style")
            })?;
            let view = format!("{schema}.{}rehearsal_view_{:08x}", staging::PREFIX, fastrand::u32(..));
            let hand_over = format!("CREATE VIEW {view} AS SELECT; ALTER VIEW {view} OWNER TO {owner}");
            self.session
                .execute(&hand_over)
                .with_context(|| cannot_hand_over(&format!("view {name}"), owner, schema))?;
        }
        Ok(())
    }

    fn try_access(&self, old: &[OldTable], stand_ins: &[Incoming]) -> Result<()> {
        for table in old {
            let Some(stand_in) = stand_ins.iter().find(|stand_in| stand_in.live_name() == table.name) else { continue };
            let stand_in = self.target.table(&stand_in.from);
            let owner = identifier(&table.owner);
            let hand_over = format!("ALTER TABLE {stand_in} OWNER TO {owner}");
            let failure =
                || cannot_hand_over(&format!("table {}", table.name), &owner, &identifier(&self.target.schema));
            self.session.execute(&hand_over).with_context(failure)?;
            Access::capture(self.session, table.oid, &stand_in)?.for_stand_in().restore(self.session).with_context(
                || {
                    format!(
                        "the grants and policies of {} would not work on the new table, so change or drop them",
                        table.name
                    )
                },
            )?;
        }
        Ok(())
    }
}

fn cannot_hand_over(relation: &str, owner: &str, schema: &str) -> String {
    format!(
        "the new {relation} could not be given to its owner. Run: GRANT CREATE ON SCHEMA {schema} TO {owner}. From PostgreSQL 16, this role must also be able to SET ROLE {owner}"
    )
}

/// Whether the style's author has had a hand in its definition that only the server can check.
fn has_own_sql(layout: &Table) -> bool {
    // A copy has the casts and the tablespace of its table, and indexes of our own.
    if layout.is_auxiliary() {
        return false;
    }
    layout.script.is_some()
        || layout.tablespace.is_some()
        || !layout.sql.is_empty()
        || !layout.indexes.iter().all(|index| is_sure_to_work(index, layout))
        || layout.columns.iter().any(|column| column.cast.is_some())
}

/// Whether it is a plain B-tree on ids, or a plain GiST on geometry.
fn is_sure_to_work(index: &Index, layout: &Table) -> bool {
    let suits_method = |role: &Role| match index.method {
        IndexMethod::Btree => role.is_id() || *role == Role::Unwritten,
        IndexMethod::Gist => matches!(role, Role::Geometry(_)),
        _ => false,
    };
    let mut columns = layout.columns.iter().filter(|column| index.columns.contains(&column.name));
    index.expression.is_none() && index.filter.is_none() && columns.all(|column| suits_method(&column.role))
}

/// Logical replication knows nothing of a table that takes the place of another.
pub fn warn_of_subscribers(
    session: &Session,
    target: &TargetSchema,
    tables: &[TableName],
    log: &dyn Fn(&str),
) -> Result<()> {
    if !target.may_have_subscribers() {
        return Ok(());
    }
    let sql = "SELECT string_agg(DISTINCT pubname, ', ') FROM pg_publication_tables
               WHERE (schemaname::text, tablename::text) IN (SELECT * FROM unnest($1, $2))";
    let schemas: Vec<&str> = tables.iter().map(|table| target.schema_of(table)).collect();
    let names: Vec<&str> = tables.iter().map(|table| table.name.as_str()).collect();
    let row = session.query_one(sql, &[(&schemas, Type::TEXT_ARRAY), (&names, Type::TEXT_ARRAY)])?;
    if let Some(publications) = row.get::<_, Option<&str>>(0) {
        log(&format!(
            "Warning: subscribers to the publication {publications} keep the old rows, as a swap is not replicated. Afterwards, on each of them: drop the subscription, empty its tables, and subscribe again."
        ));
    }
    Ok(())
}
