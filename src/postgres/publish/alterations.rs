//! Gives a table that stays the indexes and the comment of its new layout.
//!
//! New indexes are built before the swap, under a lock that readers do not feel.

use anyhow::{Context, Result};
use itertools::Itertools;

use super::{attachment, baseline, names, old_tables};
use crate::postgres::{Session, TargetSchema, ddl, literal, may_be_rejected_value, staging};
use crate::schema::{Index, Table, TableName};

/// Two layouts of one table that have the same rows.
pub struct Alteration {
    pub old: Table,
    pub new: Table,
    /// About how many rows it has.
    pub rows: u64,
}

/// A new index cannot hold some row. Only in a table that no reader uses yet can that value be taken out.
#[derive(Debug, thiserror::Error)]
#[error("a new index of {0} rejects some of its values")]
pub struct IndexRejectsRows(pub TableName);

/// An alteration whose indexes are built.
pub struct Prepared<'a> {
    alteration: &'a Alteration,
    obsolete_indexes: Vec<String>,
    /// The present and the wanted name of each.
    new_indexes: Vec<(String, String)>,
}

impl Alteration {
    /// The numbers of the old layout's indexes that go.
    pub fn dropped_indexes(&self) -> Vec<usize> {
        indexes_not_in(&self.old, &self.new)
    }

    /// The numbers of the new layout's indexes that are built.
    pub fn added_indexes(&self) -> Vec<usize> {
        indexes_not_in(&self.new, &self.old)
    }
}

/// Indexes that want the same name are told apart only by their order, so they come and go together.
fn indexes_not_in(layout: &Table, other: &Table) -> Vec<usize> {
    let differs = |index: &Index| {
        let name = ddl::index_name(layout, index);
        let is_namesake = |candidate: &&Index| ddl::index_name(layout, candidate) == name;
        !layout.indexes.iter().filter(is_namesake).eq(other.indexes.iter().filter(is_namesake))
    };
    layout.indexes.iter().positions(differs).collect()
}

/// Builds the new indexes, within the publishing transaction.
pub fn prepare<'a>(session: &Session, target: &TargetSchema, all: &'a [Alteration]) -> Result<Vec<Prepared<'a>>> {
    all.iter().map(|alteration| prepare_one(session, target, alteration)).collect()
}

fn prepare_one<'a>(session: &Session, target: &TargetSchema, alteration: &'a Alteration) -> Result<Prepared<'a>> {
    let Alteration { old, new, rows } = alteration;
    let live = old_tables::find(session, target, &[old.full_name()], false)?;
    let attachments = attachment::read(session, target, &old_tables::oids(&live))?;
    let names = baseline::indexes_of_layout(old, &attachments.iter().collect::<Vec<_>>());
    let obsolete_indexes =
        alteration.dropped_indexes().into_iter().filter_map(|number| names[number].clone()).collect();

    staging::raise_index_memory(session, *rows)?;
    let mut new_indexes = Vec::new();
    for index in alteration.added_indexes().into_iter().map(|number| &new.indexes[number]) {
        let present = format!("{}{:016x}", staging::PREFIX, fastrand::u64(..));
        let wanted = ddl::index_name(new, index);
        match session.execute(&ddl::create_index(target, new, index, &new.name, &present)) {
            Err(error) if may_be_rejected_value(&error) => return Err(error.context(IndexRejectsRows(new.full_name()))),
            result => result.with_context(|| format!("cannot build the index {wanted}"))?,
        }
        if index.expression.is_some() {
            session.execute(&format!("ANALYZE {}", target.table(&new.name)))?;
        }
        new_indexes.push((present, wanted));
    }
    Ok(Prepared { alteration, obsolete_indexes, new_indexes })
}

impl Prepared<'_> {
    /// Does the rest, for which readers must wait.
    pub fn finish(&self, session: &Session, target: &TargetSchema) -> Result<()> {
        let Alteration { old, new, .. } = self.alteration;
        for name in &self.obsolete_indexes {
            session.execute(&format!("DROP INDEX {}", target.table(name)))?;
        }
        for (present, wanted) in &self.new_indexes {
            names::rename(session, target, present, wanted)?;
        }
        if old.comment != new.comment {
            let comment = new.comment.as_deref().map_or("NULL".into(), literal);
            session.execute(&format!("COMMENT ON TABLE {} IS {comment}", target.table(&new.name)))?;
        }
        Ok(())
    }
}
