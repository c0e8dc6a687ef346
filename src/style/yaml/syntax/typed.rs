//! Reads typed values from the tree, with errors that keep their place.
//!
//! A scalar is text until a type asks for a number. Wherever a list is expected, one item will do.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};

use super::{Content, Fault, Mark, Node};
use crate::style::error::suggest;

impl de::Error for Fault {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Fault { message: message.to_string(), mark: None }
    }

    fn unknown_field(key: &str, expected: &'static [&'static str]) -> Self {
        Self::custom(format!("unknown key `{key}`. {}", instead_of(key, expected)))
    }

    fn unknown_variant(word: &str, expected: &'static [&'static str]) -> Self {
        Self::custom(format!("unknown word `{word}`. {}", instead_of(word, expected)))
    }

    fn missing_field(key: &'static str) -> Self {
        Self::custom(format!("the key `{key}` is missing here"))
    }
}

/// What to write for an unknown word. Some are no misspelling, but name what is done in another way here.
fn instead_of(word: &str, expected: &[&str]) -> String {
    let (known, advice) = match word {
        "length_km" | "km" => ("length_m", "For kilometres, write {value: length_m, times: 0.001}"),
        "area_km2" | "km2" => ("area_m2", "For square kilometres, write {value: area_m2, times: 0.000001}"),
        "area_ha" | "hectares" => ("area_m2", "For hectares, write {value: area_m2, times: 0.0001}"),
        "divide" | "divide_by" | "multiply" | "factor" => ("times", "Use `times`: 0.001 divides by 1000"),
        "round" | "decimals" | "precision" => ("digits", "`digits` rounds to that many significant digits"),
        "join" | "concat" | "format" | "template" => {
            ("split", "Give each tag a column, and join them in a view, which `before_publish` can make")
        }
        _ => return suggest(word, expected),
    };
    if expected.contains(&known) { advice.into() } else { suggest(word, expected) }
}

impl Node {
    /// Turns the tree into a type of the spec.
    pub fn read<'a, T: Deserialize<'a>>(&'a self) -> Result<T, Fault> {
        self.read_with(PhantomData)
    }

    fn read_with<'de, S: DeserializeSeed<'de>>(&self, seed: S) -> Result<S::Value, Fault> {
        seed.deserialize(self).map_err(|fault| Fault { mark: fault.mark.or(Some(self.mark)), ..fault })
    }

    fn is_not(&self, expected: &str) -> Fault {
        let found = match &self.content {
            Content::Null(text) if text.is_empty() => "nothing".into(),
            Content::Text(text) | Content::Null(text) => format!("`{text}`"),
            Content::List(_) => "a list".into(),
            Content::Map(_) => "a map".into(),
        };
        self.mark.fault(format!("expected {expected}, but found {found}"))
    }

    fn scalar<T>(&self, expected: &str, parse: impl FnOnce(&str) -> Option<T>) -> Result<T, Fault> {
        let is_blank = matches!(&self.content, Content::Null(text) if text != "null");
        self.text().filter(|_| !is_blank).and_then(parse).ok_or_else(|| self.is_not(expected))
    }
}

impl<'de> Deserializer<'de> for &Node {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match &self.content {
            Content::Text(text) => visitor.visit_str(text),
            Content::Null(text) if text == "null" => visitor.visit_none(),
            Content::Null(_) => visitor.visit_unit(),
            Content::List(items) => visitor.visit_seq(Items(items.iter())),
            Content::Map(entries) => visitor.visit_map(Entries { entries: entries.iter(), value: self }),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_bool(self.scalar("true or false", |text| text.to_lowercase().parse().ok())?)
    }

    fn deserialize_u8<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_u8(self.scalar("a small whole number", |text| text.parse().ok())?)
    }

    fn deserialize_u32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_u32(self.scalar("a whole number", |text| text.parse().ok())?)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_f64(self.scalar("a number", |text| text.parse().ok().filter(|n: &f64| n.is_finite()))?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_string(self.scalar("text", |text| (!text.contains('\0')).then(|| text.to_owned()))?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match &self.content {
            Content::Null(text) if !text.is_empty() => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match &self.content {
            Content::List(items) => visitor.visit_seq(Items(items.iter())),
            _ => visitor.visit_seq(Items(std::iter::once(self))),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match &self.content {
            Content::Map(_) => self.deserialize_any(visitor),
            _ => {
                let mut fault = self.is_not("a map of `key: value` pairs");
                fault.message += match self.text() {
                    Some("true" | "yes") => ". Give its keys, or {} for the defaults",
                    Some("false" | "no") => ". Leave it out, or write ~ to remove one that is inherited",
                    _ => "",
                };
                Err(fault)
            }
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_map(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, words: &[&str], visitor: V) -> Result<V::Value, Fault> {
        let word = self.scalar(&format!("one of: {}", words.join(", ")), |text| Some(text.to_owned()))?;
        visitor.visit_enum(word.into_deserializer())
    }

    /// Only [`At`] is a tuple struct. It gets the two halves of the mark, and then the node.
    fn deserialize_tuple_struct<V: Visitor<'de>>(self, _: &str, _: usize, visitor: V) -> Result<V::Value, Fault> {
        let number = |number: u32| Node { mark: self.mark, content: Content::Text(number.to_string()) };
        visitor.visit_seq(Items([&number(self.mark.document), &number(self.mark.ordinal), self].into_iter()))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u16 u64 f32 char str bytes byte_buf unit unit_struct newtype_struct tuple identifier ignored_any
    }
}

struct Items<I>(I);

impl<'de, 'a, I: Iterator<Item = &'a Node>> de::SeqAccess<'de> for Items<I> {
    type Error = Fault;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Fault> {
        self.0.next().map(|item| item.read_with(seed)).transpose()
    }
}

struct Entries<'a> {
    entries: std::slice::Iter<'a, (Node, Node)>,
    value: &'a Node,
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Fault;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Fault> {
        let Some((key, value)) = self.entries.next() else { return Ok(None) };
        self.value = value;
        key.read_with(seed).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        self.value.read_with(seed)
    }
}

/// A value that remembers where it was written, for faults that are found later.
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(from = "Marked<T>")]
pub struct At<T> {
    pub value: T,
    pub mark: Mark,
}

#[derive(serde::Deserialize)]
struct Marked<T>(u32, u32, T);

impl<T> From<Marked<T>> for At<T> {
    fn from(Marked(document, ordinal, value): Marked<T>) -> Self {
        At { value, mark: Mark { document, ordinal } }
    }
}

impl<T> Deref for At<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T: PartialEq> PartialEq for At<T> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<T: Eq> Eq for At<T> {}

impl<T: std::hash::Hash> std::hash::Hash for At<T> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.value.hash(state);
    }
}

impl<T: schemars::JsonSchema> schemars::JsonSchema for At<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> std::borrow::Cow<'static, str> {
        T::schema_name()
    }

    fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
        generator.subschema_for::<T>()
    }
}
