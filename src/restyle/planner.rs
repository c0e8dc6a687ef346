//! Completes a plan with what only the database and the data can tell, and rehearses it.

use anyhow::{Context, Result};

use super::choice::Chosen;
use super::plan::{Plan, Version};
use super::resources::Resources;
use super::side_effects;
use crate::postgres::bookkeeping::Import;
use crate::postgres::publish::Rehearsal;
use crate::postgres::{Session, TargetSchema, live_tables};
use crate::run::Workers;
use crate::schema::{Column, Schema, TableName, Updates};
use crate::state::Snapshot;
use crate::state::layer::Layer;
use crate::style::{self, Mapping, Rules, Source};

/// Plans for one import. Its session is outside any transaction.
pub struct Planner<'a> {
    pub resources: &'a Resources<'a>,
    pub session: &'a Session,
    pub target: &'a TargetSchema,
    pub import: &'a Import,
    pub layers: &'a [Layer],
}

impl Planner<'_> {
    /// `rejecting_tables` have a new index that cannot be built on the rows as they are.
    pub fn plan(&self, chosen: &Chosen, rejecting_tables: &[TableName]) -> Result<Plan> {
        let import = self.import;
        let (old_schema, new_schema) = self.schemas(chosen)?;
        let old_style = import.script.is_none().then(|| style::yaml::load_stored(&Source::of(import))).transpose()?;
        let old_rules = old_style.as_ref().map(|style| style as &dyn Rules);
        let new_rules = match chosen.style.mapping() {
            Mapping::AnyOrder(rules) => Some(rules),
            Mapping::InOrder(_) => None,
        };
        let old = Version {
            schema: &old_schema,
            definitions: old_rules.and_then(Rules::definitions),
            reading: import.number_reading,
        };
        let new = Version {
            schema: &new_schema,
            definitions: new_rules.and_then(Rules::definitions),
            reading: chosen.style.source().reading,
        };
        let mut plan = Plan::between(&old, &new);
        plan.is_same_style = old_rules.is_some() && chosen.style.source().text == import.style;
        if chosen.repair != import.repair {
            plan.rebuild_all("`repair` has changed");
        }

        self.rebuild_altered(&mut plan)?;
        for (number, table) in new_schema.tables.iter().enumerate() {
            if rejecting_tables.contains(&table.full_name()) {
                plan.rebuild(number, "a new index rejects some of its values");
            }
        }
        let takes_other_objects = !plan.steps[new_schema.problems()].stays();
        if let (Some(old_rules), Some(new_rules), true) = (old_rules, new_rules, takes_other_objects) {
            let workers = Workers::new(self.resources.jobs, self.resources.stop);
            let snapshot = Snapshot(self.layers);
            for number in side_effects::find(import, &snapshot, [old_rules, new_rules], &plan, &workers)? {
                plan.rebuild(number, "it shares objects with a table that has changed");
            }
        }
        // The coast's problems are found while the sea is made. If that stays, they are carried over.
        let problems = new_schema.problems();
        let are_problems_lost = !self.differences(&new_schema, problems)?.is_empty();
        if are_problems_lost || new_schema.of_sea().any(|table| !plan.steps[table].stays()) {
            plan.rebuild_sea("it is made together with the coast's problems");
            plan.rebuild(problems, "the sea is made anew");
        }
        if !new_schema.before_publish.is_empty() && plan.maps_objects() {
            plan.rebuild_all("`before_publish` expects that all tables are new");
        }
        for alteration in &mut plan.alterations {
            alteration.rows = import.tables.get(&alteration.new.name).copied().unwrap_or(0);
        }
        self.rehearse(chosen, &plan)?;
        Ok(plan)
    }

    /// A plan in which no table stays.
    pub fn plan_all(&self, chosen: &Chosen) -> Result<Plan> {
        let (old_schema, new_schema) = self.schemas(chosen)?;
        let mut plan = Plan::by_names(&old_schema, &new_schema);
        plan.rebuild_all("");
        self.rehearse(chosen, &plan)?;
        Ok(plan)
    }

    /// The old and the new. Tables that stay cannot get the keys that subscribers need, so neither do the others.
    fn schemas(&self, chosen: &Chosen) -> Result<(Schema, Schema)> {
        let old = self.import.schema(style::recover_schema)?.context("osmgres did not make these tables")?;
        let is_replicated = old.tables.iter().any(|table| table.has_replica_identity);
        let new = chosen
            .style
            .schema()
            .with_water_polygons(self.import.has_water_polygons)
            .for_updates(if is_replicated { Updates::Replicated } else { Updates::Local })
            .for_import(&self.target.import);
        Ok((old, new))
    }

    /// Updates would refuse a table that is gone, or has lost a column.
    fn rebuild_altered(&self, plan: &mut Plan) -> Result<()> {
        for number in 0..plan.schema.tables.len() {
            if plan.steps[number].stays()
                && let Some(difference) = self.differences(&plan.schema, number)?.first()
            {
                plan.rebuild(number, difference);
            }
        }
        Ok(())
    }

    /// How a live table is not as a schema has it.
    fn differences(&self, schema: &Schema, table: usize) -> Result<Vec<String>> {
        Ok(live_tables::survey(self.session, self.target, &schema.tables[table..=table])?.differences)
    }

    fn rehearse(&self, chosen: &Chosen, plan: &Plan) -> Result<()> {
        let needs_hstore = plan.schema.tables.iter().flat_map(|table| &table.columns).any(Column::needs_hstore);
        let mut target = self.target.clone();
        target.prepare(self.session, needs_hstore)?;
        let rehearsal = Rehearsal {
            session: self.session,
            target: &target,
            schema: &plan.schema,
            staying: &plan.staying(),
            retiring: &plan.retiring(),
            recover_schema: style::recover_schema,
            overwrite: self.resources.overwrite,
            properties: None,
            log: &|message| self.resources.progress.note(message),
        };
        rehearsal.run().map(drop).map_err(|error| style::locate_bad_filter(&*chosen.style, error))
    }
}
