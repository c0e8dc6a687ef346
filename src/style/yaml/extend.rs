//! Lays a style over the one that it extends.

use super::syntax::{Content, Fault, Node};
use crate::style::error::suggest;

/// Lays a style over the one that it extends.
pub fn extend(mut base: Node, top: Node) -> Result<Node, Fault> {
    // The base's examples describe the base, and a changed style may rightly fail them.
    base.remove("tests");
    base.remove("description");
    if let (Some(tables), Some(Node { content: Content::Map(changes), .. })) =
        (base.get_mut("tables"), top.get("tables"))
    {
        for (name, change) in changes {
            check_is_whole_or_inherited(name, change, tables)?;
            // A style may have had its own table of that name before the base got one.
            if let Some(name) = name.text().filter(|_| change.get("geometry").is_some())
                && tables.get(name).is_some_and(|table| table.get("optional").and_then(Node::text) == Some("true"))
            {
                tables.remove(name);
            }
            name.text().and_then(|name| tables.get_mut(name)).map(|table| fit_tiles(table, change));
        }
    }
    lay_over(&mut base, top, &["tables", "*", "columns"])?;
    Ok(base)
}

/// Points at each `where` or `unless` of `top` that takes the place of the base's. It may have been meant to add to it.
pub fn replaced_conditions(base: &Node, top: &Node) -> Vec<Fault> {
    let mut notes = Vec::new();
    for (name, change) in top.entries_of("tables") {
        let Some(name) = name.text() else { continue };
        let Some(table) = base.get("tables").and_then(|tables| tables.get(name)) else { continue };
        for key in ["where", "unless"] {
            let (Some(inherited), Some(own)) = (table.get(key), change.get(key)) else { continue };
            if matches!(own.content, Content::Null(_)) || repeats(own, inherited) {
                continue;
            }
            let inherited = serde_json::to_string(&inherited.to_yaml()).unwrap_or_default();
            notes.push(own.mark.fault(format!(
                "this `{key}` replaces the one that `{name}` inherits. To keep both, repeat that one here: {inherited}"
            )));
        }
    }
    notes
}

/// Whether a condition names every key that an inherited one does, so that its author has seen that.
fn repeats(own: &Node, inherited: &Node) -> bool {
    let keys_of = |condition: &Node| -> Vec<String> {
        let entries = condition.items().iter().flat_map(Node::entries);
        entries.filter_map(|(key, _)| key.text().map(String::from)).collect()
    };
    let own_keys = keys_of(own);
    keys_of(inherited).iter().all(|key| own_keys.contains(key))
}

/// A table that lacks what every new one needs was meant to change one of the base's.
fn check_is_whole_or_inherited(name: &Node, table: &Node, inherited: &Node) -> Result<(), Fault> {
    let text = name.text().unwrap_or_default();
    let is_whole = table.get("geometry").or(table.get("source")).is_some();
    if is_whole || table.entries().is_empty() || inherited.get(text).is_some() {
        return Ok(());
    }
    let hint = suggest_key(text, inherited.entries());
    Err(name.mark.fault(format!("the extended style has no table `{text}`, and a new one needs a `geometry`. {hint}")))
}

fn suggest_key(word: &str, entries: &[(Node, Node)]) -> String {
    suggest(word, &entries.iter().filter_map(|(key, _)| key.text()).collect::<Vec<_>>())
}

/// A style need not know of the tiles that it inherits, so they give way to what it changes.
fn fit_tiles(table: &mut Node, change: &Node) -> Option<()> {
    let adds_sql = change.get("sql").is_some_and(|sql| !matches!(&sql.content, Content::List(all) if all.is_empty()));
    if change.get("tiles").is_none() && (adds_sql || change.get("geometry").and_then(Node::text) == Some("none")) {
        return table.remove("tiles").map(drop);
    }
    let changed = change.get("columns")?;
    let cannot_show = |column: &Node| {
        matches!(column.content, Content::Null(_)) || column.get("tags").or(column.get("geom")).is_some()
    };
    let is_gone = |name: &Node| {
        matches!(changed.content, Content::Null(_))
            || name.text().and_then(|name| changed.get(name)).is_some_and(cannot_show)
    };
    if let Some(order) = table.get_mut("tile_layer").and_then(|layer| layer.get_mut("order")) {
        order.items_mut().retain(|key| !is_gone(key.get("column").unwrap_or(key)));
    }
    // A column of many tags that the base shows can be replaced by another such.
    let holds_tags = |columns: Option<&Node>, name: &Node| {
        columns.zip(name.text()).and_then(|(columns, name)| columns.get(name)?.get("tags")).is_some()
    };
    let inherited = table.get("columns").cloned();
    for rule in table.get_mut("tiles")?.items_mut() {
        for key in ["columns", "add_columns"] {
            if let Some(names) = rule.get_mut(key) {
                let still_holds_tags =
                    |name: &Node| holds_tags(inherited.as_ref(), name) && holds_tags(Some(changed), name);
                names.items_mut().retain(|name| !is_gone(name) || still_holds_tags(name));
            }
        }
    }
    Some(())
}

/// Entries replace those of the base, except along the path `deeper`, where maps are merged. `~` removes one.
fn lay_over(base: &mut Node, top: Node, deeper: &[&str]) -> Result<(), Fault> {
    let (Content::Map(entries), Content::Map(top_entries)) = (&mut base.content, &top.content) else {
        *base = top;
        return Ok(());
    };
    base.mark = top.mark;
    for (key, value) in top_entries.iter().cloned() {
        let name = key.text().unwrap_or_default();
        let removes = matches!(&value.content, Content::Null(text) if !text.is_empty());
        match (entries.iter().position(|(other, _)| other.text() == Some(name)), deeper) {
            (Some(index), _) if removes => drop(entries.remove(index)),
            (None, _) if removes => {
                let hint = suggest_key(name, entries);
                return Err(key.mark.fault(format!("the extended style has no `{name}` to remove. {hint}")));
            }
            (Some(index), [step, rest @ ..]) if [name, "*"].contains(step) => {
                lay_over(&mut entries[index].1, value, rest)?
            }
            (Some(index), _) => entries[index] = (key, value),
            (None, _) => entries.push((key, value)),
        }
    }
    Ok(())
}
