//! Finds the import that a command means, or asks which.

use anyhow::{Context, Result, ensure};
use itertools::Itertools;

use super::listing::{Listed, describe, list};
use crate::postgres::{Address, Choice, Session, TargetSchema, bookkeeping};

impl TargetSchema {
    /// The import that a command means. In a schema that has none, it is the first, which does not exist.
    pub fn find(session: &Session, address: &Address) -> Result<TargetSchema> {
        let schema = TargetSchema::survey(session, &address.schema)?;
        if let Choice::Exactly(import) = &address.choice {
            let target = schema.with_import(import.clone());
            ensure!(bookkeeping::exists(session, &target)?, "the import has been dropped, or its schema renamed");
            return Ok(target);
        }
        let is_called = matches!(address.choice, Choice::Called(_));
        if !is_called && let Ok(only) = bookkeeping::recorded_imports(session, &schema)?.into_iter().at_most_one() {
            return Ok(only.unwrap_or(schema));
        }
        let imports = list(session, &schema)?;
        if imports.is_empty() {
            return Ok(schema);
        }
        Ok(Listed::choose(&imports, address)?.target.clone())
    }
}

impl Listed {
    /// The one of these that the address means.
    pub fn choose<'a>(imports: &'a [Listed], address: &Address) -> Result<&'a Listed> {
        let only = |is_meant: &dyn Fn(&Listed) -> bool| imports.iter().filter(|it| is_meant(it)).exactly_one().ok();
        let chosen = match &address.choice {
            Choice::Exactly(name) => only(&|import| import.target.import == *name),
            Choice::Called(word) => only(&|import| import.name == *word)
                .or_else(|| only(&|import| import.has_table(word)))
                .or_else(|| only(&|import| import.current.prefix() == Some(word))),
            _ if imports.len() == 1 => imports.first(),
            Choice::Only => None,
            Choice::OnlyUpdatable => only(&|import| import.current.state.is_some()),
            Choice::OnlyRevertible => only(&|import| import.previous.is_some())
                .filter(|it| imports.iter().all(|other| other.current.imported_at <= it.current.imported_at)),
        };
        chosen.with_context(|| {
            let (schema, choices) = (&address.schema, describe(imports));
            match &address.choice {
                Choice::Called(word) => {
                    format!("the schema {schema:?} has no import {word:?}. Give --import one of these:{choices}")
                }
                _ => format!("the schema {schema:?} has several imports. Say which, with --import NAME:{choices}"),
            }
        })
    }
}
