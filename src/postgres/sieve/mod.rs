//! Takes out of a table the values that a cast, an index or a generated column rejects.
//!
//! Any contributor can type anything, and only the server knows what its types and functions accept. So the
//! statement is tried first, and only if it fails is each row put to the test.

mod table;
mod trial;

use anyhow::Result;
use itertools::Itertools;
use postgres_types::Type;

pub use table::Sieve;

use super::{ddl, identifier, may_be_rejected_value};
use crate::rows::Misfit;
use trial::Trial;

/// Keys of fewer bytes than this, as text, fit into any index. Others may, once the server has compressed them.
const SURELY_SHORT_BYTES: usize = 1000;

/// An index, a check, a generated column, or a column of limited length.
struct Hazard {
    /// The expressions that it computes, separated by commas.
    keys: String,
    /// The condition of a partial index.
    predicate: Option<String>,
    /// What follows the table's name in `CREATE INDEX`.
    index: Option<String>,
    columns: Vec<String>,
    /// Those of them that the predicate reads.
    predicate_columns: Vec<String>,
}

impl Sieve<'_> {
    /// Gives the columns with a `cast` their types. Values that cannot have them become NULL.
    pub fn cast_columns(&self) -> Result<Vec<Misfit>> {
        let Some(statement) = ddl::cast_columns(self.target, self.layout, self.name) else { return Ok(Vec::new()) };
        if self.succeeds(&statement)? {
            return Ok(Vec::new());
        }
        let mut misfits = Vec::new();
        for column in &self.layout.columns {
            let Some(cast) = &column.cast else { continue };
            let trial = Trial {
                sieve: self,
                columns: std::slice::from_ref(&column.name),
                statement: format!("PERFORM $1::{cast}"),
                definition: "",
                predicate_columns: &[],
            };
            Misfit::merge(&mut misfits, trial.clear_rejected_values()?);
        }
        self.session.execute(&statement)?;
        Ok(misfits)
    }

    /// Adds an index, a check or a generated column to a loaded table. `statement` makes it for a table of any name.
    pub fn add(&self, statement: impl Fn(&str) -> String) -> Result<Vec<Misfit>> {
        if self.succeeds(&statement(self.name))? {
            return Ok(Vec::new());
        }
        let table = self.table();
        // Other connections may be building its other indexes, and may come to the same point.
        self.session.execute(&format!("LOCK {table}"))?;
        let empty_name = format!("{}_empty", self.name);
        let empty = self.target.table(&empty_name);
        self.session.execute(&format!("CREATE TABLE {empty} (LIKE {table}); {}", statement(&empty_name)))?;
        let hazards = self.hazards_of(&empty)?;
        self.session.execute(&format!("DROP TABLE {empty}"))?;

        if self.target.publishes_new_tables {
            self.session.execute(&format!("ALTER TABLE {table} SET UNLOGGED"))?;
        }
        let misfits = self.clear_for(&hazards)?;
        // An index build reads the old versions of updated rows too. Only rewriting the table gets rid of them.
        let id = self.id_column()?;
        let log_again = if self.target.publishes_new_tables { ", SET LOGGED" } else { "" };
        self.session.execute(&format!("ALTER TABLE {table} ALTER {id} TYPE bigint USING {id} + 0{log_again}"))?;
        self.session.execute(&statement(self.name))?;
        Ok(misfits)
    }

    /// Makes the rows fit for the indexes and generated columns of the published table.
    pub fn clear_for_live_table(&self) -> Result<Vec<Misfit>> {
        let mut hazards = self.hazards_of(&self.target.table(&self.layout.name))?;
        let is_ours = |name: &String| self.layout.columns.iter().any(|column| column.name == *name);
        hazards.retain(|hazard| hazard.columns.iter().all(is_ours));
        self.clear_for(&hazards)
    }

    /// False if the statement fails for what may be one bad value.
    fn succeeds(&self, statement: &str) -> Result<bool> {
        match self.session.attempt(|| self.session.execute(statement)) {
            Err(error) if may_be_rejected_value(&error) => Ok(false),
            result => result.map(|()| true),
        }
    }

    fn hazards_of(&self, table: &str) -> Result<Vec<Hazard>> {
        let rows = self.session.query(include_str!("../../../sql/hazards.sql"), &[(&table, Type::TEXT)])?;
        let hazard = |row: &tokio_postgres::Row| Hazard {
            keys: row.get("keys"),
            predicate: row.get("predicate"),
            index: row.get("index"),
            columns: row.get("columns"),
            predicate_columns: row.get("predicate_columns"),
        };
        Ok(rows.iter().map(hazard).collect())
    }

    fn clear_for(&self, hazards: &[Hazard]) -> Result<Vec<Misfit>> {
        let probe = self.target.table(&format!("{}_probe", self.name));
        let mut misfits = Vec::new();
        for hazard in hazards {
            let trial = Trial {
                sieve: self,
                columns: &hazard.columns,
                statement: hazard.test(&probe),
                definition: &hazard.keys,
                predicate_columns: &hazard.predicate_columns,
            };
            if trial.suspects().is_empty() {
                continue;
            }
            let columns = hazard.columns.iter().map(|name| identifier(name)).join(", ");
            let table = self.table();
            self.session
                .execute(&format!("CREATE UNLOGGED TABLE {probe} AS SELECT {columns} FROM {table} WITH NO DATA"))?;
            if let Some(index) = &hazard.index {
                self.session.execute(&format!("CREATE INDEX ON {probe} {index}"))?;
            }
            Misfit::merge(&mut misfits, trial.clear_rejected_values()?);
            self.session.execute(&format!("DROP TABLE {probe}"))?;
        }
        Ok(misfits)
    }
}

impl Hazard {
    /// PL/pgSQL that computes the keys, and tries long ones on `probe`, an empty table with the same index.
    fn test(&self, probe: &str) -> String {
        let parameters = (1..=self.columns.len()).map(|number| format!("${number}")).join(", ");
        let names = self.columns.iter().map(|name| identifier(name)).join(", ");
        let predicate = self.predicate.as_deref().unwrap_or("true");
        // OFFSET keeps the planner from computing the keys of a row that the predicate rules out.
        let row = format!("(SELECT {parameters} OFFSET 0) AS candidate ({names})");
        format!(
            "IF (SELECT octet_length(ROW({keys})::text) FROM {row} WHERE {predicate}) > {SURELY_SHORT_BYTES} THEN
                INSERT INTO {probe} VALUES ({parameters});
                DELETE FROM {probe};
            END IF",
            keys = self.keys
        )
    }
}
