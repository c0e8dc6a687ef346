//! Puts each row to one test, and takes as little as it can out of those that fail.

use anyhow::Result;
use itertools::Itertools;
use postgres_types::Type;

use super::Sieve;
use crate::postgres::{identifier, literal, template};
use crate::rows::{Example, Misfit};
use crate::schema::{Column, SqlType};

/// A statement that some rows of a table make fail.
pub struct Trial<'a> {
    pub sieve: &'a Sieve<'a>,
    /// The columns that it takes, as `$1`, `$2` and so on.
    pub columns: &'a [String],
    /// In PL/pgSQL.
    pub statement: String,
    /// SQL that may name the tag which is to blame.
    pub definition: &'a str,
    /// Without these a row would not be tested at all, so clearing them helps even if they are not to blame.
    pub predicate_columns: &'a [String],
}

impl Trial<'_> {
    /// Those of its columns that hold what contributors have typed.
    pub fn suspects(&self) -> Vec<&Column> {
        let all = &self.sieve.layout.columns;
        let columns = self.columns.iter().filter_map(|name| all.iter().find(|column| column.name == *name));
        columns.filter(|column| column.role.is_of_style()).collect()
    }

    /// Removes one tag from a column of tags where that is enough, else one value, and else all suspects.
    pub fn clear_rejected_values(&self) -> Result<Vec<Misfit>> {
        let suspects = self.suspects();
        if suspects.is_empty() {
            return Ok(Vec::new());
        }
        self.create_function()?;
        let mut misfits = Vec::new();
        let (unlikely, likely): (Vec<&Column>, Vec<&Column>) =
            suspects.iter().partition(|column| self.predicate_columns.contains(&column.name));
        for columns in [likely, unlikely] {
            for column in &columns {
                misfits.extend(self.remove_one_tag(column)?);
            }
            for column in &columns {
                misfits.extend(self.set_to_null(&[column])?);
            }
        }
        if suspects.len() > 1 {
            misfits.extend(self.set_to_null(&suspects)?);
        }
        self.sieve.session.execute(&format!("DROP FUNCTION {}", self.function()))?;
        Ok(misfits)
    }

    fn function(&self) -> String {
        self.sieve.target.table(&format!("{}_rejects", self.sieve.name))
    }

    fn create_function(&self) -> Result<()> {
        let sql = "SELECT string_agg(atttypid::regtype::text, ', ' ORDER BY array_position($2, attname::text))
                   FROM pg_attribute WHERE attrelid = $1::regclass AND attname = ANY ($2)";
        let session = self.sieve.session;
        let parameters = [(&self.sieve.table() as _, Type::TEXT), (&self.columns as _, Type::TEXT_ARRAY)];
        let types: String = session.query_one(sql, &parameters)?.get(0);
        let values = [("function", &*self.function()), ("types", &types), ("statement", &self.statement)];
        session.execute(&template::fill(include_str!("../../../sql/rejects.sql"), &values))
    }

    /// Whether the row `t` is rejected, with the values that `replacement` gives in the place of its own.
    fn is_rejected(&self, replacement: impl Fn(&str) -> Option<String>) -> String {
        let argument = |name: &String| replacement(name).unwrap_or_else(|| format!("t.{}", identifier(name)));
        format!("{}({})", self.function(), self.columns.iter().map(argument).join(", "))
    }

    fn set_to_null(&self, columns: &[&Column]) -> Result<Option<Misfit>> {
        let is_rejected = self.is_rejected(|_| None);
        let is_still_rejected =
            self.is_rejected(|name| columns.iter().any(|column| column.name == name).then(|| "NULL".to_owned()));
        let values = columns.iter().map(|column| format!("t.{}", identifier(&column.name))).join(", ");
        let found = format!(
            "SELECT {row}, concat_ws(', ', {values}) AS osmgres_value FROM {table} t
             WHERE CASE WHEN num_nonnulls({values}) = 0 THEN false WHEN {is_rejected} THEN NOT {is_still_rejected} END",
            row = self.row_and_object()?,
            table = self.sieve.table()
        );
        let assignments = columns.iter().map(|column| format!("{} = NULL", identifier(&column.name))).join(", ");
        self.clear(&columns.iter().map(|column| &column.name).join(", "), &found, &assignments)
    }

    fn remove_one_tag(&self, column: &Column) -> Result<Option<Misfit>> {
        let (keys_of, value_operator) = match column.sql_type {
            _ if column.cast.is_some() => return Ok(None),
            SqlType::Jsonb => ("jsonb_object_keys", "->>"),
            SqlType::Hstore => ("skeys", "->"),
            _ => return Ok(None),
        };
        let name = identifier(&column.name);
        let value = format!("(t.{name} {value_operator} osmgres_key)");
        let is_rejected = self.is_rejected(|_| None);
        let is_still_rejected =
            self.is_rejected(|other| (other == column.name).then(|| format!("t.{name} - osmgres_key")));
        // A tag that only the predicate names would do as well, but is not at fault.
        let found = format!(
            "SELECT {row}, culprit.* FROM {table} t, LATERAL (
                 SELECT osmgres_key, osmgres_key || '=' || {value} AS osmgres_value
                 FROM {keys_of}(t.{name}) AS osmgres_key WHERE NOT {is_still_rejected}
                 ORDER BY strpos({definition}, quote_literal(osmgres_key)) = 0, length({value}) DESC, 1 LIMIT 1
             ) culprit WHERE {is_rejected}",
            row = self.row_and_object()?,
            table = self.sieve.table(),
            definition = literal(self.definition)
        );
        self.clear(&column.name, &found, &format!("{name} = t.{name} - found.osmgres_key"))
    }

    /// The output columns that say which row `t` is, and which object it is of.
    fn row_and_object(&self) -> Result<String> {
        let layout = self.sieve.layout;
        let id = format!("t.{}", self.sieve.id_column()?);
        let object = match layout.type_column() {
            Some(column) => {
                let kind = identifier(&layout.columns[column].name);
                format!("CASE t.{kind} WHEN 'N' THEN 'node ' WHEN 'W' THEN 'way ' ELSE 'relation ' END || {id}")
            }
            None => format!("CASE WHEN {id} < 0 THEN 'relation ' || -{id} ELSE 'node or way ' || {id} END"),
        };
        Ok(format!("t.ctid AS osmgres_row, {object} AS osmgres_object"))
    }

    fn clear(&self, column: &str, found: &str, assignments: &str) -> Result<Option<Misfit>> {
        let values = [
            ("found", found),
            ("table", &self.sieve.table()),
            ("assignments", assignments),
            ("examples", &Misfit::EXAMPLES.to_string()),
        ];
        let sql = template::fill(include_str!("../../../sql/clear_values.sql"), &values);
        let rows = self.sieve.session.query(&sql, &[])?;
        let example = |row: &tokio_postgres::Row| Example { value: row.get("value"), object: row.get("object") };
        Ok(rows.first().map(|first| Misfit {
            table: self.sieve.layout.name.clone(),
            column: column.to_owned(),
            count: first.get::<_, i64>("count") as u64,
            examples: rows.iter().map(example).collect(),
        }))
    }
}
