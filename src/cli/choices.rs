//! The values that flags can take, with their help texts. Each stands for a type of the program's own.

use crate::export;
use crate::geometry::area;
use crate::style::yaml::spec;

/// What `--repair` takes.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Repair {
    /// Store only what is valid as mapped
    None,
    /// Also mend what has one meaning: repeats, spikes, nodes at one place, rings that touch
    Safe,
    /// Also resolve crossings, and leave out the ways that close no ring
    Closed,
    /// Also close gaps and resolve crossings
    All,
}

impl From<Repair> for area::Repair {
    fn from(choice: Repair) -> Self {
        match choice {
            Repair::None => Self::None,
            Repair::Safe => Self::Safe,
            Repair::Closed => Self::Closed,
            Repair::All => Self::All,
        }
    }
}

/// What `--format` takes.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    /// One FeatureCollection
    Geojson,
    /// A feature on each line, after a record separator
    Geojsonseq,
    /// A feature on each line, and nothing else
    Geojsonl,
}

impl From<Format> for export::Format {
    fn from(choice: Format) -> Self {
        match choice {
            Format::Geojson => Self::Geojson,
            Format::Geojsonseq => Self::Geojsonseq,
            Format::Geojsonl => Self::Geojsonl,
        }
    }
}

/// What `--object` takes.
#[derive(Clone, Copy, clap::ValueEnum)]
#[value(rename_all = "snake_case")]
pub enum SampleKind {
    Node,
    Way,
    ClosedWay,
    /// A relation with one closed way as its member
    Relation,
}

impl From<SampleKind> for spec::SampleKind {
    fn from(choice: SampleKind) -> Self {
        match choice {
            SampleKind::Node => Self::Node,
            SampleKind::Way => Self::Way,
            SampleKind::ClosedWay => Self::ClosedWay,
            SampleKind::Relation => Self::Relation,
        }
    }
}
