//! The style that the flags stand for.

use std::collections::BTreeMap;
use std::path::{self, Path};

use anyhow::{Result, bail, ensure};

use super::flags::{Args, Output};
use crate::cli::{Usage, text};
use crate::postgres::bookkeeping::properties::ImportFlags;
use crate::postgres::bookkeeping::{ScriptRecord, StoredMetadata, StyleOrigin};
use crate::postgres::{Catalogue, Server};
use crate::run::Stop;
use crate::style::translate::classic::{Flags, Hstore};
use crate::style::{self, Setting, Style, lua};

/// The style of `-O pgsql`.
pub fn classic(args: &Args, server: &Server, stop: &Stop) -> Result<Box<dyn Style>> {
    if !has_hstore(args) && (args.hstore_match_only || args.hstore_add_index) {
        text::log("Warning: --hstore-match-only and --hstore-add-index have no effect without -k, -j or -z.");
    }
    let record = script_record(args, Output::Pgsql)?;
    let tag_transform = args.tag_transform_script.as_deref();
    style::load_classic(
        args.style.as_deref(),
        tag_transform,
        &classic_flags(args),
        record,
        &setting(args, server, stop),
    )
}

/// Where `restyle` can read the style anew.
pub fn origin(args: &Args, output: Output) -> Result<Option<StyleOrigin>> {
    let style = args.style.as_deref().map(path::absolute).transpose()?;
    if output == Output::Flex {
        return Ok(style.map(StyleOrigin::Named));
    }
    let tag_transform = args.tag_transform_script.as_deref().map(path::absolute).transpose()?;
    Ok(Some(StyleOrigin::Classic { style, tag_transform, flags: serde_json::to_value(classic_flags(args))? }))
}

/// What the flags say of the classic tables.
pub fn classic_flags(args: &Args) -> Flags {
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
        hstore_match_only: args.hstore_match_only && has_hstore(args),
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
    let record = ScriptRecord { path: path::absolute(path)?, ..script_record(args, Output::Flex)? };
    lua::open(path, record, &setting(args, server, stop))
}

/// Whether any flag asks for an hstore column.
pub fn has_hstore(args: &Args) -> bool {
    args.hstore || args.hstore_all || !args.hstore_column.is_empty()
}

/// What the flags say of any script.
fn script_record(args: &Args, output: Output) -> Result<ScriptRecord> {
    Ok(ScriptRecord {
        stored_metadata: if args.extra_attributes || !args.slim { StoredMetadata::All } else { StoredMetadata::None },
        properties: properties(args, output)?,
        ..ScriptRecord::default()
    })
}

fn setting(args: &Args, server: &Server, stop: &Stop) -> Setting {
    Setting { server: Some(server.clone()), ..Setting::for_import(args.schema(), stop, text::log) }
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
