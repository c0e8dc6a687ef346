//! The attributes of one element, as typed values.

use std::borrow::Cow;

use anyhow::{Context, Result, bail};
use quick_xml::events::BytesStart;

use super::text::unescape;
use crate::osm::{Kind, Location};

const MAX_ATTRIBUTES: usize = 64;

/// The attributes of one start tag. Errors name the element and the attribute.
pub struct Attributes<'a> {
    element: &'a str,
    raw: Vec<(&'a str, Cow<'a, str>)>,
}

impl<'a> Attributes<'a> {
    /// Splits a start tag into its attributes.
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

    /// A value as it is written, with its entities.
    pub fn raw(&self, name: &str) -> Option<&str> {
        self.raw.iter().find(|(key, _)| *key == name).map(|(_, value)| &**value)
    }

    /// A value with its entities resolved.
    pub fn text(&self, name: &str) -> Result<Option<Cow<'_, str>>> {
        self.raw(name).map(unescape).transpose()
    }

    /// The error for an attribute that must be there.
    pub fn lacks(&self, name: &str) -> anyhow::Error {
        anyhow::anyhow!("<{}> has no attribute `{name}`", self.element)
    }

    fn parsed<T: std::str::FromStr>(&self, name: &str, what: &str) -> Result<Option<T>> {
        let Some(text) = self.raw(name).filter(|text| !text.is_empty()) else { return Ok(None) };
        match text.trim().parse() {
            Ok(value) => Ok(Some(value)),
            Err(_) => bail!("{name}=\"{text:.40}\" in <{}> is not {what}", self.element),
        }
    }

    /// A whole number. An empty value counts as absent.
    pub fn integer(&self, name: &str) -> Result<Option<i64>> {
        self.parsed(name, "a whole number")
    }

    /// A whole number that must be there.
    pub fn id(&self, name: &str) -> Result<i64> {
        self.integer(name)?.ok_or_else(|| self.lacks(name))
    }

    /// A whole number that is 0 if it is absent or negative.
    pub fn natural(&self, name: &str) -> Result<i64> {
        Ok(self.integer(name)?.unwrap_or(0).max(0))
    }

    /// A time, in seconds since 1970.
    pub fn seconds(&self, name: &str) -> Result<Option<i64>> {
        Ok(self.parsed(name, "a time such as 2024-01-31T12:00:00Z")?.map(jiff::Timestamp::as_second))
    }

    /// The place of `lon` and `lat`. Missing if either is absent or off the globe.
    pub fn location(&self) -> Result<Location> {
        let lon = self.parsed("lon", "a number")?;
        let lat = self.parsed("lat", "a number")?;
        match (lon, lat) {
            (Some(lon), Some(lat)) => Ok(Location::from_degrees(lon, lat)),
            _ => Ok(Location::MISSING),
        }
    }

    /// The kind of object that a `<member>` refers to.
    pub fn member_kind(&self) -> Result<Kind> {
        let name = self.raw("type").ok_or_else(|| self.lacks("type"))?;
        Kind::named(name).with_context(|| format!("a member's type is {name:.20?}, not node, way or relation"))
    }
}
