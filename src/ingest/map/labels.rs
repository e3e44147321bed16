//! Keeps the best label and the best description among consecutive statements with one subject.
//!
//! Only that candidate is written, as a *ranked text*: a byte of rank and then the text, as
//! [`label`] defines them. Grouping later chooses among the candidates from the whole input.

use super::literal::Canonicalizer;
use super::run_writer::RunWriter;
use crate::ingest::model::key::Key;
use crate::ingest::model::label;
use crate::ingest::runs::record::{Fact, Record, UNNUMBERED};
use crate::read::Object;

/// The object of a statement whose predicate gives labels or descriptions.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub object: Object<'a>,
    pub predicate_rank: u8,
    pub wanted_language: &'a str,
}

impl Candidate<'_> {
    /// Replaces the ranked text `best` by this candidate, if it is a literal and is better.
    #[inline(always)]
    pub fn challenge(self, best: &mut Vec<u8>, canonicalizer: &mut Canonicalizer) {
        if let Object::Literal { text, escaped, language, .. } = self.object
            && let Some(rank) =
                label::rank_unless_worse(best, self.predicate_rank, language, self.wanted_language)
        {
            label::keep_better(best, rank, canonicalizer.text(text, escaped));
        }
    }
}

/// The best description of the last subject that had one.
///
/// A label goes into its subject's record. A description gets a separate record, because having a
/// description does not by itself make a subject an instance.
#[derive(Default)]
pub(super) struct PendingDescription {
    subject: Key,
    /// The ranked text, or nothing.
    best: Vec<u8>,
    encoded_fact: Vec<u8>,
}

impl PendingDescription {
    /// Takes a candidate, after writing the description of the subject before if that is another.
    pub fn offer(
        &mut self,
        subject: Key,
        candidate: Candidate<'_>,
        canonicalizer: &mut Canonicalizer,
        run: &mut RunWriter<'_>,
    ) {
        if subject != self.subject {
            self.flush(run);
            self.subject = subject;
        }
        candidate.challenge(&mut self.best, canonicalizer);
    }

    /// Writes the description, if there is one.
    pub fn flush(&mut self, run: &mut RunWriter<'_>) {
        if self.best.is_empty() {
            return;
        }
        self.encoded_fact.clear();
        Fact::Description(&self.best).put(&mut self.encoded_fact);
        self.best.clear();
        let block = run.finished_blocks();
        let record = Record::Subject { block, number: UNNUMBERED, facts: &self.encoded_fact };
        run.add_record(self.subject, record);
    }
}
