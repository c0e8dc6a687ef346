//! Guesses from a style's SQL what it has made, for the first release's imports, which did not record that.

use regex::RegexBuilder;

use super::attachment::{Attachment, Kind};
use crate::schema::Table;

/// The statements of a style that are about one table. What they name is taken to be theirs.
pub struct StyleSql(String);

impl StyleSql {
    /// Picks the table's own `sql`, and the statements of `before_publish` that name it.
    pub fn about(layout: &Table, before_publish: &[String]) -> StyleSql {
        let statements = before_publish.iter().flat_map(|sql| sql.split(';'));
        let names_table = |statement: &&str| StyleSql((*statement).to_owned()).names(&layout.name);
        let own = layout.sql.iter().map(String::as_str);
        StyleSql(own.chain(statements.filter(names_table)).collect::<Vec<_>>().join(";\n"))
    }

    /// `siblings` are all attachments of the table.
    pub fn has_made(&self, attachment: &Attachment, siblings: &[&Attachment]) -> bool {
        let Attachment { kind, name, definition, .. } = attachment;
        let subject = attachment.subject.as_deref().unwrap_or_default();
        match kind {
            _ if self.0.is_empty() => false,
            Kind::Column | Kind::GeneratedColumn => self.names_after("add|column|exists|to", name),
            Kind::Key if attachment.is_primary_key() && self.makes_primary_key() => true,
            // What the server names by itself while a table is staged gets our prefix.
            Kind::Index | Kind::UniqueIndex | Kind::Key | Kind::Check | Kind::ForeignKey
                if name.starts_with("osmgres_") =>
            {
                true
            }
            Kind::Index | Kind::UniqueIndex => self.names_after("index|exists", name),
            Kind::Key | Kind::Check | Kind::ForeignKey => self.names_after("constraint", name),
            Kind::Statistics | Kind::Trigger | Kind::Rule => self.names_after("statistics|exists|trigger|rule", name),
            Kind::Setting => self.sets(definition),
            Kind::ColumnSetting if definition == "SET NOT NULL" && self.makes_primary_key() => self.names(subject),
            Kind::ColumnSetting => {
                self.names_after("add|column|exists", subject) || (self.names(subject) && self.sets(definition))
            }
            Kind::Sequence => self.names_after("add|column|exists", subject),
            Kind::Comment | Kind::SecurityLabel => self.0.contains(&format!("'{}'", definition.replace('\'', "''"))),
            Kind::IndexSetting | Kind::IndexRole | Kind::IndexComment => {
                siblings.iter().any(|index| index.kind.is_index() && index.name == subject && self.has_made(index, &[]))
            }
            Kind::Publication | Kind::Parent => false,
        }
    }

    fn makes_primary_key(&self) -> bool {
        self.matches(r"\bprimary\s+key\b")
    }

    fn names(&self, name: &str) -> bool {
        self.matches(&format!(r"\b{}\b", regex::escape(name)))
    }

    /// Whether a name follows one of some words, with or without quotes and a schema.
    fn names_after(&self, words: &str, name: &str) -> bool {
        let name = regex::escape(name);
        self.matches(&format!(r#"\b({words})\s+(\S+\.)?("{name}"|{name}\b)"#))
    }

    /// Whether it has the keyword of a setting: `fillfactor` in `SET (fillfactor = '70')`, or `SET STORAGE`.
    fn sets(&self, setting: &str) -> bool {
        let keyword = match setting.strip_prefix("SET (") {
            Some(option) => regex::escape(option.split([' ', '=']).next().unwrap_or(option)),
            None => setting.split(' ').take(2).collect::<Vec<_>>().join(r"\s+"),
        };
        self.matches(&format!(r"\b{keyword}\b"))
    }

    fn matches(&self, pattern: &str) -> bool {
        RegexBuilder::new(pattern).case_insensitive(true).build().is_ok_and(|regex| regex.is_match(&self.0))
    }
}
