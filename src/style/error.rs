//! A fault in a style, shown with the line that it is on.

use std::fmt;

/// A mistake in a style, and where it is.
#[derive(Debug, thiserror::Error)]
pub struct StyleError {
    file: String,
    message: String,
    place: Option<TextPosition>,
}

#[derive(Debug)]
struct TextPosition {
    line: usize,
    column: usize,
    text: String,
}

impl StyleError {
    /// One that is about a whole file.
    pub fn new(file: &str, message: impl Into<String>) -> StyleError {
        StyleError { file: file.to_owned(), message: message.into(), place: None }
    }

    /// The line that it is on, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.place.as_ref().map(|place| place.line)
    }

    /// Drops its line and column.
    pub fn without_place(self) -> StyleError {
        StyleError { place: None, ..self }
    }

    /// Points at a line and column of `text`, both counted from 1.
    pub fn at(mut self, text: &str, line: usize, column: usize) -> StyleError {
        let text = text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
        let visible = |c: char| {
            if c == '\t' {
                '→'
            } else if c.is_control() {
                '\u{FFFD}'
            } else {
                c
            }
        };
        self.place = Some(TextPosition { line, column, text: text.chars().take(400).map(visible).collect() });
        self
    }
}

impl fmt::Display for StyleError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let StyleError { file, message, place } = self;
        let Some(TextPosition { line, column, text }) = place else { return write!(f, "{file}: {message}") };
        let margin = " ".repeat(line.to_string().len());
        let indent = " ".repeat(column.saturating_sub(1).min(text.chars().count()));
        write!(f, "{file}:{line}:{column}: {message}\n {line} | {text}\n {margin} | {indent}^")
    }
}

/// "Did you mean ...?" for a near miss, or else the whole choice.
pub fn suggest(word: &str, choices: &[&str]) -> String {
    let likeness = |choice: &str| strsim::jaro_winkler(&word.to_lowercase(), choice);
    let is_typo = |choice: &&&str| strsim::damerau_levenshtein(word, choice) == 1;
    let nearest = choices.iter().find(is_typo).or(choices.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))));
    match nearest {
        Some(nearest) if is_typo(&nearest) || likeness(nearest) > 0.75 => format!("Did you mean `{nearest}`?"),
        _ => format!("Use one of: {}", choices.join(", ")),
    }
}
