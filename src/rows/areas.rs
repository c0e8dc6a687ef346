//! The area of a way or a relation.

use super::Context;
use crate::geometry::area::{self, Assembly, Outline};
use crate::osm::{Action, Code, Kind, Member, Path, Problem};
use crate::style::spec::Quirk;

#[inline]
pub fn of_way(context: Context, way: i64, path: &Path) -> Assembly {
    if let Some(polygon) = area::simple_way(path) {
        return Assembly { polygons: vec![polygon], ..Assembly::default() };
    }
    if path.nodes.len() < 3 {
        return failure(Problem::new(
            Code::TooFewNodes,
            Action::Dropped,
            "an area needs three nodes at different places",
        ));
    }
    assemble(context, &[Outline { way, role: None, path }], &[])
}

/// The member ways of a relation that the input has, and the ids of the others.
pub struct MemberWays<'a> {
    pub found: Vec<(Member<'a>, Path<'a>)>,
    missing: Vec<i64>,
}

impl<'a> MemberWays<'a> {
    pub fn fetch(context: Context<'a>, members: &[Member<'a>]) -> Self {
        let mut ways = MemberWays { found: Vec::new(), missing: Vec::new() };
        for &member in members.iter().filter(|member| member.id.kind == Kind::Way) {
            match context.surroundings.path(member.id.number) {
                Some(path) => ways.found.push((member, path)),
                None => ways.missing.push(member.id.number),
            }
        }
        ways
    }

    /// The outlines of the result are in the order of `found`.
    pub fn assemble(&self, context: Context) -> Assembly {
        if self.found.is_empty() && self.missing.is_empty() {
            return failure(Problem::new(Code::NoMembers, Action::Dropped, "it has no ways"));
        }
        let outlines =
            self.found.iter().map(|(member, path)| Outline { way: member.id.number, role: Some(member.role), path });
        assemble(context, &outlines.collect::<Vec<_>>(), &self.missing)
    }
}

fn assemble(context: Context, outlines: &[Outline], missing_ways: &[i64]) -> Assembly {
    let assemble = if context.style.has(Quirk::ClassicPolygons) { area::assemble_classically } else { area::assemble };
    assemble(outlines, missing_ways, context.repair)
}

fn failure(problem: Problem) -> Assembly {
    Assembly { problems: vec![problem], ..Assembly::default() }
}
