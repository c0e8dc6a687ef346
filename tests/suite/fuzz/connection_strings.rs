//! Connection strings and URLs. They are only parsed: nothing connects.

use osmgres::postgres::Server;

use super::engine::{Target, text_words};

const SEEDS: &[&str] = &[
    "gis",
    "host=localhost port=5432 user=me dbname=gis password=secret sslmode=require connect_timeout=5",
    r"host = 'a.invalid,b.invalid' hostaddr=127.0.0.1,::1 port=1,2 dbname='it\'s a \\' options='-c a=b'",
    "postgresql://me:se%20cret@localhost:5432/gis?sslmode=disable&application_name=x",
    "postgres://[::1]:1,b.invalid:2/gis?target_session_attrs=read-write",
    "postgresql:///gis?host=%2Fnowhere",
];

const WORDS: &[&str] = &[
    "'",
    "\\",
    "=",
    " ",
    ",",
    ":",
    "@",
    "/",
    "?",
    "&",
    "[",
    "]",
    "%",
    "%00",
    "%ff",
    "é",
    "\u{a0}",
    "65536",
    "postgresql://",
    " dbname=''",
    " user=",
    " requiressl=1",
    "&ssl=true",
    " sslrootcert=system",
];

fn parses(input: &[u8]) -> bool {
    let Ok(server) = Server::new(Some(&String::from_utf8_lossy(input)), &[]) else { return false };
    assert!(server.conninfo_to_reuse().starts_with(&server.conninfo()));
    true
}

#[test]
fn mutated() {
    Target { name: "connection_strings", seeds: text_words(SEEDS), words: text_words(WORDS) }.fuzz(parses);
}
