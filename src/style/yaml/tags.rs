//! Tags whose keys and values have been looked up in the style, so that rules compare integers.

use foldhash::HashMap;
use indexmap::IndexMap;
use wildmatch::WildMatch;

use crate::osm::{ByKind, Kind, Strings};

/// A string that the style mentions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Word(u32);

impl Word {
    /// The key `type`, which every vocabulary has.
    pub const TYPE: Word = Word(0);
    const UNKNOWN: Word = Word(u32::MAX);

    /// Small for the style's words, and beyond any table for all others.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Some words of a vocabulary.
#[derive(Default)]
pub struct WordSet(Vec<bool>);

impl WordSet {
    /// Whether a word is among them.
    #[inline]
    pub fn contains(&self, word: Word) -> bool {
        self.0.get(word.index()).is_some_and(|&is_in| is_in)
    }

    pub(super) fn insert(&mut self, word: Word) {
        self.0.resize(self.0.len().max(word.index() + 1), false);
        self.0[word.index()] = true;
    }
}

/// A key or value, and its word if the style names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term<'a> {
    pub text: &'a str,
    pub word: Word,
}

/// A tag that has been looked up in the vocabulary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tag<'a> {
    pub key: Term<'a>,
    pub value: Term<'a>,
}

/// A tag that outlives the object that it is from.
pub struct OwnedTag {
    key: Box<str>,
    key_word: Word,
    value: Box<str>,
    value_word: Word,
}

impl OwnedTag {
    /// Copies a tag.
    pub fn of(Tag { key, value }: &Tag) -> OwnedTag {
        OwnedTag { key: key.text.into(), key_word: key.word, value: value.text.into(), value_word: value.word }
    }

    /// The tag again, as conditions take it.
    pub fn borrowed(&self) -> Tag<'_> {
        Tag {
            key: Term { text: &self.key, word: self.key_word },
            value: Term { text: &self.value, word: self.value_word },
        }
    }
}

/// The value of a key.
#[inline]
pub fn find<'a>(tags: &[Tag<'a>], key: Word) -> Option<Term<'a>> {
    tags.iter().find(|tag| tag.key.word == key).map(|tag| tag.value)
}

/// Keys and values with `*` and `?` as wildcards.
#[derive(Default)]
pub struct Patterns {
    exact: foldhash::HashSet<String>,
    prefixes: Vec<String>,
    others: Vec<WildMatch>,
}

impl Patterns {
    /// Compiles patterns in which `*` stands for any text.
    pub fn new(patterns: &[String]) -> Patterns {
        let mut sorted = Patterns::default();
        for pattern in patterns {
            match pattern.find(['*', '?']).map(|first| pattern.split_at(first)) {
                None => drop(sorted.exact.insert(pattern.clone())),
                Some((prefix, "*")) => sorted.prefixes.push(prefix.into()),
                Some(_) => sorted.others.push(WildMatch::new(pattern)),
            }
        }
        sorted
    }

    /// Whether any of them fits the whole text.
    #[inline]
    pub fn matches(&self, text: &str) -> bool {
        let starts_alike = |prefix: &str| prefix.bytes().next().is_none_or(|first| text.bytes().next() == Some(first));
        (!self.exact.is_empty() && self.exact.contains(text))
            || self.prefixes.iter().any(|prefix| starts_alike(prefix) && text.starts_with(prefix.as_str()))
            || self.others.iter().any(|pattern| pattern.matches(text))
    }
}

/// All keys and values that a style names, so that its rules compare numbers and not text.
pub struct Vocabulary {
    words: HashMap<String, Word>,
    dropped: Patterns,
    kept: Patterns,
    /// For each key's word, the values that stay. `None` if objects of that kind keep all tags.
    only: ByKind<Option<Vec<KeptValues>>>,
}

#[derive(Default)]
enum KeptValues {
    #[default]
    None,
    Listed(WordSet),
    All,
}

impl Default for Vocabulary {
    fn default() -> Vocabulary {
        Vocabulary::new(&[], &[])
    }
}

impl Vocabulary {
    pub(super) fn new(drop_tags: &[String], keep_tags: &[String]) -> Vocabulary {
        Vocabulary {
            words: [("type".into(), Word::TYPE)].into_iter().collect(),
            dropped: Patterns::new(drop_tags),
            kept: Patterns::new(keep_tags),
            only: ByKind::default(),
        }
    }

    /// Lets objects of one kind keep only these keys and values. `*` stands for any value.
    pub(super) fn keep_only(&mut self, kind: Kind, tags: &IndexMap<String, Vec<String>>) {
        let mut by_key = Vec::new();
        for (key, values) in tags {
            let key = self.intern(key);
            let mut listed = WordSet::default();
            values.iter().for_each(|value| listed.insert(self.intern(value)));
            by_key.resize_with(by_key.len().max(key.index() + 1), KeptValues::default);
            let keeps_all = values.iter().any(|value| value == "*");
            by_key[key.index()] = if keeps_all { KeptValues::All } else { KeptValues::Listed(listed) };
        }
        self.only[kind] = Some(by_key);
    }

    /// Whether `only_tags` lets a tag stay.
    #[inline]
    fn keeps(&self, kind: Kind, tag: Tag) -> bool {
        let Some(by_key) = &self.only[kind] else { return true };
        match by_key.get(tag.key.word.index()) {
            None | Some(KeptValues::None) => false,
            Some(KeptValues::Listed(values)) => values.contains(tag.value.word),
            Some(KeptValues::All) => true,
        }
    }

    pub(super) fn intern(&mut self, text: &str) -> Word {
        let next = Word(self.words.len() as u32);
        *self.words.entry(text.to_owned()).or_insert(next)
    }

    /// Looks up one string.
    #[inline]
    pub fn term<'a>(&self, text: &'a str) -> Term<'a> {
        Term { text, word: self.words.get(text).copied().unwrap_or(Word::UNKNOWN) }
    }

    /// Whether `drop_tags` removes this key.
    pub fn drops(&self, key: &str) -> bool {
        self.dropped.matches(key) && !self.kept.matches(key)
    }

    /// An object's tags, without those that the style drops.
    pub fn resolve<'a>(&self, kind: Kind, pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> Vec<Tag<'a>> {
        let pairs = pairs.into_iter();
        let mut tags = Vec::with_capacity(pairs.size_hint().0);
        for (key, value) in pairs.filter(|(key, _)| !self.drops(key)) {
            let tag = Tag { key: self.term(key), value: self.term(value) };
            if self.keeps(kind, tag) {
                push_unless_repeated(&mut tags, tag);
            }
        }
        tags
    }
}

/// A key should occur once. If it does not, the first value stands, in every column alike.
#[inline]
fn push_unless_repeated<'a>(tags: &mut Vec<Tag<'a>>, tag: Tag<'a>) {
    if !tags.iter().any(|other| other.key.word == tag.key.word && other.key.text == tag.key.text) {
        tags.push(tag);
    }
}

/// A block's strings, each looked up once.
pub struct BlockTerms<'a> {
    vocabulary: &'a Vocabulary,
    /// Each term, and whether it is dropped as a key. Few strings are keys, so that is found on demand.
    terms: Vec<(Term<'a>, Option<bool>)>,
}

impl<'a> BlockTerms<'a> {
    /// Starts with no string looked up.
    pub fn new(vocabulary: &'a Vocabulary, strings: &'a Strings) -> Self {
        let terms = (0..strings.count() as u32).map(|index| (vocabulary.term(strings.get(index)), None));
        BlockTerms { vocabulary, terms: terms.collect() }
    }

    /// Fills `tags` with one object's, apart from those that are dropped.
    #[inline]
    pub fn resolve(&mut self, kind: Kind, pairs: &[[u32; 2]], tags: &mut Vec<Tag<'a>>) {
        tags.clear();
        for &[key, value] in pairs {
            let (key, dropped) = &mut self.terms[key as usize];
            if *dropped.get_or_insert_with(|| self.vocabulary.drops(key.text)) {
                continue;
            }
            let tag = Tag { key: *key, value: self.terms[value as usize].0 };
            if self.vocabulary.keeps(kind, tag) {
                push_unless_repeated(tags, tag);
            }
        }
    }
}
