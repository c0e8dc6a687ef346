//! `state.json` and `history.json`, as an update reads them when it starts.

use std::path::Path;

use osmgres::state::{Claim, Owner, StateDir};

use super::engine::{Target, overwrite, text_words};
use crate::support::wait_until;

const ID: &str = "import-1";
/// An input is the two files, with this between them.
const SEPARATOR: u8 = b'~';

const SEEDS: &[&str] = &[
    r#"{"format":1,"target":"here","owner":{"server":"s","database":1,"record":2}}~
       {"current":[0],"earlier":[{"layers":[0,5],"replaced_at":1600000000},{"layers":[],"replaced_at":9000000000}]}"#,
    r#"{"format":1,"target":"here"}~{"current":[],"earlier":[]}"#,
];

const WORDS: &[&str] =
    &["null", "[", "{", "\"", "\\ud800", "-", "1e400", "-9223372036854775808", "18446744073709551615", "\"owner\":"];

fn is_claimed(folder: &Path, input: &[u8]) -> bool {
    let subfolder = folder.join(ID);
    std::fs::create_dir_all(subfolder.join("0")).unwrap();
    let mut contents = input.split(|&byte| byte == SEPARATOR);
    for name in ["state.json", "history.json"] {
        overwrite(&subfolder.join(name), contents.next().unwrap_or_default());
    }
    let owner = Owner { server: "s".into(), database: 1, record: 2 };
    let state_dir = StateDir::recorded(folder, "here");
    // The layer has no files, so that a claim that would copy it fails.
    let claim = state_dir.claim(ID, &[0], &owner);
    // A process that another test is just starting holds a copy of each lock for a moment.
    wait_until(|| state_dir.open(ID).map(|folder| folder.tidy(&[0])).is_ok());
    assert!(subfolder.join("0").is_dir(), "a committed layer was removed");
    matches!(claim, Ok(Claim::Own | Claim::Adopted))
}

#[test]
fn mutated() {
    let folder = tempfile::tempdir().unwrap();
    let target = Target { name: "manifests", seeds: text_words(SEEDS), words: text_words(WORDS) };
    target.fuzz(move |input| is_claimed(folder.path(), input));
}
