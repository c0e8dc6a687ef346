//! Opens the style that an import is to have.

use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::metadata;
use super::resources::Resources;
use crate::feature::BuildRules;
use crate::geometry::area::Repair;
use crate::postgres::TargetSchema;
use crate::postgres::bookkeeping::{Import, ScriptRecord, StoredMetadata, StyleOrigin};
use crate::style::translate::classic::Flags;
use crate::style::{self, Setting, Source, Style, StyleError};

const UNKNOWN_FLAGS: &str = "an earlier release made this import from osm2pgsql's flags, and did not record them. \
    Name a YAML style or a Lua script with -S, or import again";

/// Which style to give an import.
pub enum Choice {
    /// A file or a built-in style.
    Named(PathBuf),
    /// The import's own file or built-in style, as that is today.
    Same,
    /// The one that it had before the last restyle.
    Former,
}

/// A style that is open, and what to record with it.
pub struct Chosen {
    pub style: Box<dyn Style>,
    pub origin: Option<StyleOrigin>,
    pub repair: Repair,
    /// What the state keeps.
    pub metadata: StoredMetadata,
}

/// Opens styles for one import.
pub struct Opener<'a> {
    pub resources: &'a Resources<'a>,
    pub target: &'a TargetSchema,
    pub import: &'a Import,
}

impl Opener<'_> {
    /// Fails for a style that cannot be made from the state, or could not be updated.
    pub fn open(&self, choice: &Choice, previous: Option<&Import>) -> Result<Chosen> {
        let metadata = metadata::stored(self.import)?;
        let origin = match choice {
            Choice::Named(name) => self.origin_of(name)?,
            Choice::Same => self.own_origin()?,
            Choice::Former => {
                let former = previous.filter(|previous| previous.is_former_style);
                return self.reopen(former.context("the import has no former style")?, metadata);
            }
        };
        let style = match (choice, &origin) {
            (Choice::Named(as_typed), StyleOrigin::Named(_)) => self.load_named(as_typed, metadata)?,
            (Choice::Named(as_typed), StyleOrigin::Translated { prefix, srid, .. }) => {
                style::load_translated(as_typed, prefix, *srid)?
            }
            _ => self.load(&origin, metadata)?,
        };
        let Resources { server, stop, progress, .. } = *self.resources;
        let style = style::give_way(style, &server.connect(stop)?, self.target, &|message| progress.note(message))?;
        style::log_warnings(&*style, &|message| progress.note(message));
        style::refuse_unless_updatable(&*style, "import again without --updatable")?;
        metadata::check(&*style, metadata, &|message| self.resources.progress.note(message))?;
        // A flag overrides the default of any style.
        let was_given = self.import.repair != self.own_default_repair()?;
        let repair = if was_given { self.import.repair } else { style.needs().build_rules.repair };
        Ok(Chosen { style, origin: Some(origin), repair, metadata })
    }

    /// The import's own style, as its updates run it.
    pub fn open_stored(&self) -> Result<Chosen> {
        self.reopen(self.import, metadata::stored(self.import)?)
    }

    fn reopen(&self, record: &Import, metadata: StoredMetadata) -> Result<Chosen> {
        let style = style::reopen(&Source::of(record), &self.setting(metadata))?;
        Ok(Chosen { style, origin: record.style_origin.clone(), repair: record.repair, metadata })
    }

    /// A `.style` file takes the place of the import's, and keeps its flags. A mapping keeps its prefix and SRID.
    fn origin_of(&self, name: &Path) -> Result<StyleOrigin> {
        if name.extension().is_none_or(|extension| extension != "style") {
            return match &self.import.style_origin {
                Some(StyleOrigin::Translated { prefix, srid, .. }) => style::origin_of_translated(name, prefix, *srid),
                _ => style::origin_of(name),
            };
        }
        let style = Some(path::absolute(name)?);
        match self.import.style_origin.clone() {
            Some(StyleOrigin::Classic { tag_transform, flags, .. }) => {
                Ok(StyleOrigin::Classic { style, tag_transform, flags })
            }
            None if self.is_classic() => bail!(UNKNOWN_FLAGS),
            _ => {
                Ok(StyleOrigin::Classic { style, tag_transform: None, flags: serde_json::to_value(Flags::default())? })
            }
        }
    }

    fn own_origin(&self) -> Result<StyleOrigin> {
        // An update can be told that the script has moved.
        let script = self.import.script.as_ref().map(|script| script.path.clone());
        match (self.import.style_origin.clone(), script) {
            (Some(StyleOrigin::Classic { style, tag_transform, flags }), script) => {
                Ok(StyleOrigin::Classic { style, tag_transform: script.or(tag_transform), flags })
            }
            (None, _) if self.is_classic() => bail!(UNKNOWN_FLAGS),
            (_, Some(script)) => Ok(StyleOrigin::Named(script)),
            (Some(named), None) => Ok(named),
            (None, None) => style::origin_of(Path::new(&self.import.style_name)),
        }
    }

    /// For a record that does not say. The built-in styles have tests, and their translated namesakes have none.
    fn is_classic(&self) -> bool {
        let Import { style_name, style, script, .. } = self.import;
        match script {
            Some(script) => script.classic.is_some(),
            None if style::is_builtin(Path::new(style_name)) => {
                style::yaml::load_text(style_name, style).is_ok_and(|stored| stored.examples.is_empty())
            }
            None => style_name.ends_with(".style"),
        }
    }

    fn load(&self, origin: &StyleOrigin, metadata: StoredMetadata) -> Result<Box<dyn Style>> {
        match origin {
            StyleOrigin::Named(name) | StyleOrigin::Translated { path: name, .. }
                if !style::is_builtin(name) && !name.exists() =>
            {
                let why = "the import's style is no longer there. Name it with -S FILE";
                Err(StyleError::new(&name.to_string_lossy(), why).into())
            }
            StyleOrigin::Named(name) => self.load_named(name, metadata),
            StyleOrigin::Translated { path, prefix, srid } => Ok(style::load_translated(path, prefix, *srid)?),
            StyleOrigin::Classic { style, tag_transform, flags } => {
                let flags = serde_json::from_value(flags.clone()).context("the record of the import is damaged")?;
                let record = self.import.script.clone().unwrap_or_default();
                style::load_classic(style.as_deref(), tag_transform.as_deref(), &flags, record, &self.setting(metadata))
            }
        }
    }

    /// A script that takes the place of another keeps the flags that that one was given.
    fn load_named(&self, name: &Path, metadata: StoredMetadata) -> Result<Box<dyn Style>> {
        if !style::is_script(name) {
            return Ok(style::load(name)?);
        }
        let Some(earlier) = self.import.script.clone().filter(|script| script.classic.is_none()) else {
            return style::load_script(name, true, &self.setting(metadata));
        };
        let mut record = ScriptRecord { path: path::absolute(name)?, ..earlier };
        record.properties.insert("style".into(), record.path.display().to_string());
        style::lua::open(name, record, &self.setting(metadata))
    }

    fn own_default_repair(&self) -> Result<Repair> {
        Ok(match self.import.script {
            Some(_) => BuildRules::CLASSIC.repair,
            None => style::yaml::load_text(&self.import.style_name, &self.import.style)?.needs().build_rules.repair,
        })
    }

    fn setting(&self, metadata: StoredMetadata) -> Setting {
        let Resources { server, prints_to_log, stop, log, .. } = *self.resources;
        Setting {
            server: Some(server.clone()),
            prints_to_log,
            lacks_metadata: metadata == StoredMetadata::None,
            ..Setting::for_import(&self.target.schema, stop, log)
        }
    }
}
