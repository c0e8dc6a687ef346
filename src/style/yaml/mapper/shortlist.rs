//! Rules out most selections by an object's keys alone: it has three, and a style has thirty tables.

use crate::style::yaml::condition::Condition;
use crate::style::yaml::rules::Selection;
use crate::style::yaml::tags::Tag;

/// Some selections. Those whose numbers differ by 64 share a bit, so it can hold too many.
#[derive(Clone, Copy, Default)]
pub struct Shortlist(u64);

impl Shortlist {
    #[inline]
    pub fn may_have(self, selection: usize) -> bool {
        self.0 & bit(selection) != 0
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

#[inline]
fn bit(selection: usize) -> u64 {
    1 << (selection % u64::BITS as usize)
}

/// The selections that each key can bring an object into.
#[derive(Default)]
pub struct Shortlists {
    by_key: Vec<Shortlist>,
    /// Those that need no key in particular.
    always: Shortlist,
}

impl Shortlists {
    pub fn new(selections: &[Selection]) -> Shortlists {
        let mut lists = Shortlists::default();
        for (number, selection) in selections.iter().enumerate() {
            let Some(keys) = selection.filter.as_ref().and_then(Condition::telling_keys) else {
                lists.always.0 |= bit(number);
                continue;
            };
            for key in keys {
                lists.by_key.resize(lists.by_key.len().max(key.index() + 1), Shortlist::default());
                lists.by_key[key.index()].0 |= bit(number);
            }
        }
        lists
    }

    /// All selections whose `where` can hold for these tags.
    #[inline]
    pub fn for_tags(&self, tags: &[Tag]) -> Shortlist {
        let of_each = tags.iter().filter_map(|tag| self.by_key.get(tag.key.word.index()));
        Shortlist(of_each.fold(self.always.0, |all, list| all | list.0))
    }
}
