//! Two cardinality sketches of a predicate, which decide what ingest records of its values.
//!
//! In go the hashes of the subject and the value of each statement. Out come two answers:
//!
//! - Whether the predicate has *many values*, by linear counting: each value sets one of 512 bits,
//!   and more than 256 set bits prove more than 256 values.
//! - Which statements are in its *sample*, by priority sampling: a statement's *rank* is a hash of
//!   its subject and value, and the sample has those up to a threshold. The threshold comes from a
//!   k-partition MinHash, which keeps the least rank in each of 16 buckets, and leaves about
//!   [`SAMPLE_SIZE`] distinct statements. The same sketch of all predicates together gives a *cap*
//!   on every threshold. Without it, the samples of hundreds of mid-sized predicates would be most
//!   of a dump.
//!
//! Bits are only set and minima only fall. So the merged sketch depends neither on the order of the
//! statements nor on repeats, and a thread that knows only part of it records too much, never too
//! little.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use crate::ingest::model::key::{FIBONACCI_MULTIPLIER, iri_hash};
use crate::ingest::model::value::FEW_VALUES;
use crate::runtime::parallel::lock;

// The constants below are part of the stored format.

/// The size of a predicate's sample. Without the cap, samples of this size took half of the
/// statements of a DBpedia extract of 2M triples, and doubled the disk that reading it takes.
const SAMPLE_SIZE: u64 = 2048;
/// The cap leaves about this many statements of the whole dump.
const DUMP_SAMPLE_SIZE: u64 = 32_768;
/// However large the dump, the cap leaves one statement in eight.
const LOWEST_CAP: u32 = u32::MAX / 8;
const BITMAP_WORDS: usize = 8;
/// The number of buckets of the MinHash.
const MINIMA: usize = 16;

// A statement that a thread passes over must not be able to lower a minimum. So the threshold is at
// least each minimum, which this assertion ensures, and ranks above the lowest cap are never
// minima.
const _: () = assert!(SAMPLE_SIZE >= (MINIMA * MINIMA) as u64);

/// A statement's place in the order of sampling.
#[derive(Clone, Copy)]
pub(crate) struct Priority {
    pub rank: u32,
    /// The bucket whose minimum the rank may lower.
    bucket: usize,
}

impl Priority {
    /// The priority of a statement, from the hashes of its subject and value.
    #[inline]
    pub fn of(subject: u64, value: u64) -> Self {
        // The rotation keeps links to the subject itself from all hashing to zero.
        let mixed = (subject.rotate_left(29) ^ value).wrapping_mul(FIBONACCI_MULTIPLIER);
        Self { rank: (mixed >> 32) as u32, bucket: (mixed >> 24) as usize % MINIMA }
    }
}

/// Where a value is in the bitmap.
struct Bit {
    word: usize,
    mask: u64,
}

impl Bit {
    #[inline]
    fn of(value: u64) -> Self {
        Self { word: value as usize / 64 % BITMAP_WORDS, mask: 1 << (value % 64) }
    }
}

/// The sketches as they are stored and merged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Sketch {
    bitmap: [u64; BITMAP_WORDS],
    minima: [u32; MINIMA],
}

impl Sketch {
    pub const EMPTY: Self = Self { bitmap: [0; BITMAP_WORDS], minima: [u32::MAX; MINIMA] };

    pub fn add_value(&mut self, value: u64) {
        let bit = Bit::of(value);
        self.bitmap[bit.word] |= bit.mask;
    }

    pub fn merge(&mut self, other: &Self) {
        for (word, other_word) in self.bitmap.iter_mut().zip(other.bitmap) {
            *word |= other_word;
        }
        for (minimum, other_minimum) in self.minima.iter_mut().zip(other.minima) {
            *minimum = other_minimum.min(*minimum);
        }
    }

    /// Whether over 256 bits are set. That takes about 355 values, and never fewer than 257.
    pub fn has_many_values(&self) -> bool {
        self.bitmap.iter().map(|word| word.count_ones() as usize).sum::<usize>() > FEW_VALUES
    }

    /// The highest rank in a predicate's sample, unless the cap is lower.
    pub fn threshold(&self) -> u32 {
        self.rank_for(SAMPLE_SIZE)
    }

    /// For the sketch of all predicates: the highest rank in any sample.
    pub fn cap(&self) -> u32 {
        self.rank_for(DUMP_SAMPLE_SIZE).max(LOWEST_CAP)
    }

    /// The rank that about `statements` distinct statements do not exceed.
    fn rank_for(&self, statements: u64) -> u32 {
        // Among n statements, each minimum is about MINIMA / n of the range.
        let sum: u64 = self.minima.iter().copied().map(u64::from).sum();
        u32::try_from(sum * statements / (MINIMA * MINIMA) as u64).unwrap_or(u32::MAX)
    }
}

/// A [`Sketch`] that all threads add to.
struct SharedSketch {
    bitmap: [AtomicU64; BITMAP_WORDS],
    minima: [AtomicU32; MINIMA],
    set_bits: AtomicU32,
    /// The threshold or, in the sketch of all predicates, the cap.
    highest_rank: AtomicU32,
}

impl Default for SharedSketch {
    fn default() -> Self {
        Self {
            bitmap: Sketch::EMPTY.bitmap.map(AtomicU64::new),
            minima: Sketch::EMPTY.minima.map(AtomicU32::new),
            set_bits: AtomicU32::new(0),
            highest_rank: AtomicU32::new(u32::MAX),
        }
    }
}

impl SharedSketch {
    #[inline]
    fn is_new_minimum(&self, priority: Priority) -> bool {
        priority.rank <= LOWEST_CAP && priority.rank < self.minima[priority.bucket].load(Relaxed)
    }

    /// Lowers a minimum, and then the highest rank, which `highest_rank` computes from the minima.
    #[cold]
    fn lower_minimum(&self, priority: Priority, highest_rank: fn(&Sketch) -> u32) {
        self.minima[priority.bucket].fetch_min(priority.rank, Relaxed);
        self.highest_rank.fetch_min(highest_rank(&self.snapshot()), Relaxed);
    }

    fn snapshot(&self) -> Sketch {
        Sketch {
            bitmap: self.bitmap.each_ref().map(|word| word.load(Relaxed)),
            minima: self.minima.each_ref().map(|minimum| minimum.load(Relaxed)),
        }
    }
}

/// The sketches of one process.
#[derive(Default)]
pub(crate) struct SharedSketches {
    /// The sketch of each predicate, by the hash of its IRI.
    of_predicates: Mutex<HashMap<u64, Arc<SharedSketch>>>,
    /// The sketch of all predicates together, which gives the cap.
    of_dump: SharedSketch,
}

impl SharedSketches {
    #[cold]
    pub fn writer(&self, predicate: &str) -> SketchWriter {
        let shared = Arc::clone(lock(&self.of_predicates).entry(iri_hash(predicate)).or_default());
        SketchWriter { shared, has_many_values: false, threshold: u32::MAX }
    }
}

/// One thread's access to a predicate's sketch. It keeps the last answers, so that most statements
/// touch no shared memory.
pub(crate) struct SketchWriter {
    shared: Arc<SharedSketch>,
    has_many_values: bool,
    threshold: u32,
}

impl SketchWriter {
    /// Whether the predicate had many values when this thread last added one.
    #[inline]
    pub fn has_many_values(&self) -> bool {
        self.has_many_values
    }

    #[inline]
    pub fn add_value(&mut self, value: u64) {
        if self.has_many_values {
            return;
        }
        let bit = Bit::of(value);
        let word = &self.shared.bitmap[bit.word];
        if word.load(Relaxed) & bit.mask == 0 && word.fetch_or(bit.mask, Relaxed) & bit.mask == 0 {
            self.shared.set_bits.fetch_add(1, Relaxed);
        }
        self.has_many_values = self.shared.set_bits.load(Relaxed) as usize > FEW_VALUES;
    }

    /// Adds a statement, and returns whether it may be in the sample.
    #[inline]
    pub fn add_statement(&mut self, priority: Priority, sketches: &SharedSketches) -> bool {
        if priority.rank > self.threshold {
            return false;
        }
        if self.shared.is_new_minimum(priority) {
            self.shared.lower_minimum(priority, Sketch::threshold);
            if sketches.of_dump.is_new_minimum(priority) {
                sketches.of_dump.lower_minimum(priority, Sketch::cap);
            }
        }
        let cap = sketches.of_dump.highest_rank.load(Relaxed);
        self.threshold = self.shared.highest_rank.load(Relaxed).min(cap);
        priority.rank <= self.threshold
    }

    /// A copy of the shared sketch. It covers at least what this thread has added.
    pub fn snapshot(&self) -> Sketch {
        self.shared.snapshot()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn up_to_256_values_are_never_many_and_500_are_many_for_every_thread() {
        let mut random = fastrand::Rng::with_seed(1);
        let values: Vec<u64> = (0..500).map(|_| random.u64(..)).collect();
        let sketches = SharedSketches::default();
        let mut writer = sketches.writer("a:p");
        for &value in values[..FEW_VALUES].iter().cycle().take(5000) {
            writer.add_value(value);
        }
        assert!(!writer.has_many_values() && !writer.snapshot().has_many_values());

        for &value in &values {
            writer.add_value(value);
        }
        let mut other_writer = sketches.writer("a:p");
        other_writer.add_value(values[0]);
        assert!(other_writer.has_many_values() && other_writer.snapshot().has_many_values());
    }

    /// The ranks in the sample of one predicate, when `tasks` processes each read a part of its
    /// statements, after a part of the statements `others` of another predicate.
    fn sample(statements: &[Priority], others: &[Priority], tasks: usize) -> BTreeSet<u32> {
        let mut of_predicate = Sketch::EMPTY;
        let mut of_dump = Sketch::EMPTY;
        let mut recorded = BTreeSet::new();
        for task in 0..tasks {
            let sketches = SharedSketches::default();
            let mut other_writer = sketches.writer("a:other");
            for &priority in others.iter().skip(task).step_by(tasks) {
                other_writer.add_statement(priority, &sketches);
            }
            let mut writer = sketches.writer("a:p");
            for &priority in statements.iter().skip(task).step_by(tasks) {
                if writer.add_statement(priority, &sketches) {
                    recorded.insert(priority.rank);
                }
            }
            of_predicate.merge(&writer.snapshot());
            of_dump.merge(&writer.snapshot());
            of_dump.merge(&other_writer.snapshot());
        }
        recorded.retain(|&rank| rank <= of_predicate.threshold().min(of_dump.cap()));
        recorded
    }

    #[test]
    fn the_sample_is_the_lowest_ranks_whatever_the_order_the_repeats_and_the_tasks() {
        let mut random = fastrand::Rng::with_seed(2);
        // The statements of the predicate and of others, and the size that its sample should have.
        for [count, other_count, size] in [[900, 0, 900], [50_000, 0, 2048], [4000, 500_000, 500]] {
            let mut draw = |count| -> Vec<Priority> {
                (0..count).map(|_| Priority::of(random.u64(..), 7)).collect()
            };
            let mut statements = draw(count);
            let others = draw(other_count);
            let ranks: BTreeSet<u32> = statements.iter().map(|priority| priority.rank).collect();
            let expected = sample(&statements, &others, 1);
            assert!(expected.iter().eq(ranks.iter().take(expected.len())));
            assert!((size / 2..2 * size).contains(&expected.len()), "{}", expected.len());

            statements.extend_from_within(..count / 2);
            random.shuffle(&mut statements);
            assert_eq!(sample(&statements, &others, 7), expected);
            statements.sort_by_key(|priority| priority.rank);
            assert_eq!(sample(&statements, &others, 2), expected);
        }
    }
}
