//! Decides whether a new import replaces one of its schema, or joins them.

use anyhow::{Result, anyhow, bail};

use super::listing::{Listed, describe, list};
use crate::postgres::bookkeeping::properties::Properties;
use crate::postgres::{Session, TargetSchema};
use crate::schema::{ImportName, TableName};

/// The place of a new import among those of its schema.
pub struct Placement {
    pub target: TargetSchema,
    /// What `--import` will take.
    pub name: String,
    /// Whether a user has chosen that, now or for the import that is replaced.
    is_name_given: bool,
    pub replaced: Option<Listed>,
    /// Those that stay as they are.
    pub others: Vec<Listed>,
}

impl Placement {
    /// Finds the place for these tables, and starts the transaction that holds its lock.
    pub fn take(
        owner: &Session,
        schema: &TargetSchema,
        tables: &[TableName],
        given_name: Option<&str>,
    ) -> Result<Placement> {
        let tables: Vec<String> = tables.iter().map(TableName::to_string).collect();
        let mut locked = Placement::decide(owner, schema, &tables, given_name)?.target;
        loop {
            locked.begin_as_owner(owner)?;
            // Whoever had the lock until now may have published, or dropped an import.
            owner.execute("SAVEPOINT placement")?;
            let placement = Placement::decide(owner, schema, &tables, given_name)?;
            if placement.target.import == locked.import {
                // Having read the others' records must not keep them from being dropped.
                owner.execute("ROLLBACK TO placement; RELEASE placement")?;
                owner.release_snapshot()?;
                return Ok(placement);
            }
            owner.execute("ROLLBACK")?;
            locked = placement.target;
        }
    }

    /// The same without the lock.
    pub(in crate::postgres) fn decide(
        session: &Session,
        schema: &TargetSchema,
        tables: &[String],
        given: Option<&str>,
    ) -> Result<Placement> {
        let all = list(session, schema)?;
        // Whoever has cleared the schema by hand means to start over.
        let is_cleared = given.is_none() && matches!(&all[..], [only] if only.is_emptied);
        let is_replaced = |import: &Listed| {
            let has_same_tables =
                tables.iter().any(|table| import.has_table(table)) || (tables.is_empty() && import.tables.is_empty());
            has_same_tables || is_cleared || given == Some(&import.name)
        };
        let (mut replaced, others): (Vec<Listed>, _) = all.into_iter().partition(is_replaced);
        refuse_conflicts(schema, &replaced, given)?;

        if let Some(replaced) = replaced.pop() {
            return Ok(Placement {
                target: replaced.target.clone(),
                name: replaced.name.clone(),
                is_name_given: given.is_some() || replaced.current.name.is_some(),
                replaced: Some(replaced),
                others,
            });
        }
        let tables: Vec<&str> = tables.iter().map(String::as_str).collect();
        let is_taken = |name: &str| others.iter().any(|other| other.name == name);
        let name = given.map_or_else(|| ImportName::suggest(&tables, is_taken), str::to_owned);
        let import = if others.iter().any(|other| other.target.import == ImportName::FIRST) {
            ImportName::new(&name).map_err(|rule| anyhow!(rule))?
        } else {
            ImportName::FIRST
        };
        Ok(Placement {
            target: schema.with_import(import),
            name,
            is_name_given: given.is_some(),
            replaced: None,
            others,
        })
    }

    /// The name to record. An import that is alone, and that nobody has named, is called after whichever tables it has.
    pub fn lasting_name(&self) -> Option<String> {
        (self.is_name_given || !self.others.is_empty()).then(|| self.name.clone())
    }

    /// Gives the properties a table that no other import writes to. One that has had its own keeps that.
    pub fn place_properties(&self, properties: &Properties) -> Properties {
        let table = properties.table_name(&self.target);
        let earlier = self.replaced.as_ref().and_then(|replaced| replaced.current.properties.as_ref());
        if earlier.is_some_and(|it| it.own_name.is_some())
            || self.others.iter().any(|other| other.has_properties_in(&table))
        {
            properties.clone().named_after(&self.name)
        } else {
            properties.clone()
        }
    }
}

fn refuse_conflicts(schema: &TargetSchema, replaced: &[Listed], given_name: Option<&str>) -> Result<()> {
    let schema = &schema.schema;
    match (replaced, given_name) {
        ([_, _, ..], _) => bail!(
            "an import can replace only one other, and this would replace several in the schema {schema:?}. Choose other tables or another --schema, or first remove all but one with `osmgres drop --import NAME`:{}",
            describe(replaced)
        ),
        ([Listed { name, .. }], Some(given)) if name != given => bail!(
            "the import {name} has some of these tables, so {given} cannot join it in the schema {schema:?}. Choose other tables or another --schema, or replace it with --import {name}"
        ),
        _ => Ok(()),
    }
}
