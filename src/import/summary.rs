//! What an import reports at its end. `--json` prints it as it is, so its names are an interface.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::Serialize;

use super::Job;
use super::checkpoint::Checkpoint;
use super::shortfall::Shortfall;
use super::takeover::Takeover;
use crate::postgres::bookkeeping::Import;
use crate::postgres::imports::Placement;
use crate::postgres::tiles;
use crate::rows::{Example, Misfit};
use crate::run::{Step, critical_path};
use crate::schema::{Table, TableName};

/// What was read, made and left out.
#[derive(Serialize)]
pub struct Summary {
    pub schema: String,
    /// Its name, if the schema has other imports too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub import: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub other_imports: Vec<String>,
    /// Their tables.
    #[serde(skip)]
    pub tables_of_others: Vec<String>,
    pub problems_table: String,
    /// Set if the style has tiles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tile_function: Option<String>,
    pub style: String,
    pub nodes: u64,
    pub ways: u64,
    pub relations: u64,
    /// Rows, by table.
    pub tables: IndexMap<String, u64>,
    /// Objects, by problem and then by action.
    pub problems: BTreeMap<String, BTreeMap<String, u64>>,
    pub cut_off_boundaries: u64,
    pub misfits: Vec<Misfit>,
    #[serde(flatten)]
    pub shortfall: Shortfall,
    /// Tables of an earlier import that this style does not have. They stay as they were.
    pub left_over_tables: Vec<String>,
    pub node_file_bytes: u64,
    pub steps: Vec<Step>,
    pub critical_path: Vec<String>,
    #[serde(flatten)]
    pub takeover: Takeover,
    /// The first table that has rows.
    #[serde(skip)]
    pub example_table: Option<TableName>,
}

impl Summary {
    pub(super) fn new(
        job: &Job,
        import: Import,
        checkpoint: Checkpoint,
        rejected: Vec<Misfit>,
        left_over: &[TableName],
        takeover: Takeover,
    ) -> Summary {
        let tables = import.row_counts();
        let rows_of = |_, table: &Table| tables.get(&table.full_name().to_string()).copied();
        let shortfall = Shortfall::find(job.schema(), &checkpoint, rows_of);
        let mut misfits = Vec::new();
        for (table, columns) in checkpoint.tally.misfits {
            let layout = &job.schema().tables[table];
            misfits.extend(columns.into_iter().map(|(column, found)| Misfit {
                table: layout.name.clone(),
                column: layout.columns[column].name.clone(),
                count: found.count,
                examples: found.examples.into_iter().map(|(value, object)| Example { value, object }).collect(),
            }));
        }
        Misfit::merge(&mut misfits, rejected);
        let [nodes, ways, relations] = import.objects;
        let has_rows = |table: &TableName| tables.get(&table.to_string()).is_some_and(|&rows| rows > 0);
        let steps = job.timeline.finish();
        Summary {
            critical_path: critical_path(&steps),
            steps,
            example_table: job.schema().table_names().into_iter().find(has_rows),
            takeover,
            schema: job.options.schema.clone(),
            import: None,
            other_imports: Vec::new(),
            tables_of_others: Vec::new(),
            problems_table: job.schema().tables[job.schema().problems()].name.clone(),
            tile_function: job.schema().has_tiles().then(|| tiles::FUNCTION.into()),
            tables,
            style: import.style_name,
            nodes,
            ways,
            relations,
            problems: checkpoint.tally.problems,
            cut_off_boundaries: checkpoint.tally.cut_off_boundaries,
            misfits,
            shortfall,
            left_over_tables: left_over.iter().map(TableName::to_string).collect(),
            node_file_bytes: checkpoint.node_file_bytes,
        }
    }

    /// With what else the schema holds.
    pub(super) fn placed(self, Placement { target, name, others, .. }: &Placement) -> Summary {
        Summary {
            import: (!others.is_empty()).then(|| name.clone()),
            other_imports: others.iter().map(|other| other.name.clone()).collect(),
            tables_of_others: others.iter().flat_map(|other| other.tables.clone()).collect(),
            tile_function: self.tile_function.map(|usual| target.import.own_function(&usual)),
            ..self
        }
    }
}
