//! The two segments (files in the work directory) of a *run*, which is what one thread made of some
//! blocks of input. Both are named by the run's random id.
//!
//! `spill-ID` is deleted once it has been grouped. It has the [records](super::record) in a bin for
//! each hash partition, and the [sample](super::sample) of values. Its description, the metadata
//! that every segment has, is the run's vocabulary.
//!
//! `run-ID` stays. It has the [blocks](super::block) with the names of their subjects, the
//! [texts](super::texts) of objects, and the [`Relation`]s. Its description lists the first lines
//! that could not be read.

use crate::error::Result;
use crate::store::{Segment, Store};

/// The prefixes of the segments' names.
pub(crate) const SPILL: &str = "spill-";
pub(crate) const RUN: &str = "run-";

/// The sections of `spill-ID`. `CHUNKS` says where the records of each partition are.
pub(crate) const CHUNKS: usize = 0;
pub(crate) const SAMPLE: usize = 1;
pub(crate) const SKETCHES: usize = 2;

/// The first sections of `run-ID`. A section for each [`Relation`] follows them.
pub(crate) const BLOCKS: usize = 0;
pub(crate) const TEXTS: usize = 1;
/// The section after the relations says where each block's piece of the
/// [statement log](super::statement_log) is. It is empty if the job keeps no log.
pub(crate) const STATEMENT_LOG: usize = 5;

/// The kinds of statement that every job keeps, as pairs of the hashes of subject and object. The
/// discriminant is the number of the section of `run-ID` that has the pairs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Relation {
    SubClassOf = 2,
    SameAs = 3,
    /// From a predicate to the entity that has its labels: the inverse of `wikibase:directClaim`.
    LabelledBy = 4,
}

impl Relation {
    pub(in crate::ingest) const COUNT: usize = 3;

    /// The relation's number, counted from 0.
    pub(in crate::ingest) fn index(self) -> usize {
        self as usize - Self::SubClassOf as usize
    }
}

/// The name of the [`SPILL`] or the [`RUN`] segment of a run.
pub(crate) fn name(prefix: &str, run_id: &str) -> String {
    format!("{prefix}{run_id}")
}

/// The names of the [`SPILL`] or the [`RUN`] segments of several runs.
pub(crate) fn names(prefix: &str, run_ids: &[String]) -> Vec<String> {
    run_ids.iter().map(|run_id| name(prefix, run_id)).collect()
}

/// Opens the [`SPILL`] or the [`RUN`] segment of a run.
pub(crate) fn open(store: &Store, prefix: &str, run_id: &str) -> Result<Segment> {
    Segment::open(store, &name(prefix, run_id))
}
