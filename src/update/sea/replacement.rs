//! Which exact strands take the place of which.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;

use crate::derive::sea::{self, Coast, Fault, Frames, Landmarks, Strand, Usage, WayEdit};
use crate::postgres::sea::CoastTable;
use crate::store::IdFileWriter;

/// The coast is closed before it and after it.
pub struct Replacement {
    /// All strands of these go.
    pub ways: Vec<i64>,
    /// And the invented ones too.
    pub with_invented: bool,
    pub strands: Vec<Strand>,
    pub leaves_no_coast: bool,
}

impl Replacement {
    /// For edits that leave all ends as they are.
    pub fn of(edits: Vec<WayEdit>) -> Replacement {
        let ways = edits.iter().map(|edit| edit.way).collect();
        let strands = edits.into_iter().flat_map(|edit| edit.new).collect();
        Replacement { ways, with_invented: false, strands, leaves_no_coast: false }
    }

    /// For any others. It mends the whole coast anew, from a copy that it keeps in `folder` meanwhile.
    pub fn mended(
        edits: Vec<WayEdit>,
        table: CoastTable,
        irregular: &[Strand],
        frames: &Frames,
        landmarks: &Landmarks,
        folder: &Path,
        faults: &mut Vec<Fault>,
    ) -> Result<Replacement> {
        let mut ways: BTreeSet<i64> = edits.iter().map(|edit| edit.way).collect();
        let path = folder.join("coastline");
        let file = IdFileWriter::create(path.clone())?;
        let mut segments = file.segments();
        let mut numbers = 0..;
        let mut add =
            |strand: Strand| segments.push(numbers.next().unwrap_or(0), |out| strand.into_mapped().encode(out));
        table.for_each_of_a_way(|strand| if ways.contains(&strand.way) { Ok(()) } else { add(strand) })?;
        edits.into_iter().flat_map(|edit| edit.new).try_for_each(add)?;
        segments.flush()?;
        let file = file.finish()?;
        std::fs::remove_file(path)?;

        let mut coast = Coast::new(file.entries().map(|(_, strand)| strand))?;
        faults.extend(sea::mend(&mut coast, frames, landmarks)?);
        let is_mended = |strand: &Strand| matches!(strand.usage, Usage::Turned | Usage::Unused);
        ways.extend(irregular.iter().cloned().chain(coast.strands()).filter(is_mended).map(|strand| strand.way));
        let strands = coast.strands().filter(|it| it.usage == Usage::Invented || ways.contains(&it.way)).collect();
        file.check()?;
        Ok(Replacement {
            ways: ways.into_iter().collect(),
            with_invented: true,
            strands,
            leaves_no_coast: coast.is_empty(),
        })
    }
}
