//! The lines of a way or a relation.

use foldhash::HashSet;

use super::built::Built;
use super::context::Context;
use super::nesting::{self, MAX_DEPTH};
use super::relation_type::RelationType;
use crate::geometry::ShapeInDegrees;
use crate::geometry::line::{self, Joints, Line};
use crate::osm::{Action, Body, Code, Kind, Location, Member, ObjectId, Path, Problem};

/// Which members make up a relation's lines, and how.
#[derive(Clone, Copy)]
pub struct LineRules<'a> {
    /// Whether a member with this role counts.
    pub takes_role: &'a dyn Fn(&str) -> bool,
    /// Whether ways are joined end to end.
    pub merges: bool,
}

impl LineRules<'_> {
    /// All members, joined.
    pub const ALL_MERGED: LineRules<'static> = LineRules { takes_role: &|_| true, merges: true };
}

pub(super) fn build(
    context: Context,
    id: ObjectId,
    relation_type: RelationType,
    body: &Body,
    rules: LineRules,
) -> Built {
    let merges = rules.merges && matches!(body, Body::Relation(_));
    let mut collector = LineCollector::new(context, LineRules { merges, ..rules });
    match body {
        Body::Node(_) => return Built::default(),
        Body::Way(path) => collector.add_way(path),
        Body::Relation(members) => collector.add_relation(id, relation_type, members, 1),
    }
    let mut problems = Vec::new();
    let lines = collector.finish(&mut problems);
    Built { shape: (!lines.is_empty()).then_some(ShapeInDegrees::Lines(lines)), problems }
}

/// Collects lines, and what they lack.
pub(super) struct LineCollector<'a> {
    context: Context<'a>,
    rules: LineRules<'a>,
    lines: Vec<Line>,
    missing_nodes: Vec<i64>,
    first_gap: Option<Location>,
    missing_members: Vec<ObjectId>,
    seen: HashSet<ObjectId>,
    ways: usize,
    is_too_deep: bool,
}

impl<'a> LineCollector<'a> {
    pub fn new(context: Context<'a>, rules: LineRules<'a>) -> Self {
        LineCollector {
            context,
            rules,
            lines: Vec::new(),
            missing_nodes: Vec::new(),
            first_gap: None,
            missing_members: Vec::new(),
            seen: HashSet::default(),
            ways: 0,
            is_too_deep: false,
        }
    }

    /// Whether it has been given no way, and has missed no member.
    pub fn is_unused(&self) -> bool {
        self.ways == 0 && self.missing_members.is_empty()
    }

    pub fn add_way(&mut self, path: &Path) {
        self.ways += 1;
        if self.context.rules.bridges_gaps {
            self.lines.extend(line::bridged(path));
        } else {
            line::add_stretches(path, &mut self.lines);
        }
        self.missing_nodes.extend(path.missing_nodes());
        if !self.missing_nodes.is_empty() && self.first_gap.is_none() {
            self.first_gap = path.last_before_gap();
        }
    }

    /// Adds the ways of a relation and, unless it is an area with its subareas, of those within it.
    pub fn add_relation(&mut self, id: ObjectId, relation_type: RelationType, members: &[Member], depth: usize) {
        let is_classic = self.context.rules.classic_line_merge;
        let follows_relations = relation_type != RelationType::Area && !is_classic;
        self.seen.insert(id);
        for member in members {
            if !(self.rules.takes_role)(member.role) {
                continue;
            }
            match member.id.kind {
                Kind::Way if is_classic || self.seen.insert(member.id) => self.add_member_way(member.id),
                Kind::Relation if follows_relations && self.seen.insert(member.id) => {
                    self.add_member_relation(member.id, depth);
                }
                _ => {}
            }
        }
    }

    fn add_member_way(&mut self, id: ObjectId) {
        match self.context.surroundings.path(id.number) {
            Some(path) => self.add_way(&path),
            None => self.missing_members.push(id),
        }
    }

    fn add_member_relation(&mut self, id: ObjectId, parents_depth: usize) {
        match self.context.surroundings.object(id) {
            Some(_) if parents_depth == MAX_DEPTH => self.is_too_deep = true,
            Some(child) => {
                let relation_type = self.context.rules.relation_type(child.tags.iter().copied());
                self.add_relation(id, relation_type, child.body.members(), parents_depth + 1);
            }
            None => self.missing_members.push(id),
        }
    }

    pub fn finish(mut self, problems: &mut Vec<Problem>) -> Vec<Line> {
        self.report(problems);
        match (self.rules.merges, self.context.rules.classic_line_merge) {
            (false, _) => self.lines,
            (true, false) => line::merge(self.lines, Joints::Unambiguous),
            (true, true) => line::merge(self.lines, Joints::Paired),
        }
    }

    fn report(&mut self, problems: &mut Vec<Problem>) {
        let action = if self.lines.is_empty() { Action::Dropped } else { Action::Kept };
        if !self.missing_members.is_empty() {
            nesting::report_missing_members(&self.missing_members, action, problems);
        }
        if !self.missing_nodes.is_empty() {
            self.missing_nodes.sort_unstable();
            self.missing_nodes.dedup();
            let is_bridged = action == Action::Kept && self.context.rules.bridges_gaps;
            let action = if is_bridged { Action::Repaired } else { action };
            problems.push(Problem::missing(Code::MissingNode, action, "node", &self.missing_nodes).at(self.first_gap));
        } else if self.is_unused() {
            problems.push(Problem::new(Code::NoMembers, action, "it has no ways"));
        } else if self.lines.is_empty() && self.missing_members.is_empty() {
            problems.push(Problem::new(Code::TooFewNodes, action, "a line needs two nodes at different places"));
        }
        if self.is_too_deep {
            problems.push(nesting::too_deep());
        }
    }
}
