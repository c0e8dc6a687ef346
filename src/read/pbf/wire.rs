//! The Protocol Buffers wire format. Messages are read in place.

use crate::read::varint;

/// What is wrong with a block. The caller knows which one it is.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(pub &'static str);

const CUT_SHORT: Malformed = Malformed("a field is cut short");

// A field starts with a key: its number, and in the low three bits one of these wire types.
const VARINT: u64 = 0;
const FIXED_64: u64 = 1;
const BYTES: u64 = 2;
const FIXED_32: u64 = 5;

/// The content of one field of a message.
#[derive(Clone, Copy)]
pub enum Field<'a> {
    Number(u64),
    /// A string, a message or a packed array.
    Bytes(&'a [u8]),
    /// A number of fixed width, which OSM data does not use.
    Fixed,
}

/// Calls `visit` with the number and content of each field of a message.
#[inline]
pub fn for_each_field<'a>(
    mut message: &'a [u8],
    mut visit: impl FnMut(u64, Field<'a>) -> Result<(), Malformed>,
) -> Result<(), Malformed> {
    while !message.is_empty() {
        let key = varint::take(&mut message).ok_or(CUT_SHORT)?;
        let field = match key & 7 {
            VARINT => varint::take(&mut message).map(Field::Number),
            FIXED_64 => message.split_off(..8).map(|_| Field::Fixed),
            BYTES => varint::take_bytes(&mut message).map(Field::Bytes),
            FIXED_32 => message.split_off(..4).map(|_| Field::Fixed),
            _ => return Err(Malformed("a field has an unknown wire type")),
        };
        visit(key >> 3, field.ok_or(CUT_SHORT)?)?;
    }
    Ok(())
}

/// Appends a field that holds a number.
pub fn put_number_field(out: &mut Vec<u8>, number: u64, value: u64) {
    varint::put(out, (number << 3) | VARINT);
    varint::put(out, value);
}

/// Appends a field that holds a string, a message or a packed array.
pub fn put_bytes_field(out: &mut Vec<u8>, number: u64, content: &[u8]) {
    varint::put(out, (number << 3) | BYTES);
    varint::put_bytes(out, content);
}

/// A packed array of numbers.
#[derive(Clone, Copy, Default)]
pub struct Packed<'a> {
    bytes: &'a [u8],
    sum: i64,
}

const UNEVEN: Malformed = Malformed("arrays that belong together differ in length");

impl<'a> Packed<'a> {
    /// Takes a field as this array's content.
    #[inline]
    pub fn set(&mut self, field: Field<'a>) -> Result<(), Malformed> {
        match field {
            Field::Bytes(bytes) if self.is_empty() => self.bytes = bytes,
            _ => return Err(Malformed("an array is not packed into one field")),
        }
        Ok(())
    }

    /// Whether all its numbers have been taken.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// Takes the next number.
    #[inline(always)]
    pub fn number(&mut self) -> Result<u64, Malformed> {
        varint::take(&mut self.bytes).ok_or(UNEVEN)
    }

    /// Takes all the zeros that come next, up to a limit, and tells how many.
    #[inline]
    pub fn zeros(&mut self, most: usize) -> usize {
        let count = self.bytes.iter().take(most).take_while(|&&byte| byte == 0).count();
        self.bytes = &self.bytes[count..];
        count
    }

    /// The next value of an array that holds differences.
    #[inline(always)]
    pub fn running_sum(&mut self) -> Result<i64, Malformed> {
        self.sum = self.sum.wrapping_add(varint::unzigzag(self.number()?));
        Ok(self.sum)
    }

    /// Checks that arrays which were read in step have all come to their end.
    #[inline]
    pub fn finish<const N: usize>(arrays: [Self; N]) -> Result<(), Malformed> {
        if arrays.iter().all(Self::is_empty) { Ok(()) } else { Err(UNEVEN) }
    }
}
