//! Decides, while reading, how much must be kept of each value of a predicate.
//!
//! In the end, a predicate with few values keeps them all, and one with many keeps its *common
//! values*, the commonest in a sample of its statements. Neither is known before the whole input is
//! read. So a [sketch](crate::ingest::runs::sketch) tells what is known so far, and errs towards
//! keeping too much. [Pinned values](crate::ingest::pinned), which saved types use, are always
//! kept.

use super::literal::Literal;
use crate::ingest::model::key::Key;
use crate::ingest::model::lexical::LexicalSpace;
use crate::ingest::model::vocabulary::Vocabulary;
use crate::ingest::runs::sample;
use crate::ingest::runs::sketch::{Priority, SharedSketches, SketchWriter};

/// The longest escape has ten bytes, and stands for at least one.
const MOST_BYTES_SAVED_PER_ESCAPE: usize = 9;

/// A statement whose object is an IRI or a literal.
#[derive(Clone, Copy)]
pub(super) struct ValueStatement {
    pub subject: Key,
    /// The predicate's number in the run's vocabulary.
    pub predicate: u32,
    pub object: Key,
    /// Whether the object is an IRI, or a literal that [can be common](sample::can_be_common).
    pub can_be_common: bool,
}

/// What a [`ValueSampler`] says about one statement.
#[derive(Clone, Copy)]
pub(super) struct SamplingDecision {
    /// The predicate has had few values so far, so it may keep them all.
    pub has_few_values: bool,
    /// The value is pinned, or may turn out to be common.
    pub may_be_chosen: bool,
    /// The value's text must be stored.
    pub needs_text: bool,
    /// The statement's rank, if it may be in the sample.
    pub sampled_rank: Option<u32>,
}

/// One thread's sampler for one predicate.
pub(super) struct ValueSampler<'a> {
    /// A label names one thing, so it is never a common value.
    is_label: bool,
    /// The hashes of the pinned values, in ascending order.
    pinned_values: &'a [u64],
    /// The sketch is opened for the first value, as many terms never have one.
    sketch: Option<SketchWriter>,
}

impl<'a> ValueSampler<'a> {
    pub fn new(is_label: bool, pinned_values: &'a [u64]) -> Self {
        Self { is_label, pinned_values, sketch: None }
    }

    /// Whether a literal may be kept. If not, it need not be unescaped, hashed or added.
    #[inline(always)]
    pub fn may_keep(
        &self,
        literal: Literal<'_>,
        lexical_space: LexicalSpace,
        is_escaped: bool,
    ) -> bool {
        let has_many_values = self.sketch.as_ref().is_some_and(SketchWriter::has_many_values);
        if !has_many_values || !self.pinned_values.is_empty() {
            return true;
        }
        if self.is_label {
            return false;
        }
        let bytes = literal.text.as_bytes();
        let least_length = || {
            let escapes = memchr::memchr_iter(b'\\', bytes).count();
            bytes.len().saturating_sub(MOST_BYTES_SAVED_PER_ESCAPE * escapes)
        };
        sample::can_be_common(bytes.len(), lexical_space)
            || is_escaped && sample::can_be_common(least_length(), lexical_space)
    }

    /// Adds a statement to the predicate's sketch, and says what to keep of it.
    #[inline(always)]
    pub fn add(
        &mut self,
        statement: ValueStatement,
        vocabulary: &Vocabulary,
        sketches: &SharedSketches,
    ) -> SamplingDecision {
        let can_be_common = statement.can_be_common && !self.is_label;
        let value = statement.object.hash();
        let is_pinned = self.pinned_values.binary_search(&value).is_ok();
        let open_sketch = || sketches.writer(vocabulary.term(statement.predicate));
        let sketch = self.sketch.get_or_insert_with(open_sketch);
        sketch.add_value(value);
        let has_few_values = !sketch.has_many_values();
        let priority = Priority::of(statement.subject.hash(), value);
        let is_sampled = can_be_common && sketch.add_statement(priority, sketches);
        SamplingDecision {
            has_few_values,
            may_be_chosen: can_be_common || is_pinned,
            // Common values are chosen from the sample, so each of them will have its text.
            needs_text: has_few_values || is_sampled || is_pinned,
            sampled_rank: is_sampled.then_some(priority.rank),
        }
    }

    /// Gives up the sketch, so that it is stored only once.
    pub fn take_sketch(&mut self) -> Option<SketchWriter> {
        self.sketch.take()
    }
}
