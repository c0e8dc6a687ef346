//! Settles edges that occur more than once.
//!
//! Two copies normally cancel: they are the border of touching rings, or a way that runs to a
//! hole and back. They are a mistake where they lead nowhere (a spike), or where a ring would be
//! lost or left open without one of them (a repeat).

use foldhash::{HashMap, HashMapExt, HashSet, HashSetExt};

use super::edges::Edge;
use super::rings::Traced;
use crate::geometry::vertex::Vertex;
use crate::osm::{Action, Code, Location, Problem};

type Edges = Vec<Edge<Location>>;

/// Leaves one copy of each of the sorted edges that occurs an odd number of times, and returns one
/// of each of the others.
pub fn cancel_pairs(edges: &mut Edges) -> Edges {
    let mut doubled = Vec::new();
    if edges.array_windows().any(|[e, f]| e.coincides_with(f)) {
        for copies in std::mem::take(edges).chunk_by(Edge::coincides_with) {
            if copies.len() % 2 == 1 { edges.push(copies[0]) } else { doubled.push(copies[0]) }
        }
    }
    doubled
}

/// Leaves at most one copy of each sorted edge, still sorted, and returns the borders that cancelled.
pub fn settle(edges: &mut Edges, problems: &mut Vec<Problem>) -> Edges {
    let repeat = |edge: &Edge<Location>| {
        Problem::new(Code::DuplicateSegment, Action::Repaired, "a ring runs along this segment more than once")
            .at([edge.west, edge.east])
    };
    for copies in edges.chunk_by(Edge::coincides_with) {
        if copies.len() > 2 {
            problems.push(repeat(&copies[0]));
        }
    }
    let doubled = cancel_pairs(edges);
    if doubled.is_empty() {
        return doubled;
    }
    let mut graph = Graph::new(&doubled, edges);
    for tip in graph.prune_spikes() {
        problems.push(Problem::new(Code::Spike, Action::Repaired, "a ring runs out to this point and back").at([tip]));
    }
    let mut borders = Vec::new();
    let kept_before = edges.len();
    for component in graph.components() {
        let component_edges = component.edges.iter().map(|&index| doubled[index]);
        if graph.is_needed(&component) {
            problems.push(repeat(&doubled[component.edges[0]]));
            edges.extend(component_edges);
        } else {
            borders.extend(component_edges);
        }
    }
    if edges.len() > kept_before {
        super::edges::sort(edges);
    }
    borders
}

/// The places where a hole lay against its shell, and has become a bay. The borders that cancelled there
/// leave an outermost shell on its outer side, and come back to it.
pub fn bays(borders: &[Edge<Location>], traced: &Traced<Location>) -> Vec<Location> {
    if borders.is_empty() {
        return Vec::new();
    }
    let graph = Graph::new(borders, &[]);
    let mut component_of = vec![0; borders.len()];
    for (number, component) in graph.components().iter().enumerate() {
        for &edge in &component.edges {
            component_of[edge] = number;
        }
    }
    let mut bays = Vec::new();
    for shell in traced.outermost_shells() {
        let mut leaving = HashSet::new();
        for (index, &[at, next]) in shell.array_windows().enumerate() {
            let Some(&vertex) = graph.index.get(&at) else { continue };
            let previous = shell[index.checked_sub(1).unwrap_or(shell.len() - 2)];
            for &edge in &graph.vertices[vertex].edges {
                let far = graph.vertices[graph.other_end(edge, vertex)].at;
                if points_inwards([previous, at, next], far) {
                    continue;
                }
                let has_left_before = !leaving.insert(component_of[edge]);
                if has_left_before {
                    bays.push(at);
                }
            }
        }
    }
    bays
}

/// Whether the line from a corner of an anticlockwise ring to `far` starts into the ring.
fn points_inwards([previous, corner, next]: [Location; 3], far: Location) -> bool {
    let left_of_arriving = far.side_of(previous, corner).is_gt();
    let left_of_leaving = far.side_of(corner, next).is_gt();
    let is_convex = next.side_of(previous, corner).is_gt();
    if is_convex { left_of_arriving && left_of_leaving } else { left_of_arriving || left_of_leaving }
}

/// The doubled edges, and where they meet each other and the single ones.
struct Graph {
    index: HashMap<Location, usize>,
    vertices: Vec<Junction>,
    /// For each doubled edge, its two indexes into `vertices`.
    ends: Vec<[usize; 2]>,
}

struct Junction {
    at: Location,
    edges: Vec<usize>,
    single_edges: usize,
}

/// Doubled edges that hang together.
#[derive(Default)]
struct Component {
    vertices: Vec<usize>,
    edges: Vec<usize>,
}

impl Graph {
    fn new(doubled: &[Edge<Location>], single: &[Edge<Location>]) -> Graph {
        let mut graph = Graph { index: HashMap::new(), vertices: Vec::new(), ends: Vec::new() };
        for (number, edge) in doubled.iter().enumerate() {
            let west = graph.attach(number, edge.west);
            let east = graph.attach(number, edge.east);
            graph.ends.push([west, east]);
        }
        for at in single.iter().flat_map(|edge| [edge.west, edge.east]) {
            if let Some(&vertex) = graph.index.get(&at) {
                graph.vertices[vertex].single_edges += 1;
            }
        }
        graph
    }

    /// Notes that an edge ends at a place, and returns the vertex there.
    fn attach(&mut self, edge: usize, at: Location) -> usize {
        let vertex = *self.index.entry(at).or_insert(self.vertices.len());
        if vertex == self.vertices.len() {
            self.vertices.push(Junction { at, edges: Vec::new(), single_edges: 0 });
        }
        self.vertices[vertex].edges.push(edge);
        vertex
    }

    fn other_end(&self, edge: usize, vertex: usize) -> usize {
        let [a, b] = self.ends[edge];
        if a == vertex { b } else { a }
    }

    /// Removes dead ends, and returns their tips.
    fn prune_spikes(&mut self) -> Vec<Location> {
        let is_dead_end = |junction: &Junction| junction.edges.len() == 1 && junction.single_edges == 0;
        let tips: Vec<usize> = (0..self.vertices.len()).filter(|&vertex| is_dead_end(&self.vertices[vertex])).collect();
        for mut vertex in tips.iter().copied() {
            while is_dead_end(&self.vertices[vertex]) {
                let edge = self.vertices[vertex].edges.remove(0);
                vertex = self.other_end(edge, vertex);
                self.vertices[vertex].edges.retain(|&other| other != edge);
            }
        }
        tips.into_iter().map(|tip| self.vertices[tip].at).collect()
    }

    fn components(&self) -> Vec<Component> {
        let mut seen = vec![false; self.vertices.len()];
        let mut components = Vec::new();
        for start in 0..self.vertices.len() {
            let mut component = Component::default();
            let mut pending = vec![start];
            while let Some(vertex) = pending.pop() {
                if !seen[vertex] {
                    seen[vertex] = true;
                    let edges = &self.vertices[vertex].edges;
                    component.vertices.push(vertex);
                    component.edges.extend(edges.iter().filter(|&&edge| self.ends[edge][0] == vertex));
                    pending.extend(edges.iter().map(|&edge| self.other_end(edge, vertex)));
                }
            }
            if !component.edges.is_empty() {
                components.push(component);
            }
        }
        components
    }

    /// Whether one copy of these edges closes an open ring, or is a ring that stands by itself.
    fn is_needed(&self, component: &Component) -> bool {
        let junctions = || component.vertices.iter().map(|&vertex| &self.vertices[vertex]);
        let mut ends = junctions().filter(|junction| junction.edges.len() % 2 == 1).peekable();
        match ends.peek() {
            Some(_) => ends.all(|junction| junction.single_edges % 2 == 1),
            None => junctions().filter(|junction| junction.single_edges > 0).count() < 2,
        }
    }
}
