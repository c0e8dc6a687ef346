//! Opens the style that an import was made with.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::options::Options;
use super::scripted::check_same_tables;
use crate::postgres::Server;
use crate::postgres::bookkeeping::Import;
use crate::style::{Setting, Source, Style};

/// Opens it from the record, or for a script, from its file. If that has moved, `import` then names the new one.
pub fn open(
    import: &mut Import,
    moved_script: Option<&Path>,
    options: &Options,
    server: &Server,
) -> Result<Box<dyn Style>> {
    if let Some(path) = moved_script {
        move_script(import, path)?;
    }
    if let Some(script) = &import.script {
        let flag = if script.classic.is_some() { "--tag-transform-script" } else { "-S" };
        ensure!(
            script.path.try_exists().unwrap_or(true),
            "the import's script {} is gone, and each update reads it anew. If it has moved, name it with `osmgres update -S FILE` or `osmgres osm2pgsql -a {flag} FILE`",
            script.path.display()
        );
    }
    let source = Source::of(import);
    let setting = Setting {
        is_update: true,
        schema: options.address.schema.clone(),
        server: Some(server.clone()),
        properties: import.current_properties().map(|properties| properties.values).unwrap_or_default(),
        prints_to_log: options.prints_to_log,
        lacks_metadata: false,
        stop: options.workers.stop.clone(),
        log: options.log,
    };
    let style = (options.reopen_style)(&source, &setting)?;
    if let (Some(script), Some(imported)) = (&import.script, &import.schema) {
        check_same_tables(&script.path, style.schema(), imported)?;
    }
    Ok(style)
}

fn move_script(import: &mut Import, path: &Path) -> Result<()> {
    let script = import.script.as_mut().with_context(|| {
        format!(
            "the import's style is no Lua script, so {} cannot take its place. Leave it out, or import again",
            path.display()
        )
    })?;
    std::fs::metadata(path).with_context(|| format!("cannot read {}", path.display()))?;
    script.path = std::path::absolute(path)?;
    if script.classic.is_none() {
        import.style_name = path.display().to_string();
        let shown = script.path.display().to_string();
        script.properties.entry("style".into()).and_modify(|style| *style = shown);
    }
    Ok(())
}
