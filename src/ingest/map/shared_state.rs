//! What the threads of one process share while they read.

use std::sync::Mutex;

use foldhash::HashSet;

use crate::error::Result;
use crate::ingest::model::key::iri_hash;
use crate::ingest::model::vocabulary_size::VocabularySize;
use crate::ingest::runs::sketch::SharedSketches;
use crate::runtime::limits::Limits;
use crate::runtime::parallel::lock;

/// The distinct predicates, classes and datatypes that the threads have reported.
struct SeenTerms {
    hashes: HashSet<u64>,
    size: VocabularySize,
}

pub(crate) struct SharedState {
    terms: Mutex<SeenTerms>,
    /// The cardinality sketches of the predicates' values.
    pub(super) sketches: SharedSketches,
}

impl SharedState {
    pub fn new(limits: Limits) -> Self {
        let terms = SeenTerms { hashes: HashSet::default(), size: VocabularySize::new(limits) };
        Self { terms: Mutex::new(terms), sketches: SharedSketches::default() }
    }

    /// Counts the terms that are new. An input with too many is thus refused early, and not after
    /// all of it has been read.
    pub(super) fn add_terms(&self, terms: &[String]) -> Result<()> {
        let hashes: Vec<u64> = terms.iter().map(|term| iri_hash(term)).collect();
        let mut seen = lock(&self.terms);
        for (term, hash) in terms.iter().zip(hashes) {
            if seen.hashes.insert(hash) {
                seen.size.add(term)?;
            }
        }
        Ok(())
    }
}
