//! The modes of `--repair`. Their comments are the help that users read.

/// How far to go in mending an area that is invalid as mapped.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    serde::Deserialize,
    serde::Serialize,
    schemars::JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Repair {
    /// Store only what is valid as mapped
    None,
    /// Also mend what has one meaning: repeats, spikes, nodes at one place, rings that touch
    #[default]
    Safe,
    /// Also resolve crossings, and leave out the ways that close no ring
    Closed,
    /// Also close gaps and resolve crossings
    All,
}
