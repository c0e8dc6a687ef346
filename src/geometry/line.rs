//! Lines from ways, and long lines from many short ones.

use super::vertex::Vertex;
use crate::osm::{Location, Path};

/// Two or more locations, none the same as the one before.
pub type Line = Vec<Location>;

/// Adds the stretches of a way between its missing nodes to `lines`.
pub fn add_stretches(path: &Path, lines: &mut Vec<Line>) {
    for stretch in path.locations.split(|location| location.is_missing()) {
        if let Some(line) = line(stretch.to_vec()) {
            lines.push(line);
        }
    }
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

/// Where [`merge`] joins lines.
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

/// For each end of each line, the end that it is joined to.
struct Partners(Vec<[Option<End>; 2]>);

impl Partners {
    fn find<P: Vertex>(lines: &[Vec<P>], joints: Joints) -> Partners {
        let mut ends: Vec<(P, End)> = Vec::with_capacity(lines.len() * 2);
        for (index, line) in lines.iter().enumerate() {
            ends.push((line[0], End { line: index, front: true }));
            ends.push((line[line.len() - 1], End { line: index, front: false }));
        }
        ends.sort_unstable_by(|(here, one), (there, other)| here.order(*there).then(one.cmp(other)));

        let mut partners = Partners(vec![[None; 2]; lines.len()]);
        for meeting in ends.chunk_by(|(here, _), (there, _)| here == there) {
            if joints == Joints::Unambiguous && meeting.len() != 2 {
                continue;
            }
            let (pairs, _) = meeting.as_chunks();
            for &[(_, one), (_, other)] in pairs {
                partners.set(one, other);
                partners.set(other, one);
            }
        }
        partners
    }

    fn set(&mut self, end: End, partner: End) {
        self.0[end.line][usize::from(end.front)] = Some(partner);
    }

    fn of(&self, end: End) -> Option<End> {
        self.0[end.line][usize::from(end.front)]
    }
}

/// Joins lines end to end. Open chains come first, then cycles, each in the order of the input.
pub fn merge<P: Vertex>(lines: Vec<Vec<P>>, joints: Joints) -> Vec<Vec<P>> {
    if lines.len() < 2 {
        return lines;
    }
    let partners = Partners::find(&lines, joints);
    let fronts = (0..lines.len()).map(|line| End { line, front: true });
    let all_ends = fronts.clone().flat_map(|front| [front, front.opposite()]);
    let loose_ends = all_ends.filter(|&end| partners.of(end).is_none());
    // A cycle runs the way of its first line if the line before agrees, as it does in osm2pgsql.
    let cycle_starts = fronts.map(|front| match partners.of(front) {
        Some(before) if lines[before.line].last() != lines[front.line].first() => front.opposite(),
        _ => front,
    });

    let mut used = vec![false; lines.len()];
    let mut merged = Vec::new();
    for start in loose_ends.chain(cycle_starts) {
        if !used[start.line] {
            merged.push(follow(start, &lines, &partners, &mut used));
        }
    }
    merged
}

/// Strings lines together from `start`, up to a loose end or a line that is used.
fn follow<P: Vertex>(start: End, lines: &[Vec<P>], partners: &Partners, used: &mut [bool]) -> Vec<P> {
    let mut chain = Vec::new();
    let mut next = Some(start);
    while let Some(end) = next
        && !used[end.line]
    {
        used[end.line] = true;
        // The next line starts with this point too.
        chain.pop();
        let points = lines[end.line].iter();
        if end.front {
            chain.extend(points);
        } else {
            chain.extend(points.rev());
        }
        next = partners.of(end.opposite());
    }
    chain
}
