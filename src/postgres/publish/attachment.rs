//! Reads what is attached to a table, and says how to attach it to another.

use std::fmt;

use anyhow::Result;
use postgres_types::Type;
use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};

use super::old_tables::Oid;
use crate::digest;
use crate::postgres::{Session, TargetSchema, identifier, literal};
use crate::schema::TableName;

/// The first server version whose publications can pick rows and columns.
const FILTERED_PUBLICATIONS_VERSION: i32 = 150_000;

/// What an [`Attachment`] is, and so what its fields hold.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// The definition is an action of `ALTER TABLE`.
    Setting,
    /// The definition is the type, and any default.
    Column,
    GeneratedColumn,
    /// The definition is an action of `ALTER COLUMN`, on the subject.
    ColumnSetting,
    /// The definition is its text. The subject is a column, or else it is on the table.
    Comment,
    /// The definition starts at `USING`.
    Index,
    UniqueIndex,
    /// A constraint that has an index of the same name.
    Key,
    /// The definition is an action of `ALTER INDEX`, on the subject.
    IndexSetting,
    /// The definition is an action of `ALTER TABLE` that makes use of the subject.
    IndexRole,
    IndexComment,
    Check,
    ForeignKey,
    /// Extended statistics, in the schema that is the subject.
    Statistics,
    /// The definition is whole statements, in which the subject stands for the table.
    Trigger,
    Rule,
    /// The table's membership. The definition picks columns and rows.
    Publication,
    /// A table that it inherits from. The name is quoted.
    Parent,
    /// One that belongs to the subject, a serial column. The name is quoted.
    Sequence,
    /// The name is the provider. The subject is a column, or else it is on the table.
    SecurityLabel,
}

impl Kind {
    /// Whether it is a column, generated or not.
    pub fn is_column(self) -> bool {
        matches!(self, Kind::Column | Kind::GeneratedColumn)
    }

    /// Whether it is an index of any kind.
    pub fn is_index(self) -> bool {
        matches!(self, Kind::Index | Kind::UniqueIndex | Kind::Key)
    }

    /// Whether its subject is an index.
    pub fn is_about_index(self) -> bool {
        matches!(self, Kind::IndexSetting | Kind::IndexRole | Kind::IndexComment)
    }

    /// Whether its subject is a column.
    pub fn is_about_column(self) -> bool {
        matches!(self, Kind::ColumnSetting | Kind::Comment | Kind::Sequence | Kind::SecurityLabel)
    }

    /// Whether it is made after the swap: it names other tables, or would act on our own writes.
    pub fn comes_late(self) -> bool {
        use Kind::{ForeignKey, Parent, Publication, Rule, Sequence, Trigger};
        matches!(self, ForeignKey | Trigger | Rule | Publication | Parent | Sequence)
    }

    /// Whether it only adjusts something else, and so may go without a fuss when that does.
    pub fn is_detail(self) -> bool {
        self.is_about_index() || self.is_about_column()
    }
}

/// An index, a trigger, a setting or the like, on one table.
#[derive(Clone, PartialEq)]
pub struct Attachment {
    pub table: Oid,
    pub kind: Kind,
    pub name: String,
    pub subject: Option<String>,
    pub definition: String,
    comment: Option<String>,
}

/// Everything on these tables, whoever made it. Each comes after what it needs.
pub fn read(session: &Session, target: &TargetSchema, tables: &[Oid]) -> Result<Vec<Attachment>> {
    if tables.is_empty() {
        return Ok(Vec::new());
    }
    let has_filters = target.version >= FILTERED_PUBLICATIONS_VERSION;
    let sql = include_str!("../../../sql/attachments.sql")
        .replace("@column_list@", if has_filters { "prattrs::int2[]" } else { "'{}'" })
        .replace("@row_filter@", if has_filters { "pg_get_expr(prqual, prrelid)" } else { "NULL" });
    let attachment = |row: &tokio_postgres::Row| -> Result<Attachment> {
        let kind: serde::de::value::StrDeserializer<serde::de::value::Error> =
            row.get::<_, &str>("kind").into_deserializer();
        Ok(Attachment {
            table: row.get("relation"),
            kind: Kind::deserialize(kind)?,
            name: row.get("name"),
            subject: row.get("subject"),
            definition: row.get("definition"),
            comment: row.get("comment"),
        })
    };
    session.query(&sql, &[(&tables, Type::OID_ARRAY)])?.iter().map(attachment).collect()
}

impl Attachment {
    /// Stands for it in the record. Most definitions are left out, as each version of the server words them anew.
    pub fn digest(&self, table: &TableName) -> String {
        let subject = self.subject.as_ref().filter(|_| self.kind.is_detail());
        let text = (self.kind == Kind::Comment).then_some(&self.definition);
        digest::short(
            serde_json::json!([table.to_string(), self.kind, self.name, subject, text]).to_string().as_bytes(),
        )
    }

    /// Whether it is the table's primary key.
    pub fn is_primary_key(&self) -> bool {
        self.kind == Kind::Key && self.definition.starts_with("PRIMARY KEY")
    }

    /// The statements that attach it to `table`.
    ///
    /// Names of indexes and statistics are shared by a whole schema, so they may need another for a while.
    /// `object` is that name: its own, or for a detail of an index, the index's.
    pub fn attach(&self, target: &TargetSchema, table: &TableName, object: &str) -> String {
        let index = target.around(table).table(object);
        let table = target.live_table(table);
        let definition = &self.definition;
        let name = identifier(object);
        let subject = identifier(self.subject.as_deref().unwrap_or_default());
        let table_or_column = match self.subject {
            Some(_) => format!("COLUMN {table}.{subject}"),
            None => format!("TABLE {table}"),
        };
        let statement = match self.kind {
            Kind::Setting => format!("ALTER TABLE {table} {definition}"),
            Kind::Column | Kind::GeneratedColumn => format!("ALTER TABLE {table} ADD {name} {definition}"),
            Kind::ColumnSetting => format!("ALTER TABLE {table} ALTER {subject} {definition}"),
            Kind::Comment => format!("COMMENT ON {table_or_column} IS {}", literal(definition)),
            Kind::Index => format!("CREATE INDEX {name} ON {table} {definition}"),
            Kind::UniqueIndex => format!("CREATE UNIQUE INDEX {name} ON {table} {definition}"),
            Kind::Key | Kind::Check | Kind::ForeignKey => {
                format!("ALTER TABLE {table} ADD CONSTRAINT {name} {definition}")
            }
            Kind::IndexSetting => format!("ALTER INDEX {index} {definition}"),
            Kind::IndexRole if definition.ends_with("DEFAULT") => format!("ALTER TABLE {table} {definition}"),
            Kind::IndexRole => format!("ALTER TABLE {table} {definition} {name}"),
            Kind::IndexComment => format!("COMMENT ON INDEX {index} IS {}", literal(definition)),
            Kind::Statistics => {
                format!("CREATE STATISTICS {subject}.{name} {definition} FROM {table}; ANALYZE {table}")
            }
            Kind::Trigger | Kind::Rule => {
                let old_table = self.subject.as_deref().unwrap_or_default();
                let retarget = |sql: String, word: &str| {
                    sql.replacen(&format!(" {word} {old_table}"), &format!(" {word} {table}"), 1)
                };
                let first_word = if self.kind == Kind::Trigger { "ON" } else { "TO" };
                retarget(retarget(definition.clone(), first_word), "ALTER TABLE")
            }
            Kind::Publication => format!("ALTER PUBLICATION {name} ADD TABLE ONLY {table} {definition}"),
            Kind::Parent => format!("ALTER TABLE {table} INHERIT {}", self.name),
            Kind::Sequence => format!("ALTER SEQUENCE {} OWNED BY {table}.{subject}", self.name),
            Kind::SecurityLabel => format!("SECURITY LABEL FOR {name} ON {table_or_column} IS {}", literal(definition)),
        };
        let Some(comment) = &self.comment else { return statement };
        let commented = match self.kind {
            Kind::Statistics => format!("STATISTICS {subject}.{name}"),
            Kind::Trigger => format!("TRIGGER {name} ON {table}"),
            Kind::Rule => format!("RULE {name} ON {table}"),
            _ => format!("CONSTRAINT {name} ON {table}"),
        };
        format!("{statement}; COMMENT ON {commented} IS {}", literal(comment))
    }

    /// The statement that takes it from the old table, if the two cannot both have it.
    pub fn detach(&self, target: &TargetSchema, table: &TableName) -> Option<String> {
        let table = target.live_table(table);
        let name = identifier(&self.name);
        match self.kind {
            Kind::Statistics => Some(format!("DROP STATISTICS {}.{name}", identifier(self.subject.as_ref()?))),
            Kind::Publication => Some(format!("ALTER PUBLICATION {name} DROP TABLE ONLY {table}")),
            Kind::Parent => Some(format!("ALTER TABLE {table} NO INHERIT {}", self.name)),
            Kind::Sequence => Some(format!("ALTER SEQUENCE {} OWNED BY NONE", self.name)),
            _ => None,
        }
    }
}

impl fmt::Display for Attachment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Attachment { name, definition, .. } = self;
        let subject = self.subject.as_deref().unwrap_or("the table");
        match self.kind {
            Kind::Setting => write!(f, "the setting `{definition}`"),
            Kind::ColumnSetting | Kind::IndexSetting | Kind::IndexRole => {
                write!(f, "the setting `{definition}` of {subject}")
            }
            Kind::Column | Kind::GeneratedColumn => write!(f, "the column {name}"),
            Kind::Comment | Kind::IndexComment => write!(f, "the comment on {subject}"),
            Kind::Index | Kind::UniqueIndex => write!(f, "the index {name} ({definition})"),
            Kind::Key | Kind::Check | Kind::ForeignKey => write!(f, "the constraint {name} ({definition})"),
            Kind::Statistics => write!(f, "the statistics {name}"),
            Kind::Trigger => write!(f, "the trigger {name}"),
            Kind::Rule => write!(f, "the rule {name}"),
            Kind::Publication => write!(f, "the membership of the publication {name}"),
            Kind::Parent => write!(f, "the inheritance from {name}"),
            Kind::Sequence => write!(f, "the sequence {name}"),
            Kind::SecurityLabel => write!(f, "the security label on {subject}"),
        }
    }
}
