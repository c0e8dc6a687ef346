//! Finds the tables whose rows change although their definition does not, as another table takes or gives up a way.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use super::plan::Plan;
use crate::feature::{BuildRules, Context, Feature};
use crate::osm::{Body, Kind, Object};
use crate::postgres::bookkeeping::{Import, Region};
use crate::rows::{Output, RowWriter, Sink};
use crate::run::Workers;
use crate::schema::{GeometryKind, Schema};
use crate::state::{PlainNodes, Scan, Snapshot};
use crate::style::{Mapper, Rules};

/// The numbers of those tables, among the ones that would stay. `styles` are the old and the new.
pub fn find(
    import: &Import,
    snapshot: &Snapshot,
    styles: [&dyn Rules; 2],
    plan: &Plan,
    workers: &Workers,
) -> Result<BTreeSet<usize>> {
    let tables = plan.schema.mapped().iter().enumerate();
    let at_risk: Vec<_> = tables
        .filter(|&(number, table)| plan.steps[number].stays() && table.geometry == GeometryKind::Polygon)
        .collect();
    if at_risk.is_empty() {
        return Ok(BTreeSet::new());
    }
    let [old, new] = styles;
    let output = |style: &dyn Rules| Output::new(style.schema().clone(), import.region.as_ref().map(Region::to_clip));
    let old_output = output(old)?;
    let new_output = output(new)?;
    let rules = BuildRules { repair: import.repair, ..new.needs().build_rules };
    let context = Context { rules, surroundings: snapshot };

    let scan = Scan::new(snapshot, Kind::Way, PlainNodes::None);
    let found = workers.run(0..scan.range_count(), |ranges| {
        let mut old_mapper = old.mapper();
        let mut new_mapper = new.mapper();
        let mut changed = BTreeSet::new();
        for mut way in ranges.flat_map(|range| scan.objects(range)).filter(|way| new.depends_on_other_tables(way)) {
            if let Body::Way(path) = &mut way.body {
                snapshot.locate(path);
            }
            let before = rows_of(&way, context, &mut *old_mapper, &old_output)?;
            let after = rows_of(&way, context, &mut *new_mapper, &new_output)?;
            let differing = at_risk.iter().filter(|(_, table)| before.get(&*table.name) != after.get(&*table.name));
            changed.extend(differing.map(|&(number, _)| number));
        }
        Ok(changed)
    })?;
    Ok(found.into_iter().flatten().collect())
}

/// The bytes of a way's rows, by the name of their table.
fn rows_of<'a>(
    way: &Object,
    context: Context,
    mapper: &mut dyn Mapper,
    output: &'a Output,
) -> Result<BTreeMap<&'a str, Vec<u8>>> {
    let mut rows = RowsByName { schema: &output.schema, bytes: BTreeMap::new() };
    mapper.map(&Feature::of(way, context), &mut RowWriter::new(output, &mut rows))?;
    Ok(rows.bytes)
}

struct RowsByName<'a> {
    schema: &'a Schema,
    bytes: BTreeMap<&'a str, Vec<u8>>,
}

impl Sink for RowsByName<'_> {
    fn row(&mut self, table: usize, _key: u64, row: &[u8]) -> Result<()> {
        self.bytes.entry(&self.schema.tables[table].name).or_default().extend_from_slice(row);
        Ok(())
    }
}
