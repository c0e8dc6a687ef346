//! Conditions as written.

use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::style::yaml::syntax::At;

/// Clauses, of which any may match.
pub type ConditionSpec = Vec<Clause>;

/// Requirements, of which all must hold.
pub struct Clause(pub Vec<At<Requirement>>);

pub enum Requirement {
    Tag(String, TestSpec),
    AnyKey(TestSpec),
    Any(ConditionSpec),
    All(ConditionSpec),
    Not(ConditionSpec),
    OsmType(Vec<OsmType>),
    Parent(ConditionSpec),
    Relation(ConditionSpec),
    Member(ConditionSpec),
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum OsmType {
    Node,
    Way,
    Relation,
}

pub enum TestSpec {
    /// `"*"` among them stands for any value.
    OneOf(Vec<String>),
    Operators(Box<Operators>),
}

/// Tests of one tag's value, of which all must hold.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Operators {
    /// Holds if the tag is absent or fails this test.
    pub not: Option<TestSpec>,
    /// Values that are taken letter for letter, even `"*"`, and draw no warning.
    pub equals: Option<Vec<String>>,
    pub present: Option<bool>,
    pub absent: Option<bool>,
    /// Patterns for the whole value, with `*` and `?` as wildcards.
    pub glob: Option<Vec<String>>,
    /// A regular expression, which may match anywhere unless it has `^` and `$`.
    pub regex: Option<At<String>>,
    pub gt: Option<f64>,
    pub gte: Option<f64>,
    pub lt: Option<f64>,
    pub lte: Option<f64>,
}

impl<'de> Deserialize<'de> for Clause {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Clause(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Clause {
    type Value = Clause;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a map of tags")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Clause, A::Error> {
        while let Some(At { value: key, mark }) = map.next_key::<At<String>>()? {
            let value = match key.as_str() {
                "any" => Requirement::Any(map.next_value()?),
                "any_key" => Requirement::AnyKey(map.next_value()?),
                "all" => Requirement::All(map.next_value()?),
                "not" => Requirement::Not(map.next_value()?),
                "osm_type" => Requirement::OsmType(map.next_value()?),
                "parent" => Requirement::Parent(map.next_value()?),
                "relation" => Requirement::Relation(map.next_value()?),
                "member" => Requirement::Member(map.next_value()?),
                "or" | "and" => {
                    let advice = |_| {
                        de::Error::custom(format!("`{key}` is read as a tag. Write `any` for or, and `all` for and"))
                    };
                    let test = map.next_value().map_err(advice)?;
                    Requirement::Tag(key, test)
                }
                _ => Requirement::Tag(key, map.next_value()?),
            };
            self.0.push(At { value, mark });
        }
        Ok(self)
    }
}

impl<'de> Deserialize<'de> for TestSpec {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TestVisitor)
    }
}

struct TestVisitor;

impl<'de> Visitor<'de> for TestVisitor {
    type Value = TestSpec;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value, a list of values or a map of tests")
    }

    fn visit_unit<E: de::Error>(self) -> Result<TestSpec, E> {
        Err(E::custom(
            "a value is missing here. \"*\" matches any, and {absent: true} matches none. \
             A tag is written `key: value`, with a space, and several values as [a, b]",
        ))
    }

    fn visit_none<E: de::Error>(self) -> Result<TestSpec, E> {
        self.visit_str("null")
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<TestSpec, E> {
        Ok(TestSpec::OneOf(vec![value.into()]))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<TestSpec, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(list)).map(TestSpec::OneOf)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<TestSpec, A::Error> {
        Box::deserialize(MapAccessDeserializer::new(map)).map(TestSpec::Operators)
    }
}

impl JsonSchema for Clause {
    fn schema_name() -> Cow<'static, str> {
        "Clause".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let nested = generator.subschema_for::<ConditionSpec>();
        json_schema!({
            "description": "Tags and their tests, of which all must hold.",
            "type": "object",
            "properties": {
                "any": nested, "all": nested, "not": nested, "parent": nested, "relation": nested, "member": nested,
                "any_key": generator.subschema_for::<TestSpec>(),
                "osm_type": generator.subschema_for::<Vec<OsmType>>(),
            },
            "additionalProperties": generator.subschema_for::<TestSpec>(),
        })
    }
}

impl JsonSchema for TestSpec {
    fn schema_name() -> Cow<'static, str> {
        "Test".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({"anyOf": [generator.subschema_for::<Vec<String>>(), generator.subschema_for::<Operators>()]})
    }
}
