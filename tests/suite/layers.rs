//! Which parts of the source may use which. `docs/architecture.md` gives the reasons.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use regex::Regex;

const SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src");

/// Such as `["postgres", "ddl"]`. It may go on to name an item.
type ModulePath = Vec<String>;

/// The code of each module, without its comments and its unit tests.
fn modules() -> BTreeMap<ModulePath, String> {
    let mut modules = BTreeMap::new();
    let mut pending = vec![Path::new(SOURCE).to_owned()];
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") && !path.ends_with("src/main.rs") {
            let name = path.strip_prefix(SOURCE).unwrap().with_extension("");
            let parts = name.iter().map(|part| part.to_str().unwrap().to_owned());
            let text = std::fs::read_to_string(&path).unwrap();
            let text = text.split("#[cfg(test)]\nmod tests {").next().unwrap().replace("pub(in crate::", "pub(");
            let code: Vec<&str> = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
            modules.insert(parts.filter(|part| part != "mod" && part != "lib").collect(), code.join("\n"));
        }
    }
    assert!(modules.len() > 100, "the source was not found");
    modules
}

/// Turns `a::{b, c::{d, e}}` into `a::b`, `a::c::d` and `a::c::e`.
fn flatten(tree: &str) -> Vec<String> {
    let Some((prefix, rest)) = tree.split_once('{') else { return vec![tree.trim().to_owned()] };
    let mut depth = 0;
    let branches = rest.trim_end().strip_suffix('}').unwrap().split(|character| {
        depth += i32::from(character == '{') - i32::from(character == '}');
        character == ',' && depth == 0
    });
    let leaves = branches.flat_map(flatten).filter(|leaf| !leaf.is_empty());
    leaves.map(|leaf| format!("{}{leaf}", prefix.trim())).collect()
}

/// All that a module imports from this crate, or names by a path from its root.
fn imports(module: &ModulePath, all: &BTreeMap<ModulePath, String>, pattern: &Regex) -> Vec<ModulePath> {
    let mut found = Vec::new();
    for captures in pattern.captures_iter(&all[module]) {
        for leaf in flatten(captures.get(1).or(captures.get(2)).unwrap().as_str()) {
            let mut path = module.clone();
            for part in leaf.split(" as ").next().unwrap().split("::") {
                match part {
                    "crate" => path.clear(),
                    "super" => drop(path.pop()),
                    "self" => {}
                    name => path.push(name.to_owned()),
                }
            }
            let is_of_another_crate =
                path.starts_with(module) && path.len() > module.len() && !all.contains_key(&path[..=module.len()]);
            if !is_of_another_crate {
                found.push(path);
            }
        }
    }
    found
}

/// Each pair of a module and one that defines something which it imports. Re-exports are seen through.
fn dependencies() -> BTreeSet<(ModulePath, ModulePath)> {
    let all = modules();
    let pattern = Regex::new(r"(?m)^(?:pub(?:\([^)]*\))? )?use ([^;]+);|\b(crate(?:::\w+)+)").unwrap();
    let imports: BTreeMap<_, _> = all.keys().map(|module| (module, imports(module, &all, &pattern))).collect();
    let mut pairs = BTreeSet::new();
    for (&module, paths) in &imports {
        for mut path in paths {
            let definer = loop {
                let length = (0..=path.len()).rev().find(|&length| all.contains_key(&path[..length])).unwrap();
                let holder = path[..length].to_vec();
                let is_the_item = |other: &&ModulePath| *other != path && other.last() == path.get(length);
                match imports[&holder].iter().find(is_the_item) {
                    Some(origin) => path = origin,
                    None => break holder,
                }
            };
            pairs.insert((module.clone(), definer));
        }
    }
    pairs
}

/// From the bottom up, as in the table in `docs/architecture.md`.
fn documented_order() -> Vec<String> {
    let page = std::fs::read_to_string(format!("{SOURCE}/../docs/architecture.md")).unwrap();
    let rows = Regex::new(r"(?m)^\| `(\w+)(?:/|\.rs)` \|").unwrap();
    rows.captures_iter(&page).map(|row| row[1].to_owned()).collect()
}

#[test]
fn the_seam_holds() {
    let forbidden = |user: &str, used: &str| match user {
        "postgres" | "preview" | "export" => used == "style",
        "schema" | "feature" | "rows" => used == "style" || used == "postgres",
        _ => false,
    };
    let pairs = dependencies();
    let between_folders: Vec<_> = pairs.iter().filter_map(|(user, used)| user.first().zip(used.first())).collect();
    assert!(between_folders.iter().any(|&(user, used)| user == "import" && used == "style"), "imports were missed");
    let faults: Vec<_> = between_folders.iter().filter(|(user, used)| forbidden(user, used)).collect();
    assert!(faults.is_empty(), "{faults:?}");
}

#[test]
fn each_folder_uses_only_those_above_it_in_the_docs() {
    let order = documented_order();
    let rank = |name: &String| order.iter().position(|other| other == name).unwrap_or_else(|| panic!("{name}?"));
    for (user, used) in dependencies() {
        if let (Some(user_folder), Some(used_folder)) = (user.first(), used.first()) {
            assert!(rank(used_folder) <= rank(user_folder), "{user:?} uses {used:?}");
        }
    }
}

#[test]
fn no_two_files_import_each_other() {
    let pairs = dependencies();
    let mutual: Vec<_> = pairs.iter().filter(|(a, b)| a < b && pairs.contains(&(b.clone(), a.clone()))).collect();
    assert!(mutual.is_empty(), "{mutual:?}");
}

#[test]
fn only_the_command_line_uses_clap() {
    for (module, code) in modules() {
        assert!(!code.contains("clap::") || module[0] == "cli", "{module:?}");
    }
}
