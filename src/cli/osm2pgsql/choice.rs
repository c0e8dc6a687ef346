//! Which import `--append` means, as osm2pgsql's command line has no `--import`.

use anyhow::{Result, bail};

use super::flags::{Args, Output};
use crate::cli::Usage;
use crate::postgres::imports::{self, Listed};
use crate::postgres::{Session, TargetSchema};

/// Among several, `-p` decides. Where that is missing or not enough, the script and the output do.
pub fn appended_import(args: &Args, session: &Session) -> Result<TargetSchema> {
    let schema = TargetSchema::survey(session, args.schema())?;
    let all = imports::list(session, &schema)?;
    if all.len() < 2 {
        return Ok(all.into_iter().next().map_or(schema, |only| only.target));
    }
    let has_prefix = |import: &Listed| import.current.prefix() == Some(args.prefix());
    let script = args.style.as_deref().map(std::path::absolute).transpose()?;
    let has_script =
        |import: &Listed| import.current.script.as_ref().is_some_and(|it| Some(&it.path) == script.as_ref());
    let has_output = |import: &Listed| {
        let is_flex = import.current.script.as_ref().is_some_and(|script| script.classic.is_none());
        args.output.is_none_or(|output| is_flex == (output == Output::Flex))
    };
    let is_updatable = |import: &Listed| import.current.state.is_some();

    let mut candidates: Vec<&Listed> =
        all.iter().filter(|import| args.prefix.is_none() || has_prefix(import)).collect();
    let hints: [&dyn Fn(&Listed) -> bool; 4] = [&has_script, &has_output, &has_prefix, &is_updatable];
    for fits in hints {
        if candidates.iter().any(|import| fits(import)) {
            candidates.retain(|import| fits(import));
        }
    }
    let problem = match candidates[..] {
        [only] => return Ok(only.target.clone()),
        [] => format!("no import with the prefix {}", args.prefix()),
        _ => "several imports".into(),
    };
    bail!(Usage(format!(
        "the schema {:?} has {problem}. Say which, with its -p or its script, or use `osmgres update --import NAME FILE`:{}",
        schema.schema,
        imports::describe(&all)
    )))
}
