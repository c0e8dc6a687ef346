//! Replaces the matches of several regular expressions in one pass, so that none sees what another has put in.

use regex::Regex;

/// Expressions, and the text that takes the place of each one's matches.
pub struct Substitution(pub Vec<(Regex, String)>);

impl Substitution {
    /// Of two matches that start at one place, that of the earlier expression counts. An empty one never does.
    pub fn apply(&self, text: &str) -> String {
        let mut result = String::with_capacity(text.len());
        let mut done = 0;
        loop {
            let next_matches = self.0.iter().filter_map(|(regex, replacement)| {
                let found = regex.find_at(text, done).filter(|found| !found.is_empty())?;
                Some((found, replacement))
            });
            let Some((found, replacement)) = next_matches.min_by_key(|(found, _)| found.start()) else {
                return result + &text[done..];
            };
            result += &text[done..found.start()];
            result += replacement;
            done = found.end();
        }
    }
}
