mod expiry;
mod geometry;
mod parallel;
mod scripts;
mod tables;
mod updates;
