//! Draws OSM data on a grid, with one node for each point.

use std::collections::BTreeMap;
use std::fmt::Write;

pub type Point = (i64, i64);

pub struct Sketch {
    /// Degrees for each step of the grid.
    step: f64,
    origin: (f64, f64),
    nodes: BTreeMap<Point, usize>,
    text: String,
}

impl Sketch {
    /// A step is a degree, so that results can be read off.
    pub fn new() -> Sketch {
        Sketch::scaled(1.0, (0.0, 0.0))
    }

    pub fn scaled(step: f64, origin: (f64, f64)) -> Sketch {
        Sketch { step, origin, nodes: BTreeMap::new(), text: String::new() }
    }

    pub fn way(mut self, id: i64, tags: &str, points: &[Point]) -> Sketch {
        let mut node = |point: &Point| {
            let next = 1000 + self.nodes.len();
            format!("n{}", self.nodes.entry(*point).or_insert(next))
        };
        let nodes = points.iter().map(&mut node).collect::<Vec<_>>().join(",");
        self.line(&format!("w{id} T{tags} N{nodes}"))
    }

    pub fn rectangle(self, id: i64, tags: &str, (x, y): Point, (width, height): Point) -> Sketch {
        self.way(id, tags, &[(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)])
    }

    /// Adds a line of OPL. Node ids below 1000 are free.
    pub fn line(mut self, line: &str) -> Sketch {
        writeln!(self.text, "{line}").unwrap();
        self
    }

    pub fn opl(&self) -> String {
        let node = |(&(x, y), id): (&Point, &usize)| {
            format!("n{id} x{:.7} y{:.7}\n", self.origin.0 + x as f64 * self.step, self.origin.1 + y as f64 * self.step)
        };
        self.nodes.iter().map(node).chain([self.text.clone()]).collect()
    }
}
