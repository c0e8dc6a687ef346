//! Variable-length integers, as PBF and our own work files write them.

/// Takes one number off the front of `bytes`. `None` if it is cut short or too long.
#[inline(always)]
pub fn take(bytes: &mut &[u8]) -> Option<u64> {
    // Whether the next delta has one, two or three bytes is unpredictable, so do not branch on it.
    if let Some(&word) = bytes.first_chunk::<4>() {
        let word = u32::from_le_bytes(word);
        let last_bytes = !word & 0x8080_8080;
        if last_bytes != 0 {
            let word = word & (last_bytes ^ (last_bytes - 1));
            *bytes = &bytes[(last_bytes.trailing_zeros() as usize >> 3) + 1..];
            return Some(squeeze(word));
        }
    }
    let (value, length) = peek_long(bytes)?;
    *bytes = &bytes[length..];
    Some(value)
}

/// The same for a number that is usually below 128, as a length is. What follows it need not wait for it.
#[inline(always)]
pub fn take_small(bytes: &mut &[u8]) -> Option<u64> {
    match **bytes {
        [number @ ..0x80, ref rest @ ..] => {
            *bytes = rest;
            Some(number.into())
        }
        _ => take(bytes),
    }
}

/// Takes two signed numbers, such as the steps to a location, mostly with one load.
#[inline(always)]
pub fn take_signed_pair(bytes: &mut &[u8]) -> Option<[i64; 2]> {
    if let Some(&word) = bytes.first_chunk::<8>() {
        let word = u64::from_le_bytes(word);
        let last_bytes = !word & 0x8080_8080_8080_8080;
        let [middle, end] = [last_bytes, last_bytes & last_bytes.wrapping_sub(1)].map(|bits| bits.trailing_zeros() + 1);
        if middle <= 32 && end - middle <= 32 {
            *bytes = &bytes[end as usize / 8..];
            let word = word & u64::MAX >> (64 - end);
            return Some([word & !(u64::MAX << middle), word >> middle].map(|part| unzigzag(squeeze(part as u32))));
        }
    }
    Some([take_signed(bytes)?, take_signed(bytes)?])
}

/// Joins the low seven bits of each byte.
#[inline(always)]
fn squeeze(word: u32) -> u64 {
    (word & 0x7f | word >> 1 & 0x3f80 | word >> 2 & 0x1f_c000 | word >> 3 & 0xfe0_0000).into()
}

fn peek_long(bytes: &[u8]) -> Option<(u64, usize)> {
    let mut value = 0;
    for (index, &byte) in bytes.iter().take(10).enumerate() {
        value |= u64::from(byte & 0x7f) << (7 * index);
        if byte < 0x80 {
            return Some((value, index + 1));
        }
    }
    None
}

#[inline(always)]
pub fn take_signed(bytes: &mut &[u8]) -> Option<i64> {
    take(bytes).map(unzigzag)
}

/// Takes a length and then that many bytes.
#[inline]
pub fn take_bytes<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(take_small(bytes)?).ok()?;
    bytes.split_off(..length)
}

#[inline(always)]
pub fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

#[inline(always)]
pub fn put(out: &mut Vec<u8>, mut value: u64) {
    if value < 1 << 28 {
        let length = (value | 1).ilog2() as usize / 7 + 1;
        let spread = value & 0x7f | value << 1 & 0x7f00 | value << 2 & 0x7f_0000 | value << 3 & 0x7f00_0000;
        let word = spread as u32 | 0x0080_8080 >> (8 * (4 - length));
        out.extend_from_slice(&word.to_le_bytes());
        out.truncate(out.len() - 4 + length);
        return;
    }
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

#[inline(always)]
pub fn put_small(out: &mut Vec<u8>, value: u64) {
    if value < 0x80 { out.push(value as u8) } else { put(out, value) }
}

#[inline(always)]
pub fn put_signed(out: &mut Vec<u8>, value: i64) {
    put(out, (value << 1 ^ value >> 63) as u64);
}

#[inline]
pub fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_small(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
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
        let numbers = || (0..63).step_by(3).flat_map(|bit| [(1 << bit) - 1, -(1 << bit)]);
        let pairs: Vec<[i64; 2]> = numbers().flat_map(|x| numbers().map(move |y| [x, y])).collect();
        let mut bytes = Vec::new();
        pairs.as_flattened().iter().for_each(|&number| put_signed(&mut bytes, number));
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
