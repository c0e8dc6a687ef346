//! Finds and reads a style, and the styles that it extends.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::extend::{extend, replaced_conditions};
use super::rules::YamlStyle;
use super::spec::StyleSpec;
use super::syntax::{self, Content, Fault, Mark, Node, Parsed, pasted};
use super::{builtin, compile, lint};
use crate::postgres::bookkeeping::NumberReading;
use crate::read::region;
use crate::style::error::suggest;
use crate::style::text_file::{read_text, read_text_up_to};
use crate::style::{Source, StyleError};

const MAX_REGION_MEBIBYTES: u64 = 8;
/// Finding the line of each takes a pass over the style.
const MAX_WARNINGS: usize = 100;

/// A style that was written in another tool's language, in ours. Its marks are those of the original.
pub struct Translation {
    pub tree: Node,
    pub warnings: Vec<Fault>,
}

/// Translates the tree of a file that lies in a folder. `None` if it is in our own language.
pub type Translate<'a> = &'a dyn Fn(&Node, &Path) -> Result<Option<Translation>, Fault>;

const AS_IT_IS: Translate = &|_, _| Ok(None);

/// Loads a built-in style by its name, or else a file.
pub fn load(name: &Path) -> Result<YamlStyle, StyleError> {
    load_translating(name, AS_IT_IS)
}

/// The same, where the file and those that it extends may be in another language.
pub fn load_translating(name: &Path, translate: Translate) -> Result<YamlStyle, StyleError> {
    let document = Document::find(name, Path::new("")).map_err(|why| StyleError::new(&name.to_string_lossy(), why))?;
    Loader { gives_advice: true, ..Loader::default() }.load(document, translate)
}

/// Loads a style from its text. `name` is for messages. A program wrote that text, so it gets no warnings.
pub fn load_text(name: &str, text: &str) -> Result<YamlStyle, StyleError> {
    Loader::default().load(Document { name: name.to_owned(), text: text.to_owned(), path: None }, AS_IT_IS)
}

/// Loads the style that an import has stored, so that it gives the rows which it gave then.
pub fn load_stored(source: &Source) -> Result<YamlStyle, StyleError> {
    let document = Document { name: source.name.clone(), text: source.text.clone(), path: None };
    Loader { reading: source.reading, ..Loader::default() }.load(document, AS_IT_IS)
}

struct Document {
    name: String,
    text: String,
    /// Where the file really is. `None` for a built-in.
    path: Option<PathBuf>,
}

impl Document {
    fn find(name: &Path, folder: &Path) -> Result<Document, String> {
        if let Some(builtin) = builtin::find(&name.to_string_lossy()) {
            return Ok(Document { name: builtin.name.into(), text: builtin.text.into(), path: None });
        }
        let path = folder.join(name);
        let extension = name.extension().unwrap_or_default();
        if !path.exists() && extension.is_empty() && name.components().count() == 1 {
            let names: Vec<_> = builtin::STYLES.iter().map(|style| style.name).collect();
            return Err(format!(
                "there is no such file or built-in style. {}",
                suggest(&name.to_string_lossy(), &names)
            ));
        }
        if extension == "lua" || extension == "style" {
            return Err(
                "this is an osm2pgsql style. Use `osmgres osm2pgsql -S FILE`, or `osmgres style convert FILE`".into()
            );
        }
        Ok(Document { name: path.display().to_string(), text: read_text(&path)?, path: path.canonicalize().ok() })
    }
}

#[derive(Default)]
struct Loader {
    reading: NumberReading,
    documents: Vec<Document>,
    /// Whether to look for what was probably not meant.
    gives_advice: bool,
    /// The numbers of the documents that are in another language, to which our advice does not apply.
    translated: Vec<u32>,
    warnings: Vec<Fault>,
    notes: Vec<Fault>,
}

impl Loader {
    fn load(mut self, document: Document, translate: Translate) -> Result<YamlStyle, StyleError> {
        let name = document.name.clone();
        let tree = self.tree(document, translate)?;
        let areas = self.tree(Document { name: "areas".into(), text: builtin::AREAS.into(), path: None }, AS_IT_IS)?;
        let text = serde_yaml::to_string(&tree.to_yaml()).map_err(|error| StyleError::new(&name, error.to_string()))?;
        if text.len() > syntax::MAX_TEXT_BYTES {
            return Err(StyleError::new(&name, "with its regions, the style is over 16 MiB. Simplify their polygons"));
        }
        let spec = StyleSpec::read(tree.clone()).map_err(|fault| self.locate(fault))?;
        let filters = filter_marks(&spec);
        let compile = || {
            compile::style(Source { name, text, script: None, reading: self.reading }, spec, &areas.read::<Vec<_>>()?)
        };
        let mut style = compile().map_err(|fault| self.locate(fault))?;
        for selection in &mut style.selections {
            let table = tree.get("tables").and_then(|tables| tables.get(&style.schema.tables[selection.table].name));
            selection.counts_near_misses &= !table.is_some_and(|table| self.selects_as_builtin(table));
        }
        let mut warnings = std::mem::take(&mut self.warnings);
        if self.gives_advice {
            let is_ours = |warning: &Fault| warning.mark.is_none_or(|mark| !self.translated.contains(&mark.document));
            warnings.extend(lint::check(&tree, &style).into_iter().filter(is_ours).take(MAX_WARNINGS));
        }
        // An anchor is checked wherever it is used.
        let warnings = warnings.into_iter().map(|warning| self.locate_as_it_is(warning));
        style.warnings.extend(warnings.unique_by(StyleError::to_string));
        style.notes = std::mem::take(&mut self.notes).into_iter().map(|note| self.locate_as_it_is(note)).collect();
        let locate_filter = move |table: &str, message| Some(self.locate(filters.get(table)?.fault(message)));
        Ok(YamlStyle { locate_filter: Box::new(locate_filter), ..style })
    }

    /// Whether a built-in style says which objects a table takes. It passes the others over on purpose.
    fn selects_as_builtin(&self, table: &Node) -> bool {
        let is_builtin = |node: &Node| builtin::find(&self.documents[node.mark.document as usize].name).is_some();
        ["geometry", "from", "where", "rules"].into_iter().filter_map(|key| table.get(key)).all(is_builtin)
    }

    fn tree(&mut self, document: Document, translate: Translate) -> Result<Node, StyleError> {
        let number = self.documents.len() as u32;
        let Parsed { mut tree, repeated_key } = syntax::parse(&document.name, &document.text, number)
            .map_err(|error| pasted::blame(error, &document.name, &document.text))?;
        let folder = Path::new(&document.name).parent().unwrap_or(Path::new("")).to_owned();
        self.documents.push(document);
        if let Some(translation) = translate(&tree, &folder).map_err(|fault| self.locate(fault))? {
            tree = translation.tree;
            self.translated.push(number);
            self.warnings.extend(translation.warnings);
        } else if let Some(fault) = repeated_key {
            return Err(self.locate(fault));
        }
        include_regions(&mut tree, &folder).map_err(|fault| self.locate(fault))?;
        let Some(extends) = tree.remove("extends") else { return Ok(tree) };

        let fault = |message: String| self.locate(extends.mark.fault(message));
        let name: String = extends.read().map_err(|fault| self.locate(fault))?;
        let base = Document::find(Path::new(&name), &folder).map_err(|why| fault(format!("{name}: {why}")))?;
        if base.path.is_some() && self.documents.iter().any(|seen| seen.path == base.path) {
            let chain: Vec<_> = self.documents.iter().chain([&base]).map(|document| document.name.as_str()).collect();
            return Err(fault(format!("`extends` goes round in a cycle: {}", chain.join(" extends "))));
        }
        let base = self.tree(base, translate)?;
        if self.gives_advice && builtin::find(&self.documents[number as usize].name).is_none() {
            self.notes.extend(replaced_conditions(&base, &tree));
        }
        extend(base, tree).map_err(|fault| self.locate(fault))
    }

    fn locate(&self, fault: Fault) -> StyleError {
        let document = self.document_of(&fault);
        pasted::blame(self.locate_as_it_is(fault), &document.name, &document.text)
    }

    fn locate_as_it_is(&self, fault: Fault) -> StyleError {
        let document = self.document_of(&fault);
        syntax::locate(&document.name, &document.text, fault)
    }

    fn document_of(&self, fault: &Fault) -> &Document {
        &self.documents[fault.mark.map_or(0, |mark| mark.document as usize)]
    }
}

/// Where each `sql_filter` is, by the name of its table.
fn filter_marks(spec: &StyleSpec) -> HashMap<String, Mark> {
    let tables = spec.derived_tables.iter();
    tables.filter_map(|(name, table)| Some((name.value.clone(), table.sql_filter.as_ref()?.mark))).collect()
}

/// Puts the text of each region's file in the place of its name, as a stored style must need no other file.
fn include_regions(style: &mut Node, folder: &Path) -> Result<(), Fault> {
    let Some(Node { content: Content::Map(regions), .. }) = style.get_mut("regions") else { return Ok(()) };
    for (_, region) in regions {
        let Content::Text(name) = &mut region.content else { continue };
        if !name.starts_with('{') {
            let text = read_geojson(&folder.join(&name)).map_err(|why| region.mark.fault(format!("{name}: {why}")))?;
            *name = text;
        }
    }
    Ok(())
}

fn read_geojson(path: &Path) -> Result<String, String> {
    let start = start_of(path).unwrap_or_default();
    region::refuse_other_formats(path, &start, "GeoJSON").map_err(|error| error.to_string())?;
    let text = read_text_up_to(path, MAX_REGION_MEBIBYTES)?;
    match serde_json::from_str(&text).map_err(|error| format!("it is not valid JSON: {error}"))? {
        object @ serde_json::Value::Object(_) => Ok(object.to_string()),
        _ => Err("it is not GeoJSON".into()),
    }
}

/// `None` for a pipe, which can be read only once.
fn start_of(path: &Path) -> Option<Vec<u8>> {
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    let mut start = Vec::new();
    file.take(region::TELLING_BYTES as u64).read_to_end(&mut start).ok()?;
    Some(start)
}
