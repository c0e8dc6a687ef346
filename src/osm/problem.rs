//! What can be wrong with an object. `docs/problems.md` explains each code to contributors.

use super::{Location, ObjectId};

macro_rules! codes {
    ($($variant:ident => $name:literal,)*) => {
        /// The kinds of problem.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Code { $($variant,)* }

        impl Code {
            /// The value in the `problem` column. Users' queries rely on it.
            pub fn name(self) -> &'static str {
                match self { $(Code::$variant => $name,)* }
            }
        }
    };
}

codes! {
    MissingMember => "missing_member",
    MissingNode => "missing_node",
    OpenRing => "open_ring",
    Crossing => "crossing",
    NoArea => "no_area",
    TooFewNodes => "too_few_nodes",
    NoMembers => "no_members",
    DuplicateMember => "duplicate_member",
    DuplicateSegment => "duplicate_segment",
    DuplicateNode => "duplicate_node",
    Spike => "spike",
    TouchingRings => "touching_rings",
    WrongRole => "wrong_role",
    OldStyleConflict => "old_style_conflict",
    RelationCycle => "relation_cycle",
    NestedTooDeep => "nested_too_deep",
    InvalidAfterProjection => "invalid_after_projection",
    OutsideProjection => "outside_projection",
    CrossesAntimeridian => "crosses_antimeridian",
    InvalidLocation => "invalid_location",
    InvalidText => "invalid_text",
    NullGeometry => "null_geometry",
    OpenCoast => "open_coast",
    ReversedCoast => "reversed_coast",
    DoubledCoast => "doubled_coast",
    CrossingCoast => "crossing_coast",
    InvertedCoast => "inverted_coast",
}

/// What became of the object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Action {
    Dropped,
    Repaired,
    Kept,
    /// An edit of the coast waits until it is mended.
    Held,
}

impl Action {
    /// The value in the `action` column.
    pub fn name(self) -> &'static str {
        match self {
            Action::Dropped => "dropped",
            Action::Repaired => "repaired",
            Action::Kept => "kept",
            Action::Held => "held",
        }
    }
}

/// One thing that is wrong with an object, and what was done about it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Problem {
    pub code: Code,
    pub action: Action,
    /// A sentence for whoever would mend the data.
    pub detail: String,
    /// A point or a line. Empty when the problem has no place of its own.
    pub place: Vec<Location>,
}

impl Problem {
    /// A problem with no place of its own.
    pub fn new(code: Code, action: Action, detail: impl Into<String>) -> Problem {
        Problem { code, action, detail: detail.into(), place: Vec::new() }
    }

    /// That of an object in one of whose tags the reader has replaced something.
    pub fn mended_tag() -> Problem {
        Problem::new(Code::InvalidText, Action::Repaired, "a tag held a NUL or invalid UTF-8, which has become U+FFFD")
    }

    /// The same problem, at a point or along a line.
    pub fn at(mut self, place: impl IntoIterator<Item = Location>) -> Problem {
        self.place = place.into_iter().collect();
        self.place.dedup();
        self
    }

    /// A member's problem, as it is reported on its relation.
    pub fn of_member(self, member: ObjectId) -> Problem {
        Problem { detail: format!("member {member}: {}", self.detail), ..self }
    }

    /// A problem that lists the first few of the nodes or members that the input lacks.
    pub fn missing(code: Code, action: Action, what: &str, numbers: &[i64]) -> Problem {
        const LISTED: usize = 5;
        let listed = numbers.iter().take(LISTED).map(i64::to_string).collect::<Vec<_>>().join(", ");
        let detail = match numbers.len() {
            1 => format!("{what} {listed} is not in the input"),
            ..=LISTED => format!("{what}s {listed} are not in the input"),
            count => format!("{what}s {listed} and {} more are not in the input", count - LISTED),
        };
        Problem::new(code, action, detail)
    }
}
