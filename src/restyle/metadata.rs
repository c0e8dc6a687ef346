//! A state keeps metadata only if the import's first style had a use for it.

use anyhow::{Result, bail};

use crate::osm::Kind;
use crate::postgres::bookkeeping::{Import, StoredMetadata};
use crate::schema::Table;
use crate::style::{self, Mapping, Style};

/// What the state of an import has kept.
pub fn stored(import: &Import) -> Result<StoredMetadata> {
    Ok(match import.state.as_ref().and_then(|state| state.metadata) {
        Some(recorded) => recorded,
        None if import.script.is_some() => StoredMetadata::Usual,
        None if style::yaml::load_text(&import.style_name, &import.style)?.needs().metadata => StoredMetadata::All,
        None => StoredMetadata::None,
    })
}

/// Refuses a style that reads more than is stored. What a script reads shows only as it runs.
pub fn check(style: &dyn Style, stored: StoredMetadata, log: &dyn Fn(&str)) -> Result<()> {
    let needs = style.needs();
    let name = &style.source().name;
    let sees_plain_nodes =
        needs.untagged[Kind::Node] || needs.parents || style.schema().mapped().iter().any(Table::lists_members);
    match (style.mapping(), stored) {
        _ if !needs.metadata => {}
        (Mapping::AnyOrder(_), StoredMetadata::None) => bail!(
            "the style {name} reads versions, timestamps, changesets or users, which the state has not kept. Import again with this style"
        ),
        (Mapping::AnyOrder(_), StoredMetadata::Usual) if sees_plain_nodes => bail!(
            "the style {name} can read the metadata of nodes without tags, which the state has not kept. Import again with this style"
        ),
        (Mapping::InOrder(_), StoredMetadata::Usual) if sees_plain_nodes => {
            log("Warning: the state has no metadata of nodes without tags. If the script reads those, import again.");
        }
        _ => {}
    }
    Ok(())
}
