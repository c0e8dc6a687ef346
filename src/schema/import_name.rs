//! What tells the imports of one PostgreSQL schema apart.

/// It is a part of the names of staging tables, which have 63 bytes in all.
const MAX_BYTES: usize = 20;

/// The end of the names of an import's record, problems and tile functions. The first import of a schema has none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ImportName(Option<String>);

impl ImportName {
    /// That of the first import.
    pub const FIRST: ImportName = ImportName(None);

    /// Such a name needs no quotes in SQL, in a shell or in a URL.
    pub fn new(name: &str) -> Result<ImportName, &'static str> {
        if (1..=MAX_BYTES).contains(&name.len()) && name.chars().all(is_allowed) {
            Ok(ImportName(Some(name.into())))
        } else {
            Err("the name of an import is 1 to 20 of the characters a-z, 0-9 and _")
        }
    }

    /// A name for an import with these tables: their prefix if they share one, or else the first of them.
    pub fn suggest(tables: &[&str], is_taken: impl Fn(&str) -> bool) -> String {
        let stem = common_prefix(tables).or(tables.first().copied()).unwrap_or("import");
        let stem: String = stem.to_ascii_lowercase().chars().map(|c| if is_allowed(c) { c } else { '_' }).collect();
        let ending_in = |end: &str| format!("{}{end}", &stem[..stem.len().min(MAX_BYTES - end.len())]);
        let mut name = ending_in("");
        let mut number = 1;
        while is_taken(&name) {
            number += 1;
            name = ending_in(&format!("_{number}"));
        }
        name
    }

    /// `None` for the first import.
    pub fn as_str(&self) -> Option<&str> {
        self.0.as_deref()
    }

    /// The name of this import's table, given that of the first import's.
    pub fn own(&self, usual: &str) -> String {
        match &self.0 {
            Some(name) => format!("{usual}_{name}"),
            None => usual.to_owned(),
        }
    }

    /// The same for a function. Tile servers name it as they do a table, and `osmgres_tiles_roads` is a tile copy.
    pub fn own_function(&self, usual: &str) -> String {
        match &self.0 {
            Some(name) => format!("{usual}_of_{name}"),
            None => usual.to_owned(),
        }
    }
}

fn is_allowed(character: char) -> bool {
    character.is_ascii_lowercase() || character.is_ascii_digit() || character == '_'
}

/// The most words that several names all start with.
fn common_prefix<'a>(names: &[&'a str]) -> Option<&'a str> {
    let (first, others) = names.split_first().filter(|(_, others)| !others.is_empty())?;
    let is_shared = |end: &usize| *end > 0 && others.iter().all(|other| other.starts_with(&first[..=*end]));
    first.rmatch_indices('_').map(|(end, _)| end).find(is_shared).map(|end| &first[..end])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_suggestion_is_valid_and_free() {
        let cases: [(&[&str], &str); 7] = [
            (&["planet_osm_point", "planet_osm_polygon"], "planet_osm"),
            (&["bus_stops"], "bus_stops"),
            (&["bus_stops", "routes"], "bus_stops"),
            (&["_a", "_b"], "_a"),
            (&["Straßen; DE"], "stra_en__de"),
            (&["a_name_that_is_already_taken"], "a_name_that_is_alr_2"),
            (&[], "import"),
        ];
        for (tables, expected) in cases {
            let name = ImportName::suggest(tables, |name| name == "a_name_that_is_alrea");
            assert_eq!(name, expected);
            assert!(ImportName::new(&name).is_ok());
        }
    }
}
