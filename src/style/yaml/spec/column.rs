//! Columns and their values as written.

use std::borrow::Cow;

use indexmap::IndexMap;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::IntoDeserializer;
use serde::{Deserialize, Deserializer};

use super::ConditionSpec;
use super::shorthand::{Short, Written};
use crate::schema::Reduction;
use crate::style::yaml::syntax::{At, Fault};

/// One source, and any steps that change what it gives. A key is short for `{tag: KEY}`.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ValueSpec {
    /// The value of this tag, or of the first of these that is present.
    pub tag: Option<Vec<String>>,
    /// A property of the object or its geometry.
    pub value: Option<Property>,
    pub constant: Option<String>,
    /// The first of these values that is not NULL.
    pub first: Option<Vec<At<Short<ValueSpec>>>>,
    /// The result of the first case that matches.
    pub case: Option<Vec<Case>>,
    /// The sum of those values that are not NULL. Here, and in `min` and `max`, a bare number is a constant.
    pub sum: Option<Vec<At<Short<ValueSpec>>>>,
    pub min: Option<Vec<At<Short<ValueSpec>>>>,
    pub max: Option<Vec<At<Short<ValueSpec>>>>,
    /// Many tags in one jsonb or hstore column.
    pub tags: Option<WhichTags>,
    /// A further geometry column.
    pub geom: Option<At<Short<GeomSpec>>>,
    /// A column of ids.
    pub id: Option<IdKind>,
    /// Whether the row's geometry meets a polygon of this entry of the style's `regions`.
    pub region: Option<At<String>>,

    /// With `region`: gives this property of the first such polygon.
    pub property: Option<String>,
    /// In a `members` table, whose tags to read.
    pub of: Option<Whose>,
    /// Reads the source from each relation that matches this and has the object as a member.
    pub parent: Option<ConditionSpec>,
    /// Replaces each of these pieces of text wherever it occurs, one after the other.
    pub replace: Option<IndexMap<String, String>>,
    /// Replaces what each of these regular expressions matches, in one pass.
    pub replace_regex: Option<IndexMap<At<String>, String>>,
    /// Splits the value into a list at this separator.
    pub split: Option<String>,
    /// Replaces the value. One that is not listed becomes NULL.
    pub lookup: Option<IndexMap<String, Option<String>>>,
    /// Gives the number of a list's items, or of a text's characters.
    pub count: Option<Countable>,
    #[serde(rename = "type")]
    pub column_type: Option<ColumnType>,
    /// How to read a number from text.
    pub parse: Option<NumberSyntax>,
    /// Multiplies the number.
    pub times: Option<f64>,
    /// The least and the greatest number that is kept.
    pub range: Option<Vec<f64>>,
    /// Rounds to this many significant digits.
    pub digits: Option<u32>,
    /// What to give in place of NULL.
    pub default: Option<At<Literal>>,

    /// With `tags`: only the keys that start with this, which is removed from them.
    pub prefix: Option<String>,
    /// With `prefix`: what the keys start with in its place.
    pub rename_prefix: Option<String>,
    /// With `tags`: only these keys, with `*` and `?` as wildcards.
    pub only: Option<Vec<String>>,
    /// With `tags`: not these keys, with `*` and `?` as wildcards.
    pub except: Option<Vec<String>>,
    /// With `tags`: further entries, each unless its key is already there or its value is NULL.
    pub add: Option<IndexMap<String, At<Literal>>>,

    /// An SQL type to which the server converts the column after loading.
    pub cast: Option<String>,
    pub comment: Option<String>,

    /// Whether `tag` is all that was written, without its name.
    #[serde(skip)]
    pub is_bare_word: bool,
}

impl TryFrom<&str> for ValueSpec {
    type Error = String;

    fn try_from(key: &str) -> Result<Self, String> {
        Ok(ValueSpec { tag: Some(vec![key.into()]), is_bare_word: true, ..ValueSpec::default() })
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Case {
    /// Without it, the case always matches.
    #[serde(rename = "where")]
    pub filter: Option<ConditionSpec>,
    pub then: At<Literal>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Property {
    /// In square map units.
    Area,
    /// In map units.
    Length,
    /// In square metres, on the ellipsoid.
    AreaM2,
    /// The area in Web Mercator, scaled for the latitude of its middle. It is within 1% of square metres.
    AreaScaled,
    /// In metres, on the ellipsoid.
    LengthM,
    /// The key of the first tag that matched in the table's `where`.
    MatchedKey,
    /// The value of that tag.
    MatchedValue,
    Version,
    Timestamp,
    Changeset,
    Uid,
    User,
    /// N, W or R.
    OsmType,
    /// A member's role.
    Role,
    /// A member's place in its relation, counted from 1.
    Position,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum IdKind {
    /// The object's id as it is.
    Plain,
    /// Negated for a relation.
    Signed,
    /// Different for all objects: negated for a way, and below -10^17 for a relation.
    Unified,
    /// A number that the server gives to each row.
    Serial,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Countable {
    /// A value that is no list has one.
    Items,
    /// Of a list, those of each item.
    Characters,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ColumnType {
    Text,
    Smallint,
    Integer,
    Bigint,
    Real,
    Double,
    /// True for yes, true and 1; false for no, false and 0.
    Boolean,
    /// 1 for yes, -1 for -1 and reverse, 0 for no.
    Direction,
    /// A length with any common unit, as a real.
    Metres,
    /// A speed in km/h, mph or knots, as a real.
    Kmh,
    Timestamp,
    /// An array of text.
    List,
    Jsonb,
    Hstore,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum NumberSyntax {
    /// The whole value is one number, as any country writes it.
    #[default]
    Strict,
    /// The value is a number as a program would write it, with nothing around it.
    Exact,
    /// The whole number at the start counts, and the rest is ignored.
    Leading,
    /// As in osm2pgsql's numeric columns: a range gives its middle, and feet become metres.
    Classic,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum WhichTags {
    All,
    /// Those that have no column of their own.
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Whose {
    Relation,
    Member,
}

/// A geometry column. A word is short for `{as: WORD}`.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct GeomSpec {
    /// The main geometry column's name. The default is `geom`.
    pub name: Option<At<String>>,
    #[serde(default, rename = "as")]
    pub reduction: Reduction,
    /// The tolerance, in map units. The result is still valid.
    pub simplify: Option<At<f64>>,
    pub srid: Option<At<u32>>,
    #[serde(rename = "type")]
    pub geom_type: Option<GeomType>,
    /// Whether it has a GiST index. The main column does, and the others do not.
    pub index: Option<bool>,
    /// Whether areas are in the form that ST_Normalize gives: each shell runs clockwise from its western tip.
    #[serde(default)]
    pub normalize: bool,
    /// What the main column holds in the rows of a rule with `geometry: none`, in place of NULL.
    pub default: Option<At<GeomDefault>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum GeomDefault {
    /// A polygon without rings.
    Empty,
}

impl TryFrom<&str> for GeomSpec {
    type Error = String;

    fn try_from(word: &str) -> Result<Self, String> {
        let reduction = Reduction::deserialize(word.into_deserializer()).map_err(|fault: Fault| fault.message)?;
        Ok(GeomSpec { reduction, ..GeomSpec::default() })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum GeomType {
    /// A column of any type, in which a geometry of one part is not wrapped in a multi.
    Geometry,
}

/// A value in a place where a scalar is a constant, not the name of a tag. `~` is NULL.
pub struct Literal(pub Option<Box<ValueSpec>>);

impl<'de> Deserialize<'de> for Literal {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Literal(match Written::deserialize(deserializer)? {
            Written::Null => None,
            Written::Scalar(text) => Some(Box::new(ValueSpec { constant: Some(text), ..ValueSpec::default() })),
            Written::Map(value) => Some(value),
        }))
    }
}

impl JsonSchema for Literal {
    fn schema_name() -> Cow<'static, str> {
        "Literal".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({"anyOf": [{"type": ["string", "null"]}, generator.subschema_for::<ValueSpec>()]})
    }
}
