//! Finds an object that is beyond the limits, in a block that is otherwise sound.

use crate::osm::{Block, Kind, ObjectId};
use crate::read::limits;

/// An object, and the limit that it passes.
pub struct Excess {
    pub id: ObjectId,
    pub limit: &'static str,
}

/// The first object beyond a limit. An ordinary block passes by its totals, with no look at each object.
pub fn find(block: &Block) -> Option<Excess> {
    for kind in Kind::ALL {
        let group = block.group(kind);
        if let Some(index) = first_longer_than(&group.tag_ends, limits::TAGS) {
            return Some(Excess { id: kind.id(group.ids[index]), limit: limits::TOO_MANY_TAGS });
        }
    }
    for (kind, ends) in [(Kind::Way, &block.way_ends), (Kind::Relation, &block.member_ends)] {
        if let Some(index) = first_longer_than(ends, limits::PARTS) {
            return Some(Excess { id: kind.id(block.group(kind).ids[index]), limit: limits::TOO_MANY_PARTS });
        }
    }
    find_in_text(block)
}

/// The index of the first list with more than `most` items, given where each list ends.
fn first_longer_than(ends: &[u32], most: usize) -> Option<usize> {
    if *ends.last()? as usize <= most {
        return None;
    }
    let mut start = 0;
    for (index, &end) in ends.iter().enumerate() {
        if (end - start) as usize > most {
            return Some(index);
        }
        start = end;
    }
    None
}

/// One string can be used many times over, so a small block can stand for a huge object.
fn find_in_text(block: &Block) -> Option<Excess> {
    let longest = block.strings.longest();
    let most_strings = 2 * limits::TAGS + block.members.len();
    if longest <= limits::STRING_BYTES && longest * most_strings <= limits::TEXT_BYTES {
        return None;
    }
    for kind in block.kinds() {
        for (index, &number) in block.group(kind).ids.iter().enumerate() {
            let lengths = || block.texts_of(kind, index).map(str::len);
            let user = block.meta(kind, index).user;
            if lengths().chain([user.len()]).any(|length| length > limits::STRING_BYTES) {
                return Some(Excess { id: kind.id(number), limit: limits::STRING_TOO_LONG });
            }
            if lengths().sum::<usize>() > limits::TEXT_BYTES {
                return Some(Excess { id: kind.id(number), limit: limits::TOO_MUCH_TEXT });
            }
        }
    }
    None
}
