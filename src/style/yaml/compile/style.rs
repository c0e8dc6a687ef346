//! Compiles a whole style.

use super::checks::column_named;
use super::compiler::{self, Compiler, Scope};
use super::derived;
use super::tiling::check_layer_names;
use crate::feature::BuildRules;
use crate::geometry::area::Repair;
use crate::osm::{ByKind, Kind, Meta};
use crate::schema::{Schema, Table};
use crate::style::error::suggest;
use crate::style::yaml::condition::Subject;
use crate::style::yaml::rules::{Selection, YamlStyle};
use crate::style::yaml::spec::{Clause, Example, Incomplete, Quirk, StyleSpec, TextType};
use crate::style::yaml::syntax::{At, Fault};
use crate::style::yaml::tags::Vocabulary;
use crate::style::{Needs, Source};

const DEFAULT_SRID: u32 = 3857;
const MAX_TABLES: usize = 256;

/// `builtin_areas` says which closed ways are areas, unless the style does.
pub fn style(source: Source, spec: StyleSpec, builtin_areas: &[Clause]) -> Result<YamlStyle, Fault> {
    if let Some(version) = spec.version.as_ref().filter(|version| version.value != 1) {
        return Err(version.mark.fault("this release reads styles of version 1. For a later one, upgrade osmgres"));
    }
    if !(1..=MAX_TABLES).contains(&(spec.tables.len() + spec.derived_tables.len())) {
        return Err(spec.tables.mark.fault(format!("a style has 1 to {MAX_TABLES} tables")));
    }
    let mut compiler = Compiler {
        vocabulary: vocabulary(&spec)?,
        has_quirks: !spec.quirks.is_empty(),
        has_varchar: spec.text_type == Some(TextType::Varchar),
        reading: source.reading,
        has_used_reading: false,
        regions: spec.regions,
        parent_filters: Vec::new(),
        uses_metadata: false,
        scope: Scope::default(),
    };
    let areas = compiler.condition(spec.areas.as_deref().unwrap_or(builtin_areas))?;
    let areas_read_numbers = compiler.take_use_of_reading();
    let srid = spec.srid.unwrap_or(At { value: DEFAULT_SRID, ..At::default() });
    compiler::projection(&srid)?;

    let mut definitions = Vec::new();
    let mut tables = Vec::new();
    let mut selections = Vec::new();
    for (name, table) in spec.tables.iter() {
        if table.is_sea() {
            definitions.push(compiler.sea_table(name, table, &srid)?);
            continue;
        }
        compiler.has_used_reading = areas_read_numbers;
        let compiled = compiler.table(tables.len(), name, table, &srid)?;
        definitions.push(compiled.definition);
        tables.push(compiled.rules);
        selections.extend(compiled.selections);
    }
    check_layer_names(&definitions, spec.tables.values())?;
    derived::add_tables(&mut definitions, &spec.derived_tables)?;
    for example in &spec.tests {
        check_names_in_example(example, &definitions)?;
    }
    let needs = Needs {
        spares_plain_nodes: false,
        metadata: compiler.uses_metadata,
        untagged: ByKind::from_fn(|kind| takes_untagged(&selections, kind)),
        parents: !compiler.parent_filters.is_empty(),
        build_rules: build_rules(spec.repair.unwrap_or_default(), &spec.quirks, &compiler.vocabulary),
    };
    Ok(YamlStyle {
        source,
        description: spec.description,
        schema: Schema { before_publish: spec.before_publish, ..Schema::new(definitions) },
        examples: spec.tests.into_iter().map(|example| example.value).collect(),
        locate_filter: Box::new(|_, _| None),
        needs,
        vocabulary: compiler.vocabulary,
        tables,
        selections,
        drops_incomplete: spec.incomplete == Some(Incomplete::Drop),
        warnings: Vec::new(),
        notes: Vec::new(),
        areas,
        parent_filters: compiler.parent_filters,
    })
}

fn vocabulary(spec: &StyleSpec) -> Result<Vocabulary, Fault> {
    let mut vocabulary = match &spec.keep_tags {
        None => Vocabulary::new(&spec.drop_tags, &[]),
        Some(kept) if spec.drop_tags.is_empty() => {
            return Err(kept.mark.fault(
                "`keep_tags` makes exceptions to `drop_tags`, which lists nothing. Remove it, or add `drop_tags: \"*\"`",
            ));
        }
        Some(kept) => Vocabulary::new(&spec.drop_tags, kept),
    };
    if let Some(only) = &spec.only_tags {
        for (kind, tags) in Kind::ALL.into_iter().zip([&only.nodes, &only.ways, &only.relations]) {
            tags.iter().for_each(|tags| vocabulary.keep_only(kind, tags));
        }
    }
    Ok(vocabulary)
}

/// The one place that reads the quirks.
fn build_rules(repair: Repair, quirks: &[Quirk], vocabulary: &Vocabulary) -> BuildRules {
    BuildRules {
        repair,
        bridges_gaps: quirks.contains(&Quirk::BridgeGaps),
        classic_polygons: quirks.contains(&Quirk::ClassicPolygons),
        classic_line_merge: quirks.contains(&Quirk::ClassicLineMerge),
        literal_areas: quirks.contains(&Quirk::LiteralAreas),
        ignores_relation_types: vocabulary.drops("type"),
    }
}

/// A relation can always give rows, through the tags of its members.
fn takes_untagged(selections: &[Selection], kind: Kind) -> bool {
    let no_meta = Meta::default();
    let untagged = Subject::new(kind.id(1), &[], &no_meta);
    kind == Kind::Relation || selections.iter().any(|selection| selection.matches(&untagged))
}

fn check_names_in_example(example: &Example, tables: &[Table]) -> Result<(), Fault> {
    let names: Vec<_> = tables.iter().map(|table| table.name.as_str()).collect();
    for (name, row) in &example.rows {
        let unknown = || name.mark.fault(format!("there is no table `{}`. {}", name.value, suggest(name, &names)));
        let table = tables.iter().find(|table| table.name == name.value).ok_or_else(unknown)?;
        if table.is_derived() {
            return Err(name.mark.fault("only the server makes the rows of a derived table. Test its source"));
        }
        for column in row.keys() {
            column_named(column, column.mark, &table.columns)?;
        }
    }
    Ok(())
}
