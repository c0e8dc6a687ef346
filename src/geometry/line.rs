//! Lines from ways, and long lines from many short ones.

use crate::osm::{Location, Path};

pub type Line = Vec<Location>;

/// Adds the stretches of a way between its missing nodes to `lines`.
pub fn add_stretches(path: &Path, lines: &mut Vec<Line>) {
    lines.extend(path.locations.split(|location| location.is_missing()).filter_map(|stretch| line(stretch.to_vec())));
}

/// A way as one line, which runs straight past its missing nodes.
pub fn bridged(path: &Path) -> Option<Line> {
    let mut locations = path.locations.to_vec();
    locations.retain(|location| !location.is_missing());
    line(locations)
}

fn line(mut locations: Vec<Location>) -> Option<Line> {
    locations.dedup();
    (locations.len() > 1).then_some(locations)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Joints {
    /// Where exactly two lines end, as `ST_LineMerge` does.
    Unambiguous,
    /// Through junctions too: ends at one place pair up in the order of their lines.
    Paired,
}

/// An end of a line. The back sorts first, which decides who pairs with whom at a junction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct End {
    line: usize,
    front: bool,
}

impl End {
    fn opposite(self) -> End {
        End { front: !self.front, ..self }
    }
}

/// Joins lines end to end. Open chains come first, then cycles, each in the order of the input.
pub fn merge(lines: Vec<Line>, joints: Joints) -> Vec<Line> {
    if lines.len() < 2 {
        return lines;
    }
    let mut ends: Vec<(Location, End)> = Vec::with_capacity(lines.len() * 2);
    for (index, line) in lines.iter().enumerate() {
        ends.push((line[0], End { line: index, front: true }));
        ends.push((line[line.len() - 1], End { line: index, front: false }));
    }
    ends.sort_unstable();
    let mut partners = vec![[None; 2]; lines.len()];
    for meeting in ends.chunk_by(|a, b| a.0 == b.0).filter(|ends| joints == Joints::Paired || ends.len() == 2) {
        for &[(_, a), (_, b)] in meeting.as_chunks().0 {
            partners[a.line][usize::from(a.front)] = Some(b);
            partners[b.line][usize::from(b.front)] = Some(a);
        }
    }
    let partner = |end: End| partners[end.line][usize::from(end.front)];

    let fronts = (0..lines.len()).map(|line| End { line, front: true });
    let loose_ends = fronts.clone().flat_map(|front| [front, front.opposite()]).filter(|&end| partner(end).is_none());
    let mut used = vec![false; lines.len()];
    let mut merged = Vec::new();
    // A cycle runs the way of its first line if the line before agrees, as it does in osm2pgsql.
    let agrees =
        |front: End| partner(front).is_none_or(|before| lines[before.line].last() == lines[front.line].first());
    let cycle_starts = fronts.map(|front| if agrees(front) { front } else { front.opposite() });
    for start in loose_ends.chain(cycle_starts) {
        let mut chain = Line::new();
        let mut entry = Some(start);
        while let Some(end) = entry.filter(|end| !std::mem::replace(&mut used[end.line], true)) {
            chain.pop();
            let points = lines[end.line].iter();
            if end.front {
                chain.extend(points)
            } else {
                chain.extend(points.rev())
            }
            entry = partner(end.opposite());
        }
        if !chain.is_empty() {
            merged.push(chain);
        }
    }
    merged
}
