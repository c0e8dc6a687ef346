//! Counts of the objects that meet a table's conditions, and are of a geometry that it does not take.

use serde::{Deserialize, Serialize};

/// What an object is, as far as that decides which tables can take it.
#[derive(Clone, Copy)]
pub enum Form {
    Node,
    OpenWay,
    ClosedWay,
    /// A multipolygon or a boundary.
    AreaRelation,
    OtherRelation,
}

/// Those of one table. `--json` prints it as it is.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct NearMisses {
    pub nodes: u64,
    pub open_ways: u64,
    pub closed_ways: u64,
    pub area_relations: u64,
    pub other_relations: u64,
}

impl NearMisses {
    pub(super) fn count(&mut self, form: Form) {
        *match form {
            Form::Node => &mut self.nodes,
            Form::OpenWay => &mut self.open_ways,
            Form::ClosedWay => &mut self.closed_ways,
            Form::AreaRelation => &mut self.area_relations,
            Form::OtherRelation => &mut self.other_relations,
        } += 1;
    }

    pub(super) fn add(&mut self, other: NearMisses) {
        self.nodes += other.nodes;
        self.open_ways += other.open_ways;
        self.closed_ways += other.closed_ways;
        self.area_relations += other.area_relations;
        self.other_relations += other.other_relations;
    }

    pub fn total(&self) -> u64 {
        self.nodes + self.open_ways + self.closed_ways + self.area_relations + self.other_relations
    }
}
