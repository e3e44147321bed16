//! [`Rows::group`]: a parallel "group by" that sorts `(row, value)` pairs into a list of lists.
//!
//! The pairs come from numbered *sources*. To transpose a sparse matrix, for example, each of its
//! rows is a source, and gives one pair for each column in it.
//!
//! The algorithm is a stable, two-level counting sort. A *piece* is a range of sources that one
//! thread reads, and a *bucket* is a range of rows.
//!
//! 1. Each piece counts its pairs for each bucket.
//! 2. Each piece copies its pairs to the slots that those counts reserve for it in each bucket.
//! 3. Each bucket is sorted by row.
//!
//! So no thread needs a counter for every row, and step 2 writes to only a few places at a time.

use std::slice::IterMut;

use bytemuck::Pod;

use super::{Array, Rows, Store, counting_sort};
use crate::error::Result;
use crate::runtime::parallel;

const BUCKETS: usize = 256;
const MAX_PIECES: usize = 128;
/// A piece should have about this many pairs or more, to be worth a thread.
const MIN_PIECE_PAIRS: usize = 8192;
/// The number of pairs is estimated from this many sources.
const SAMPLED_SOURCES: usize = 32;

impl<T: Pod + Send + Sync> Rows<T> {
    /// Sorts `(row, value)` pairs into `row_count` rows. `pairs_of(source)` gives the pairs of each
    /// of `0..source_count`, and must give the same pairs each time. The values of a row keep the
    /// order of their sources.
    pub fn group<I: IntoIterator<Item = (usize, T)>>(
        store: &Store,
        row_count: usize,
        source_count: usize,
        pairs_of: impl Fn(usize) -> I + Sync,
    ) -> Result<Self> {
        let piece_size = sources_per_piece(source_count, &pairs_of);
        // These flattened iterators are run by `for_each`, which makes plain nested loops of them.
        let pairs_of_piece =
            |piece| parallel::piece(piece, piece_size, source_count).flat_map(&pairs_of);
        let row_bits = row_count.div_ceil(BUCKETS).next_power_of_two().ilog2();
        let histograms = parallel::map(source_count.div_ceil(piece_size), |piece| {
            let mut histogram = vec![0; BUCKETS];
            pairs_of_piece(piece).for_each(|(row, _)| histogram[row >> row_bits] += 1);
            Ok(histogram)
        })?;

        let pair_count = histograms.iter().flatten().sum();
        let mut offsets = Array::for_overwrite(store, row_count + 1)?;
        let mut values = Array::for_overwrite(store, pair_count)?;
        offsets[0] = 0;
        let row_ends = &mut offsets[1..];
        if histograms.len() <= 1 {
            count_and_sort(|| pairs_of_piece(0), 0, row_ends, &mut values);
        } else {
            let mut buckets = Buckets::new(store, row_bits, pair_count)?;
            buckets.fill(&histograms, pairs_of_piece)?;
            buckets.sort_into(row_ends, &mut values)?;
        }
        Ok(Self { offsets, values })
    }
}

/// How many consecutive sources make a piece, judged by a sample of the sources.
fn sources_per_piece<I: IntoIterator>(source_count: usize, pairs_of: impl Fn(usize) -> I) -> usize {
    let step = source_count.div_ceil(SAMPLED_SOURCES).max(1);
    let sampled_pairs: usize = (0..source_count)
        .step_by(step)
        .map(|source| pairs_of(source).into_iter().take(MIN_PIECE_PAIRS).count())
        .sum();
    let estimated_work = (step * sampled_pairs).max(source_count);
    let piece_count = estimated_work.div_ceil(MIN_PIECE_PAIRS).clamp(1, MAX_PIECES);
    source_count.div_ceil(piece_count).max(1)
}

/// All pairs in two parallel arrays, ordered by bucket and then by source.
struct Buckets<T> {
    /// The low `row_bits` bits of a row number are its place in its bucket. The high bits are the
    /// number of the bucket.
    row_bits: u32,
    rows_in_bucket: Array<u32>,
    values: Array<T>,
    /// Where each bucket starts in the two arrays, and then their length.
    starts: Vec<usize>,
}

/// The slots of one bucket that are reserved for one piece, and that it has not filled yet.
struct FreeSlots<'a, T> {
    rows_in_bucket: IterMut<'a, u32>,
    values: IterMut<'a, T>,
}

impl<T: Pod + Send + Sync> Buckets<T> {
    fn new(store: &Store, row_bits: u32, pair_count: usize) -> Result<Self> {
        Ok(Self {
            row_bits,
            rows_in_bucket: Array::for_overwrite(store, pair_count)?,
            values: Array::for_overwrite(store, pair_count)?,
            starts: vec![0],
        })
    }

    /// Copies each pair to its bucket. `histograms[piece][bucket]` is the number of such pairs.
    fn fill<I: Iterator<Item = (usize, T)>>(
        &mut self,
        histograms: &[Vec<usize>],
        pairs_of_piece: impl Fn(usize) -> I + Sync,
    ) -> Result<()> {
        let pair_count = self.values.len();
        let mut unreserved_rows = &mut self.rows_in_bucket[..];
        let mut unreserved_values = &mut self.values[..];
        let mut slots_by_piece: Vec<Vec<FreeSlots<'_, T>>> =
            histograms.iter().map(|_| Vec::with_capacity(BUCKETS)).collect();
        for bucket in 0..BUCKETS {
            for (slots_by_bucket, histogram) in slots_by_piece.iter_mut().zip(histograms) {
                let len = histogram[bucket];
                let rows = unreserved_rows.split_off_mut(..len).unwrap_or_default();
                let values = unreserved_values.split_off_mut(..len).unwrap_or_default();
                slots_by_bucket
                    .push(FreeSlots { rows_in_bucket: rows.iter_mut(), values: values.iter_mut() });
            }
            self.starts.push(pair_count - unreserved_values.len());
        }

        let row_bits = self.row_bits;
        parallel::each(slots_by_piece, Default::default, |(), piece, mut slots_by_bucket| {
            pairs_of_piece(piece).for_each(|(row, value)| {
                let free = &mut slots_by_bucket[row >> row_bits];
                if let Some(row_slot) = free.rows_in_bucket.next()
                    && let Some(value_slot) = free.values.next()
                {
                    *row_slot = (row & ((1 << row_bits) - 1)) as u32;
                    *value_slot = value;
                }
            });
            Ok(())
        })
    }

    /// Sorts each bucket by row into its part of `sorted`, and sets where each row ends.
    fn sort_into(&self, row_ends: &mut [u64], sorted: &mut [T]) -> Result<()> {
        let range_of = |bucket: usize| self.starts[bucket]..self.starts[bucket + 1];
        let mut unassigned = sorted;
        let outputs = row_ends.chunks_mut(1 << self.row_bits).enumerate().map(|(bucket, ends)| {
            (ends, unassigned.split_off_mut(..range_of(bucket).len()).unwrap_or_default())
        });
        parallel::each(outputs, Default::default, |(), bucket, (ends, sorted)| {
            let rows = &self.rows_in_bucket[range_of(bucket)];
            let values = &self.values[range_of(bucket)];
            let pairs = || rows.iter().zip(values).map(|(&row, &value)| (row as usize, value));
            count_and_sort(pairs, self.starts[bucket] as u64, ends, sorted);
            Ok(())
        })
    }
}

/// A counting sort on one thread. It fills `values`, and sets `row_ends` to where each row ends,
/// plus `base`.
fn count_and_sort<T, I: Iterator<Item = (usize, T)>>(
    pairs: impl Fn() -> I,
    base: u64,
    row_ends: &mut [u64],
    values: &mut [T],
) {
    row_ends.fill(0);
    pairs().for_each(|(row, _)| row_ends[row] += 1);
    counting_sort(pairs(), row_ends, values, base);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_lists_of_lists() {
        let store = Store::for_test();
        let mut random = fastrand::Rng::with_seed(1);
        let shapes = [(0, 0), (3, 0), (1, 9000), (700, 50), (257, 9000), (70_000, 30_000)];
        for (row_count, source_count) in shapes {
            let mut skewed_row = || random.usize(..row_count) >> random.u32(..3).pow(3);
            let rows_of_source: Vec<Vec<usize>> = (0..source_count)
                .map(|source| (0..source % 4).map(|_| skewed_row()).collect())
                .collect();
            let pairs_of =
                |source: usize| rows_of_source[source].iter().map(move |&row| (row, source as u32));
            let mut expected = vec![Vec::new(); row_count];
            for (row, value) in (0..source_count).flat_map(pairs_of) {
                expected[row].push(value);
            }
            let grouped = Rows::group(&store, row_count, source_count, pairs_of).unwrap();
            assert!(grouped.view().iter().eq(expected.iter().map(Vec::as_slice)), "{row_count}");
        }
    }
}
