//! The tree itself.

/// Names a node: the document that it is in, and how many nodes come before it there.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mark {
    pub document: u32,
    pub ordinal: u32,
}

/// A scalar, a list or a map, and where it is.
#[derive(Clone, Debug)]
pub struct Node {
    pub mark: Mark,
    pub content: Content,
}

/// What a node holds.
#[derive(Clone, Debug)]
pub enum Content {
    Text(String),
    /// `~`, `null` or nothing, as typed. Where only text can stand, `null` is that word.
    Null(String),
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
}

/// A fault, and the node that it is in.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Fault {
    pub message: String,
    pub mark: Option<Mark>,
}

impl Mark {
    /// A fault in the node with this mark.
    pub fn fault(self, message: impl Into<String>) -> Fault {
        Fault { message: message.into(), mark: Some(self) }
    }
}

impl Node {
    /// A tree that a program has written. All its faults are shown at `mark`.
    pub fn from_json(value: &serde_json::Value, mark: Mark) -> Node {
        use serde_json::Value;
        let text = |text: String| Node { mark, content: Content::Text(text) };
        let content = match value {
            Value::Null => Content::Null("~".into()),
            Value::String(text) => Content::Text(text.clone()),
            Value::Bool(_) | Value::Number(_) => Content::Text(value.to_string()),
            Value::Array(items) => Content::List(items.iter().map(|item| Node::from_json(item, mark)).collect()),
            Value::Object(entries) => Content::Map(
                entries.iter().map(|(key, value)| (text(key.clone()), Node::from_json(value, mark))).collect(),
            ),
        };
        Node { mark, content }
    }

    /// Adds an entry to a map, or replaces it where it stands. The key gets the value's mark.
    pub fn insert(&mut self, key: &str, value: Node) {
        let Content::Map(entries) = &mut self.content else { return };
        let entry = (Node { mark: value.mark, content: Content::Text(key.into()) }, value);
        match entries.iter_mut().find(|(other, _)| other.text() == Some(key)) {
            Some(present) => *present = entry,
            None => entries.push(entry),
        }
    }

    /// The values of a map. Anything else has none.
    pub fn values(&self) -> impl Iterator<Item = &Node> {
        self.entries().iter().map(|(_, value)| value)
    }

    /// The entries of a map. Anything else has none.
    pub fn entries(&self) -> &[(Node, Node)] {
        if let Content::Map(entries) = &self.content { entries } else { &[] }
    }

    /// The items of a list. Anything else stands for a list of one.
    pub fn items(&self) -> &[Node] {
        if let Content::List(items) = &self.content { items } else { std::slice::from_ref(self) }
    }

    /// The entries of a map's value for a key. None if it lacks the key.
    pub fn entries_of(&self, key: &str) -> &[(Node, Node)] {
        self.get(key).map_or(&[], Node::entries)
    }

    /// The items of a map's value for a key. None if it lacks the key, or has `~` for it.
    pub fn items_of(&self, key: &str) -> &[Node] {
        self.get(key).filter(|value| !matches!(value.content, Content::Null(_))).map_or(&[], Node::items)
    }

    /// A scalar as it was typed.
    pub fn text(&self) -> Option<&str> {
        match &self.content {
            Content::Text(text) | Content::Null(text) => Some(text),
            _ => None,
        }
    }

    /// A map's value for a key.
    pub fn get(&self, key: &str) -> Option<&Node> {
        let Content::Map(entries) = &self.content else { return None };
        entries.iter().find(|(other, _)| other.text() == Some(key)).map(|(_, value)| value)
    }

    /// The same, for changing it.
    pub fn get_mut(&mut self, key: &str) -> Option<&mut Node> {
        let Content::Map(entries) = &mut self.content else { return None };
        entries.iter_mut().find(|(other, _)| other.text() == Some(key)).map(|(_, value)| value)
    }

    /// Its items, for changing them.
    pub fn items_mut(&mut self) -> &mut Vec<Node> {
        if !matches!(self.content, Content::List(_)) {
            self.content = Content::List(vec![self.clone()]);
        }
        let Content::List(items) = &mut self.content else { unreachable!("it has just become a list") };
        items
    }

    /// Takes an entry out of a map.
    pub fn remove(&mut self, key: &str) -> Option<Node> {
        let Content::Map(entries) = &mut self.content else { return None };
        let index = entries.iter().position(|(other, _)| other.text() == Some(key))?;
        Some(entries.remove(index).1)
    }

    /// The tree without its marks, for printing.
    pub fn to_yaml(&self) -> serde_yaml::Value {
        match &self.content {
            Content::Text(text) => text.as_str().into(),
            Content::Null(_) => serde_yaml::Value::Null,
            Content::List(items) => items.iter().map(Node::to_yaml).collect(),
            Content::Map(entries) => serde_yaml::Value::Mapping(
                entries.iter().map(|(key, value)| (key.to_yaml(), value.to_yaml())).collect(),
            ),
        }
    }
}
