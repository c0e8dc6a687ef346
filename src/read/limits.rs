//! Limits on one object, far above real data, that keep a small file from filling the memory.
//! `docs/input.md` lists them.

/// The tags of an object.
pub const TAGS: usize = 8192;
/// The error beyond [`TAGS`].
pub const TOO_MANY_TAGS: &str = "an object has more than the limit of 8,192 tags";

/// The nodes of a way, or the members of a relation.
pub const PARTS: usize = 1_000_000;
/// The error beyond [`PARTS`].
pub const TOO_MANY_PARTS: &str = "an object has more than the limit of 1,000,000 nodes or members";

/// One key, value, role or user name.
pub const STRING_BYTES: usize = 64 << 10;
/// The error beyond [`STRING_BYTES`].
pub const STRING_TOO_LONG: &str = "a key, value, role or user name is longer than the limit of 64 KiB";

/// All the keys, values and roles of an object.
pub const TEXT_BYTES: usize = 16 << 20;
/// The error beyond [`TEXT_BYTES`].
pub const TOO_MUCH_TEXT: &str = "an object has more than the limit of 16 MiB of tags and roles";
