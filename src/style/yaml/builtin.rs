//! The styles that are compiled into the binary.

/// A style that is compiled into the binary.
pub struct Builtin {
    pub name: &'static str,
    pub text: &'static str,
}

/// All of them, as `style list` shows them.
pub const STYLES: [Builtin; 4] = [
    Builtin { name: "default", text: include_str!("../../../styles/default.yaml") },
    Builtin { name: "shortbread", text: include_str!("../../../styles/shortbread.yaml") },
    Builtin { name: "osm2pgsql", text: include_str!("../../../styles/osm2pgsql.yaml") },
    Builtin { name: "carto", text: include_str!("../../../styles/carto.yaml") },
];

/// The condition under which a closed way is an area, unless a style has its own.
pub const AREAS: &str = include_str!("../../../styles/rules/areas.yaml");

/// The one with this name.
pub fn find(name: &str) -> Option<&'static Builtin> {
    STYLES.iter().find(|style| style.name == name)
}
