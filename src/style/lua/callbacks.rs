//! The functions that a script can give, and which of them an object goes to.

use crate::osm::Kind;
use crate::style::Step;

pub const SELECT_MEMBERS: &str = "select_relation_members";
pub const GENERALISE: &str = "process_gen";

/// The names of those that a script has.
#[derive(Clone, Default, PartialEq)]
pub struct Callbacks(pub Vec<String>);

/// The callbacks for the objects of one kind in one step.
pub struct Recipients {
    pub of_tagged: Option<String>,
    pub of_untagged: Option<String>,
    /// Whether each object first goes to `select_relation_members`.
    pub marks_members: bool,
}

impl Callbacks {
    /// All that are looked up.
    pub fn known_names() -> Vec<String> {
        let mut names = vec![SELECT_MEMBERS.to_owned(), GENERALISE.to_owned()];
        for kind in Kind::ALL {
            names.extend(["", "untagged_", "deleted_"].map(|which| format!("process_{which}{}", kind.name())));
            names.push(Callbacks::after(kind));
        }
        names
    }

    /// The name of the one that follows all objects of a kind.
    pub fn after(kind: Kind) -> String {
        format!("after_{}s", kind.name())
    }

    /// Whether the script has this one.
    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|known| known == name)
    }

    /// Where objects go.
    pub fn recipients(&self, step: Step, kind: Kind) -> Recipients {
        let find = |which: &str| Some(format!("process_{which}{}", kind.name())).filter(|name| self.has(name));
        let (of_tagged, of_untagged) = match step {
            Step::Input | Step::Dependent | Step::FormerRelations | Step::Muted => (find(""), find("untagged_")),
            Step::Deleted => (find("deleted_"), find("deleted_")),
            Step::Marked => (find(""), find("")),
        };
        let may_mark = matches!(step, Step::Input | Step::Dependent | Step::FormerRelations);
        let marks_members = may_mark && kind == Kind::Relation && self.has(SELECT_MEMBERS);
        Recipients { of_tagged, of_untagged, marks_members }
    }
}
