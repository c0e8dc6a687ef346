//! Runs a style on a made-up object, for `style explain` and for a style's own tests.

use anyhow::Result;
use postgres_types::{FromSql, Type};

use super::shapes::Shapes;
use super::values::MICROSECONDS_TO_2000;
use super::{Context, Feature, Mapper, RelationType, Sink, Surroundings, fields};
use crate::osm::{Body, Kind, Location, Member, Object, ObjectId, Path};
use crate::style::spec::{Example, GeometryKind, Origin, SampleKind};
use crate::style::{Condition, SqlType, Style, Subject, Table};

/// What one table makes of the object.
pub struct Verdict<'a> {
    pub table: &'a Table,
    pub reason: String,
    /// Each column as text.
    pub rows: Vec<Vec<Option<String>>>,
}

/// The object is a point, a line or a square of a thousandth of a degree, at the origin.
pub fn explain<'a>(style: &'a Style, kind: SampleKind, tags: &[(&str, &str)]) -> Result<Vec<Verdict<'a>>> {
    let way = Object::bare(Kind::Way.id(1), square(5));
    let (id, body) = match kind {
        SampleKind::Node => (Kind::Node.id(1), Body::Node(Location { x: 0, y: 0 })),
        SampleKind::Way => (way.id, square(2)),
        SampleKind::ClosedWay => (way.id, square(5)),
        SampleKind::Relation => (Kind::Relation.id(1), Body::Relation(vec![Member { id: way.id, role: "outer" }])),
    };
    let object = Object { tags: tags.to_vec(), ..Object::bare(id, body) };
    let context = Context { style, repair: style.repair, clip: None, surroundings: &OneWay(way) };
    let mut rows = Rows(vec![Vec::new(); super::Target::all(style).count()]);
    Mapper::new(context).map(&object, &mut rows)?;

    let tags = style.vocabulary.resolve(&object.tags);
    let verdict = |(table, rows): (&'a Table, Vec<Vec<u8>>)| {
        let reason = reason(context, table, &Feature::of(&object, &tags), !rows.is_empty());
        Verdict { table, reason, rows: rows.iter().map(|row| as_text(table, row)).collect() }
    };
    Ok(style.tables.iter().zip(rows.0).map(verdict).collect())
}

/// The ways in which a style fails one of its examples.
pub fn check(style: &Style, example: &Example) -> Result<Vec<String>> {
    let tags: Vec<_> = example.tags.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
    let mut failures = Vec::new();
    for Verdict { table, reason, rows } in explain(style, example.object, &tags)? {
        let name = &table.layout.name;
        match (example.rows.iter().find(|(table, _)| table.value == *name), rows.first()) {
            (None, None) => {}
            (None, Some(_)) => failures.push(format!("{name} has an unexpected row: {reason}")),
            (Some(_), None) => failures.push(format!("{name} has no row: {reason}")),
            (Some((_, expected)), Some(row)) => {
                for (column, found) in table.layout.columns.iter().zip(row) {
                    let Some((_, expected)) = expected.iter().find(|(name, _)| name.value == column.name) else {
                        continue;
                    };
                    if !is_same(column.sql_type, expected.as_deref(), found.as_deref()) {
                        let [found, expected] = [found, expected].map(|value| value.as_deref().unwrap_or("NULL"));
                        failures.push(format!("{name}.{} is {found}, not {expected}", column.name));
                    }
                }
            }
        }
    }
    Ok(failures)
}

fn is_same(sql_type: SqlType, expected: Option<&str>, found: Option<&str>) -> bool {
    let number = |text: Option<&str>| text?.parse::<f64>().ok();
    let json = |text: Option<&str>| serde_json::from_str::<serde_json::Value>(text?).ok();
    match (sql_type, number(expected).zip(number(found))) {
        (SqlType::Real | SqlType::Double, Some((expected, found))) => (expected - found).abs() <= 1e-4 * expected.abs(),
        (SqlType::Jsonb | SqlType::Hstore, _) if json(expected).is_some() => json(expected) == json(found),
        _ => expected == found,
    }
}

fn reason(context: Context, table: &Table, feature: &Feature, has_row: bool) -> String {
    let subject = &feature.subject;
    let tag = |condition: &Option<Condition>, subject: &Subject| {
        let tag = condition.as_ref().and_then(|condition| condition.matched_tag(subject));
        tag.map_or(String::new(), |tag| format!(" {}={}", tag.key.text, tag.value.text))
    };
    let kind = subject.id.kind;
    let is_members = kind == Kind::Relation && table.takes(Origin::Members);
    if !is_members && !table.takes([Origin::Nodes, Origin::Ways, Origin::Relations][kind as usize]) {
        format!("it takes no {}s", kind.name())
    } else if kind == Kind::Relation && !table.takes_type_of(subject) {
        "it takes no relations of this `type`".into()
    } else if has_row && table.filter.is_none() {
        "it takes any tagged object".into()
    } else if has_row {
        format!("`where` matches{}", tag(&table.filter, subject))
    } else if !table.filter.as_ref().map_or(!subject.tags.is_empty(), |filter| filter.holds(subject)) {
        "`where` does not match".into()
    } else if !table.matches(subject) {
        format!("`unless` matches{}", tag(&table.unless, subject))
    } else if Shapes::new(context, feature, RelationType::of(subject.tags)).form(table).is_none() {
        let is_area = table.geometry == GeometryKind::Line;
        if is_area { "a closed way with these tags is an area" } else { "the way is a line, not an area" }.into()
    } else {
        "the geometry is too small, or of another kind".into()
    }
}

fn square(points: usize) -> Body<'static> {
    let corners = [(1, 0, 0), (2, 10_000, 0), (3, 10_000, 10_000), (4, 0, 10_000), (1, 0, 0)];
    let (nodes, locations): (Vec<_>, Vec<_>) =
        corners[..points].iter().map(|&(id, x, y)| (id, Location { x, y })).unzip();
    Body::Way(Path { nodes: nodes.into(), locations: locations.into() })
}

struct OneWay(Object<'static>);

impl Surroundings for OneWay {
    fn object(&self, id: ObjectId) -> Option<Object<'_>> {
        (id == self.0.id).then(|| self.0.clone())
    }

    fn tags(&self, _: ObjectId) -> Option<Vec<(&str, &str)>> {
        None
    }

    fn parents(&self, _: ObjectId) -> Vec<i64> {
        Vec::new()
    }
}

struct Rows(Vec<Vec<Vec<u8>>>);

impl Sink for Rows {
    fn row(&mut self, table: usize, _: u64, row: &[u8]) -> Result<()> {
        self.0[table].push(row.to_vec());
        Ok(())
    }
}

fn as_text(table: &Table, row: &[u8]) -> Vec<Option<String>> {
    let mut values = vec![None; table.layout.columns.len()];
    for (column, field) in fields(row) {
        values[column] = field_as_text(table.layout.columns[column].sql_type, &field[4..]);
    }
    values
}

fn field_as_text(sql_type: SqlType, bytes: &[u8]) -> Option<String> {
    fn read<'a, T: FromSql<'a>>(bytes: &'a [u8]) -> Option<T> {
        T::from_sql(&Type::TEXT_ARRAY, bytes).ok()
    }
    Some(match sql_type {
        SqlType::Text => read(bytes)?,
        SqlType::Smallint => read::<i16>(bytes)?.to_string(),
        SqlType::Integer => read::<i32>(bytes)?.to_string(),
        SqlType::Bigint => read::<i64>(bytes)?.to_string(),
        SqlType::Real => read::<f32>(bytes)?.to_string(),
        SqlType::Double => read::<f64>(bytes)?.to_string(),
        SqlType::Boolean => read::<bool>(bytes)?.to_string(),
        SqlType::Timestamp => {
            jiff::Timestamp::from_microsecond(read::<i64>(bytes)? + MICROSECONDS_TO_2000).ok()?.to_string()
        }
        SqlType::TextArray => format!("{{{}}}", read::<Vec<&str>>(bytes)?.join(",")),
        SqlType::Jsonb => read(&bytes[1..])?,
        SqlType::Hstore => {
            let tags: std::collections::HashMap<String, Option<String>> = read(bytes)?;
            serde_json::to_string(&tags.into_iter().collect::<std::collections::BTreeMap<_, _>>()).ok()?
        }
        SqlType::Geometry(..) => format!("{:?}", wkb::reader::read_wkb(bytes).ok()?.geometry_type()),
    })
}
