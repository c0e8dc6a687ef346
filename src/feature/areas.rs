//! The area of a way or a relation.

use super::built::Built;
use super::context::Context;
use crate::geometry::ShapeInDegrees;
use crate::geometry::area::{self, Assembly, Outline};
use crate::osm::{Action, Body, Code, Kind, Member, ObjectId, Path, Problem};

/// An area, and which of a relation's ways turned out to be its shells.
pub(super) struct BuiltArea {
    pub built: Built,
    pub outer_ways: Vec<ObjectId>,
}

pub(super) fn build(context: Context, id: ObjectId, body: &Body) -> BuiltArea {
    let mut outer_ways = Vec::new();
    let assembly = match body {
        Body::Node(_) => Assembly::default(),
        Body::Way(path) => of_way(context, id.number, path),
        Body::Relation(members) => {
            let ways = MemberWays::fetch(context, members);
            let assembly = ways.assemble(context);
            outer_ways = ways.outer(&assembly);
            assembly
        }
    };
    let shape = (!assembly.polygons.is_empty()).then_some(ShapeInDegrees::Areas(assembly.polygons));
    BuiltArea { built: Built { shape, problems: assembly.problems }, outer_ways }
}

#[inline]
pub(super) fn of_way(context: Context, way: i64, path: &Path) -> Assembly {
    if let Some(polygon) = area::quick_polygon(path) {
        return Assembly { polygons: vec![polygon], ..Assembly::default() };
    }
    if path.nodes.len() < 3 {
        return failure(Code::TooFewNodes, "an area needs three nodes at different places");
    }
    assemble(context, &[Outline { way, role: None, path }], &[])
}

pub(super) fn of_relation(context: Context, members: &[Member]) -> Assembly {
    MemberWays::fetch(context, members).assemble(context)
}

/// The member ways of a relation that the input has, and the ids of the others.
struct MemberWays<'a> {
    found: Vec<(Member<'a>, Path<'a>)>,
    missing: Vec<i64>,
}

impl<'a> MemberWays<'a> {
    fn fetch(context: Context<'a>, members: &[Member<'a>]) -> Self {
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
    fn assemble(&self, context: Context) -> Assembly {
        if self.found.is_empty() && self.missing.is_empty() {
            return failure(Code::NoMembers, "it has no ways");
        }
        let outlines =
            self.found.iter().map(|(member, path)| Outline { way: member.id.number, role: Some(member.role), path });
        assemble(context, &outlines.collect::<Vec<_>>(), &self.missing)
    }

    fn outer(&self, assembly: &Assembly) -> Vec<ObjectId> {
        let mut outer = Vec::new();
        for (index, (way, _)) in self.found.iter().enumerate() {
            // Roles are all there is to go by when the rings do not assemble.
            if assembly.is_outer.get(index).copied().unwrap_or(way.role != "inner") {
                outer.push(way.id);
            }
        }
        outer
    }
}

fn assemble(context: Context, outlines: &[Outline], missing_ways: &[i64]) -> Assembly {
    if context.rules.classic_polygons {
        area::assemble_classically(outlines, missing_ways, context.rules.repair)
    } else {
        area::assemble(outlines, missing_ways, context.rules.repair)
    }
}

fn failure(code: Code, detail: &'static str) -> Assembly {
    Assembly { problems: vec![Problem::new(code, Action::Dropped, detail)], ..Assembly::default() }
}
