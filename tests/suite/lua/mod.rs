mod expiry;
mod geometry;
mod tables;
mod updates;
