//! Carries out a plan: works out the new record, and has the tables made and swapped in.

use anyhow::{Context, Result};

use super::choice::Chosen;
use super::plan::Plan;
use super::resources::Resources;
use crate::import::rebuild::{Connections, Rebuild};
use crate::import::{Options, Summary};
use crate::postgres::bookkeeping::{self, Generation, Import, StyleOrigin};
use crate::postgres::publish::Previous;
use crate::read::InputOptions;
use crate::schema::Column;
use crate::state::layer::Layer;
use crate::state::{Snapshot, StateDir};
use crate::update::{Hold, NOT_UPDATABLE};

/// `record` is the import's so far, and `layers` are those of its state.
pub fn run(
    hold: Hold,
    record: Import,
    layers: &[Layer],
    chosen: Chosen,
    plan: &Plan,
    previous: Previous,
    resources: &Resources,
) -> Result<Summary> {
    let Hold { lock, session, mut target, state: committed, folder, .. } = hold;
    let server = resources.server;
    target.prepare(&session, plan.schema.tables.iter().flat_map(|table| &table.columns).any(Column::needs_hstore))?;
    target.extend_search_path(&lock)?;
    let mut record = restyled(record, &chosen, plan);
    let state = record.state.as_mut().context(NOT_UPDATABLE)?;
    if state.boxes.is_none() && plan.schema.coast().is_some() {
        state.boxes = Some(Snapshot(layers).extent().into_boxes());
    }

    let state_dir = StateDir::recorded(&committed.folder, &target.destination(server));
    let owner = bookkeeping::state_owner(&lock, &target)?;
    lock.release_snapshot()?;
    let state_for_rollback =
        bookkeeping::read(&session, &target, Generation::Previous)?.and_then(|import| import.state);
    if previous == Previous::Tables {
        // Those tables keep the state that they were made of, while updates go on in a copy.
        state.id = state_dir.fork(&state.id, &state.layers, &owner)?;
    }
    let state = state.clone();

    let options = Options {
        inputs: Vec::new(),
        input_options: InputOptions::default(),
        style: chosen.style,
        style_origin: chosen.origin,
        schema: target.schema.clone(),
        name: None,
        repair: chosen.repair,
        region: record.region.clone(),
        memory: resources.memory,
        jobs: resources.jobs,
        work_dir: Some(resources.work_dir.unwrap_or(&committed.folder).to_owned()),
        state_dir: None,
        overwrite: resources.overwrite,
        keep_previous: false,
        has_water_polygons: record.has_water_polygons,
        properties: None,
    };
    let rebuild = Rebuild {
        options: &options,
        schema: &plan.schema,
        snapshot: &Snapshot(layers),
        staying: &plan.staying(),
        alterations: &plan.alterations,
        retiring: &plan.retiring(),
        committed: &committed,
        record: &record,
        previous,
    };
    let connections = Connections { server, target: &target, owner: lock, spare: session };
    let summary = rebuild.run(connections, resources.progress, resources.stop)?;
    let named: Vec<&str> = state_for_rollback.iter().chain([&state]).map(|state| state.id.as_str()).collect();
    state_dir.settle(&named, &owner);
    if state.id == committed.id {
        folder.tidy(&state.layers);
    }
    Ok(summary)
}

/// The record of an import once it has another style.
fn restyled(mut record: Import, chosen: &Chosen, plan: &Plan) -> Import {
    let source = chosen.style.source();
    let staying: Vec<String> = plan.staying().iter().map(ToString::to_string).collect();
    if let Some(state) = &mut record.state {
        state.metadata = Some(chosen.metadata);
        state.full_identities.retain(|table| staying.contains(table));
    }
    if staying.is_empty() {
        record.made_by_sql = None;
    }
    if let Some(properties) = &mut record.properties {
        let file = match &chosen.origin {
            Some(StyleOrigin::Named(file) | StyleOrigin::Classic { style: Some(file), .. }) => Some(file),
            _ => None,
        };
        let is_flex = source.script.as_ref().is_some_and(|script| script.classic.is_none());
        properties.values.extend(file.map(|file| ("style".into(), file.display().to_string())));
        properties.values.insert("output".into(), if is_flex { "flex" } else { "pgsql" }.into());
    }
    Import {
        style_name: source.name.clone(),
        style: source.text.clone(),
        script: source.script.clone(),
        number_reading: source.reading,
        style_origin: chosen.origin.clone(),
        schema: Some(plan.schema.clone()),
        repair: chosen.repair,
        ..record
    }
}
