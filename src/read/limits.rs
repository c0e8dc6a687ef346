//! Limits on one object, far above real data, that keep a small file from filling the memory.
//! `docs/input.md` lists them.

pub const TAGS: usize = 8192;
pub const TOO_MANY_TAGS: &str = "an object has more than the limit of 8,192 tags";

/// The nodes of a way, or the members of a relation.
pub const PARTS: usize = 1_000_000;
pub const TOO_MANY_PARTS: &str = "an object has more than the limit of 1,000,000 nodes or members";

pub const STRING_BYTES: usize = 64 << 10;
pub const STRING_TOO_LONG: &str = "a key, value, role or user name is longer than the limit of 64 KiB";

/// All the keys, values and roles of an object.
pub const TEXT_BYTES: usize = 16 << 20;
pub const TOO_MUCH_TEXT: &str = "an object has more than the limit of 16 MiB of tags and roles";
