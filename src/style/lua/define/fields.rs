//! Reads the fields of a definition, and says which one is wrong.

use anyhow::{Context, Result, bail, ensure};
use mlua::Value;

use crate::postgres::Catalogue;
use crate::schema::MAX_NAME_BYTES;

/// osm2pgsql allows none of these in a name.
const FORBIDDEN_IN_NAMES: &str = "\"',.;$%&/()<>{}=?^*#";

/// A Lua table with named fields. Those that nothing asks for are ignored.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a>(pub &'a mlua::Table);

impl Fields<'_> {
    pub fn value(self, key: &str) -> Result<Value> {
        Ok(self.0.get(key)?)
    }

    /// A number counts as its digits, as it does everywhere in Lua.
    pub fn text(self, key: &str) -> Result<Option<String>> {
        match self.value(key)? {
            Value::Nil => Ok(None),
            value => as_text(&value).map(Some).with_context(|| format!("`{key}` is wrong")),
        }
    }

    pub fn required_text(self, key: &str) -> Result<String> {
        self.text(key)?.with_context(|| format!("`{key}` is missing"))
    }

    /// An empty string counts as none.
    pub fn nonempty_text(self, key: &str) -> Result<Option<String>> {
        Ok(self.text(key)?.filter(|text| !text.is_empty()))
    }

    /// The name of something in the database.
    pub fn name(self, key: &str) -> Result<Option<String>> {
        let Some(name) = self.nonempty_text(key)? else { return Ok(None) };
        if let Some(character) = name.chars().find(|&character| FORBIDDEN_IN_NAMES.contains(character)) {
            bail!("`{key}` is {name:?}, but a name cannot have the character {character}");
        }
        ensure!(name.len() <= MAX_NAME_BYTES, "`{key}` is {name:?}, but a name has at most {MAX_NAME_BYTES} bytes");
        Ok(Some(name))
    }

    pub fn required_name(self, key: &str) -> Result<String> {
        self.name(key)?.with_context(|| format!("`{key}` is missing"))
    }

    /// The name of a tablespace, which must exist.
    pub fn tablespace(self, key: &str, catalogue: &Catalogue) -> Result<Option<String>> {
        let Some(name) = self.name(key)? else { return Ok(None) };
        ensure!(
            catalogue.has_tablespace(&name)?,
            "the tablespace {name:?} does not exist. Create it with: CREATE TABLESPACE {name:?} LOCATION '...'"
        );
        Ok(Some(name))
    }

    /// False if it is missing.
    pub fn flag(self, key: &str) -> Result<bool> {
        match self.value(key)? {
            Value::Nil => Ok(false),
            Value::Boolean(flag) => Ok(flag),
            other => bail!("`{key}` must be true or false, and is of the type {}", other.type_name()),
        }
    }

    pub fn table(self, key: &str) -> Result<Option<mlua::Table>> {
        match self.value(key)? {
            Value::Nil => Ok(None),
            Value::Table(table) => Ok(Some(table)),
            other => bail!("`{key}` must be a table, and is of the type {}", other.type_name()),
        }
    }

    /// A list of definitions.
    pub fn tables(self, key: &str) -> Result<Option<Vec<mlua::Table>>> {
        let Some(list) = self.table(key)? else { return Ok(None) };
        let as_table = |item| match item {
            Value::Table(table) => Ok(table),
            other => bail!("each entry of `{key}` must be a table, and one is of the type {}", other.type_name()),
        };
        items(&list, key)?.into_iter().map(as_table).collect::<Result<_>>().map(Some)
    }

    /// One string, or a list of them.
    pub fn texts(self, key: &str) -> Result<Option<Vec<String>>> {
        let values = match self.value(key)? {
            Value::Nil => return Ok(None),
            Value::Table(list) => items(&list, key)?,
            value => vec![value],
        };
        let texts = values.iter().map(as_text).collect::<Result<_>>();
        texts.map(Some).with_context(|| format!("`{key}` must be a string or a list of strings"))
    }
}

fn as_text(value: &Value) -> Result<String> {
    let text = match value {
        Value::String(text) => text.to_str().ok().context("it is not valid UTF-8")?.to_owned(),
        Value::Integer(number) => number.to_string(),
        Value::Number(number) => number.to_string(),
        other => bail!("it must be a string, and is of the type {}", other.type_name()),
    };
    ensure!(!text.contains('\0'), "it has a NUL byte");
    Ok(text)
}

fn items(list: &mlua::Table, key: &str) -> Result<Vec<Value>> {
    let items: Vec<Value> = list.sequence_values().collect::<mlua::Result<_>>()?;
    let entries = list.pairs::<Value, Value>().count();
    ensure!(entries == items.len(), "`{key}` must be a list, with no names and no gaps");
    Ok(items)
}
