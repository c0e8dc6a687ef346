//! The header block: what a file demands of its reader, and how to keep it current.

use anyhow::{Context, Result, bail};
use osmpbf::{Blob, BlobReader};

use super::wire::{put_bytes_field, put_number_field};
use crate::read::Replication;
use crate::read::purpose::HISTORY;

/// Reads a `HeaderBlock` message, and refuses a file that needs a feature which we lack.
pub fn read(message: &[u8]) -> Result<Replication> {
    let header = raw_blob(message).and_then(|blob| Ok(blob.to_headerblock()?)).context("its header is damaged")?;
    for feature in header.required_features() {
        match feature.as_str() {
            "OsmSchema-V0.6" | "DenseNodes" | "LocationsOnWays" => {}
            "HistoricalInformation" => bail!(HISTORY),
            unknown => {
                bail!("it needs the PBF feature {unknown:?}, which osmgres lacks. Write it again with osmium cat")
            }
        }
    }
    Ok(Replication {
        server: header.osmosis_replication_base_url().filter(|url| !url.is_empty()).map(str::to_owned),
        sequence: header.osmosis_replication_sequence_number().and_then(|number| number.try_into().ok()),
        timestamp: header.osmosis_replication_timestamp().filter(|&seconds| seconds > 0),
    })
}

/// Hands `osmpbf`, which knows only zlib, a message that is already unpacked.
pub(super) fn raw_blob(message: &[u8]) -> Result<Blob> {
    const BLOB_RAW: u64 = 1;
    const HEADER_TYPE: u64 = 1;
    const HEADER_BLOB_SIZE: u64 = 3;
    let mut blob = Vec::new();
    put_bytes_field(&mut blob, BLOB_RAW, message);
    let mut header = Vec::new();
    put_bytes_field(&mut header, HEADER_TYPE, b"");
    put_number_field(&mut header, HEADER_BLOB_SIZE, blob.len() as u64);
    let header_size = (header.len() as u32).to_be_bytes();
    let framed = [&header_size[..], &header, &blob].concat();
    Ok(BlobReader::new(&framed[..]).next().context("no blob")??)
}
