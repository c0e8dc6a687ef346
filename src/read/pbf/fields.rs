//! The numbers of the fields in `osmformat.proto`, with a module for each message.

/// `PrimitiveBlock`
pub mod block {
    pub const STRING_TABLE: u64 = 1;
    pub const GROUP: u64 = 2;
    pub const GRANULARITY: u64 = 17;
    pub const DATE_GRANULARITY: u64 = 18;
    pub const LAT_OFFSET: u64 = 19;
    pub const LON_OFFSET: u64 = 20;
}

/// `StringTable`
pub mod string_table {
    pub const STRING: u64 = 1;
}

/// `PrimitiveGroup`
pub mod group {
    pub const NODE: u64 = 1;
    pub const DENSE_NODES: u64 = 2;
    pub const WAY: u64 = 3;
    pub const RELATION: u64 = 4;
}

/// What `Node`, `Way` and `Relation` share.
pub mod object {
    pub const ID: u64 = 1;
    pub const KEYS: u64 = 2;
    pub const VALUES: u64 = 3;
    pub const INFO: u64 = 4;
}

/// `Info` and `DenseInfo`
pub mod info {
    pub const VERSION: u64 = 1;
    pub const TIMESTAMP: u64 = 2;
    pub const CHANGESET: u64 = 3;
    pub const UID: u64 = 4;
    pub const USER: u64 = 5;
    pub const VISIBLE: u64 = 6;
}

/// `Node`
pub mod node {
    pub const LAT: u64 = 8;
    pub const LON: u64 = 9;
}

/// `DenseNodes`
pub mod dense {
    pub const IDS: u64 = 1;
    pub const INFO: u64 = 5;
    pub const LATS: u64 = 8;
    pub const LONS: u64 = 9;
    pub const TAGS: u64 = 10;
}

/// `Way`
pub mod way {
    pub const NODES: u64 = 8;
    pub const LATS: u64 = 9;
    pub const LONS: u64 = 10;
}

/// `Relation`
pub mod relation {
    pub const ROLES: u64 = 8;
    pub const MEMBER_IDS: u64 = 9;
    pub const MEMBER_KINDS: u64 = 10;
}
