//! Runs a style on a made-up object, and says why each table has a row or none.

use anyhow::Result;

use super::condition::{Condition, Subject};
use super::mapper::{YamlMapper, kind_to_build};
use super::rules::{Selection, YamlStyle};
use super::spec::{Origin, SampleKind};
use crate::feature::{Context, Feature, Surroundings};
use crate::osm::{Body, Kind, Location, Member, Object, ObjectId, Path};
use crate::rows::{self, Output, RowWriter, Sink};
use crate::schema::{GeometryKind, Table};
use crate::style::Mapper;

/// What one table makes of the object.
pub struct Verdict<'a> {
    pub table: &'a Table,
    pub reason: String,
    /// Each column as text.
    pub rows: Vec<Vec<Option<String>>>,
}

/// Gives a verdict for each of the style's tables.
pub fn explain<'a>(style: &'a YamlStyle, kind: SampleKind, tags: &[(&str, &str)]) -> Result<Vec<Verdict<'a>>> {
    let object = Object { tags: tags.to_vec(), ..sample_object(kind) };
    let context = Context { rules: style.needs.build_rules, surroundings: &SampleSurroundings };
    let feature = Feature::of(&object, context);
    let output = Output::new(style.schema.clone(), None)?;
    let mut collected = RowsByTable(vec![Vec::new(); style.schema.tables.len()]);
    YamlMapper::new(style).map(&feature, &mut RowWriter::new(&output, &mut collected))?;

    let tags = style.vocabulary.resolve(object.id.kind, tags.iter().copied());
    let subject = Subject::new(object.id, &tags, &object.meta);
    let mut verdicts = Vec::new();
    for (number, (table, rows)) in style.schema.mapped().iter().zip(collected.0).enumerate() {
        let selections = style.selections.iter().filter(|selection| selection.table == number);
        let closest =
            selections.min_by_key(|selection| (!selection.matches(&subject), !takes_kind(selection, &subject)));
        let reason = closest.map_or(String::new(), |it| reason(style, it, &feature, &subject, !rows.is_empty()));
        verdicts.push(Verdict { table, reason, rows: rows.iter().map(|row| rows::texts(table, row)).collect() });
    }
    Ok(verdicts)
}

fn takes_kind(selection: &Selection, subject: &Subject) -> bool {
    let kind = subject.id.kind;
    selection.takes_kind(kind) || (kind == Kind::Relation && selection.takes(Origin::Members))
}

fn reason(style: &YamlStyle, table: &Selection, feature: &Feature, subject: &Subject, has_row: bool) -> String {
    let matched_tag = |condition: &Option<Condition>| {
        let tag = condition.as_ref().and_then(|condition| condition.matched_tag(subject));
        tag.map_or(String::new(), |tag| format!(" {}={}", tag.key.text, tag.value.text))
    };
    let kind = subject.id.kind;
    if !takes_kind(table, subject) {
        format!("it takes no {}s", kind.name())
    } else if kind == Kind::Relation && !table.takes_type_of(subject) {
        "it takes no relations of this `type`".into()
    } else if has_row && table.filter.is_none() {
        "it takes any tagged object".into()
    } else if has_row {
        format!("`where` matches{}", matched_tag(&table.filter))
    } else if !table.filter.as_ref().map_or(!subject.tags.is_empty(), |filter| filter.holds(subject)) {
        "`where` does not match".into()
    } else if !table.matches(subject) {
        format!("`unless` matches{}", matched_tag(&table.unless))
    } else if kind_to_build(style, table, feature, subject).is_some() {
        "the sample, which is 111 m across, is too small or of another kind".into()
    } else if table.geometry == GeometryKind::Line {
        "a closed way with these tags is an area".into()
    } else {
        "the way is a line, not an area".into()
    }
}

/// A point, a line or a square of a thousandth of a degree, at the origin. A relation has that square as its member.
pub(super) fn sample_object(kind: SampleKind) -> Object<'static> {
    const SIDE: i32 = 10_000;
    let corner = |x, y| Location { x, y };
    let way = |nodes: Vec<i64>, locations: Vec<Location>| {
        Object::bare(Kind::Way.id(1), Body::Way(Path { nodes: nodes.into(), locations: locations.into() }))
    };
    match kind {
        SampleKind::Node => Object::bare(Kind::Node.id(1), Body::Node(corner(0, 0))),
        SampleKind::Way => way(vec![1, 2], vec![corner(0, 0), corner(SIDE, 0)]),
        SampleKind::ClosedWay => way(
            vec![1, 2, 3, 4, 1],
            vec![corner(0, 0), corner(SIDE, 0), corner(SIDE, SIDE), corner(0, SIDE), corner(0, 0)],
        ),
        SampleKind::Relation => {
            Object::bare(Kind::Relation.id(1), Body::Relation(vec![Member { id: Kind::Way.id(1), role: "outer" }]))
        }
    }
}

/// A world that holds the sample's square, and nothing else.
pub(super) struct SampleSurroundings;

impl Surroundings for SampleSurroundings {
    fn object(&self, id: ObjectId) -> Option<Object<'_>> {
        Some(sample_object(SampleKind::ClosedWay)).filter(|square| square.id == id)
    }

    fn tags(&self, _: ObjectId) -> Option<Vec<(&str, &str)>> {
        None
    }

    fn parents(&self, _: ObjectId) -> Vec<i64> {
        Vec::new()
    }
}

struct RowsByTable(Vec<Vec<Vec<u8>>>);

impl Sink for RowsByTable {
    fn row(&mut self, table: usize, _: u64, row: &[u8]) -> Result<()> {
        self.0[table].push(row.to_vec());
        Ok(())
    }
}
