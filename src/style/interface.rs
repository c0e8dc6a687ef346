//! All that a kind of style must do. An import and an update ask for nothing else.

use std::collections::BTreeMap;

use anyhow::Result;

use super::error::StyleError;
use super::script::ScriptRun;
use crate::feature::{BuildRules, Feature, FeatureBlock};
use crate::osm::{ByKind, Object};
use crate::postgres::bookkeeping::{Import, NumberReading, ScriptRecord, StoredMetadata};
use crate::rows::RowWriter;
use crate::schema::Schema;

/// Some tables, and what fills them.
///
/// The methods that have defaults only save work. Their defaults are right for any style.
pub trait Style: Sync {
    /// What it can be opened from again. The import stores it, for updates.
    fn source(&self) -> &Source;

    /// Its tables.
    fn schema(&self) -> &Schema;

    /// What it must be given.
    fn needs(&self) -> Needs;

    /// How it turns objects into rows.
    fn mapping(&self) -> Mapping<'_>;

    /// Puts a message at the line of a derived table's filter, which the server has refused.
    fn locate_filter(&self, _table: &str, _message: String) -> Option<StyleError> {
        None
    }

    /// What its author probably did not mean.
    fn warnings(&self) -> &[StyleError] {
        &[]
    }

    /// Whether a relation's rows can depend on its members, or theirs on it. If not, an import does not keep them.
    fn needs_members(&self, _relation: &Object) -> bool {
        true
    }
}

/// The two ways in which a style can work.
#[derive(Clone, Copy)]
pub enum Mapping<'a> {
    AnyOrder(&'a dyn Rules),
    InOrder(&'a dyn Script),
}

/// A style in which an object's rows depend only on the data. So objects can be mapped in any order, and repeatedly.
pub trait Rules: Style {
    /// Makes the mapper for one worker.
    fn mapper(&self) -> Box<dyn Mapper + '_>;

    /// What about a relation with these tags can change the rows of its members.
    fn member_dependence(&self, _tags: &[(&str, &str)]) -> MemberDependence {
        if self.needs().parents { MemberDependence::OnRelationItself } else { MemberDependence::None }
    }

    /// Whether the rows of a relation with these tags can change with the geometry of relations within it.
    fn reads_child_relations(&self, _tags: &[(&str, &str)]) -> bool {
        true
    }

    /// Whether an object can give a row in any of these tables, unless its parents decide that. A way lacks its locations.
    fn may_give_rows(&self, _object: &Object, _tables: &[usize]) -> bool {
        true
    }

    /// What decides the rows of each of its own tables. `None` if it cannot tell that from the rest.
    fn definitions(&self) -> Option<Vec<Definition>> {
        None
    }

    /// Whether the rows of a way in one table can depend on which other tables take it, whatever the
    /// [`definitions`](Self::definitions) say. It lacks its locations.
    fn depends_on_other_tables(&self, _way: &Object) -> bool {
        false
    }
}

/// A style in which an object's rows can depend on all that it has seen before.
pub trait Script: Style {
    /// Starts it afresh, for one import or one update in which so many threads will call it.
    ///
    /// `properties` are those of the database as it now is, and take the place of the setting's.
    fn start(&self, workers: usize, properties: &BTreeMap<String, String>) -> Result<Box<dyn ScriptRun + '_>>;
}

/// Turns features into rows, on one thread at a time.
///
/// It may remember what it has seen of the surroundings. An import keeps it for the whole job, and an update makes
/// one for the objects as they were and one for them as they are. An object must give the same rows each time.
pub trait Mapper: Send {
    /// Writes the rows and problems of one object.
    fn map(&mut self, feature: &Feature, rows: &mut RowWriter) -> Result<()>;

    /// The same for many objects that no relation needs. That is nearly all nodes and ways of an import.
    fn map_block(&mut self, block: &FeatureBlock, rows: &mut RowWriter) -> Result<()> {
        block.for_each(|feature| self.map(feature, rows))
    }
}

/// What decides the rows of one table, beside its layout. These texts are only compared.
#[derive(Clone, Default)]
pub struct Definition {
    /// Which objects it takes, and what their geometry is. That decides their problems too.
    pub selection: String,
    /// What its columns hold.
    pub values: String,
    /// Which rows each rule of its layer takes.
    pub tile_conditions: Vec<String>,
    pub number_use: NumberUse,
}

/// How much of a table can change with the [`NumberReading`].
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum NumberUse {
    #[default]
    None,
    /// Its values, or the tiles in which a row shows.
    InRows,
    /// Which objects it takes.
    InSelection,
}

/// A style as text.
#[derive(Clone)]
pub struct Source {
    /// The file's path, or the built-in's name.
    pub name: String,
    /// The whole of a YAML style, with no reference to other files. Of a script, only a digest.
    pub text: String,
    /// Set for a script, which is always opened from its file.
    pub script: Option<ScriptRecord>,
    pub reading: NumberReading,
}

impl Source {
    /// That of the style which an import has.
    pub fn of(import: &Import) -> Source {
        Source {
            name: import.style_name.clone(),
            text: import.style.clone(),
            script: import.script.clone(),
            reading: import.number_reading,
        }
    }
}

/// What a style asks of the job that runs it. The default is the least.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// Versions, timestamps, changesets and users.
    pub metadata: bool,
    /// Whether the state may do without those of the nodes that have no tags, and so without a record for each.
    pub spares_plain_nodes: bool,
    /// For each kind of object, whether one with no tags can give a row.
    pub untagged: ByKind<bool>,
    /// Whether it looks at [`Feature::parents`], so that a member with no tags can give a row too.
    pub parents: bool,
    /// The `repair` among them is the default, which an import can override.
    pub build_rules: BuildRules,
}

impl Needs {
    /// The same, for a state that keeps this much whatever the style.
    pub fn with_stored_metadata(self, stored: StoredMetadata) -> Needs {
        Needs {
            metadata: self.metadata || stored != StoredMetadata::None,
            spares_plain_nodes: stored != StoredMetadata::All && (self.spares_plain_nodes || !self.metadata),
            ..self
        }
    }

    /// Whether a mapper is to see this object.
    pub fn takes(&self, object: &Object) -> bool {
        !object.tags.is_empty() || self.untagged[object.id.kind] || self.parents
    }
}

/// When an update must map a relation's members again.
#[derive(Clone, Copy, PartialEq)]
pub enum MemberDependence {
    None,
    /// When its tags or its list of members change.
    OnRelationItself,
    /// Whenever its own rows may have changed, as they can stand for the members'.
    OnItsRows,
}
