//! Which version of an object the state has, and which extracts have the object.

use smallvec::SmallVec;

/// Some of an import's extracts, by their numbers.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ExtractSet(SmallVec<[u32; 4]>);

impl ExtractSet {
    /// One extract alone.
    #[inline]
    pub fn of(number: u32) -> ExtractSet {
        ExtractSet(SmallVec::from_buf_and_len([number, 0, 0, 0], 1))
    }

    /// In ascending order.
    #[inline]
    pub fn numbers(&self) -> &[u32] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, number: u32) -> bool {
        self.0.contains(&number)
    }

    /// Does nothing if it is there.
    pub fn insert(&mut self, number: u32) {
        if let Err(index) = self.0.binary_search(&number) {
            self.0.insert(index, number);
        }
    }

    /// Those that are in either.
    pub fn with(&self, others: &ExtractSet) -> ExtractSet {
        self.0.iter().chain(&others.0).copied().collect()
    }

    /// Those that are not among the others.
    pub fn without(&self, others: &ExtractSet) -> ExtractSet {
        self.0.iter().copied().filter(|&number| !others.contains(number)).collect()
    }
}

impl FromIterator<u32> for ExtractSet {
    fn from_iter<I: IntoIterator<Item = u32>>(numbers: I) -> ExtractSet {
        let mut set = ExtractSet::default();
        numbers.into_iter().for_each(|number| set.insert(number));
        set
    }
}

/// Where the state's copy of an object comes from.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Provenance {
    /// 0 if it is not known.
    pub version: u64,
    /// Empty if the object has come in a change file of no extract in particular.
    pub holders: ExtractSet,
}

impl Provenance {
    /// The version is as an object has it.
    #[inline]
    pub fn new(version: i64, holders: ExtractSet) -> Provenance {
        Provenance { version: version.max(0) as u64, holders }
    }

    /// What holds for an object that no layer lists. Most objects are in their first version, so few are listed.
    /// The first release listed none, and in its states `has_versions` is false.
    #[inline]
    pub fn unlisted(has_versions: bool) -> Provenance {
        Provenance { version: has_versions.into(), holders: ExtractSet::of(0) }
    }

    /// What is listed for an object that has been deleted.
    pub fn gone() -> Provenance {
        Provenance::default()
    }
}
