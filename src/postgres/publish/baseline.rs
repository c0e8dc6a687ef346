//! Tells what users have added to a table from what came with it.
//!
//! The catalogue does not say who made an index. But the record has the schema, which says what the import made.

use std::collections::BTreeMap;

use super::attachment::{Attachment, Kind};
use super::guess::StyleSql;
use super::old_tables::OldTable;
use crate::postgres::bookkeeping::{Import, RecoverSchema};
use crate::postgres::ddl;
use crate::schema::{Column, Index, SqlType, Table, TableName, Uniqueness};

/// An index's name ends in a number if others had taken it. More than this many never do.
const MAX_NAMESAKES: usize = 64;

/// The tables as the current import made them.
#[derive(Default)]
pub struct Baseline {
    pub layouts: Vec<Table>,
    left_over: Vec<Table>,
    before_publish: Vec<String>,
    made_by_sql: Option<Vec<String>>,
    made_by_script: BTreeMap<String, Vec<String>>,
    full_identities: Vec<String>,
}

impl Baseline {
    /// Empty if there is no import, or its tables are another tool's.
    pub fn of(import: Option<&Import>, recover: RecoverSchema) -> Baseline {
        let Some(import) = import else { return Baseline::default() };
        let Ok(Some(schema)) = import.schema(recover) else { return Baseline::default() };
        Baseline {
            layouts: schema.tables,
            left_over: import.left_over.clone(),
            before_publish: schema.before_publish,
            made_by_sql: import.made_by_sql.clone(),
            made_by_script: import.made_by_script.clone(),
            full_identities: import.state.as_ref().map(|state| state.full_identities.clone()).unwrap_or_default(),
        }
    }

    /// How these tables were made, as far as that is known.
    pub fn layouts_of(&self, names: &[TableName]) -> Vec<Table> {
        self.layouts
            .iter()
            .chain(&self.left_over)
            .filter(|layout| names.contains(&layout.full_name()))
            .cloned()
            .collect()
    }

    /// What came with those of these tables that a script has defined.
    pub fn made_by_script_on(&self, names: &[TableName]) -> BTreeMap<String, Vec<String>> {
        let entries = names.iter().filter_map(|name| self.made_by_script.get_key_value(&name.to_string()));
        entries.map(|(name, digests)| (name.clone(), digests.clone())).collect()
    }

    /// Sorts the attachments of one table by who made them.
    /// `successor` stands in for the layout of a table of which there is no record.
    pub fn sort<'a>(&self, table: &OldTable, successor: Option<&Table>, all: &'a [Attachment]) -> Makers<'a> {
        let mut makers = Makers::default();
        let is_it = |layout: &&Table| table.is_own && layout.full_name() == table.name;
        let current = self.layouts.iter().find(is_it);
        let recorded = current.or(self.left_over.iter().find(is_it));
        let Some(layout) = recorded.or(successor) else { return makers };
        let attachments: Vec<&Attachment> = all.iter().filter(|attachment| attachment.table == table.oid).collect();
        let of_script = recorded.and(self.made_by_script.get(&table.name.to_string()));
        let indexes = if of_script.is_some() { Vec::new() } else { indexes_of_layout(layout, &attachments) };
        let indexes: Vec<String> = indexes.into_iter().flatten().collect();
        let sql = StyleSql::about(layout, &self.before_publish);
        for &attachment in &attachments {
            if of_script.is_some_and(|digests| digests.contains(&attachment.digest(&table.name))) {
                continue;
            }
            let may_be_of_lost_style = table.is_own && recorded.is_none() && is_of_plain_column(attachment, layout);
            if may_be_of_lost_style || self.comes_with(layout, &indexes, attachment) {
                continue;
            }
            let is_of_sql = match self.made_by_sql.as_ref().filter(|_| current.is_some()) {
                // These move from table to table whoever made them, and are skipped where they are already.
                _ if matches!(attachment.kind, Kind::Publication | Kind::Parent) => false,
                Some(digests) => digests.contains(&attachment.digest(&table.name)),
                None => sql.has_made(attachment, &attachments),
            };
            if is_of_sql { makers.sql.push(attachment) } else { makers.user.push(attachment) }
        }
        makers
    }

    /// Whether osmgres itself has made it. `indexes` are the names that the layout's indexes got.
    fn comes_with(&self, layout: &Table, indexes: &[String], attachment: &Attachment) -> bool {
        let Attachment { kind, name, definition, .. } = attachment;
        let subject = attachment.subject.as_deref().unwrap_or_default();
        let column = layout.columns.iter().find(|column| column.name == subject);
        let own_tablespace = |name: &String| [format!("SET TABLESPACE {name}"), format!("SET TABLESPACE \"{name}\"")];
        let is_own_tablespace = layout.tablespace.iter().flat_map(own_tablespace).any(|own| own == *definition);
        match kind {
            Kind::Column | Kind::GeneratedColumn => layout.columns.iter().any(|column| column.name == *name),
            _ if is_of_serial(attachment, column) => true,
            Kind::Key => indexes.contains(name),
            Kind::Index | Kind::UniqueIndex => indexes.contains(name) || name.starts_with(ddl::KEY_PREFIX),
            Kind::IndexRole => subject.starts_with(ddl::KEY_PREFIX) && definition.starts_with("REPLICA IDENTITY"),
            Kind::IndexSetting => is_own_tablespace && indexes.iter().any(|index| index == subject),
            Kind::Setting if definition == "REPLICA IDENTITY FULL" => {
                self.full_identities.contains(&layout.full_name().to_string())
            }
            Kind::Setting => is_own_tablespace,
            Kind::ColumnSetting => {
                let is_geometry = column.is_some_and(|column| matches!(column.sql_type, SqlType::Geometry(..)));
                is_geometry && definition == "SET COMPRESSION lz4"
            }
            Kind::Comment => {
                let own = if subject.is_empty() { Some(&layout.comment) } else { column.map(|it| &it.comment) };
                own.is_some_and(|own| own.as_ref() == Some(definition))
            }
            _ => false,
        }
    }
}

/// The attachments of a table that are not part of its layout.
#[derive(Default)]
pub struct Makers<'a> {
    /// What the style's `sql` or `before_publish` has made, and will make again if it is still wanted.
    pub sql: Vec<&'a Attachment>,
    pub user: Vec<&'a Attachment>,
}

/// A digest can miss these, as the server writes the name of a sequence according to the search path.
fn is_of_serial(attachment: &Attachment, column: Option<&Column>) -> bool {
    let declared_type = column.and_then(|column| column.declared_type.as_ref());
    let is_default = attachment.kind == Kind::ColumnSetting && attachment.definition.starts_with("SET DEFAULT nextval");
    (is_default || attachment.kind == Kind::Sequence)
        && declared_type.is_some_and(|declared| declared.to_lowercase().contains("serial"))
}

/// Whether it is a column such as a style makes, or hangs on one that the layout lacks.
fn is_of_plain_column(attachment: &Attachment, layout: &Table) -> bool {
    let is_gone = |name: &String| layout.columns.iter().all(|column| column.name != *name);
    attachment.kind == Kind::Column
        || (attachment.kind.is_about_column() && attachment.subject.as_ref().is_some_and(is_gone))
}

/// What each index of the layout is called, if it is still there. Each took the first free name that it could have.
pub fn indexes_of_layout(layout: &Table, attachments: &[&Attachment]) -> Vec<Option<String>> {
    let mut claimed: Vec<Option<String>> = Vec::new();
    for index in &layout.indexes {
        let kind = match index.options.uniqueness {
            Uniqueness::None => Kind::Index,
            Uniqueness::Unique => Kind::UniqueIndex,
            Uniqueness::PrimaryKey => Kind::Key,
        };
        let is_it = |name: &String| {
            let found = attachments.iter().find(|found| found.kind == kind && found.name == *name);
            !claimed.iter().flatten().any(|other| other == name)
                && found.is_some_and(|found| looks_like(&found.definition, index))
        };
        let name = ddl::candidate_names(&ddl::index_name(layout, index)).take(MAX_NAMESAKES).find(is_it);
        claimed.push(name);
    }
    claimed
}

/// The server rewrites expressions and conditions, so only their presence can be compared.
fn looks_like(definition: &str, index: &Index) -> bool {
    if index.options.uniqueness == Uniqueness::PrimaryKey {
        return definition.starts_with("PRIMARY KEY");
    }
    let method = index.method_name();
    let keys = if index.expression.is_some() { String::new() } else { format!("{})", index.columns.join(", ")) };
    let start = format!("USING {method} ({keys}").replace('"', "");
    definition.replace('"', "").starts_with(&start) && definition.contains(" WHERE ") == index.filter.is_some()
}
