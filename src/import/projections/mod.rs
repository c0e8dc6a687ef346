//! Holds the style's projections against the server's `ST_Transform`.
//!
//! Our definitions of EPSG codes are simpler than the server's: some lack their axes, or the shift of their datum.
//! Rows in such a projection would lie apart from all that the server transforms to the same SRID.

mod sample;

use anyhow::{Result, bail, ensure};
use geo::Coord;

use super::Job;
use super::inputs::LocalFile;
use crate::geometry::Projection;
use crate::osm::Location;
use crate::postgres::{Session, TargetSchema, transform};
use crate::schema::Column;
use crate::state::Snapshot;

const TOLERANCE_METRES: f64 = 10.0;

/// These are computed by their own exact formulas.
const EXACT_SRIDS: [u32; 2] = [3857, 4326];

const REMEDY: &str = "Choose another srid, or import in 4326 and convert with ST_Transform";

/// Refuses an SRID that the server does not have. This needs no input, and leaves the session outside a transaction.
pub fn check_known(job: &Job, session: &Session, target: &TargetSchema) -> Result<()> {
    for Usage { projection, table } in usages(job) {
        let srid = projection.srid();
        ensure!(
            transform::is_known(session, target, srid)?,
            "the table {table:?} is in EPSG:{srid}, which the server's spatial_ref_sys lacks. \
             Add it there, or choose another srid"
        );
    }
    Ok(())
}

/// Refuses a projection that differs from the server's where the data is. Leaves the session outside a transaction.
pub fn check(job: &Job, files: &[LocalFile], session: &Session, target: &TargetSchema) -> Result<()> {
    check_at(job, || sample::places(job, files), session, target)
}

/// The same for the data of a state.
pub fn check_stored(job: &Job, snapshot: &Snapshot, session: &Session, target: &TargetSchema) -> Result<()> {
    check_at(job, || Ok(sample::stored_places(job, snapshot)), session, target)
}

fn check_at(
    job: &Job,
    places: impl FnOnce() -> Result<Vec<Location>>,
    session: &Session,
    target: &TargetSchema,
) -> Result<()> {
    let usages = usages(job);
    if usages.is_empty() {
        return Ok(());
    }
    let locations = places()?;
    for &Usage { projection, table } in &usages {
        let answers = transform::project(session, target, projection.srid(), &locations)?;
        let comparison = Comparison::new(projection, &locations, answers);
        let Some(example) = comparison.differences.first() else { continue };
        let finding = format!(
            "the table {table:?} is in EPSG:{}, in which osmgres is over {TOLERANCE_METRES} m from the server's \
             ST_Transform at {} of {} places of the input. {example}",
            projection.srid(),
            comparison.differences.len(),
            comparison.differences.len() + comparison.agreements,
        );
        match comparison.verdict(usages.len()) {
            Verdict::Accept => {}
            Verdict::Warn => job.progress.note(&format!("Warning: {finding}. {REMEDY}, if those places matter.")),
            Verdict::Refuse => bail!("{finding}. {REMEDY}"),
        }
    }
    Ok(())
}

/// A projection that needs checking, and the first table that has a column in it.
struct Usage<'a> {
    projection: &'a Projection,
    table: &'a str,
}

fn usages<'a>(job: &'a Job) -> Vec<Usage<'a>> {
    let mut usages = Vec::new();
    for projection in job.output.projections() {
        if EXACT_SRIDS.contains(&projection.srid()) {
            continue;
        }
        let is_in_it = |column: &Column| column.srid() == Some(projection.srid());
        if let Some(table) = job.schema().users().find(|table| table.columns.iter().any(is_in_it)) {
            usages.push(Usage { projection, table: &table.name });
        }
    }
    usages
}

/// How one projection fares at the sampled places. A place that neither side can project is left out.
struct Comparison {
    agreements: usize,
    /// A sentence on each place that is too far off.
    differences: Vec<String>,
}

enum Verdict {
    Accept,
    Warn,
    Refuse,
}

impl Comparison {
    fn new(projection: &Projection, locations: &[Location], answers: Vec<Result<Coord, String>>) -> Comparison {
        let mut comparison = Comparison { agreements: 0, differences: Vec::new() };
        for (&location, answer) in locations.iter().zip(answers) {
            let difference = match (projection.point(location), answer) {
                (Some(ours), Ok(theirs)) => {
                    let metres = projection.metres_between(ours, theirs);
                    if metres <= TOLERANCE_METRES {
                        comparison.agreements += 1;
                        continue;
                    }
                    format!("they are {metres:.1} m apart")
                }
                (Some(_), Err(reason)) => format!("the server has no coordinates ({reason})"),
                (None, Ok(_)) => "osmgres has no coordinates".to_owned(),
                (None, Err(_)) => continue,
            };
            let sentence = format!("At longitude {}, latitude {}, {difference}", location.lon(), location.lat());
            comparison.differences.push(sentence);
        }
        comparison
    }

    /// Half of the places must agree. Several projections may each be meant for a part of the data, so they share that half.
    fn verdict(&self, projections: usize) -> Verdict {
        let places = self.agreements + self.differences.len();
        if self.agreements * 2 * projections < places {
            Verdict::Refuse
        } else if self.differences.len() > 1 {
            Verdict::Warn
        } else {
            Verdict::Accept
        }
    }
}
