//! Decides, from two styles alone, what becomes of each table.

use serde::Serialize;

use crate::postgres::bookkeeping::NumberReading;
use crate::postgres::publish::Alteration;
use crate::schema::{Column, MAX_ZOOM, Role, RowOrigin, Schema, Supply, Table, TableName, TileRule};
use crate::style::{Definition, NumberUse};

/// The tables of a style, and what decides their rows.
pub struct Version<'a> {
    pub schema: &'a Schema,
    /// One for each of its own tables. `None` for a script.
    pub definitions: Option<Vec<Definition>>,
    pub reading: NumberReading,
}

/// What is done with a table. `--json` prints these names.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    Keep,
    /// It keeps its rows, and gets other indexes or another comment.
    Alter,
    Rebuild,
    Create,
    Drop,
}

/// The fate of one table.
pub struct Step {
    pub table: TableName,
    pub action: Action,
    /// As a clause. Empty if the action says it all.
    pub reason: String,
}

/// The way from one style's tables to another's.
pub struct Plan {
    /// The new tables, with the indexes that updates need.
    pub schema: Schema,
    /// One for each of those, and then one for each that is dropped.
    pub steps: Vec<Step>,
    pub alterations: Vec<Alteration>,
    /// Whether the two styles have the same text.
    pub is_same_style: bool,
}

impl Plan {
    /// Does as little as will give the tables of `new`.
    pub fn between(old: &Version, new: &Version) -> Plan {
        let mut plan = Plan::by_names(old.schema, new.schema);
        let (Some(old_definitions), Some(new_definitions)) = (&old.definitions, &new.definitions) else {
            plan.rebuild_all("a script's tables are all made together");
            return plan;
        };
        let mut changes_problems = plan.steps.iter().any(|step| {
            let is_own =
                |schema: &Schema| schema.users().any(|table| !table.is_derived() && table.full_name() == step.table);
            step.action != Action::Keep && (is_own(old.schema) || is_own(new.schema))
        });
        for (number, table) in new.schema.mapped().iter().enumerate() {
            let Some(old_number) = position(old.schema, table) else { continue };
            if old.schema.tables[old_number].origin != RowOrigin::Mapped {
                changes_problems = true;
                plan.rebuild(number, "it takes other objects, or other geometries");
                continue;
            }
            let before = Side { table: &old.schema.tables[old_number], definition: &old_definitions[old_number] };
            let after = Side { table, definition: &new_definitions[number] };
            let number_use = before.definition.number_use.max(after.definition.number_use);
            if old.reading != new.reading && number_use != NumberUse::None {
                changes_problems |= number_use == NumberUse::InSelection;
                plan.rebuild(number, "its numbers are read in another way");
            }
            if !before.selects_as(&after) {
                changes_problems = true;
                plan.rebuild(number, "it takes other objects, or other geometries");
            } else if !before.stores_as(&after) {
                plan.rebuild(number, "its columns have changed");
            } else if before.table.tablespace != table.tablespace {
                plan.rebuild(number, "its tablespace has changed");
            } else if let Some(copy) = new.schema.copy_of(number) {
                if before.has_pieces() != after.has_pieces() {
                    plan.rebuild(copy, "this release keeps large shapes in pieces");
                } else if before.copied() != after.copied() {
                    plan.rebuild(copy, "its tile rules have changed");
                }
            }
        }
        for (number, table) in new.schema.tables.iter().enumerate().filter(|(_, table)| table.is_derived()) {
            let Some(before) = position(old.schema, table).map(|number| &old.schema.tables[number]) else { continue };
            changes_problems |= !before.is_derived();
            if let Some(reason) = change_of_derived(before, table) {
                plan.rebuild(number, reason);
            }
        }
        if !have_same_sea(old.schema, new.schema) {
            changes_problems = true;
            plan.rebuild_sea("the tables of the sea have changed");
        }
        if changes_problems {
            plan.rebuild(new.schema.problems(), "other objects are wanted");
        }
        plan.alter_the_rest(old.schema);
        if old.schema.before_publish != new.schema.before_publish {
            plan.rebuild_all("`before_publish` has changed");
        }
        plan
    }

    /// Creates and drops tables by their names, and keeps all others.
    pub fn by_names(old: &Schema, new: &Schema) -> Plan {
        let step = |table: &Table, action| Step { table: table.full_name(), action, reason: String::new() };
        let mut steps = Vec::new();
        for table in &new.tables {
            steps.push(step(table, if position(old, table).is_some() { Action::Keep } else { Action::Create }));
        }
        let dropped = old.tables.iter().filter(|table| position(new, table).is_none());
        steps.extend(dropped.map(|table| step(table, Action::Drop)));
        Plan { schema: new.clone(), steps, alterations: Vec::new(), is_same_style: false }
    }

    /// Has a table that would stay rebuilt, and its tile copy and the tables that are derived from it too.
    pub fn rebuild(&mut self, number: usize, reason: &str) {
        for number in std::iter::once(number).chain(self.schema.copy_of(number)) {
            let step = &mut self.steps[number];
            if step.stays() {
                step.action = Action::Rebuild;
                step.reason = reason.into();
                self.alterations.retain(|alteration| alteration.new.full_name() != step.table);
            }
        }
        for derived in self.schema.derived_from(number).collect::<Vec<_>>() {
            self.rebuild(derived, "its source is made anew");
        }
    }

    /// Likewise for all that are made from the coast.
    pub fn rebuild_sea(&mut self, reason: &str) {
        for number in self.schema.of_sea().collect::<Vec<_>>() {
            self.rebuild(number, reason);
        }
    }

    /// Likewise for all tables.
    pub fn rebuild_all(&mut self, reason: &str) {
        for number in 0..self.schema.tables.len() {
            self.rebuild(number, reason);
        }
    }

    /// The tables that keep their rows.
    pub fn staying(&self) -> Vec<TableName> {
        self.steps.iter().filter(|step| step.stays()).map(|step| step.table.clone()).collect()
    }

    /// The tables that go.
    pub fn retiring(&self) -> Vec<TableName> {
        self.steps.iter().filter(|step| step.action == Action::Drop).map(|step| step.table.clone()).collect()
    }

    /// Whether any table gets new rows.
    pub fn maps_objects(&self) -> bool {
        self.steps.iter().any(|step| matches!(step.action, Action::Rebuild | Action::Create))
    }

    fn alter_the_rest(&mut self, old: &Schema) {
        for (new, step) in self.schema.tables.iter().zip(&mut self.steps).filter(|(_, step)| step.stays()) {
            let Some(old) = position(old, new).map(|number| &old.tables[number]) else { continue };
            let alteration = Alteration { old: old.clone(), new: new.clone(), rows: 0 };
            let mut changes = Vec::new();
            for (verb, indexes) in [("builds", alteration.added_indexes()), ("drops", alteration.dropped_indexes())] {
                match indexes.len() {
                    0 => {}
                    1 => changes.push(format!("{verb} 1 index")),
                    count => changes.push(format!("{verb} {count} indexes")),
                }
            }
            if old.comment != new.comment {
                changes.push("sets its comment".into());
            }
            if !changes.is_empty() {
                step.action = Action::Alter;
                step.reason = changes.join(", ");
                self.alterations.push(alteration);
            }
        }
    }
}

impl Step {
    /// Whether the table keeps its rows.
    pub fn stays(&self) -> bool {
        matches!(self.action, Action::Keep | Action::Alter)
    }
}

/// Why a derived table cannot keep the rows of its namesake, even if its source stays.
fn change_of_derived(old: &Table, new: &Table) -> Option<&'static str> {
    if !old.derivation().zip(new.derivation()).is_some_and(|(old, new)| old.is_same_as(new)) {
        Some("it takes other rows, or other geometries")
    } else if old.columns != new.columns {
        Some("its columns have changed")
    } else if old.tablespace != new.tablespace {
        Some("its tablespace has changed")
    } else {
        None
    }
}

/// Whether the tables that are made from the coast have the same rows in both.
fn have_same_sea(old: &Schema, new: &Schema) -> bool {
    let layout = |table: &Table| {
        let zooms =
            table.layer.iter().flat_map(|layer| (0..=MAX_ZOOM).filter(|&zoom| layer.copied_rules_at(zoom) != 0));
        let origin = table.is_sea().then(|| table.origin.clone());
        (table.name.clone(), origin, table.columns.clone(), table.tablespace.clone(), zooms.collect::<Vec<_>>())
    };
    let [old, new] = [old, new].map(|schema| schema.of_sea().map(|it| layout(&schema.tables[it])).collect::<Vec<_>>());
    old == new
}

/// The number that a table's namesake has in a schema.
fn position(schema: &Schema, table: &Table) -> Option<usize> {
    schema.tables.iter().position(|other| other.full_name() == table.full_name())
}

/// One of a style's own tables, under one of the two styles.
struct Side<'a> {
    table: &'a Table,
    definition: &'a Definition,
}

/// A rule that fills a tile copy at some zoom.
#[derive(PartialEq)]
struct CopiedRule<'a> {
    zoom: u8,
    supply: Option<Supply>,
    rule: TileRule,
    condition: Option<&'a String>,
    /// Those that it shows, and those by which features are sorted.
    columns: Vec<usize>,
}

impl Side<'_> {
    /// Whether the same objects have rows and problems.
    fn selects_as(&self, other: &Side) -> bool {
        let is_geometry = |column: &&Column| matches!(column.role, Role::Geometry(_));
        let shape = |column: &Column| (column.sql_type, column.role.clone());
        let geometries = |table: &Table| table.columns.iter().filter(is_geometry).map(shape).collect::<Vec<_>>();
        self.definition.selection == other.definition.selection && geometries(self.table) == geometries(other.table)
    }

    fn stores_as(&self, other: &Side) -> bool {
        self.definition.values == other.definition.values && self.table.columns == other.table.columns
    }

    fn has_pieces(&self) -> bool {
        self.table.layer.as_ref().is_some_and(|layer| layer.has_pieces)
    }

    /// All that decides the rows of its tile copy, beside its own.
    fn copied(&self) -> Vec<CopiedRule<'_>> {
        let Some(layer) = &self.table.layer else { return Vec::new() };
        let mut copied = Vec::new();
        for zoom in 0..=MAX_ZOOM {
            for rule in (0..layer.rules.len()).filter(|rule| layer.copied_rules_of_large_rows_at(zoom) >> rule & 1 == 1)
            {
                let condition = self.definition.tile_conditions.get(rule);
                let columns = layer.columns(1 << rule).chain(layer.order.iter().map(|key| key.column)).collect();
                let rule = TileRule { zooms: zoom..=zoom, ..layer.rules[rule].clone() };
                copied.push(CopiedRule { zoom, supply: layer.supply(zoom), rule, condition, columns });
            }
        }
        copied
    }
}
