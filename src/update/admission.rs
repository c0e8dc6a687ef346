//! Decides whether the state takes what a file says of an object.
//!
//! Extracts overlap, and each has its own time. So the newest version of an object counts, and the object stays for as
//! long as any extract has it: a feed also deletes what has merely left its extract.

use crate::osm::Meta;
use crate::postgres::bookkeeping::Extracts;
use crate::state::{ExtractSet, Provenance};

/// The rules for one file, or for some change files of one origin.
pub struct Admission {
    /// The extracts that it speaks for. Empty if it speaks for none in particular.
    senders: ExtractSet,
    /// The time of its data.
    time: Option<i64>,
    /// By the number of an extract, the time of its data, where that can outweigh the file.
    rival_times: Vec<Option<i64>>,
}

/// What becomes of an object.
pub struct Verdict {
    /// Whether the file has its way. Otherwise the state keeps what it has.
    pub is_taken: bool,
    pub provenance: Provenance,
}

impl Admission {
    /// For changes, which carry their own extracts forward.
    pub fn of_changes(extracts: &Extracts, senders: &ExtractSet, time: Option<i64>) -> Admission {
        let is_rival = |number| !senders.is_empty() && !senders.contains(number);
        let times =
            extracts.iter().map(|(number, extract)| extract.standing.latest_time().filter(|_| is_rival(number)));
        Admission { senders: senders.clone(), time, rival_times: times.collect() }
    }

    /// For a whole file, which may be older than what the state has of the same extract.
    pub fn of_file(extracts: &Extracts, sender: u32, time: Option<i64>) -> Admission {
        let times = extracts.iter().map(|(_, extract)| extract.standing.latest_time());
        Admission { senders: ExtractSet::of(sender), time, rival_times: times.collect() }
    }

    /// Takes an object without regard to any copy in the state.
    #[inline]
    pub fn take(&self, version: i64) -> Verdict {
        Verdict { is_taken: true, provenance: Provenance::new(version, self.senders.clone()) }
    }

    /// Weighs a copy of an object against the one that is `held`. Of two of one version, it takes the new copy.
    pub fn offer(&self, held: &Provenance, offered: &Meta) -> Verdict {
        // A server that several extracts share does not say which of them an object is in.
        let is_news_of_holders = held.holders.without(&self.senders) == held.holders;
        let holders = if is_news_of_holders { held.holders.with(&self.senders) } else { held.holders.clone() };
        if self.is_older(offered, held) {
            return Verdict { is_taken: false, provenance: Provenance { version: held.version, holders } };
        }
        Verdict { is_taken: true, provenance: Provenance::new(offered.version, holders) }
    }

    /// Weighs the deletion of an object that is `held`.
    pub fn delete(&self, held: &Provenance) -> Verdict {
        let holders = held.holders.without(&self.senders);
        if holders.is_empty() || self.senders.is_empty() {
            return Verdict { is_taken: true, provenance: Provenance::gone() };
        }
        Verdict { is_taken: false, provenance: Provenance { version: held.version, holders } }
    }

    /// Without versions: an extract of a later time, which has the object, cannot have an older one.
    fn is_older(&self, offered: &Meta, held: &Provenance) -> bool {
        if offered.version > 0 && held.version > 0 {
            return (offered.version as u64) < held.version;
        }
        let Some(time) = self.time.max(Some(offered.timestamp).filter(|&time| time > 0)) else { return false };
        let rival_time = |&number: &u32| self.rival_times.get(number as usize).copied().flatten();
        held.holders.numbers().iter().filter_map(rival_time).any(|rival_time| time < rival_time)
    }
}
