//! How the owner of a stream, who knows what its records hold, makes them smaller than zstd alone could.

use crate::read::varint;

/// The two places that the bytes of a record can go to. Each is compressed by itself, so that they do not blur each other.
#[derive(Default)]
pub struct Lanes<T> {
    /// Bytes that other records are likely to have too.
    pub repeating: T,
    /// Numbers, which seldom come twice.
    pub varying: T,
}

/// A way of packing records.
pub trait Packing: Send + Sync {
    /// Starts on one run.
    fn packer(&self) -> Box<dyn Packer>;
}

/// Packs or unpacks the records of one run, in order. So it can write a record as its difference from the last.
pub trait Packer: Send {
    /// Appends a record to the lanes.
    fn pack(&mut self, record: &[u8], lanes: &mut Lanes<Vec<u8>>);

    /// Takes a record off the front of the lanes, and appends it to `record`. `None` if they are damaged.
    fn unpack(&mut self, lanes: &mut Lanes<&[u8]>, record: &mut Vec<u8>) -> Option<()>;
}

/// Leaves all to zstd.
pub(super) struct AsTheyAre;

impl Packing for AsTheyAre {
    fn packer(&self) -> Box<dyn Packer> {
        Box::new(AsTheyAre)
    }
}

impl Packer for AsTheyAre {
    fn pack(&mut self, record: &[u8], lanes: &mut Lanes<Vec<u8>>) {
        varint::put_bytes(&mut lanes.repeating, record);
    }

    fn unpack(&mut self, lanes: &mut Lanes<&[u8]>, record: &mut Vec<u8>) -> Option<()> {
        record.extend_from_slice(varint::take_bytes(&mut lanes.repeating)?);
        Some(())
    }
}
