//! Runs as version 1 of the checkpoint has them: each record follows its key (`u64`) and length (`u32`), both little-endian.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::packing::Packing;
use super::run::{Run, RunWriter};
use super::spill::SpillFile;

/// Writes such a run again at the end of its file, as runs are now.
pub(super) fn repack(file: &SpillFile, packing: &dyn Packing, plain: Range<u64>) -> Result<Run> {
    let mut writer = RunWriter::new(file, packing)?;
    copy_records(file, plain, &mut writer).with_context(|| format!("cannot go on with {}", file.path().display()))?;
    writer.finish()
}

fn copy_records(file: &SpillFile, plain: Range<u64>, writer: &mut RunWriter) -> Result<()> {
    let mut input = BufReader::new(File::open(file.path())?);
    input.seek(SeekFrom::Start(plain.start))?;
    let mut input = input.take(plain.end - plain.start);
    let mut record = Vec::new();
    let mut last_key = 0;
    while input.limit() > 0 {
        let key = u64::from_le_bytes(read_array(&mut input)?);
        let length = u32::from_le_bytes(read_array(&mut input)?);
        ensure!(key >= last_key && u64::from(length) <= input.limit(), "it is damaged");
        record.resize(length as usize, 0);
        input.read_exact(&mut record)?;
        writer.write(key, &record)?;
        last_key = key;
    }
    Ok(())
}

fn read_array<const N: usize>(input: &mut impl Read) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use crate::store::{Merge, Sorter, packing::AsTheyAre};

    #[test]
    fn a_stream_of_the_first_release_is_resumed() {
        let folder = tempfile::tempdir().unwrap();
        let record = |key: u64, text: &str| [&key.to_le_bytes()[..], &2_u32.to_le_bytes(), text.as_bytes()].concat();
        let file = [record(1, "aa"), record(7, "dd"), record(3, "bb"), record(9, "written later")].concat();
        std::fs::write(folder.path().join("rows-0"), file).unwrap();
        let state = r#"{"runs":[{"start":0,"end":28},{"start":28,"end":42}],"records":3}"#;

        let states = [serde_json::from_str(state).unwrap()];
        let sorter = Sorter::resume(folder.path(), "rows", vec![Box::new(AsTheyAre)], &states).unwrap();
        let mut buffer = sorter.buffer(1000);
        buffer.push(0, 5, b"cc").unwrap();
        buffer.flush().unwrap();

        let stream = &sorter.streams()[0];
        let mut merge = Merge::new(stream, 1 << 20).unwrap();
        for (key, text) in [(1, b"aa"), (3, b"bb"), (5, b"cc"), (7, b"dd")] {
            assert_eq!(merge.next_record().unwrap(), Some((key, &text[..])));
        }
        assert_eq!(merge.next_record().unwrap(), None);
        assert_eq!(stream.records(), 4);
    }
}
