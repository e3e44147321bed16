//! Estimates the memory that the distinct predicates, classes and datatypes (the *terms*) take,
//! and refuses an input that has too many. Unlike the subjects, the terms are kept on the heap.

use crate::error::{Error, Result};
use crate::runtime::limits::Limits;
use crate::units::Bytes;

/// What a term and its items take in all the tables of a job, beside twice the term's text.
const BYTES_PER_TERM: usize = 160;
/// An edge of the joined graph has 27 bits for its predicate.
const TERM_LIMIT: usize = 1 << 27;

/// The size of the terms that have been added so far.
pub(crate) struct VocabularySize {
    terms: usize,
    bytes: usize,
    limits: Limits,
}

impl VocabularySize {
    pub fn new(limits: Limits) -> Self {
        Self { terms: 0, bytes: 0, limits }
    }

    pub fn bytes_of(term: &str) -> usize {
        BYTES_PER_TERM + 2 * term.len()
    }

    /// Counts a new term, and fails if the vocabulary is then beyond its share of the memory.
    pub fn add(&mut self, term: &str) -> Result<()> {
        self.terms += 1;
        self.bytes += Self::bytes_of(term);
        if self.bytes <= self.limits.vocabulary() && self.terms < TERM_LIMIT {
            return Ok(());
        }
        Err(Error::Limit(format!(
            "the input has more than {} distinct predicates, classes and datatypes, which is \
             beyond the limit of {}, a quarter of {memory}; raise {memory}",
            self.terms - 1,
            Bytes(self.limits.vocabulary() as u64),
            memory = self.limits.memory_option()
        )))
    }
}
