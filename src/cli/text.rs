//! Numbers, times and tables as people read them.

use std::io::{self, Write};
use std::time::Duration;

/// A number with its thousands set apart.
pub fn count(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// `1 row`, `2 rows`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

/// A time in the units that suit its size.
pub fn duration(duration: Duration) -> String {
    match duration.as_secs() {
        0 => format!("{:.2} s", duration.as_secs_f64()),
        1..100 => format!("{:.1} s", duration.as_secs_f64()),
        seconds @ ..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds @ ..172_800 => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
        seconds => format!("{} days", seconds / 86_400),
    }
}

/// Data can hold escape sequences, which a terminal would obey.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { '\u{FFFD}' } else { c }).collect()
}

/// Text on one line, cut short if it has more characters than `width`.
pub fn shortened(text: &str, width: usize) -> String {
    let line = text.replace('\n', " ");
    if line.chars().count() > width { format!("{line:.0$}…", width - 1) } else { line }
}

/// Writes a line to standard error. A closed log is no reason to stop working.
pub fn log(line: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(line));
}

/// A word that a shell will take as it is.
pub fn shell_word(word: &str) -> String {
    shlex::try_quote(word).map_or_else(|_| word.into(), Into::into)
}

/// Writes indented columns. `alignment` has `<` or `>` for each.
pub fn columns<const N: usize>(out: &mut dyn Write, alignment: &[u8; N], rows: &[[String; N]]) -> io::Result<()> {
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    for row in rows {
        let cells = row.iter().zip(widths).zip(alignment).map(|((cell, width), side)| match side {
            b'>' => format!("{cell:>width$}"),
            _ => format!("{cell:<width$}"),
        });
        writeln!(out, "  {}", printable(cells.collect::<Vec<_>>().join("  ").trim_end()))?;
    }
    Ok(())
}
