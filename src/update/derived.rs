//! Carries the changes of a table down to those that are derived from it.

use anyhow::{Context, Result};
use itertools::Itertools;

use super::{Summary, Updater};
use crate::postgres::derived::DerivedRows;
use crate::postgres::replace_rows::Care;
use crate::rows::fields;
use crate::schema::Table;

/// Renews what is derived from some rows, which have just been deleted from a mapped table or inserted into it.
pub(super) fn renew<'r>(
    updater: &Updater,
    table: usize,
    changed_rows: impl Iterator<Item = &'r [u8]>,
    care: Care,
    summary: &mut Summary,
) -> Result<()> {
    let schema = &updater.output.schema;
    let has_derived = schema.derived_from(table).next().is_some();
    let Some(owner) = schema.tables[table].row_owner().filter(|_| has_derived) else { return Ok(()) };
    let stored_id = |row| {
        let field = fields(row).find(|field| field.column == owner.id_column)?;
        Some(i64::from_be_bytes(field.value().try_into().ok()?))
    };
    let ids = changed_rows.filter_map(stored_id).sorted_unstable().dedup().collect_vec();
    Renewal { updater, ids: &ids, care }.pass_down(table, true, summary)
}

/// All rows with these stored ids are made anew, so it does not matter if two objects share one.
struct Renewal<'a> {
    updater: &'a Updater<'a>,
    ids: &'a [i64],
    care: Care,
}

impl Renewal<'_> {
    fn pass_down(&self, source: usize, has_source_changed: bool, summary: &mut Summary) -> Result<()> {
        let schema = &self.updater.output.schema;
        for table in schema.derived_from(source) {
            let has_changed = self
                .renew_table(table, &schema.tables[source], has_source_changed, summary)
                .with_context(|| format!("cannot update the table {:?}", schema.tables[table].name))?;
            self.pass_down(table, has_changed, summary)?;
        }
        Ok(())
    }

    /// Returns whether any row was deleted or inserted.
    fn renew_table(
        &self,
        table: usize,
        source: &Table,
        has_source_changed: bool,
        summary: &mut Summary,
    ) -> Result<bool> {
        let Updater { session, target, output, options, .. } = self.updater;
        let layout = &output.schema.tables[table];
        let derivation = layout.derivation().context("it has no source")?;
        let rows =
            DerivedRows { session, target, layout, derivation, source, source_name: &source.name, log: &options.log };
        // Even a statement that writes no row fires triggers. But if a user has deleted rows of the
        // source, those that were made of them must still go when their objects change.
        if !has_source_changed && !rows.has_any(self.ids)? {
            return Ok(false);
        }
        let replaced = rows.replace(self.ids, self.care)?;
        let has_changed = replaced.deleted + replaced.inserted > 0;
        if has_changed {
            summary.count_replaced(layout, replaced);
        }
        Ok(has_changed)
    }
}
