//! The area of a way or a relation.

use super::Context;
use crate::geometry::area::{self, Assembly, Outline};
use crate::osm::{Action, Body, Code, Kind, Member, Object, Path, Problem};
use crate::style::spec::Quirk;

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

/// The member ways of a relation that the input has, with their roles, and the ids of the others.
pub struct MemberWays<'a> {
    pub found: Vec<(&'a str, Object<'a>)>,
    missing: Vec<i64>,
}

impl<'a> MemberWays<'a> {
    pub fn fetch(context: Context<'a>, members: &[Member<'a>]) -> Self {
        let mut ways = MemberWays { found: Vec::new(), missing: Vec::new() };
        for member in members.iter().filter(|member| member.id.kind == Kind::Way) {
            match context.surroundings.object(member.id) {
                Some(way) => ways.found.push((member.role, way)),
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
        let outlines = self.found.iter().filter_map(|(role, way)| match &way.body {
            Body::Way(path) => Some(Outline { way: way.id.number, role: Some(role), path }),
            _ => None,
        });
        assemble(context, &outlines.collect::<Vec<_>>(), &self.missing)
    }
}

fn assemble(context: Context, outlines: &[Outline], missing_ways: &[i64]) -> Assembly {
    let classic = context.style.has(Quirk::ClassicPolygons).then(|| area::assemble_strictly(outlines, missing_ways));
    // Where osm2pgsql gives up, the full assembler says why, and mends it if asked to.
    classic.flatten().unwrap_or_else(|| area::assemble(outlines, missing_ways, context.repair))
}

fn failure(problem: Problem) -> Assembly {
    Assembly { problems: vec![problem], ..Assembly::default() }
}
