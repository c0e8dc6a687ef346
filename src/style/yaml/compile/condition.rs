//! Compiles conditions.

use std::cmp::Ordering;

use super::checks::regex;
use super::compiler::{Compiler, Scope};
use crate::osm::Kind;
use crate::style::yaml::condition::{Alternatives, Condition, Test};
use crate::style::yaml::spec::{Clause, Operators, Requirement, TestSpec, Whose};
use crate::style::yaml::syntax::{At, Fault, Mark};
use crate::style::yaml::tags::{Patterns, Vocabulary, WordSet};

impl Compiler {
    pub(super) fn condition(&mut self, clauses: &[Clause]) -> Result<Condition, Fault> {
        let any = |conditions| Condition::Any(Alternatives::new(conditions));
        Ok(only_or(self.clauses(clauses)?, any))
    }

    pub(super) fn optional_condition(&mut self, clauses: Option<&[Clause]>) -> Result<Option<Condition>, Fault> {
        clauses.map(|clauses| self.condition(clauses)).transpose()
    }

    /// Compiles what `inside` gives along with a condition on parent relations, and notes that those are needed.
    pub(super) fn of_parents<T>(
        &mut self,
        clauses: &[Clause],
        mark: Mark,
        inside: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<(Condition, T), Fault> {
        let scope = self.scope;
        if scope.within_parent {
            return Err(mark.fault("`parent` reaches one level up, so it cannot be nested"));
        }
        self.scope = Scope { within_parent: true, ..Default::default() };
        let filter = self.condition(clauses)?;
        self.parent_filters.push(filter);
        let compiled = (self.condition(clauses)?, inside(self)?);
        self.scope = scope;
        Ok(compiled)
    }

    pub(super) fn require_members(&self, key: &str, mark: Mark) -> Result<(), Fault> {
        if self.scope.has_members {
            Ok(())
        } else {
            Err(mark.fault(format!("`{key}` needs a table with `from: [members]`")))
        }
    }

    fn clauses(&mut self, clauses: &[Clause]) -> Result<Vec<Condition>, Fault> {
        let clause = |Clause(requirements): &Clause| {
            let conditions = requirements.iter().map(|requirement| self.requirement(requirement));
            Ok(only_or(conditions.collect::<Result<_, _>>()?, Condition::All))
        };
        clauses.iter().map(clause).collect()
    }

    fn requirement(&mut self, At { value, mark }: &At<Requirement>) -> Result<Condition, Fault> {
        let mut of = |whose, key, clauses| {
            self.require_members(key, *mark)?;
            Ok(Condition::Of(whose, self.condition(clauses)?.into()))
        };
        Ok(match value {
            Requirement::Relation(clauses) => of(Whose::Relation, "relation", clauses)?,
            Requirement::Member(clauses) => of(Whose::Member, "member", clauses)?,
            Requirement::AnyKey(test) => Condition::SomeTag(self.test(test, *mark)?, Test::Present),
            Requirement::Any(clauses) => self.condition(clauses)?,
            Requirement::All(clauses) => Condition::All(self.clauses(clauses)?),
            Requirement::Not(clauses) => Condition::Not(self.condition(clauses)?.into()),
            Requirement::OsmType(types) => {
                Condition::Kind(types.iter().map(|&kind| Kind::ALL[kind as usize]).collect())
            }
            Requirement::Parent(clauses) => Condition::Parent(self.of_parents(clauses, *mark, |_| Ok(()))?.0.into()),
            Requirement::Tag(key, test) => {
                let test = self.test_of_key(test, key.trim_start_matches('='), *mark)?;
                let keys = || Test::Glob(Patterns::new(std::slice::from_ref(key)));
                match key.strip_prefix('=') {
                    Some(literal) => Condition::Tag(self.vocabulary.intern(literal), test),
                    None if !key.contains(['*', '?']) => Condition::Tag(self.vocabulary.intern(key), test),
                    // A test that an absent tag passes asks that no such key fails it.
                    None if test.passes(None) => {
                        Condition::Not(Condition::SomeTag(keys(), Test::Not(test.into())).into())
                    }
                    None => Condition::SomeTag(keys(), test),
                }
            }
        })
    }

    pub(super) fn test(&mut self, spec: &TestSpec, mark: Mark) -> Result<Test, Fault> {
        self.test_of_key(spec, "", mark)
    }

    /// The key says in which unit a bound is.
    fn test_of_key(&mut self, spec: &TestSpec, key: &str, mark: Mark) -> Result<Test, Fault> {
        match spec {
            TestSpec::OneOf(values) if values.is_empty() => Err(mark.fault("an empty list of values matches nothing")),
            TestSpec::OneOf(values) => Ok(self.one_of(values)),
            TestSpec::Operators(operators) => self.operators(operators, key, mark),
        }
    }

    pub(super) fn one_of(&mut self, values: &[impl AsRef<str>]) -> Test {
        if values.iter().any(|value| value.as_ref() == "*") {
            return Test::Present;
        }
        self.exactly_one_of(values)
    }

    fn exactly_one_of(&mut self, values: &[impl AsRef<str>]) -> Test {
        let mut words = WordSet::default();
        values.iter().for_each(|value| words.insert(self.vocabulary.intern(value.as_ref())));
        Test::OneOf(words)
    }

    fn operators(&mut self, spec: &Operators, key: &str, mark: Mark) -> Result<Test, Fault> {
        let mut tests = Vec::new();
        for present in spec.present.into_iter().chain(spec.absent.map(|absent| !absent)) {
            tests.push(if present { Test::Present } else { Test::Not(Test::Present.into()) });
        }
        if let Some(test) = &spec.not {
            tests.push(Test::Not(self.test_of_key(test, key, mark)?.into()));
        }
        tests.extend(spec.equals.as_deref().map(|values| self.exactly_one_of(values)));
        tests.extend(spec.glob.as_deref().map(|patterns| Test::Glob(Patterns::new(patterns))));
        tests.extend(spec.regex.as_ref().map(regex).transpose()?.map(Test::Regex));
        let comparisons = [Ordering::is_gt, Ordering::is_ge, Ordering::is_lt, Ordering::is_le];
        for (bound, accepts) in [spec.gt, spec.gte, spec.lt, spec.lte].into_iter().zip(comparisons) {
            tests.extend(bound.map(|bound| Test::Compare { read: self.reader_for_bounds(spec, key), bound, accepts }));
        }
        if tests.is_empty() {
            return Err(mark.fault("this tag has no test. \"*\" matches any value"));
        }
        Ok(only_or(tests, Test::All))
    }
}

/// A test that belongs to no style, for trying values on.
pub struct LoneTest {
    test: Test,
    vocabulary: Vocabulary,
}

impl LoneTest {
    /// Compiles it.
    pub fn new(spec: &TestSpec) -> Result<LoneTest, Fault> {
        let mut compiler = Compiler::default();
        Ok(LoneTest { test: compiler.test(spec, Mark::default())?, vocabulary: compiler.vocabulary })
    }

    /// `None` stands for a tag that is missing.
    pub fn passes(&self, value: Option<&str>) -> bool {
        self.test.passes(value.map(|value| self.vocabulary.term(value)))
    }
}

/// The only item, or else all of them combined.
pub(super) fn only_or<T>(items: Vec<T>, combine: impl FnOnce(Vec<T>) -> T) -> T {
    match <[T; 1]>::try_from(items) {
        Ok([only]) => only,
        Err(items) => combine(items),
    }
}
