//! Conditions that no object can meet.
//!
//! Each key is judged by itself, by trying the values that its tests name. What that cannot settle counts as possible.

use std::rc::Rc;

use super::conditions::tested_key;
use super::findings::Findings;
use crate::style::yaml::compile::LoneTest;
use crate::style::yaml::syntax::{Content, Node};

/// A test that a key's value must pass, or must fail.
#[derive(Clone)]
struct Demand<'a> {
    key: &'a str,
    key_node: &'a Node,
    written: &'a Node,
    test: Rc<LoneTest>,
    must_pass: bool,
}

/// Sets of demands, one of which an object has met.
type Ways<'a> = Vec<Vec<Demand<'a>>>;

/// Checks a table's `where`, and those of its rules and of its tiles.
pub fn check_table(table: &Node, findings: &mut Findings) {
    let unless = demands_of_negation(table.items_of("unless"));
    check(table, std::slice::from_ref(&unless), "no object can match this", findings);

    let mut ways: Ways =
        table.items_of("where").iter().map(|clause| [demands(clause), unless.clone()].concat()).collect();
    if ways.is_empty() {
        ways.push(unless);
    }
    for rule in table.items_of("rules") {
        let unless = demands_of_negation(rule.items_of("unless"));
        let ways: Ways = ways.iter().map(|way| [&way[..], &unless].concat()).collect();
        check(rule, &ways, "no object can match this rule and its table", findings);
    }
    for rule in table.items_of("tiles") {
        check(rule, &ways, "no row of the table can match this, so tiles show nothing for it", findings);
    }
}

/// Warns of each clause of a `where` that contradicts itself, and of all if none is possible in any of the ways.
fn check(owner: &Node, ways: &[Vec<Demand>], outcome: &str, findings: &mut Findings) {
    let clauses: Ways = owner.items_of("where").iter().map(demands).collect();
    let in_every_way: Option<Vec<&Demand>> = clauses.iter().map(|own| conflict_in_every_way(own, ways)).collect();
    let conflicts = in_every_way.unwrap_or_else(|| clauses.iter().filter_map(|own| first_conflict(own, &[])).collect());
    for Demand { key, key_node, .. } in conflicts {
        let advice = "All tests of a key must hold at once. For alternatives, use a list";
        findings.warn(key_node, format!("{outcome}: the tests of `{key}` contradict each other. {advice}"));
    }
}

fn conflict_in_every_way<'a, 'b>(own: &'a [Demand<'b>], ways: &[Vec<Demand>]) -> Option<&'a Demand<'b>> {
    let conflicts: Option<Vec<&Demand>> = ways.iter().map(|way| first_conflict(own, way)).collect();
    conflicts?.first().copied()
}

fn first_conflict<'a, 'b>(own: &'a [Demand<'b>], others: &[Demand]) -> Option<&'a Demand<'b>> {
    own.iter().find(|demand| {
        let of_key: Vec<&Demand> = own.iter().chain(others).filter(|other| other.key == demand.key).collect();
        !can_be_met(&of_key)
    })
}

fn can_be_met(demands: &[&Demand]) -> bool {
    let meets_all = |value: Option<&str>| demands.iter().all(|demand| demand.test.passes(value) == demand.must_pass);
    let mut samples = vec!["\0any other value".to_owned()];
    let mut has_patterns = false;
    for demand in demands {
        add_samples(demand.written, &mut samples, &mut has_patterns);
    }
    let lists_values = |demand: &&Demand| {
        demand.must_pass && demand.written.items().iter().all(|value| value.text().is_some_and(|text| text != "*"))
    };
    (has_patterns && !demands.iter().any(lists_values))
        || meets_all(None)
        || samples.iter().any(|sample| meets_all(Some(sample)))
}

/// Adds the values that a test names, and numbers at and beside its bounds.
fn add_samples(test: &Node, samples: &mut Vec<String>, has_patterns: &mut bool) {
    let Content::Map(operators) = &test.content else {
        return samples.extend(test.items().iter().filter_map(Node::text).map(str::to_owned));
    };
    for (operator, operand) in operators {
        match operator.text().unwrap_or_default() {
            "glob" | "regex" => *has_patterns = true,
            "gt" | "gte" | "lt" | "lte" => {
                let bound: f64 = operand.read().unwrap_or_default();
                samples.extend([-1e-7, 0.0, 1e-7].map(|step| format!("{:.9}", bound + step * bound.abs().max(1.0))));
            }
            _ => add_samples(operand, samples, has_patterns),
        }
    }
}

/// What a clause asks for certain.
fn demands(clause: &Node) -> Vec<Demand<'_>> {
    let mut all = Vec::new();
    for (key, value) in clause.entries() {
        match key.text() {
            Some("all") => all.extend(value.items().iter().flat_map(demands)),
            Some("not") => all.extend(demands_of_negation(value.items())),
            _ => all.extend(demand(key, value, true)),
        }
    }
    all
}

/// What it takes for none of some clauses to hold. One with several entries can fail in several ways, so it asks nothing.
fn demands_of_negation(clauses: &[Node]) -> Vec<Demand<'_>> {
    let of_clause = |clause| match Node::entries(clause) {
        [(key, test)] => demand(key, test, false),
        _ => None,
    };
    clauses.iter().filter_map(of_clause).collect()
}

fn demand<'a>(key_node: &'a Node, written: &'a Node, must_pass: bool) -> Option<Demand<'a>> {
    let key = tested_key(key_node)?;
    let test = Rc::new(LoneTest::new(&written.read().ok()?).ok()?);
    Some(Demand { key, key_node, written, test, must_pass })
}
