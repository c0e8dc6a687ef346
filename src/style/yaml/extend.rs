//! Lays a style over the one that it extends.

use super::syntax::{Content, Fault, Node};

/// Lays a style over the one that it extends.
pub fn extend(mut base: Node, top: Node) -> Result<Node, Fault> {
    // The base's examples describe the base, and a changed style may rightly fail them.
    base.remove("tests");
    base.remove("description");
    if let (Some(tables), Some(Node { content: Content::Map(changes), .. })) =
        (base.get_mut("tables"), top.get("tables"))
    {
        for (name, change) in changes {
            name.text().and_then(|name| tables.get_mut(name)).map(|table| fit_tiles(table, change));
        }
    }
    lay_over(&mut base, top, &["tables", "*", "columns"])?;
    Ok(base)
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
    for columns in table.get_mut("tiles")?.items_mut().iter_mut().filter_map(|rule| rule.get_mut("columns")) {
        let is_gone = |name: &Node| name.text().and_then(|name| changed.get(name)).is_some_and(cannot_show);
        columns.items_mut().retain(|name| !is_gone(name) && !matches!(changed.content, Content::Null(_)));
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
                return Err(key.mark.fault(format!("the extended style has no `{name}` to remove")));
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
