mod expiry;
mod tables;
mod updates;
