//! Brings the digits and marks of all scripts to one form.

/// These two have no counterpart in ASCII, as each has only one use.
pub const ARABIC_DECIMAL_MARK: char = '\u{66b}';
pub const ARABIC_GROUPING_MARK: char = '\u{66c}';

/// The zero of each run of ten decimal digits in Unicode 14, in order.
const ZEROS: [u32; 66] = [
    0x30, 0x660, 0x6f0, 0x7c0, 0x966, 0x9e6, 0xa66, 0xae6, 0xb66, 0xbe6, 0xc66, 0xce6, 0xd66, 0xde6, 0xe50, 0xed0,
    0xf20, 0x1040, 0x1090, 0x17e0, 0x1810, 0x1946, 0x19d0, 0x1a80, 0x1a90, 0x1b50, 0x1bb0, 0x1c40, 0x1c50, 0xa620,
    0xa8d0, 0xa900, 0xa9d0, 0xa9f0, 0xaa50, 0xabf0, 0xff10, 0x104a0, 0x10d30, 0x11066, 0x110f0, 0x11136, 0x111d0,
    0x112f0, 0x11450, 0x114d0, 0x11650, 0x116c0, 0x11730, 0x118e0, 0x11950, 0x11c50, 0x11d50, 0x11da0, 0x16a60,
    0x16ac0, 0x16b50, 0x1d7ce, 0x1d7d8, 0x1d7e2, 0x1d7ec, 0x1d7f6, 0x1e140, 0x1e2f0, 0x1e950, 0x1fbf0,
];

/// The text with ASCII digits, signs, spaces and quotes, and with nothing invisible around it.
///
/// `None` if it has no digit, or those of two scripts, which are more likely two numbers than one.
pub fn normalise(text: &str) -> Option<String> {
    if !text.contains(char::is_numeric) {
        return None;
    }
    let mut script = None;
    let mut normal = String::with_capacity(text.len());
    for character in text.trim_matches(|character: char| character.is_whitespace() || is_invisible(character)).chars() {
        match digit(character) {
            Some((zero, _)) if *script.get_or_insert(zero) != zero => return None,
            Some((_, ascii)) => normal.push(ascii),
            // Text that runs from right to left has such a mark beside the sign or the unit.
            None if is_invisible(character) && !normal.ends_with(|last: char| last.is_ascii_digit()) => {}
            None => normal.push(mark(character)),
        }
    }
    Some(normal)
}

/// The zero of its script, and the same digit in ASCII.
fn digit(character: char) -> Option<(u32, char)> {
    let code = u32::from(character);
    let zero = *ZEROS[..ZEROS.partition_point(|&zero| zero <= code)].last()?;
    Some((zero, char::from_digit(code - zero, 10)?))
}

fn mark(character: char) -> char {
    match character {
        // The minus sign, the hyphens, the figure dash and the en dash.
        '\u{2212}' | '\u{2010}'..='\u{2013}' => '-',
        '’' | '‘' | '′' | 'ʼ' | '´' | '`' => '\'',
        '”' | '“' | '″' => '"',
        // The Arabic comma.
        '\u{60c}' => ',',
        // The full-width forms of ASCII.
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(character) - 0xfee0).unwrap_or(character),
        _ if character.is_whitespace() && !character.is_control() => ' ',
        _ => character,
    }
}

/// Marks of direction, and spaces without width.
fn is_invisible(character: char) -> bool {
    matches!(character, '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}')
}
