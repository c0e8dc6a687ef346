//! What the input lacks of an object, for the styles that take only whole ones.

use super::nesting::report_missing_members;
use super::object::Feature;
use crate::osm::{Action, Body, Code, Kind, Path, Problem};

impl Feature<'_> {
    /// The nodes that a way lacks. Of a relation, the members of these kinds, and the nodes of its ways.
    ///
    /// Each problem says that the object is dropped.
    #[inline]
    pub fn missing_parts(&self, kinds: &[Kind]) -> Vec<Problem> {
        let mut nodes = Vec::new();
        let mut members = Vec::new();
        let mut first_gap = None;
        let mut add_way = |path: &Path| {
            nodes.extend(path.missing_nodes());
            if !nodes.is_empty() && first_gap.is_none() {
                first_gap = path.last_before_gap();
            }
        };
        if let Body::Way(path) = self.body {
            add_way(path);
        }
        let surroundings = self.context.surroundings;
        for member in self.body.members().iter().filter(|member| kinds.contains(&member.id.kind)) {
            let is_there = match member.id.kind {
                Kind::Way => surroundings.path(member.id.number).map(|path| add_way(&path)).is_some(),
                Kind::Node | Kind::Relation => surroundings.object(member.id).is_some(),
            };
            if !is_there {
                members.push(member.id);
            }
        }

        let mut problems = Vec::new();
        if !members.is_empty() {
            report_missing_members(&members, Action::Dropped, &mut problems);
        }
        if !nodes.is_empty() {
            nodes.sort_unstable();
            nodes.dedup();
            problems.push(Problem::missing(Code::MissingNode, Action::Dropped, "node", &nodes).at(first_gap));
        }
        problems
    }
}
