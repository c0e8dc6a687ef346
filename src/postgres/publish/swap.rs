//! One attempt to put the incoming tables in the place of the old.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::additions::Carrier;
use super::alterations::Prepared;
use super::baseline::Baseline;
use super::dependents::{self, Access, View};
use super::made_by_script;
use super::names;
use super::old_tables::{self, OldTable};
use super::plan::{Plan, Situation};
use super::publication::{Outcome, Previous, Publication};
use crate::postgres::bookkeeping::{self, Generation, Import, Incoming, State};
use crate::postgres::functions::{self, Tiles};
use crate::postgres::{Session, TargetSchema};
use crate::schema::{RowOrigin, TableName};

/// Readers queue behind a request for a lock, so each attempt is brief. It is also shorter than the
/// second after which the server would pick a reader as the victim of a deadlock.
pub const ATTEMPT: Duration = Duration::from_millis(400);

/// Someone has added to the old tables since their additions were built on the new ones.
#[derive(Debug, thiserror::Error)]
#[error("the old tables keep being altered")]
pub struct NewAdditions;

/// `made_on_staged` are the digests of what the tables' `sql` has made.
pub fn swap(
    session: &Session,
    target: &TargetSchema,
    publication: &Publication,
    baseline: &Baseline,
    carrier: &Carrier,
    made_on_staged: &[String],
    alterations: &[Prepared],
) -> Result<Outcome> {
    let new_names = publication.new_names();
    let current = bookkeeping::read(session, target, Generation::Current)?;
    let previous = bookkeeping::read(session, target, Generation::Previous)?;
    let states_before = states([current.as_ref(), previous.as_ref()]);
    let tiles = Tiles::plan(session, target, publication.schema, &[&new_names, publication.retiring].concat())?;
    let replaced_previous = previous.as_ref().filter(|_| publication.previous != Previous::Untouched);
    let plan = Plan::new(&Situation {
        incoming: publication.incoming,
        retiring: publication.retiring,
        staying: publication.staying(),
        own: &bookkeeping::own_tables(session, target)?,
        kept_for_rollback: replaced_previous.map_or(&[], |import| &import.kept),
        keeps_tile_copies: matches!(tiles, Tiles::Kept),
    });
    let old = old_tables::find(session, target, &plan.leaving, publication.overwrite)?;

    // 1. Lock the old tables, and note what hangs on them.
    let old_names: Vec<String> = old.iter().map(|table| target.live_table(&table.name)).collect();
    lock(session, &old_names, &dependents::views(session, &old_tables::oids(&old))?)?;
    if !carrier.unseen_additions(&old)?.is_empty() {
        return Err(NewAdditions.into());
    }
    let views = dependents::views(session, &old_tables::oids(&old))?;
    let access = capture_access(session, target, publication, &old, &views)?;

    // 2. Clear them away, and with them the tables of the previous import.
    for view in views.iter().rev() {
        session.execute(&format!("DROP {} {}", view.kind, view.name))?;
    }
    carrier.detach()?;
    let kept = clear_away(session, target, &plan.outdated, &old, publication.previous == Previous::Tables)?;

    // 3. Move the new ones in, and hang it all on those.
    publication.incoming.iter().try_for_each(|table| names::move_in(session, target, table))?;
    alterations.iter().try_for_each(|alteration| alteration.finish(session, target))?;
    let mut made_by_script = baseline.made_by_script_on(&plan.left_over);
    made_by_script.extend(made_by_script::on_incoming(session, target, publication, carrier)?);
    let own = [&plan.left_over[..], &new_names, publication.staying()].concat();
    let owner = old.iter().min_by_key(|table| table.oid).map(|table| table.owner.as_str());
    let foreign_functions = functions::install(session, target, &tiles, &own, owner)?;
    restore_views_and_access(session, &views, &access)?;

    // 4. Record it.
    let mut import =
        Import { left_over: baseline.layouts_of(&plan.left_over), made_by_script, ..publication.import.clone() };
    bookkeeping::write(session, target, Generation::Current, Some((&import, &own)))?;
    let replaced = current.unwrap_or_else(|| import_of_foreign_tables(publication.import, &old));
    write_properties(session, target, &import, publication.carry_on.and(Some(&replaced)))?;
    let previous = match publication.previous {
        Previous::Untouched => previous,
        fate => record_previous(session, target, fate, Import { kept, ..replaced })?,
    };

    // 5. Run the style's own SQL, and then finish the users' additions.
    let sql = publication.before_publish();
    let mut made = made_on_staged.to_vec();
    if !sql.is_empty() {
        made.extend(carrier.run_before_publish(sql).context("the style's `before_publish` failed")?);
    }
    carrier.finish()?;
    if !made.is_empty() || !sql.is_empty() {
        import.made_by_sql = Some(made);
        bookkeeping::update_current(session, target, &import)?;
    }
    Ok(Outcome {
        left_over: plan.left_over,
        foreign_functions,
        made_by_sql: import.made_by_sql,
        misfits: carrier.misfits.clone(),
        states_before,
        states_after: states([Some(publication.import), previous.as_ref()]),
    })
}

/// Where an import goes on from `earlier`, what others have written to the table stays.
fn write_properties(session: &Session, target: &TargetSchema, import: &Import, earlier: Option<&Import>) -> Result<()> {
    let Some(properties) = import.current_properties() else { return Ok(()) };
    match earlier.and_then(Import::current_properties) {
        Some(earlier) => properties.write_changes(&earlier, session, target),
        None => properties.replace_all(session, target),
    }
}

/// Returns what a rollback will bring back of the import that has been replaced.
fn record_previous(
    session: &Session,
    target: &TargetSchema,
    fate: Previous,
    replaced: Import,
) -> Result<Option<Import>> {
    let previous = match fate {
        Previous::Style => Some(Import { is_former_style: true, state: None, ..replaced }),
        _ => (!replaced.kept.is_empty()).then_some(replaced),
    };
    let kept: Vec<TableName> = previous.iter().flat_map(|import| &import.kept).map(Incoming::waiting_name).collect();
    bookkeeping::write(session, target, Generation::Previous, previous.as_ref().map(|import| (import, &*kept)))?;
    Ok(previous)
}

/// Drops the outdated tables, and drops the old ones or sets them aside. Returns those that it has set aside.
fn clear_away(
    session: &Session,
    target: &TargetSchema,
    outdated: &[TableName],
    old: &[OldTable],
    keeps_old: bool,
) -> Result<Vec<Incoming>> {
    let mut doomed = target.live_tables(outdated);
    let mut kept = Vec::new();
    for table in old {
        if keeps_old {
            kept.push(names::set_aside(session, target, table)?);
        } else {
            doomed.push(target.live_table(&table.name));
        }
    }
    if !doomed.is_empty() {
        session.execute(&format!("DROP TABLE {}", doomed.join(", ")))?;
    }
    Ok(kept)
}

fn states(imports: [Option<&Import>; 2]) -> Vec<State> {
    imports.into_iter().filter_map(|import| import?.state.clone()).collect()
}

/// Takes the tables, by their full names, and the views from all readers, or soon fails.
pub fn lock(session: &Session, tables: &[String], views: &[View]) -> Result<()> {
    if !tables.is_empty() {
        // Readers do not feel this mode, so it can wait for the second that autovacuum takes to yield.
        session.execute(&format!(
            "SET LOCAL lock_timeout = '3s'; LOCK {} IN SHARE UPDATE EXCLUSIVE MODE",
            tables.join(", ")
        ))?;
    }
    // Outermost views first, as a reader takes them. Changing the owner to the same locks a view alone.
    let views = views.iter().rev().map(|view| format!("ALTER {} {} OWNER TO {}", view.kind, view.name, view.owner));
    let start = Instant::now();
    for statement in views.chain(tables.iter().map(|table| format!("LOCK {table}"))) {
        let left = ATTEMPT.saturating_sub(start.elapsed()).as_millis().max(10);
        session.execute(&format!("SET LOCAL lock_timeout = {left}; {statement}"))?;
    }
    session.execute(&format!("SET LOCAL lock_timeout = {}", ATTEMPT.as_millis()))
}

fn capture_access(
    session: &Session,
    target: &TargetSchema,
    publication: &Publication,
    old: &[OldTable],
    views: &[View],
) -> Result<Vec<Access>> {
    let old_oid = |name: &TableName| old.iter().find(|table| table.name == *name).map(|table| table.oid);
    let mut access = Vec::new();
    for name in publication.new_names() {
        if let Some(oid) = old_oid(&name) {
            access.push(Access::capture(session, oid, &target.live_table(&name))?);
        }
    }
    for view in views {
        access.push(Access::capture(session, view.oid, &view.name)?);
    }
    // A generalised copy that replaces none takes after its table, so that tiles work for those who could read that.
    let tables = publication.schema.map_or(&[][..], |schema| &schema.tables);
    let staying = if publication.staying().is_empty() {
        Vec::new()
    } else {
        old_tables::existing(session, target, publication.staying())?
    };
    let present_oid =
        |name: &TableName| old_oid(name).or(staying.iter().find(|(_, it)| it == name).map(|&(oid, _)| oid));
    for copy in tables.iter().filter(|table| present_oid(&table.full_name()).is_none()) {
        if let RowOrigin::TileCopy { of, .. } = copy.origin
            && let Some(oid) = present_oid(&tables[of].full_name())
        {
            access.push(Access::capture(session, oid, &target.table(&copy.name))?.for_whole_table());
        }
    }
    Ok(access)
}

fn restore_views_and_access(session: &Session, views: &[View], access: &[Access]) -> Result<()> {
    for view in views {
        session
            .execute(&view.statements.join(";"))
            .with_context(|| format!("the view {} does not work on the new tables", view.name))?;
    }
    for access in access {
        access.restore(session).with_context(|| format!("cannot carry over the grants of {}", access.name))?;
    }
    // Only now, so that each runs its query with its owner's rights and not with ours.
    for View { name, .. } in views.iter().filter(|view| view.is_populated) {
        let refresh = format!("REFRESH MATERIALIZED VIEW {name}; ANALYZE {name}");
        session.execute(&refresh).with_context(|| format!("cannot refresh the view {name}"))?;
    }
    Ok(())
}

/// Stands for tables of another tool, which `--overwrite --keep-previous` sets aside.
fn import_of_foreign_tables(successor: &Import, tables: &[OldTable]) -> Import {
    // If a rollback brings one back to another schema, this entry keeps it the import's.
    let is_elsewhere = |table: &&OldTable| table.name.schema.is_some();
    Import {
        inputs: Vec::new(),
        objects: [0; 3],
        style_name: "none: osmgres did not make these tables".into(),
        style: String::new(),
        script: None,
        style_origin: None,
        schema: None,
        left_over: Vec::new(),
        region: None,
        state: None,
        made_by_sql: None,
        made_by_script: tables.iter().filter(is_elsewhere).map(|table| (table.name.to_string(), Vec::new())).collect(),
        properties: None,
        tables: tables.iter().map(|table| (table.name.to_string(), 0)).collect(),
        ..successor.clone()
    }
}
