//! Which objects a script is given in an update, and in what order.

use std::collections::BTreeSet;

use anyhow::Result;
use foldhash::HashSet;

use crate::feature::{BuildRules, Context, FeatureBlock, Surroundings};
use crate::osm::{Block, Body, ByKind, Kind, Object, ObjectId};
use crate::rows::{Output, RowWriter};
use crate::run::Stop;
use crate::state::{CachedSnapshot, Snapshot};
use crate::style::{ScriptRun, Step};
use crate::update::changes::{Changes, Input};

use super::rewriter::{NewRows, Rewriter};

/// So many objects are cleared and processed at a time, which bounds their old and new rows in memory.
const OBJECTS_PER_LOT: ByKind<usize> = ByKind::new(16_384, 4096, 256);

/// One run of a script over one set of changes.
pub struct Stages<'a> {
    pub script: &'a dyn ScriptRun,
    pub before: &'a Snapshot<'a>,
    pub after: &'a CachedSnapshot<'a>,
    pub rules: BuildRules,
    pub output: &'a Output,
    pub stop: &'a Stop,
}

/// Objects of one kind that are dealt with together, each with the reason why.
struct Lot {
    kind: Kind,
    block: Block,
    steps: Vec<Step>,
}

impl Stages<'_> {
    /// Runs them all on some change files, within the rewriter's transaction.
    pub fn give_changes(&self, changes: &Changes, rewriter: &mut Rewriter) -> Result<()> {
        for kind in Kind::ALL {
            let ids = changes.inputs(kind).map(|input| input.object.id.number);
            self.give_input(kind, ids, changes.inputs(kind).map(|input| self.prepare(input)), rewriter)?;
        }
        let (ways, relations) = self.dependents(changes);
        self.give_dependents_and_marked(ways, relations, rewriter)
    }

    /// Stage 1a, for one kind after another: the objects of the input, which have these ids.
    pub fn give_input<'o>(
        &self,
        kind: Kind,
        ids: impl Iterator<Item = i64>,
        objects: impl Iterator<Item = (Object<'o>, Step)>,
        rewriter: &mut Rewriter,
    ) -> Result<()> {
        if kind == Kind::Relation && self.script.can_mark() {
            self.process_stored(kind, ids, Step::FormerRelations, self.before, rewriter)?;
        }
        self.process(kind, objects, self.after, rewriter)?;
        if kind == Kind::Node {
            // Only now have the tables lost the nodes that no longer give a row.
            for table in self.script.tables_with_id_cache() {
                self.script.fill_id_cache(table, rewriter.ids_in(table)?);
            }
        }
        self.script.finish_kind(kind)
    }

    /// All later stages. The ways and relations are those whose nodes or members have changed.
    pub fn give_dependents_and_marked(
        &self,
        ways: impl IntoIterator<Item = i64>,
        relations: impl IntoIterator<Item = i64>,
        rewriter: &mut Rewriter,
    ) -> Result<()> {
        // Stage 1b.
        self.process_stored(Kind::Way, ways, Step::Dependent, self.after, rewriter)?;
        self.process_stored(Kind::Relation, relations, Step::Dependent, self.after, rewriter)?;

        // Stage 1c: the relations that may have something to tell their marked members.
        let marks = self.script.take_marks();
        let marked = |kind: Kind| marks[kind].iter().map(move |&number| kind.id(number));
        let relations = self.parents(marked(Kind::Node).chain(marked(Kind::Way)));
        self.process_stored(Kind::Relation, relations, Step::Muted, self.after, rewriter)?;

        // Stage 2: those members.
        for kind in [Kind::Node, Kind::Way] {
            self.process_stored(kind, marks[kind].iter().copied(), Step::Marked, self.after, rewriter)?;
        }
        Ok(())
    }

    fn prepare<'o>(&self, Input { mut object, is_deleted }: Input<'o>) -> (Object<'o>, Step) {
        if let Body::Way(path) = &mut object.body {
            self.after.snapshot.locate(path);
        }
        (object, if is_deleted { Step::Deleted } else { Step::Input })
    }

    /// The ways and the relations that are not in the input, and that use what it modifies.
    fn dependents(&self, changes: &Changes) -> (Vec<i64>, BTreeSet<i64>) {
        let nodes: HashSet<i64> = changes.modified(Kind::Node).collect();
        let mut ways = self.after.snapshot.ways_using(&nodes);
        ways.retain(|&way| !changes.contains(Kind::Way.id(way)));

        let member_nodes = nodes.iter().map(|&node| Kind::Node.id(node));
        let member_ways = changes.modified(Kind::Way).chain(ways.iter().copied()).map(|way| Kind::Way.id(way));
        let mut relations = self.parents(member_nodes.chain(member_ways));
        relations.retain(|&relation| !changes.contains(Kind::Relation.id(relation)));
        (ways, relations)
    }

    fn parents(&self, members: impl Iterator<Item = ObjectId>) -> BTreeSet<i64> {
        members.flat_map(|member| self.after.parents(member)).collect()
    }

    /// Processes those of the objects with these ids that `data` has.
    fn process_stored(
        &self,
        kind: Kind,
        ids: impl IntoIterator<Item = i64>,
        step: Step,
        data: &dyn Surroundings,
        rewriter: &mut Rewriter,
    ) -> Result<()> {
        let objects = ids.into_iter().filter_map(|number| data.object(kind.id(number)));
        self.process(kind, objects.map(|object| (object, step)), data, rewriter)
    }

    fn process<'o>(
        &self,
        kind: Kind,
        mut objects: impl Iterator<Item = (Object<'o>, Step)>,
        data: &dyn Surroundings,
        rewriter: &mut Rewriter,
    ) -> Result<()> {
        loop {
            let mut lot = Lot { kind, block: Block::default(), steps: Vec::new() };
            for (object, step) in objects.by_ref().take(OBJECTS_PER_LOT[kind]) {
                lot.block.push(&object);
                lot.steps.push(step);
            }
            let Some(&first_step) = lot.steps.first() else { return Ok(()) };
            let rows = self.call_script(&lot, data)?;
            if !matches!(first_step, Step::FormerRelations | Step::Muted) {
                rewriter.replace(kind, &lot.block.group(kind).ids, &rows, first_step == Step::Dependent)?;
            }
        }
    }

    /// Takes a turn for each run of objects that have the same step.
    fn call_script(&self, lot: &Lot, surroundings: &dyn Surroundings) -> Result<NewRows> {
        let mut rows = NewRows::new(self.output);
        let mut writer = RowWriter::new(self.output, &mut rows);
        let context = Context { rules: self.rules, surroundings };
        let indexes: Vec<usize> = (0..lot.steps.len()).collect();
        for indexes in indexes.chunk_by(|&a, &b| lot.steps[a] == lot.steps[b]) {
            self.stop.check()?;
            let objects = FeatureBlock { block: &lot.block, kind: lot.kind, indexes, context };
            let step = lot.steps[indexes[0]];
            self.script.process(self.script.reserve_turns(1), step, &objects, &mut writer, self.stop)?;
        }
        drop(writer);
        Ok(rows)
    }
}
