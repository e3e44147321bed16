//! What a run (one thread's output for some blocks) stores about the values of its predicates: a
//! [sketch](super::sketch) of each predicate, and a sample of the statements. The
//! [common values](crate::ingest::catalog::common_values) are chosen from those.

use bytemuck::{Pod, Zeroable};

use super::sketch::Sketch;
use crate::ingest::model::lexical::LexicalSpace;

/// A literal of more bytes than this is taken for prose.
const LONGEST_COMMON_LITERAL: usize = 128;

/// Whether a literal of `length` bytes can be a common value. Prose, dates and floating-point
/// measurements mark no kind of thing, and leaving them out spares hashing and storing them.
#[inline]
pub(crate) fn can_be_common(length: usize, lexical_space: LexicalSpace) -> bool {
    use LexicalSpace::{Date, DateTime, Double, Year};
    length <= LONGEST_COMMON_LITERAL && !matches!(lexical_space, Double | Year | Date | DateTime)
}

/// A run's sketch of a predicate.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct RunSketch {
    /// Any item of the predicate, by its number in the run's vocabulary.
    pub item: u64,
    pub sketch: Sketch,
}

/// A statement that may be in its predicate's sample.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct SampledStatement {
    /// The statement's item, by its number in the run's vocabulary.
    pub item: u32,
    /// The rank of the statement's [priority](super::sketch::Priority).
    pub rank: u32,
    /// The hash of the object.
    pub value: u64,
}
