//! An object with its surroundings.

mod surroundings;

pub use surroundings::Surroundings;
