//! Variable-length integers, as PBF and our own work files write them.

/// The bit of each byte that says that more follow.
const MORE: u64 = 0x8080_8080_8080_8080;

/// Takes one number off the front of `bytes`. `None` if it is cut short or too long.
#[inline(always)]
pub fn take(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for index in 0..10 {
        let byte = *bytes.get(index)?;
        value |= u64::from(byte & 0x7f) << (7 * index);
        if byte < 0x80 {
            *bytes = &bytes[index + 1..];
            return Some(value);
        }
    }
    None
}

/// Takes a number that may be negative.
#[inline(always)]
pub fn take_signed(bytes: &mut &[u8]) -> Option<i64> {
    take(bytes).map(unzigzag)
}

/// Takes two signed numbers, such as the steps from one location to the next.
///
/// Their lengths are unpredictable, so two of up to four bytes each are taken at once, with no branch on them.
#[inline(always)]
pub fn take_signed_pair(bytes: &mut &[u8]) -> Option<[i64; 2]> {
    if let Some(&word) = bytes.first_chunk::<8>() {
        let word = u64::from_le_bytes(word);
        let last_bytes = !word & MORE;
        let without_first = last_bytes & last_bytes.wrapping_sub(1);
        // Where the two numbers end, in bits.
        let middle = last_bytes.trailing_zeros() + 1;
        let end = without_first.trailing_zeros() + 1;
        if middle <= 32 && end - middle <= 32 {
            *bytes = &bytes[end as usize / 8..];
            let both = word & (u64::MAX >> (64 - end));
            let first = both & !(u64::MAX << middle);
            let second = both >> middle;
            let halves = squeeze(first | (second << 32));
            return Some([unzigzag(halves & 0xffff_ffff), unzigzag(halves >> 32)]);
        }
    }
    Some([take_signed(bytes)?, take_signed(bytes)?])
}

/// Takes a length and then that many bytes.
#[inline(always)]
pub fn take_bytes<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(take(bytes)?).ok()?;
    bytes.split_off(..length)
}

/// Appends a number, seven bits to a byte, the lowest first.
#[inline(always)]
pub fn put(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends a number that may be negative.
#[inline(always)]
pub fn put_signed(out: &mut Vec<u8>, value: i64) {
    put(out, zigzag(value));
}

/// Writes what [`take_signed_pair`] takes.
#[inline(always)]
pub fn put_signed_pair(out: &mut Vec<u8>, pair: [i64; 2]) {
    let [first, second] = pair.map(zigzag);
    if (first | second) >= 1 << 28 {
        put(out, first);
        put(out, second);
        return;
    }
    let halves = spread(first | (second << 32));
    let (first, first_bits) = mark_leading_bytes(halves & 0xffff_ffff);
    let (second, second_bits) = mark_leading_bytes(halves >> 32);
    // Writing a whole word and cutting it back is faster than writing a varying number of bytes.
    let end = out.len() + (first_bits + second_bits) as usize / 8;
    out.extend_from_slice(&(first | (second << first_bits)).to_le_bytes());
    out.truncate(end);
}

/// Appends a length and then the bytes.
#[inline]
pub fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Sets [`MORE`] in all bytes of a spread number but its last. Returns that, and its length in bits.
#[inline(always)]
fn mark_leading_bytes(number: u64) -> (u64, u32) {
    let leading_bits = (number | 1).ilog2() / 8 * 8;
    let marks = MORE & ((1 << leading_bits) - 1);
    (number | marks, leading_bits + 8)
}

/// In each half of the word, joins the low seven bits of the four bytes.
#[inline(always)]
fn squeeze(word: u64) -> u64 {
    let word = (word & 0x007f_007f_007f_007f) | ((word >> 1) & 0x3f80_3f80_3f80_3f80);
    (word & 0x0000_3fff_0000_3fff) | ((word >> 2) & 0x0fff_c000_0fff_c000)
}

/// The reverse of [`squeeze`].
#[inline(always)]
fn spread(word: u64) -> u64 {
    // Adding bits to themselves moves them up by one place, and adding them three times by two.
    let word = word + 3 * (word & 0x0fff_c000_0fff_c000);
    word + (word & 0x3f80_3f80_3f80_3f80)
}

/// Maps 0, -1, 1, -2, ... to 0, 1, 2, 3, ..., so that small negative numbers are short too.
#[inline(always)]
fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

/// The signed number that an unsigned one stands for.
#[inline(always)]
pub fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_width_come_back() {
        let numbers: Vec<i64> =
            (0..63).flat_map(|bit| [1 << bit, (1 << bit) - 1, -(1 << bit)]).chain([i64::MIN, i64::MAX, 1]).collect();
        let mut bytes = Vec::new();
        numbers.iter().for_each(|&number| put_signed(&mut bytes, number));
        let mut rest = &bytes[..];
        assert_eq!(std::iter::from_fn(|| take_signed(&mut rest)).collect::<Vec<_>>(), numbers);
    }

    #[test]
    fn pairs_of_any_two_widths_come_back() {
        let numbers = || (0..63).flat_map(|bit| [(1 << bit) - 1, -(1 << bit)]);
        let pairs: Vec<[i64; 2]> = numbers().flat_map(|x| numbers().map(move |y| [x, y])).collect();
        let mut bytes = Vec::new();
        pairs.as_flattened().iter().for_each(|&number| put_signed(&mut bytes, number));
        let mut paired = Vec::new();
        pairs.iter().for_each(|&pair| put_signed_pair(&mut paired, pair));
        assert!(paired == bytes);
        let mut rest = &bytes[..];
        assert_eq!(std::iter::from_fn(|| take_signed_pair(&mut rest)).collect::<Vec<_>>(), pairs);
    }

    #[test]
    fn matches_the_protobuf_encoding() {
        let mut bytes = Vec::new();
        put(&mut bytes, 150);
        assert_eq!(bytes, [0x96, 0x01]);
        assert_eq!(take(&mut &[0x96][..]), None);
    }
}
