//! Opens a style of any kind. This is the one place that knows which kinds there are.

use std::cell::Cell;
use std::path::Path;

use anyhow::Result;

use super::error::StyleError;
use super::interface::{Source, Style};
use super::script::Setting;
use super::text_file::read_text;
use super::translate::classic::{self, Flags};
use super::translate::imposm;
use super::yaml::YamlStyle;
use super::{lua, yaml};
use crate::postgres::bookkeeping::properties::ImportFlags;
use crate::postgres::bookkeeping::{ScriptRecord, StyleOrigin};
use crate::postgres::derived::BadFilter;
use crate::postgres::{Session, TargetSchema, imports};
use crate::schema::{Schema, sea};

/// Opens the style that an import has stored. [`reopen`] is the one for the kinds that osmgres has.
pub type Reopen = fn(&Source, &Setting) -> Result<Box<dyn Style>>;

/// Whether a style is a Lua script. A name with no telling extension leaves that to the content.
pub fn is_script(name: &Path) -> bool {
    let is_lua = |line: &str| ["local ", "function ", "osm2pgsql.", "-- "].iter().any(|start| line.starts_with(start));
    match name.extension().and_then(|extension| extension.to_str()).map(str::to_lowercase).as_deref() {
        Some("lua") => true,
        Some("yaml" | "yml") => false,
        // A pipe can be read only once.
        _ if !name.is_file() || is_builtin(name) => false,
        _ => read_text(name).is_ok_and(|text| text.lines().any(is_lua)),
    }
}

/// Opens a script as osmgres's own commands run it.
pub fn load_script(path: &Path, is_updatable: bool, setting: &Setting) -> Result<Box<dyn Style>> {
    let absolute = std::path::absolute(path)?;
    let flags = ImportFlags {
        has_attributes: true,
        flat_node_file: None,
        is_flex: true,
        prefix: "planet_osm",
        style: Some(absolute.clone()),
        is_updatable,
        version: lua::OSM2PGSQL_VERSION,
    };
    let record = ScriptRecord { path: absolute, properties: flags.into_properties(), ..ScriptRecord::default() };
    lua::open(path, record, setting)
}

/// Opens osm2pgsql's classic tables. A tag-transform script takes its properties and metadata from `record`.
pub fn load_classic(
    style: Option<&Path>,
    tag_transform: Option<&Path>,
    flags: &Flags,
    record: ScriptRecord,
    setting: &Setting,
) -> Result<Box<dyn Style>> {
    let Some(script) = tag_transform else { return Ok(Box::new(classic::style(style, flags)?)) };
    if let Some(carto) = classic::carto(script, style, flags)? {
        (setting.log)(&format!(
            "Note: {} is openstreetmap-carto's script. The built-in style `carto` gives the same tables without Lua.",
            script.display()
        ));
        return Ok(Box::new(carto));
    }
    let classic = Some(classic::for_script(style, flags)?);
    lua::open(script, ScriptRecord { path: std::path::absolute(script)?, classic, ..record }, setting)
}

/// Whether a name is that of a built-in style, and not of a file.
pub fn is_builtin(name: &Path) -> bool {
    yaml::builtin::find(&name.to_string_lossy()).is_some()
}

/// What to record of a style that was given by this name.
pub fn origin_of(name: &Path) -> Result<StyleOrigin> {
    Ok(StyleOrigin::Named(if is_builtin(name) { name.to_owned() } else { std::path::absolute(name)? }))
}

/// The same for one that [`load_translated`] opens.
pub fn origin_of_translated(name: &Path, prefix: &str, srid: u32) -> Result<StyleOrigin> {
    if is_builtin(name) || is_script(name) {
        return origin_of(name);
    }
    Ok(StyleOrigin::Translated { path: std::path::absolute(name)?, prefix: prefix.into(), srid })
}

/// Opens a built-in style by its name, or else a YAML file: one of our own, or an imposm mapping.
pub fn load(name: &Path) -> Result<Box<dyn Style>, StyleError> {
    Ok(Box::new(load_yaml(name)?))
}

/// The same, for what only YAML can do.
pub fn load_yaml(name: &Path) -> Result<YamlStyle, StyleError> {
    let options = imposm::Options::default();
    yaml::load_translating(name, &|tree, folder| imposm::translate_if_mapping(tree, folder, &options))
}

/// Opens a YAML style. If it is a mapping or extends one, that gets this prefix and SRID.
pub fn load_translated(name: &Path, prefix: &str, srid: u32) -> Result<Box<dyn Style>, StyleError> {
    let options = imposm::Options { prefix: prefix.into(), srid };
    Ok(Box::new(yaml::load_translating(name, &|tree, folder| imposm::translate_if_mapping(tree, folder, &options))?))
}

/// Opens an imposm mapping or a classic `.style` file. `None` if it is in our own language already.
pub fn load_foreign(path: &Path) -> Result<Option<YamlStyle>, StyleError> {
    if classic::is_style_file(path) {
        return classic::style(Some(path), &Flags::default()).map(Some);
    }
    let is_translated = Cell::new(false);
    let style = yaml::load_translating(path, &|tree, folder| {
        let translation = imposm::translate_if_mapping(tree, folder, &imposm::Options::default())?;
        is_translated.set(is_translated.get() || translation.is_some());
        Ok(translation)
    })?;
    Ok(is_translated.get().then_some(style))
}

/// Tells what the author of a style probably did not mean.
pub fn log_warnings(style: &dyn Style, log: &dyn Fn(&str)) {
    for warning in style.warnings() {
        log(&format!("Warning: {warning}"));
    }
}

/// The style without those of its optional tables whose names someone else has taken in a schema.
pub fn give_way(
    style: Box<dyn Style>,
    session: &Session,
    target: &TargetSchema,
    log: &dyn Fn(&str),
) -> Result<Box<dyn Style>> {
    if style.source().script.is_some() {
        return Ok(style);
    }
    let mut is_taken = |name: &str| {
        let is_ours = || Ok::<_, anyhow::Error>(imports::list(session, target)?.iter().any(|it| it.has_table(name)));
        Ok(target.has_relation(session, name)? && !is_ours()?)
    };
    let Some((rest, names)) = yaml::optional::without_taken(style.source(), &mut is_taken)? else { return Ok(style) };
    for name in names {
        log(&format!("Note: you have a table {name}, so the style's own is left out. To get that too, rename yours."));
    }
    Ok(Box::new(rest))
}

/// Fails for a style that has a table where `--water-polygons` would put one.
pub fn refuse_water_polygons(style: &dyn Style) -> Result<(), StyleError> {
    let Some(table) = sea::water_polygons().into_iter().find(|table| style.schema().table(&table.name).is_some())
    else {
        return Ok(());
    };
    let why = format!("it has a table {} of its own, so leave out --water-polygons", table.name);
    Err(StyleError::new(&style.source().name, why))
}

/// Fails for a style that an updatable import cannot have. `way_out` says how to do without updates.
pub fn refuse_unless_updatable(style: &dyn Style, way_out: &str) -> Result<(), StyleError> {
    let refuse = |why: String| Err(StyleError::new(&style.source().name, format!("{why}, or {way_out}")));
    let schema = style.schema();
    for (number, table) in schema.tables.iter().enumerate() {
        let name = &table.name;
        if !table.sql.is_empty() {
            return refuse(format!("an update cannot repeat the `sql` of the table {name}. Remove it"));
        }
        if number < schema.mapped().len() && table.script.is_none() && table.row_owner().is_none() {
            return refuse(format!("an update could not find the rows of the table {name}. Give it a column of ids"));
        }
        if let Some(id) = schema.source_of(number).and_then(|source| schema.tables[source].owner_column())
            && table.owner_column().is_none_or(|own| own.role != id.role)
        {
            let id = &id.name;
            return refuse(format!(
                "an update finds the rows of the table {name} by `{id}`. Add that to its `columns`"
            ));
        }
    }
    Ok(())
}

/// Opens the style that an import has stored.
pub fn reopen(source: &Source, setting: &Setting) -> Result<Box<dyn Style>> {
    match &source.script {
        Some(record) => lua::open(&record.path, record.clone(), setting),
        None => Ok(Box::new(yaml::load_stored(source)?)),
    }
}

/// The schema of an import that stored only its style, as those of the first release did. They are all YAML.
pub fn recover_schema(name: &str, text: &str) -> Result<Schema> {
    Ok(yaml::load_text(name, text)?.schema.without_pieces())
}

/// Points at the line of a filter that the server has refused. Any other error stays as it is.
pub fn locate_bad_filter(style: &dyn Style, error: anyhow::Error) -> anyhow::Error {
    let located = error.downcast_ref::<BadFilter>().and_then(|bad| style.locate_filter(&bad.table, bad.to_string()));
    located.map_or(error, Into::into)
}
