//! Other tools' mapping languages, translated into our own YAML.

pub mod classic;
pub mod imposm;
