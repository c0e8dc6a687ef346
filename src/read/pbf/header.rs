//! The header block: what a file demands of its reader, what it covers, and how to keep it current.

use anyhow::{Context, Result, bail};
use osmpbf::{Blob, BlobReader, HeaderBBox};

use super::wire::{put_bytes_field, put_number_field};
use crate::geometry::Bounds;
use crate::osm::Location;
use crate::read::Replication;
use crate::read::purpose::HISTORY;

/// What a file says of itself.
#[derive(Clone, Default)]
pub struct Header {
    pub replication: Replication,
    /// The area that it was cut to.
    pub boxes: Option<Vec<Bounds>>,
}

/// Reads a `HeaderBlock` message, and refuses a file that needs a feature which we lack.
pub fn read(message: &[u8]) -> Result<Header> {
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
    let replication = Replication {
        server: header.osmosis_replication_base_url().filter(|url| !url.is_empty()).map(str::to_owned),
        sequence: header.osmosis_replication_sequence_number().and_then(|number| number.try_into().ok()),
        timestamp: header.osmosis_replication_timestamp().filter(|&seconds| seconds > 0),
    };
    Ok(Header { replication, boxes: header.bbox().and_then(|bounds| boxes(&bounds)) })
}

/// `None` if it is empty or damaged. One that lies across 180° becomes two.
fn boxes(&HeaderBBox { left, right, top, bottom }: &HeaderBBox) -> Option<Vec<Bounds>> {
    let corner = |lon: f64, lat: f64| Location::from_degrees(lon.clamp(-180.0, 180.0), lat.clamp(-90.0, 90.0));
    let spans = if left <= right { vec![[left, right]] } else { vec![[left, 180.0], [-180.0, right]] };
    let bounds = |[west, east]: [f64; 2]| Bounds { min: corner(west, bottom), max: corner(east, top) };
    spans.into_iter().map(|span| bounds(span).within(Bounds::WORLD)).collect()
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
