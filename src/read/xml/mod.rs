//! OSM XML and osmChange, as the API, JOSM, Overpass and osmium write them.

mod attributes;
mod text;

use std::io::BufRead;

use anyhow::{Context, Result, anyhow, bail, ensure};
use quick_xml::events::Event;

use super::object_builder::ObjectBuilder;
use super::purpose::{CHANGES, HISTORY, NOT_CHANGES, Purpose};
use super::{Status, Visit};
use crate::osm::{Kind, anonymous_node};
use attributes::Attributes;
use text::Utf8;

const MAX_DEPTH: usize = 16;

/// Calls `visit` with each object. Errors name the line.
pub fn read(input: &mut dyn BufRead, purpose: Purpose, visit: Visit) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(Utf8::new(input)?);
    let mut parser = Parser {
        purpose,
        open: Vec::new(),
        has_root: false,
        is_from_editor: false,
        object: ObjectBuilder::new(purpose),
        member: ObjectBuilder::new(Purpose::Changes),
        remark: String::new(),
    };
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        reader.get_mut().event_bytes = 0;
        let event = reader.read_event_into(&mut buffer).map_err(malformed);
        let outcome = event.and_then(|event| parser.event(event, visit));
        let has_more = outcome.with_context(|| format!("line {}", reader.get_ref().line))?;
        if !has_more {
            return Ok(());
        }
    }
}

fn malformed(error: quick_xml::Error) -> anyhow::Error {
    match error {
        quick_xml::Error::Io(error) => anyhow!("{error}"),
        error => anyhow!("the XML is malformed or truncated ({error:.200}). Download or export it again"),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Element {
    Osm,
    OsmChange,
    /// `create`, `modify` or `delete`.
    Section(Status),
    Object(Kind),
    Member(Kind),
    /// A message from the server, which may say that its answer is incomplete.
    Remark,
    /// It has no meaning here, and nor has anything within it.
    Ignored,
    /// `tag` or `nd`, which must have nothing within it.
    Leaf,
}

struct Parser {
    purpose: Purpose,
    /// The elements that have started and not ended, outermost first.
    open: Vec<Element>,
    has_root: bool,
    is_from_editor: bool,
    object: ObjectBuilder,
    /// A member whose geometry Overpass has written into its relation.
    member: ObjectBuilder,
    remark: String,
}

impl Parser {
    /// Returns false at the end of the file.
    fn event(&mut self, event: Event, visit: Visit) -> Result<bool> {
        match &event {
            Event::Start(start) | Event::Empty(start) => {
                ensure!(self.open.len() < MAX_DEPTH, "elements are nested deeper than the limit of {MAX_DEPTH}");
                let element = self.start(start.name().0, &Attributes::of(start)?)?;
                self.open.push(element);
            }
            Event::Text(text) if self.open.last() == Some(&Element::Remark) && self.remark.len() < 1000 => {
                self.remark.push_str(&text.xml10_content());
            }
            Event::DocType(text) if text.xml10_content().contains("<!ENTITY") => {
                bail!("it defines XML entities, which osmgres does not expand. Write the text out in full")
            }
            Event::Eof => {
                ensure!(self.has_root, "it has no <osm> element, so it is not OpenStreetMap data");
                ensure!(
                    self.open.is_empty(),
                    "it is truncated: the closing tags are missing. Download or export it again"
                );
                return Ok(false);
            }
            _ => {}
        }
        if matches!(event, Event::End(_) | Event::Empty(_)) {
            self.end(visit)?;
        }
        Ok(true)
    }

    fn start(&mut self, name: &str, attributes: &Attributes) -> Result<Element> {
        let Some(&parent) = self.open.last() else { return self.root(name, attributes) };
        Ok(match (parent, name, Kind::named(name)) {
            (Element::Ignored, ..) => Element::Ignored,
            (Element::Osm, _, Some(kind)) => self.start_object(kind, Status::Present, attributes)?,
            (Element::Section(status), _, Some(kind)) => self.start_object(kind, status, attributes)?,
            (Element::OsmChange, "create" | "modify", _) => Element::Section(Status::Present),
            (Element::OsmChange, "delete", _) => Element::Section(Status::Deleted),
            (Element::Osm, "action", _) => {
                bail!(
                    "it is an augmented diff. Run the Overpass query without [diff:...] or [adiff:...] to get the data itself"
                )
            }
            (Element::Osm | Element::OsmChange, "remark" | "error", _) => {
                self.remark = if name == "error" { "error: ".into() } else { String::new() };
                Element::Remark
            }
            (
                Element::Osm | Element::OsmChange,
                "bounds" | "bound" | "note" | "meta" | "changeset" | "area" | "count",
                _,
            )
            | (Element::Object(_), "bounds" | "bbox" | "center", _)
            | (Element::Remark, ..) => Element::Ignored,
            (Element::Object(_), "tag", _) => {
                let key = attributes.text("k")?.ok_or_else(|| attributes.lacks("k"))?;
                let value = attributes.text("v")?.unwrap_or_default();
                self.object.add_tag(key.as_bytes(), value.as_bytes())?;
                Element::Leaf
            }
            (Element::Object(Kind::Way), "nd", _) => self.way_node(attributes)?,
            (Element::Member(Kind::Way), "nd", _) => self.member_node(attributes)?,
            (Element::Object(Kind::Relation), "member", _) => {
                let id = attributes.member_kind()?.id(attributes.id("ref")?);
                self.object.add_member(id, attributes.text("role")?.unwrap_or_default().as_bytes())?;
                self.member.start(id, Status::Implied);
                self.member.location = attributes.location()?;
                Element::Member(id.kind)
            }
            _ => bail!("<{name:.40}> does not belong here in OSM XML. Remove it, or export the data again"),
        })
    }

    fn root(&mut self, name: &str, attributes: &Attributes) -> Result<Element> {
        ensure!(!self.has_root, "something follows the closing tag. Give each file by itself");
        self.has_root = true;
        let element = match (name, self.purpose) {
            ("osm", Purpose::Snapshot) => Element::Osm,
            ("osmChange", Purpose::Changes) => Element::OsmChange,
            ("osm", _) => bail!(NOT_CHANGES),
            ("osmChange", _) => bail!(CHANGES),
            ("osmAugmentedDiff", _) => bail!("it is an augmented diff. Run the Overpass query without [adiff:...]"),
            ("html" | "HTML", _) => bail!("it is a web page, not OpenStreetMap data. The download probably failed"),
            _ => bail!("it starts with <{name:.40}> and not <osm>, so it is not OpenStreetMap data"),
        };
        match attributes.raw("version") {
            Some("0.6") => {}
            Some(version) => bail!("it is OSM XML of version {version:.10}, and osmgres reads version 0.6"),
            None => bail!("<{name}> has no version. Add version=\"0.6\" to it"),
        }
        self.is_from_editor = attributes.raw("generator").is_some_and(|generator| generator.contains("JOSM"));
        Ok(element)
    }

    fn start_object(&mut self, kind: Kind, status: Status, attributes: &Attributes) -> Result<Element> {
        let is_hidden = attributes.raw("visible") == Some("false");
        let status = match attributes.raw("action") {
            Some("delete") => Status::Deleted,
            None if is_hidden && self.purpose == Purpose::Snapshot && !self.is_from_editor => bail!(HISTORY),
            _ if is_hidden => Status::Deleted,
            Some("modify") if status == Status::Present => Status::Edited,
            _ => status,
        };
        let object = &mut self.object;
        object.start(kind.id(attributes.id("id")?), status);
        object.location = attributes.location()?;
        object.meta.version = attributes.natural("version")?;
        object.meta.changeset = attributes.natural("changeset")?;
        object.meta.uid = attributes.natural("uid")?;
        object.meta.timestamp = attributes.seconds("timestamp")?.unwrap_or(0);
        if let Some(user) = attributes.text("user")? {
            object.set_user(user.as_bytes())?;
        }
        Ok(Element::Object(kind))
    }

    /// Overpass's `out geom` gives a location with the id, or in place of it.
    fn way_node(&mut self, attributes: &Attributes) -> Result<Element> {
        let location = attributes.location()?;
        let id = match attributes.integer("ref")? {
            Some(id) => id,
            None if location.is_missing() => return Err(attributes.lacks("ref")),
            None => anonymous_node(location),
        };
        self.object.add_node(id, location)?;
        Ok(Element::Leaf)
    }

    /// In a member's geometry, a node outside the query's box has neither an id nor a location.
    fn member_node(&mut self, attributes: &Attributes) -> Result<Element> {
        let location = attributes.location()?;
        let id = attributes.integer("ref")?.unwrap_or_else(|| anonymous_node(location));
        self.member.add_node(id, location)?;
        Ok(Element::Leaf)
    }

    fn end(&mut self, visit: Visit) -> Result<()> {
        match self.open.pop() {
            Some(Element::Object(_)) => self.object.finish(visit),
            Some(Element::Member(Kind::Node)) if !self.member.location.is_missing() => self.member.finish(visit),
            Some(Element::Member(Kind::Way)) if self.member.has_nodes() => self.member.finish(visit),
            Some(Element::Remark) if self.remark.contains("error") => {
                bail!(
                    "the server cut its answer short with: {:.300}\nAsk for less, or raise the query's [timeout:...]",
                    self.remark.trim()
                )
            }
            _ => Ok(()),
        }
    }
}
