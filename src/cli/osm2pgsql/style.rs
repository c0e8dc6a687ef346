//! The style that the flags stand for.

use std::collections::BTreeMap;
use std::path::{self, Path};

use anyhow::{Result, bail, ensure};

use super::flags::{Args, Output};
use crate::cli::{Usage, text};
use crate::postgres::bookkeeping::properties::ImportFlags;
use crate::postgres::bookkeeping::{ScriptRecord, StoredMetadata};
use crate::postgres::{Catalogue, Server};
use crate::run::Stop;
use crate::style::translate::classic::{self, Flags, Hstore};
use crate::style::{Setting, Style, lua};

/// The style of `-O pgsql`.
pub fn classic(args: &Args, server: &Server, stop: &Stop) -> Result<Box<dyn Style>> {
    let flags = classic_flags(args);
    let Some(script) = &args.tag_transform_script else {
        return Ok(Box::new(classic::style(args.style.as_deref(), &flags)?));
    };
    let Some(style) = classic::carto(script, args.style.as_deref(), &flags)? else {
        let tables = classic::for_script(args.style.as_deref(), &flags)?;
        return open_script(args, script, Some(tables), server, stop);
    };
    text::log(&format!(
        "Note: {} is openstreetmap-carto's script. The built-in style `carto` gives the same tables without Lua.",
        script.display()
    ));
    Ok(Box::new(style))
}

/// What the flags say of the classic tables.
pub fn classic_flags(args: &Args) -> Flags {
    let has_hstore = args.hstore || args.hstore_all || !args.hstore_column.is_empty();
    if !has_hstore && (args.hstore_match_only || args.hstore_add_index) {
        text::log("Warning: --hstore-match-only and --hstore-add-index have no effect without -k, -j or -z.");
    }
    Flags {
        prefix: args.prefix().into(),
        srid: args.srid(),
        multi_geometry: args.multi_geometry,
        hstore: if args.hstore_all {
            Hstore::All
        } else if args.hstore {
            Hstore::Other
        } else {
            Hstore::None
        },
        hstore_prefixes: args.hstore_column.clone(),
        hstore_match_only: args.hstore_match_only && has_hstore,
        hstore_index: args.hstore_add_index,
        keep_coastlines: args.keep_coastlines,
        extra_attributes: args.extra_attributes,
    }
}

/// The style of `-O flex`, for an import.
pub fn flex(args: &Args, server: &Server, stop: &Stop) -> Result<Box<dyn Style>> {
    let Some(path) = &args.style else { bail!(Usage("-O flex needs a Lua script. Name it with -S FILE".into())) };
    let schema = args.schema();
    let exists = Catalogue::new(Some(server.clone()), stop).has_schema(schema)?;
    ensure!(exists, "the schema {schema:?} does not exist. Create it first, with CREATE SCHEMA");
    open_script(args, path, None, server, stop)
}

/// `classic` is set for a tag-transform script.
fn open_script(
    args: &Args,
    path: &Path,
    classic: Option<serde_json::Value>,
    server: &Server,
    stop: &Stop,
) -> Result<Box<dyn Style>> {
    let record = ScriptRecord {
        path: path::absolute(path)?,
        stored_metadata: if args.extra_attributes || !args.slim { StoredMetadata::All } else { StoredMetadata::None },
        properties: properties(args, if classic.is_some() { Output::Pgsql } else { Output::Flex })?,
        classic,
    };
    let setting = Setting { server: Some(server.clone()), ..Setting::for_import(args.schema(), stop, text::log) };
    lua::open(path, record, &setting)
}

/// What osm2pgsql records of an import's flags.
pub fn properties(args: &Args, output: Output) -> Result<BTreeMap<String, String>> {
    let absolute = |path: Option<&Path>| path.map(path::absolute).transpose();
    let flags = ImportFlags {
        has_attributes: args.extra_attributes,
        flat_node_file: absolute(args.flat_nodes.as_deref())?,
        is_flex: output == Output::Flex,
        prefix: args.prefix(),
        style: absolute(args.style.as_deref())?,
        is_updatable: args.is_updatable(),
        version: lua::OSM2PGSQL_VERSION,
    };
    Ok(flags.into_properties())
}
