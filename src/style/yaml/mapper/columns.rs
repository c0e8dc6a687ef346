//! Fills in the values of a row.

use std::borrow::Cow;

use crate::osm::ByKind;
use crate::rows::{Row, Value};
use crate::style::yaml::condition::Subject;
use crate::style::yaml::datum::Datum;
use crate::style::yaml::rules::{ColumnSource, Selection, TagSet, YamlStyle};
use crate::style::yaml::value::Evaluation;

/// What a computed column holds for an object that has none of the tags which it reads.
#[derive(Clone, Default)]
enum Fallback {
    #[default]
    Unknown,
    Null,
    Value(Datum<'static>),
}

/// Runs the rules of the columns, and remembers the results that are the same for many objects.
pub struct ColumnFiller<'a> {
    style: &'a YamlStyle,
    /// By table, and then by computed column.
    fallbacks: Vec<Vec<ByKind<Fallback>>>,
}

impl<'a> ColumnFiller<'a> {
    pub fn new(style: &'a YamlStyle) -> Self {
        let fallbacks = style.tables.iter().map(|table| vec![ByKind::default(); table.columns.computed.len()]);
        ColumnFiller { style, fallbacks: fallbacks.collect() }
    }

    /// Gives a row its values, and its rules for tiles.
    pub fn fill(&mut self, selection: &Selection, subject: &Subject, row: &mut Row) {
        let table = selection.table;
        let rules = &self.style.tables[table];
        let mut falling_back = rules.columns.reads_only_named_tags;
        for tag in subject.tags {
            if let Some(readers) = rules.columns.readers_by_key.get(tag.key.word.index()) {
                for &column in &readers.plain {
                    row.put(column, Value::Text(tag.value.text));
                }
                falling_back &= !readers.computed;
            }
        }
        row.put_ids();

        let mut evaluation = Evaluation { filter: selection.filter.as_ref(), piece: row.piece, misfit: None };
        for (position, computed) in rules.columns.computed.iter().enumerate() {
            let falls_back = falling_back.unbounded_shr(position as u32) & 1 == 1;
            let fallback = &mut self.fallbacks[table][position][subject.id.kind];
            match (&computed.source, &*fallback) {
                (_, Fallback::Null) if falls_back => {}
                (_, Fallback::Value(datum)) if falls_back => put_datum(row, computed.column, datum),
                (ColumnSource::Value(value), _) => {
                    let datum = value.evaluate(subject, &mut evaluation);
                    if let Some(datum) = &datum {
                        put_datum(row, computed.column, datum);
                    }
                    // A misfit must be counted each time.
                    if falls_back && evaluation.misfit.is_none() {
                        *fallback = datum.map_or(Fallback::Null, |datum| Fallback::Value(datum.into_owned()));
                    }
                }
                (ColumnSource::Tags(set), _) => put_tags(row, computed.column, set, subject, &mut evaluation),
            }
            if let Some(text) = evaluation.misfit.take() {
                row.count_misfit(computed.column, text);
            }
        }
        row.tile_rules = rules.tile_rules_for(subject);
    }
}

#[inline]
fn put_datum(row: &mut Row, column: usize, datum: &Datum) {
    match datum {
        Datum::Text(text) => row.put(column, Value::Text(text)),
        Datum::Integer(number) => row.put(column, Value::Integer(*number)),
        Datum::Real(number) | Datum::Rounded(number, _) => row.put(column, Value::Real(*number)),
        Datum::Boolean(value) => row.put(column, Value::Boolean(*value)),
        Datum::Time(time) => row.put(column, Value::Time(*time)),
        Datum::List(items) => row.put(column, Value::List(&items.iter().map(Datum::text).collect::<Vec<_>>())),
    }
}

fn put_tags(row: &mut Row, column: usize, set: &TagSet, subject: &Subject, evaluation: &mut Evaluation) {
    let subject = set.whose.map_or(subject, |whose| subject.side(whose));
    let own = || {
        subject
            .descriptive_tags()
            .filter(|tag| !set.left_out.contains(tag.key.word) && !set.except.matches(tag.key.text))
            .filter(|tag| set.only.as_ref().is_none_or(|only| only.matches(tag.key.text)))
            .filter_map(|tag| Some((set.renamed(tag.key.text)?, Cow::Borrowed(tag.value.text))))
    };
    let added = set.added.iter().filter(|(key, _)| own().all(|(other, _)| other != *key));
    let added = added.filter_map(|(key, value)| {
        let text = value.evaluate(subject, evaluation)?.text().into_owned();
        Some((Cow::Borrowed(key.as_str()), Cow::Owned(text)))
    });
    let mut entries = own().chain(added).peekable();
    // A column for one prefix is NULL, and not empty, where no key has it.
    if set.prefix.is_none() || entries.peek().is_some() {
        row.put_tags(column, entries);
    }
}
