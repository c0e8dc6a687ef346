//! The attributes of one element, as typed values.

use std::borrow::Cow;

use anyhow::{Context, Result, bail};
use quick_xml::events::BytesStart;

use super::text::unescape;
use crate::osm::{Kind, Location};

const MAX_ATTRIBUTES: usize = 64;

pub struct Attributes<'a> {
    element: &'a str,
    raw: Vec<(&'a str, Cow<'a, str>)>,
}

impl<'a> Attributes<'a> {
    pub fn of(start: &'a BytesStart) -> Result<Self> {
        let mut attributes = Attributes { element: start.name().0, raw: Vec::with_capacity(12) };
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute.context("the XML is malformed")?;
            if attributes.raw.len() == MAX_ATTRIBUTES || attributes.raw(attribute.key.0).is_some() {
                bail!("<{}> repeats an attribute, or has more than {MAX_ATTRIBUTES}", attributes.element);
            }
            attributes.raw.push((attribute.key.0, attribute.value));
        }
        Ok(attributes)
    }

    pub fn raw(&self, name: &str) -> Option<&str> {
        self.raw.iter().find(|(key, _)| *key == name).map(|(_, value)| &**value)
    }

    pub fn text(&self, name: &str) -> Result<Option<Cow<'_, str>>> {
        self.raw(name).map(unescape).transpose()
    }

    pub fn lacks(&self, name: &str) -> anyhow::Error {
        anyhow::anyhow!("<{}> has no attribute `{name}`", self.element)
    }

    fn parsed<T: std::str::FromStr>(&self, name: &str, what: &str) -> Result<Option<T>> {
        let parse = |text: &str| {
            text.trim()
                .parse()
                .ok()
                .with_context(|| format!("{name}=\"{text:.40}\" in <{}> is not {what}", self.element))
        };
        self.raw(name).filter(|text| !text.is_empty()).map(parse).transpose()
    }

    pub fn integer(&self, name: &str) -> Result<Option<i64>> {
        self.parsed(name, "a whole number")
    }

    pub fn id(&self, name: &str) -> Result<i64> {
        self.integer(name)?.ok_or_else(|| self.lacks(name))
    }

    pub fn seconds(&self, name: &str) -> Result<Option<i64>> {
        Ok(self.parsed(name, "a time such as 2024-01-31T12:00:00Z")?.map(jiff::Timestamp::as_second))
    }

    /// Missing if either coordinate is absent or off the globe.
    pub fn location(&self) -> Result<Location> {
        let both = self.parsed("lon", "a number")?.zip(self.parsed("lat", "a number")?);
        Ok(both.map_or(Location::MISSING, |(lon, lat)| Location::from_degrees(lon, lat)))
    }

    pub fn member_kind(&self) -> Result<Kind> {
        let name = self.raw("type").ok_or_else(|| self.lacks("type"))?;
        Kind::named(name).with_context(|| format!("a member's type is {name:.20?}, not node, way or relation"))
    }
}
