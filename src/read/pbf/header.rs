//! The header block: what a file demands of its reader, and how to keep it current.

use anyhow::{Context, Result, bail};
use osmpbf::{Blob, BlobReader};

use crate::read::{HISTORY, Replication, varint};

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
    let mut blob = vec![1 << 3 | 2];
    varint::put_bytes(&mut blob, message);
    let mut header = vec![1 << 3 | 2, 0, 3 << 3];
    varint::put(&mut header, blob.len() as u64);
    let framed = [&(header.len() as u32).to_be_bytes()[..], &header, &blob].concat();
    Ok(BlobReader::new(&framed[..]).next().context("no blob")??)
}
