//! Tells what users have added to a table from what came with it.
//!
//! The catalogue does not say who made an index. But the record has the style, which says what the import made.

use regex::RegexBuilder;

use super::attachment::{Attachment, Kind};
use super::old_tables::OldTable;
use crate::postgres::bookkeeping::Import;
use crate::postgres::ddl;
use crate::rows::{self, Updates};
use crate::style::spec::{IndexMethod, IndexSpec};
use crate::style::{self, Layout, SqlType};

/// An index's name ends in a number if others had taken it. More than this many never do.
const MAX_NAMESAKES: usize = 64;

/// The tables as the current import made them.
#[derive(Default)]
pub struct Baseline {
    pub layouts: Vec<Layout>,
    before_publish: Vec<String>,
    full_identities: Vec<String>,
}

impl Baseline {
    pub fn of(import: Option<&Import>) -> Baseline {
        let Some(import) = import else { return Baseline::default() };
        // Tables of another tool, which a rollback has brought back, have no style.
        let Ok(style) = style::load_text(&import.style_name, &import.style) else { return Baseline::default() };
        let updates = if import.state.is_some() { Updates::Local } else { Updates::None };
        Baseline {
            layouts: rows::layouts(&style, updates),
            before_publish: style.before_publish,
            full_identities: import.state.as_ref().map(|state| state.full_identities.clone()).unwrap_or_default(),
        }
    }

    /// Picks the users' from the attachments of one table.
    /// `successor` stands in for the layout of a table that an earlier import or another tool has made.
    pub fn additions<'a>(
        &self,
        table: &OldTable,
        successor: Option<&Layout>,
        all: &'a [Attachment],
    ) -> Vec<&'a Attachment> {
        let recorded = self.layouts.iter().find(|layout| table.is_own && layout.name == table.name);
        let Some(layout) = recorded.or(successor) else { return Vec::new() };
        let attachments: Vec<&Attachment> = all.iter().filter(|attachment| attachment.table == table.oid).collect();
        let origin = Origin {
            layout,
            sql: [&layout.sql[..], &self.before_publish].concat().join(";\n"),
            indexes: indexes_of_layout(layout, &attachments),
            has_own_full_identity: self.full_identities.contains(&table.name),
        };
        let is_about_index_of_sql = |detail: &Attachment| {
            let is_subject = |index: &Attachment| index.kind.is_index() && Some(&index.name) == detail.subject.as_ref();
            detail.kind.is_about_index() && attachments.iter().any(|it| is_subject(it) && origin.sql_has_made(it))
        };
        attachments.iter().copied().filter(|it| !origin.has_made(it) && !is_about_index_of_sql(it)).collect()
    }
}

/// All that the import did to one table.
struct Origin<'a> {
    layout: &'a Layout,
    /// The style's own statements. What they name is taken to be theirs, as they will make it again.
    sql: String,
    /// The names that the layout's indexes got.
    indexes: Vec<String>,
    has_own_full_identity: bool,
}

impl Origin<'_> {
    fn has_made(&self, attachment: &Attachment) -> bool {
        let Attachment { kind, name, definition, .. } = attachment;
        let subject = attachment.subject.as_deref().unwrap_or_default();
        if kind.is_about_column() && self.sql_adds(subject) {
            return true;
        }
        let column = self.layout.columns.iter().find(|column| column.name == subject);
        let own_tablespace = |name: &String| [format!("SET TABLESPACE {name}"), format!("SET TABLESPACE \"{name}\"")];
        let is_own_tablespace = self.layout.tablespace.iter().flat_map(own_tablespace).any(|own| own == *definition);
        match kind {
            Kind::Column | Kind::GeneratedColumn => {
                self.layout.columns.iter().any(|column| column.name == *name) || self.sql_adds(name)
            }
            Kind::Index | Kind::UniqueIndex | Kind::Key => self.indexes.contains(name) || self.sql_has_made(attachment),
            Kind::Check | Kind::ForeignKey | Kind::Statistics | Kind::Trigger | Kind::Rule => {
                self.sql_has_made(attachment)
            }
            Kind::Setting if definition == "REPLICA IDENTITY FULL" && self.has_own_full_identity => true,
            Kind::Setting => is_own_tablespace || self.sql_sets(definition),
            Kind::IndexSetting => is_own_tablespace && self.indexes.iter().any(|index| index == subject),
            Kind::ColumnSetting if definition == "SET NOT NULL" && self.sql_makes_primary_key() => {
                self.sql_names(subject)
            }
            Kind::ColumnSetting => {
                let is_geometry = column.is_some_and(|column| matches!(column.sql_type, SqlType::Geometry(..)));
                (is_geometry && definition == "SET COMPRESSION lz4")
                    || (self.sql_names(subject) && self.sql_sets(definition))
            }
            Kind::Comment => {
                let own = if subject.is_empty() { Some(&self.layout.comment) } else { column.map(|it| &it.comment) };
                own.is_some_and(|own| own.as_ref() == Some(definition)) || self.sql_quotes(definition)
            }
            Kind::IndexComment | Kind::SecurityLabel => self.sql_quotes(definition),
            // These move from table to table whoever made them, and are skipped where they are already.
            Kind::IndexRole | Kind::Publication | Kind::Parent | Kind::Sequence => false,
        }
    }

    fn sql_has_made(&self, Attachment { name, definition, .. }: &Attachment) -> bool {
        // What the server names by itself while a table is staged gets our prefix.
        name.starts_with("osmgres_")
            || self.sql_matches_name("index|constraint|trigger|rule|statistics|exists", name)
            || (definition.starts_with("PRIMARY KEY") && self.sql_makes_primary_key())
    }

    fn sql_makes_primary_key(&self) -> bool {
        self.sql_matches(r"\bprimary\s+key\b")
    }

    fn sql_adds(&self, column: &str) -> bool {
        let is_in_layout = self.layout.columns.iter().any(|own| own.name == column);
        !is_in_layout && self.sql_matches_name("add|column|exists|to", column)
    }

    /// Whether a name follows one of some words, with or without quotes and a schema.
    fn sql_matches_name(&self, words: &str, name: &str) -> bool {
        let name = regex::escape(name);
        !name.is_empty() && self.sql_matches(&format!(r#"\b({words})\s+(\S+\.)?("{name}"|{name}\b)"#))
    }

    fn sql_names(&self, name: &str) -> bool {
        self.sql_matches(&format!(r"\b{}\b", regex::escape(name)))
    }

    /// Whether it has the keyword of a setting: `fillfactor` in `SET (fillfactor = '70')`, or `SET STORAGE`.
    fn sql_sets(&self, setting: &str) -> bool {
        let keyword = match setting.strip_prefix("SET (") {
            Some(option) => regex::escape(option.split([' ', '=']).next().unwrap_or(option)),
            None => setting.split(' ').take(2).collect::<Vec<_>>().join(r"\s+"),
        };
        self.sql_matches(&format!(r"\b{keyword}\b"))
    }

    fn sql_quotes(&self, text: &str) -> bool {
        self.sql.contains(&format!("'{}'", text.replace('\'', "''")))
    }

    fn sql_matches(&self, pattern: &str) -> bool {
        if self.sql.is_empty() {
            return false;
        }
        RegexBuilder::new(pattern).case_insensitive(true).build().is_ok_and(|regex| regex.is_match(&self.sql))
    }
}

/// Each index of the layout took the first free name that it could have.
fn indexes_of_layout(layout: &Layout, attachments: &[&Attachment]) -> Vec<String> {
    let mut claimed = Vec::new();
    for index in &layout.indexes {
        let is_it = |name: &String| {
            let found = attachments.iter().find(|found| found.kind == Kind::Index && found.name == *name);
            !claimed.contains(name) && found.is_some_and(|found| looks_like(&found.definition, index))
        };
        let name = ddl::candidate_names(&ddl::index_name(&layout.name, index)).take(MAX_NAMESAKES).find(is_it);
        claimed.extend(name);
    }
    claimed
}

/// The server rewrites expressions and conditions, so only their presence can be compared.
fn looks_like(definition: &str, index: &IndexSpec) -> bool {
    let method = format!("{:?}", index.method.unwrap_or(IndexMethod::Btree)).to_lowercase();
    let keys = if index.expression.is_some() { String::new() } else { format!("{})", index.columns.join(", ")) };
    let start = format!("USING {method} ({keys}").replace('"', "");
    definition.replace('"', "").starts_with(&start) && definition.contains(" WHERE ") == index.filter.is_some()
}
