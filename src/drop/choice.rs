//! Which import is to be dropped. Unlike other commands, this one can mean one that was never published.

use anyhow::{Result, bail};

use super::files::{Files, Folders};
use crate::postgres::imports::{self, Listed};
use crate::postgres::{Address, Choice, Server, Session, TargetSchema};
use crate::schema::ImportName;

/// What users call an unfinished import that has no name yet. No other can be called so.
const NAMELESS: &str = "not-named";

/// In a schema that has no import, it is the first, which may have left files.
pub fn find(session: &Session, server: &Server, address: &Address, folders: &Folders) -> Result<TargetSchema> {
    let schema = TargetSchema::survey(session, &address.schema)?;
    let published = imports::list(session, &schema)?;
    let unfinished = imports::list_unfinished(session, &schema)?;
    let chosen = Listed::choose(&published, address).map(|import| import.target.clone());

    if let Choice::Called(word) = &address.choice {
        if let Some(target) = unfinished.iter().find(|target| name_of(target) == word) {
            return Ok(target.clone());
        }
        if chosen.is_ok() {
            return chosen;
        }
        // One that crashed before it loaded a table has only files.
        if let Ok(target) = ImportName::new(word).map(|name| schema.with_import(name))
            && Files::find(session, &target, server, folders)? != Files::default()
        {
            return Ok(target);
        }
    }
    let is_named = matches!(address.choice, Choice::Called(_));
    match &unfinished[..] {
        [] if published.is_empty() => return Ok(schema),
        [] => return chosen,
        // Whatever the first import was to be called is not on record yet.
        [only] if published.is_empty() && (!is_named || only.import == ImportName::FIRST) => return Ok(only.clone()),
        _ => {}
    }
    let unfinished: String = unfinished.iter().map(|it| format!("\n  {}: never published", name_of(it))).collect();
    bail!(
        "the schema {:?} has these imports. Say which, with --import NAME:{}{unfinished}",
        schema.schema,
        imports::describe(&published)
    )
}

fn name_of(unfinished: &TargetSchema) -> &str {
    unfinished.import.as_str().unwrap_or(NAMELESS)
}
