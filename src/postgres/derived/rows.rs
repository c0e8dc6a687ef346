//! The statements that fill a derived table, and keep it current.

use anyhow::{Context, Result};
use itertools::Itertools;
use postgres_types::Type;

use super::filter::passing;
use crate::postgres::ddl::{self, Logging};
use crate::postgres::replace_rows::{Care, DETOUR, Replaced};
use crate::postgres::sieve::Sieve;
use crate::postgres::{Session, TargetSchema, identifier, may_be_rejected_value, template};
use crate::rows::Misfit;
use crate::schema::{Column, Derivation, GeometryKind, GeometryType, SqlType, Table};

/// The rows of one derived table, within an open transaction.
pub struct DerivedRows<'a> {
    pub session: &'a Session,
    pub target: &'a TargetSchema,
    pub layout: &'a Table,
    pub derivation: &'a Derivation,
    pub source: &'a Table,
    /// What that is called at the moment.
    pub source_name: &'a str,
    /// Hears of the rows on which the filter fails.
    pub log: &'a dyn Fn(&str),
}

impl DerivedRows<'_> {
    /// Makes all rows in the new table `name`, in the order of the source. Returns how many there are.
    pub fn fill(&self, name: &str) -> Result<u64> {
        // A scan that joined another would start in the middle, and a policy could hide rows.
        self.session.execute("SET LOCAL synchronize_seqscans = off; SET LOCAL row_security = off")?;
        self.fill_new_table(name, None)
    }

    /// Whether the published table has a row with one of these stored ids.
    pub fn has_any(&self, ids: &[i64]) -> Result<bool> {
        // EXISTS would make the planner hope for an early match, and read the whole table.
        let sql = format!("SELECT count(*) > 0 FROM {} WHERE {}", self.live_table(), self.has_id()?);
        Ok(self.session.query_one(&sql, &[(&ids, Type::INT8_ARRAY)])?.get(0))
    }

    /// Makes the rows with these stored ids anew, in the published table.
    pub fn replace(&self, ids: &[i64], care: Care) -> Result<Replaced> {
        let DerivedRows { session, target, layout, .. } = *self;
        let table = self.live_table();
        let sql = format!("DELETE FROM {table} WHERE {}", self.has_id()?);
        let deleted = session.count(&sql, &[(&ids, Type::INT8_ARRAY)])?;
        if care == Care::Quick {
            let inserted = self.insert(&layout.name, Some(ids), None)?;
            return Ok(Replaced { deleted, inserted, ..Replaced::default() });
        }
        session.execute(&ddl::create_table(target, layout, DETOUR, Logging::Unlogged))?;
        self.fill_new_table(DETOUR, Some(ids))?;
        let misfits = Sieve { session, target, layout, name: DETOUR }.clear_for_live_table()?;
        let detour = target.table(DETOUR);
        let inserted = session.count(&format!("INSERT INTO {table} ({}) TABLE {detour}", self.names()), &[])?;
        session.execute(&format!("DROP TABLE {detour}"))?;
        Ok(Replaced { deleted, inserted, misfits, missing: 0 })
    }

    fn fill_new_table(&self, name: &str, ids: Option<&[i64]>) -> Result<u64> {
        // The source's values are already cast.
        if let Some(statement) = ddl::cast_columns(self.target, self.layout, name) {
            self.session.execute(&statement)?;
        }
        if self.derivation.filter.is_none() {
            return self.insert(name, ids, None);
        }
        match self.session.attempt(|| self.insert(name, ids, None)) {
            Err(error) if may_be_rejected_value(&error) => self.insert_despite(&error, name, ids),
            result => result,
        }
    }

    /// Any contributor can type what a cast in the filter rejects. Such a row does not pass.
    fn insert_despite(&self, error: &anyhow::Error, name: &str, ids: Option<&[i64]>) -> Result<u64> {
        let function = self.target.table(&format!("{name}_fails"));
        let statement = format!("PERFORM {}", passing(self.derivation, "(SELECT ($1).* OFFSET 0)"));
        let values =
            [("function", &*function), ("types", &self.target.table(self.source_name)), ("statement", &statement)];
        self.session.execute(&template::fill(include_str!("../../../sql/rejects.sql"), &values))?;
        let fails = format!("{function}(osmgres_source.*)");
        let inserted = self.insert(name, ids, Some(&format!("NOT {fails}")))?;
        self.warn_of_failures(error, &self.source_rows(ids, Some(&fails))?, ids)?;
        self.session.execute(&format!("DROP FUNCTION {function}"))?;
        Ok(inserted)
    }

    /// `rows` is SQL for the source's rows on which the filter fails.
    fn warn_of_failures(&self, error: &anyhow::Error, rows: &str, ids: Option<&[i64]>) -> Result<()> {
        let id = self.id_column().unwrap_or_else(|| "NULL".into());
        let sql = format!("SELECT count(*) OVER (), {id}::text FROM {rows} AS failed LIMIT {}", Misfit::EXAMPLES);
        let failed = self.session.query(&sql, &[(&ids, Type::INT8_ARRAY)])?;
        let count: i64 = failed.first().map_or(0, |row| row.get(0));
        let examples = failed.iter().filter_map(|row| row.get::<_, Option<&str>>(1)).join(", ");
        let examples = if examples.is_empty() { examples } else { format!(" (ids such as {examples})") };
        (self.log)(&format!(
            "Warning: the `sql_filter` of {} fails on {count} of the rows of {}{examples}, so they are left out: {error}. To decide such rows yourself, test the value with CASE before you use it.",
            self.layout.name, self.derivation.source
        ));
        Ok(())
    }

    fn insert(&self, name: &str, ids: Option<&[i64]>, condition: Option<&str>) -> Result<u64> {
        let values = (0..self.layout.columns.len()).map(|column| self.value(column)).join(", ");
        let rows = passing(self.derivation, &self.source_rows(ids, condition)?);
        let sql = format!("INSERT INTO {} ({}) SELECT {values} {rows}", self.target.table(name), self.names());
        self.session.count(&sql, &[(&ids, Type::INT8_ARRAY)])
    }

    /// SQL for the source's rows that have the ids, which it calls `$1`, and meet the condition.
    fn source_rows(&self, ids: Option<&[i64]>, condition: Option<&str>) -> Result<String> {
        let source = self.target.table(self.source_name);
        let has_id = ids.map(|_| self.has_id()).transpose()?;
        let conditions = has_id.as_deref().into_iter().chain(condition).join(" AND ");
        if conditions.is_empty() {
            return Ok(source);
        }
        // OFFSET keeps the planner from trying the filter on any other row.
        Ok(format!("(SELECT * FROM {source} AS osmgres_source WHERE {conditions} OFFSET 0)"))
    }

    /// SQL for what a column holds.
    fn value(&self, number: usize) -> String {
        let column = &self.layout.columns[number];
        let mut value = identifier(&column.name);
        if self.layout.main_geometry() != Some(number) || self.layout.geometry == GeometryKind::Point {
            return value;
        }
        if let Some(tolerance) = self.derivation.tolerance {
            let values = [("geometry", &*value), ("tolerance", &format!("{tolerance:e}"))];
            value = template::fill(include_str!("../../../sql/simplified.sql"), &values);
        }
        if is_multi(column) {
            // GEOS unwraps a multi of one part.
            format!("ST_Multi({value})")
        } else if self.source.main_geometry().is_some_and(|main| is_multi(&self.source.columns[main])) {
            format!("ST_CollectionHomogenize({value})")
        } else {
            value
        }
    }

    fn live_table(&self) -> String {
        self.target.table(&self.layout.name)
    }

    fn names(&self) -> String {
        self.layout.columns.iter().map(|column| identifier(&column.name)).join(", ")
    }

    /// It has the same name in the source.
    fn id_column(&self) -> Option<String> {
        self.layout.owner_column().map(|column| identifier(&column.name))
    }

    fn has_id(&self) -> Result<String> {
        Ok(format!("{} = ANY ($1)", self.id_column().context("it has no column of ids")?))
    }
}

fn is_multi(column: &Column) -> bool {
    matches!(column.sql_type, SqlType::Geometry(GeometryType::MultiLineString | GeometryType::MultiPolygon, _))
}
