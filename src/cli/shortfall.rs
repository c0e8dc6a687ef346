//! Prints what a style has left empty, and the objects that it has only just passed over.

use std::io::Write;

use anyhow::Result;
use itertools::Itertools;

use super::text::{self, count, counted};
use crate::import::{OtherGeometry, Shortfall};
use crate::schema::GeometryKind;

const MAX_LINES: usize = 10;
const MAX_NAMES: usize = 8;

/// Prints nothing if nothing is amiss.
pub fn write(shortfall: &Shortfall, out: &mut dyn Write) -> Result<()> {
    if !shortfall.empty_tables.is_empty() {
        writeln!(out, "\nTables with no rows: {}", text::printable(&some_of(&shortfall.empty_tables)))?;
    }
    if !shortfall.null_columns.is_empty() {
        writeln!(out, "\nColumns that are NULL in every row:")?;
        let lines = shortfall.null_columns.iter().map(|(table, columns)| [table.clone(), some_of(columns)]);
        text::columns(out, b"<<", &lines.take(MAX_LINES).collect_vec())?;
        write_rest(shortfall.null_columns.len(), out)?;
    }
    if shortfall.other_geometry.is_empty() {
        return Ok(());
    }
    writeln!(out, "\nObjects that match a table's conditions, but are of another geometry and have no row there:")?;
    let share = |other: &OtherGeometry| other.objects.total() as f64 / (other.rows as f64 + 0.5);
    let worst_first = shortfall.other_geometry.iter().sorted_by(|a, b| share(b.1).total_cmp(&share(a.1)));
    for (table, other) in worst_first.take(MAX_LINES) {
        let (total, rows) = (count(other.objects.total()), counted(other.rows, "row"));
        writeln!(out, "  {}: {total} beside its {rows}", text::printable(table))?;
        text::columns(out, b"><<", &kinds_and_remedies(other))?;
    }
    write_rest(shortfall.other_geometry.len(), out)
}

fn some_of(names: &[String]) -> String {
    let shown = names.iter().take(MAX_NAMES).join(", ");
    match names.len().saturating_sub(MAX_NAMES) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

fn write_rest(tables: usize, out: &mut dyn Write) -> Result<()> {
    if tables > MAX_LINES {
        writeln!(out, "  and the same in {}", counted((tables - MAX_LINES) as u64, "more table"))?;
    }
    Ok(())
}

/// For each kind of object, how many there are and what would take them.
fn kinds_and_remedies(OtherGeometry { objects, geometry, .. }: &OtherGeometry) -> Vec<[String; 3]> {
    const ANY: &str = "`geometry: any` takes them";
    const FROM: &str = "see `from`";
    const TYPES: &str = "see `from` and `relation_types`";
    const AS_LINES: &str = "`from: [ways, relations]` takes them as lines, if `relation_types` allows";
    const AS_POINTS: &str = "`from: [nodes, ways, relations]` takes their label points";
    const WITH_TYPE: &str = "`relation_types` must name their type";
    let [of_nodes, of_open_ways, of_closed_ways, of_areas, of_others] = match geometry {
        GeometryKind::Point => [FROM, AS_POINTS, AS_POINTS, AS_POINTS, WITH_TYPE],
        GeometryKind::Line => [ANY, FROM, "`areas: []` takes areas as lines", AS_LINES, AS_LINES],
        GeometryKind::Polygon => [ANY, ANY, "`areas: {}` takes every closed way as an area", TYPES, WITH_TYPE],
        GeometryKind::Any | GeometryKind::None => [FROM, FROM, FROM, TYPES, WITH_TYPE],
    };
    let kinds = [
        (objects.nodes, "node", of_nodes),
        (objects.open_ways, "open way", of_open_ways),
        (objects.closed_ways, "closed way", of_closed_ways),
        (objects.area_relations, "multipolygon or boundary relation", of_areas),
        (objects.other_relations, "other relation", of_others),
    ];
    let line = |(number, noun, remedy): (u64, &str, &str)| {
        [format!("  {}", count(number)), format!("{noun}{}", if number == 1 { "" } else { "s" }), remedy.into()]
    };
    kinds.into_iter().filter(|&(number, ..)| number > 0).map(line).collect()
}
