//! Which of several copies of an object wins.

use crate::osm::{Body, Object};
use crate::read::Status;

/// The bytes before a record. They sort the best copy of an object first.
#[derive(Clone, Copy)]
pub struct Precedence(pub [u8; 22]);

impl Precedence {
    const VERSION: usize = 0;
    const STATUS: usize = 4;
    const TIME: usize = 5;
    const TAGS: usize = 9;
    const PARTS: usize = 13;
    const IS_DELETED: usize = 17;
    const EXTRACT: usize = 18;

    /// Without versions, as Overpass repeats an object with `out skel`, the fuller copy wins.
    pub fn new(object: &Object, status: Status, extract: u32) -> Precedence {
        let parts = match &object.body {
            Body::Node(location) => usize::from(!location.is_missing()),
            Body::Way(path) => path.known_locations().count() + path.nodes.len(),
            Body::Relation(members) => members.len(),
        };
        let clamp = |number: i64| number.clamp(0, u32::MAX.into()) as u32;
        let mut precedence = Precedence([0; _]);
        precedence.put_descending(Precedence::VERSION, clamp(object.meta.version));
        precedence.0[Precedence::STATUS] = !(status as u8);
        precedence.put_descending(Precedence::TIME, clamp(object.meta.timestamp));
        precedence.put_descending(Precedence::TAGS, object.tags.len() as u32);
        precedence.put_descending(Precedence::PARTS, parts as u32);
        precedence.0[Precedence::IS_DELETED] = u8::from(status == Status::Deleted);
        precedence.put_descending(Precedence::EXTRACT, extract);
        precedence
    }

    fn put_descending(&mut self, at: usize, number: u32) {
        self.0[at..at + 4].copy_from_slice(&(!number).to_be_bytes());
    }

    fn number(&self, at: usize) -> u32 {
        !u32::from_be_bytes(std::array::from_fn(|index| self.0[at + index]))
    }

    pub fn version(&self) -> i64 {
        self.number(Precedence::VERSION).into()
    }

    /// The number of the extract that the copy is from.
    pub fn extract(&self) -> u32 {
        self.number(Precedence::EXTRACT)
    }

    pub fn is_deleted(&self) -> bool {
        self.0[Precedence::IS_DELETED] != 0
    }
}
