//! Replaces the rows of some objects in a published table.

use anyhow::{Context, Result};
use itertools::Itertools;
use postgres_types::Type;

use super::batch::{Batcher, MIN_HELD_BYTES};
use super::copy;
use super::ddl::Logging;
use super::sea::is_of_mapping;
use super::sieve::Sieve;
use super::{Session, TargetSchema, ddl, identifier, live_tables};
use crate::osm::{Kind, ObjectId};
use crate::rows::{Misfit, NonNullCounts, fields};
use crate::schema::{Column, Role, RowOwner, SqlType, Table};

/// A table that holds new rows until they are fit for the published one.
pub(super) const DETOUR: &str = "osmgres_new_rows";

/// An object's rows in one table, before and after. Both are sorted, and they differ.
pub struct Edit {
    pub owner: ObjectId,
    pub old: Vec<Vec<u8>>,
    pub new: Vec<Vec<u8>>,
    /// In a tile copy, the rows of which those hold only the pieces. They are sorted too, and are not stored.
    pub old_uncut: Vec<Vec<u8>>,
    pub new_uncut: Vec<Vec<u8>>,
}

impl Edit {
    /// The rows that are only on one side.
    pub fn changed_rows(&self) -> impl Iterator<Item = &[u8]> {
        let old = self.old.iter().dedup_with_count();
        let new = self.new.iter().dedup_with_count();
        let merged = old.merge_join_by(new, |a, b| (a.1, a.0).cmp(&(b.1, b.0)));
        merged.filter(|pair| !pair.is_both()).map(|pair| pair.into_left().1.as_slice())
    }
}

/// The rows of one object to delete and insert: all, or those whose part column has certain values.
struct Plan<'a> {
    edit: &'a Edit,
    parts: Option<Vec<&'a [u8]>>,
}

/// How much trouble to take over values that the server may reject.
#[derive(Clone, Copy, PartialEq)]
pub enum Care {
    /// One that it rejects fails the transaction.
    Quick,
    /// Each row is tested first.
    Sifting,
}

/// What has been done to one table.
#[derive(Default)]
pub struct Replaced {
    pub deleted: u64,
    pub inserted: u64,
    /// Rows that were to be deleted, and were not there.
    pub missing: u64,
    pub misfits: Vec<Misfit>,
}

/// Writes the edits within the open transaction.
pub fn apply(session: &Session, target: &TargetSchema, layout: &Table, edits: &[Edit], care: Care) -> Result<Replaced> {
    let owner = &layout.row_owner().context("it has no column of ids")?;
    let table = Replacer { session, target, layout, owner };
    let (mut partial, mut whole): (Vec<_>, Vec<_>) =
        edits.iter().map(|edit| table.plan(edit)).partition(|plan| plan.parts.is_some());
    let mut deleted = table.delete(&partial)?;
    // Another release may have stored coordinates that differ in their last bit, and so do not match.
    if deleted != partial.iter().map(|plan| table.rows(plan, &plan.edit.old).count() as u64).sum::<u64>() {
        whole.extend(partial.drain(..).map(|plan| Plan { parts: None, ..plan }));
    }
    deleted += table.delete(&whole)?;
    let new: Vec<_> = partial.iter().chain(&whole).flat_map(|plan| table.rows(plan, &plan.edit.new)).collect();
    let expected: usize = partial.iter().chain(&whole).map(|plan| table.rows(plan, &plan.edit.old).count()).sum();
    Ok(Replaced {
        deleted,
        missing: (expected as u64).saturating_sub(deleted),
        ..insert(session, target, layout, &new, care)?
    })
}

struct Replacer<'a> {
    session: &'a Session,
    target: &'a TargetSchema,
    layout: &'a Table,
    owner: &'a RowOwner,
}

impl Replacer<'_> {
    fn part<'r>(&self, row: &'r [u8]) -> Option<&'r [u8]> {
        fields(row).find(|field| Some(field.column) == self.owner.part_column).map(|field| field.value())
    }

    fn plan<'e>(&self, edit: &'e Edit) -> Plan<'e> {
        let shares_rows = edit.old.iter().any(|row| edit.new.binary_search(row).is_ok());
        let parts: Option<Vec<_>> =
            shares_rows.then(|| edit.changed_rows().map(|row| self.part(row)).collect()).flatten();
        Plan { edit, parts: parts.map(|parts| parts.into_iter().sorted().dedup().collect()) }
    }

    fn rows<'e>(&self, plan: &Plan, rows: &'e [Vec<u8>]) -> impl Iterator<Item = &'e [u8]> {
        let is_chosen = move |row: &&[u8]| {
            plan.parts
                .as_ref()
                .is_none_or(|parts| self.part(row).is_some_and(|part| parts.binary_search(&part).is_ok()))
        };
        rows.iter().map(Vec::as_slice).filter(is_chosen)
    }

    fn delete(&self, plans: &[Plan]) -> Result<u64> {
        let mut deleted = 0;
        for kind in Kind::ALL {
            let mut ids = Vec::new();
            let mut parts = Vec::<&[u8]>::new();
            for plan in plans.iter().filter(|plan| plan.edit.owner.kind == kind && !plan.edit.old.is_empty()) {
                let Some(id) = self.layout.columns[self.owner.id_column].role.stored_id(plan.edit.owner) else {
                    continue;
                };
                match &plan.parts {
                    Some(chosen) => {
                        parts.extend(chosen);
                        ids.extend(std::iter::repeat_n(id, chosen.len()));
                    }
                    None => ids.push(id),
                }
            }
            if !ids.is_empty() {
                let sql = self.delete_statement(kind, !parts.is_empty());
                deleted += self.session.count(&sql, &[(&ids, Type::INT8_ARRAY), (&parts, Type::BYTEA_ARRAY)])?;
            }
        }
        Ok(deleted)
    }

    /// Deletes the rows with the ids `$1`. With `by_part`, only those whose part is the matching one of `$2`.
    fn delete_statement(&self, kind: Kind, by_part: bool) -> String {
        let name = |column: usize| identifier(&self.layout.columns[column].name);
        let id = name(self.owner.id_column);
        let mut conditions = vec![format!("{id} = ANY ($1)"), is_of_mapping(self.layout)];
        if let Some(column) = self.owner.type_column {
            conditions.push(format!("{} = '{}'", name(column), char::from(kind.letter())));
        }
        if by_part && let Some(column) = self.owner.part_column {
            let bytes = match self.layout.columns[column].sql_type {
                SqlType::Geometry(..) => format!("ST_AsBinary({}, 'NDR')", name(column)),
                _ => format!("int4send({})", name(column)),
            };
            conditions.push(format!("({id}, {bytes}) IN (SELECT * FROM unnest($1, $2))"));
        }
        format!("DELETE FROM {} WHERE {}", self.target.table(&self.layout.name), conditions.join(" AND "))
    }
}

/// Adds rows within the open transaction.
pub fn insert(
    session: &Session,
    target: &TargetSchema,
    layout: &Table,
    rows: &[&[u8]],
    care: Care,
) -> Result<Replaced> {
    if rows.is_empty() {
        return Ok(Replaced::default());
    }
    let mut uses = NonNullCounts::default();
    rows.iter().for_each(|row| uses.count(row));
    let mut batcher = Batcher::new(layout, rows.len() as u64, &uses, MIN_HELD_BYTES, target.round_trip);
    let mut rows = rows.iter();
    let batches = std::iter::from_fn(|| rows.find_map(|row| batcher.push(row)).or_else(|| batcher.flush()));
    let table = target.table(&layout.name);
    if care == Care::Quick && layout.columns.iter().all(|column| column.cast.is_none()) {
        let inserted = copy::send(session, &table, layout, false, batches, drop)?;
        return Ok(Replaced { inserted, ..Replaced::default() });
    }
    // Binary COPY converts nothing, so the rows go through a table of their own types. No subscriber must see it.
    let layout = &live_tables::with_enum_casts(session, target, layout)?;
    let detour = target.table(DETOUR);
    session.execute(&ddl::create_table(target, layout, DETOUR, Logging::Unlogged))?;
    let inserted = copy::send(session, &detour, layout, false, batches, drop)?;
    let mut misfits = Vec::new();
    if care == Care::Sifting {
        let sieve = Sieve { session, target, layout, name: DETOUR };
        misfits = sieve.cast_columns()?;
        Misfit::merge(&mut misfits, sieve.clear_for_live_table()?);
    }
    let written = || layout.columns.iter().filter(|column| column.role != Role::Unwritten);
    let names = written().map(|column| identifier(&column.name)).join(", ");
    let cast = |column: &Column| {
        identifier(&column.name) + &column.cast.as_ref().map_or(String::new(), |to| format!("::{to}"))
    };
    let values = written().map(cast).join(", ");
    session.execute(&format!("INSERT INTO {table} ({names}) SELECT {values} FROM {detour}; DROP TABLE {detour}"))?;
    Ok(Replaced { inserted, misfits, ..Replaced::default() })
}
