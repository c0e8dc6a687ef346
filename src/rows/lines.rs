//! The lines of a way or a relation.

use foldhash::HashSet;

use super::Context;
use super::kin::{self, MAX_DEPTH, RelationType};
use crate::geometry::line::{self, Joints, Line};
use crate::osm::{Action, Code, Kind, Location, Member, ObjectId, Path, Problem};
use crate::style::Table;
use crate::style::spec::Quirk;

/// Collects lines, and what they lack.
pub struct Lines<'a> {
    context: Context<'a>,
    lines: Vec<Line>,
    missing_nodes: Vec<i64>,
    first_gap: Option<Location>,
    missing_members: Vec<ObjectId>,
    seen: HashSet<ObjectId>,
    ways: usize,
    too_deep: bool,
}

impl<'a> Lines<'a> {
    pub fn new(context: Context<'a>) -> Self {
        Lines {
            context,
            lines: Vec::new(),
            missing_nodes: Vec::new(),
            first_gap: None,
            missing_members: Vec::new(),
            seen: HashSet::default(),
            ways: 0,
            too_deep: false,
        }
    }

    pub fn is_untouched(&self) -> bool {
        self.ways == 0 && self.missing_members.is_empty()
    }

    pub fn add_way(&mut self, path: &Path) {
        self.ways += 1;
        if self.context.style.has(Quirk::BridgeGaps) {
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
    pub fn add_relation(&mut self, id: ObjectId, kin: RelationType, members: &[Member], table: &Table, depth: usize) {
        let Context { style, surroundings, .. } = self.context;
        let is_classic = style.has(Quirk::ClassicLineMerge);
        self.seen.insert(id);
        for member in members.iter().filter(|member| table.takes_role(style, member.role)) {
            let is_wanted = match member.id.kind {
                Kind::Node => false,
                Kind::Way => is_classic || self.seen.insert(member.id),
                Kind::Relation => kin != RelationType::Area && !is_classic && self.seen.insert(member.id),
            };
            if !is_wanted {
                continue;
            }
            let found = match member.id.kind {
                Kind::Way => surroundings.path(member.id.number).map(|path| self.add_way(&path)),
                _ => surroundings.object(member.id).map(|child| {
                    let kin = RelationType::of(&style.vocabulary.resolve(&child.tags));
                    self.too_deep |= depth == MAX_DEPTH;
                    if depth < MAX_DEPTH {
                        self.add_relation(child.id, kin, child.body.members(), table, depth + 1);
                    }
                }),
            };
            if found.is_none() {
                self.missing_members.push(member.id);
            }
        }
    }

    pub fn finish(mut self, merge: bool, problems: &mut Vec<Problem>) -> Vec<Line> {
        let style = self.context.style;
        let action = if self.lines.is_empty() { Action::Dropped } else { Action::Kept };
        if !self.missing_members.is_empty() {
            kin::report_missing(&self.missing_members, action, problems);
        }
        if !self.missing_nodes.is_empty() {
            self.missing_nodes.sort_unstable();
            self.missing_nodes.dedup();
            let action = if action == Action::Kept && style.has(Quirk::BridgeGaps) { Action::Repaired } else { action };
            problems.push(Problem::missing(Code::MissingNode, action, "node", &self.missing_nodes).at(self.first_gap));
        } else if self.is_untouched() {
            problems.push(Problem::new(Code::NoMembers, action, "it has no ways"));
        } else if self.lines.is_empty() && self.missing_members.is_empty() {
            problems.push(Problem::new(Code::TooFewNodes, action, "a line needs two nodes at different places"));
        }
        problems.extend(self.too_deep.then(kin::too_deep));
        let joints = if style.has(Quirk::ClassicLineMerge) { Joints::Paired } else { Joints::Unambiguous };
        if merge { line::merge(self.lines, joints) } else { self.lines }
    }
}
