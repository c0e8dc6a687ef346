//! Coordinates agree with the server's own `ST_Transform`, or the projection is refused.
