//! Sorts pairs of a row and a value into rows: a stable counting sort on all threads.
//!
//! The pairs first go to a few buckets of rows, and each bucket is then sorted by itself. So no
//! thread needs a counter for every row, and the first pass writes only a few streams.

use bytemuck::Pod;

use super::{Array, Rows, Store, counting_sort};
use crate::error::Result;
use crate::runtime::parallel;

const BUCKETS: usize = 256;
const MOST_PIECES: usize = 128;
/// A piece has at least about this many pairs, as told by a sample of the sources.
const LEAST_PIECE: usize = 8192;
const SAMPLE: usize = 32;

impl<T: Pod + Send + Sync> Rows<T> {
    /// Sorts the `(row, value)` pairs of `sources` sources into `count` rows, keeping their order.
    /// It asks for each source's pairs twice.
    pub fn group<I: IntoIterator<Item = (usize, T)>>(
        store: &Store,
        count: usize,
        sources: usize,
        pairs: impl Fn(usize) -> I + Sync,
    ) -> Result<Self> {
        let step = sources.div_ceil(SAMPLE).max(1);
        let sampled =
            (0..sources).step_by(step).map(|at| pairs(at).into_iter().take(LEAST_PIECE).count());
        let pieces = (step * sampled.sum::<usize>()).max(sources).div_ceil(LEAST_PIECE);
        let size = sources.div_ceil(pieces.clamp(1, MOST_PIECES)).max(1);
        let piece = |index| parallel::piece(index, size, sources).flat_map(&pairs);
        let shift = count.div_ceil(BUCKETS).next_power_of_two().ilog2();
        let counts = parallel::map(sources.div_ceil(size), |index| {
            let mut counts = vec![0; BUCKETS];
            piece(index).for_each(|(row, _)| counts[row >> shift] += 1);
            Ok(counts)
        })?;
        let total = counts.iter().flatten().sum();
        let mut offsets = Array::for_overwrite(store, count + 1)?;
        let mut values = Array::for_overwrite(store, total)?;
        offsets[0] = 0;
        if counts.len() <= 1 {
            sort(|| piece(0), 0, &mut offsets[1..], &mut values);
            return Ok(Self { offsets, values });
        }

        let mut rows = Array::<u32>::for_overwrite(store, total)?;
        let mut staged = Array::for_overwrite(store, total)?;
        let mut free: Vec<Vec<_>> = counts.iter().map(|_| Vec::with_capacity(BUCKETS)).collect();
        let (mut rest, mut bounds) = ((&mut rows[..], &mut staged[..]), vec![0]);
        for bucket in 0..BUCKETS {
            for (free, counts) in free.iter_mut().zip(&counts) {
                let (rows, staged) =
                    (rest.0.split_at_mut(counts[bucket]), rest.1.split_at_mut(counts[bucket]));
                free.push((rows.0.iter_mut(), staged.0.iter_mut()));
                rest = (rows.1, staged.1);
            }
            bounds.push(total - rest.0.len());
        }
        parallel::each(free, Default::default, |(), index, mut free| {
            piece(index).for_each(|(row, value)| {
                let (rows, staged) = &mut free[row >> shift];
                if let (Some(within), Some(slot)) = (rows.next(), staged.next()) {
                    (*within, *slot) = ((row & ((1 << shift) - 1)) as u32, value);
                }
            });
            Ok(())
        })?;

        let mut rest = &mut values[..];
        let buckets =
            offsets[1..].chunks_mut(1 << shift).zip(bounds.windows(2)).map(|(ends, at)| {
                (ends, at[0]..at[1], rest.split_off_mut(..at[1] - at[0]).unwrap_or_default())
            });
        parallel::each(buckets, Default::default, |(), _, (ends, range, values)| {
            let (rows, staged) = (&rows[range.clone()], &staged[range.clone()]);
            let pairs = || rows.iter().zip(staged).map(|(&row, &value)| (row as usize, value));
            sort(pairs, range.start as u64, ends, values);
            Ok(())
        })?;
        Ok(Self { offsets, values })
    }
}

/// Fills `values`, which start at `base`, and sets where each row ends.
fn sort<T, I: Iterator<Item = (usize, T)>>(
    pairs: impl Fn() -> I,
    base: u64,
    ends: &mut [u64],
    values: &mut [T],
) {
    ends.fill(0);
    pairs().for_each(|(row, _)| ends[row] += 1);
    counting_sort(pairs(), ends, values, base);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_lists_of_lists() {
        let (store, mut random) = (Store::for_test(), fastrand::Rng::with_seed(1));
        for (count, sources) in
            [(0, 0), (3, 0), (1, 9000), (700, 50), (257, 9000), (70_000, 30_000)]
        {
            let mut skewed = || random.usize(..count) >> random.u32(..3).pow(3);
            let rows: Vec<Vec<usize>> =
                (0..sources).map(|at| (0..at % 4).map(|_| skewed()).collect()).collect();
            let pairs = |at: usize| rows[at].iter().map(move |&row| (row, at as u32));
            let mut expected = vec![Vec::new(); count];
            (0..sources).flat_map(pairs).for_each(|(row, value)| expected[row].push(value));
            let grouped = Rows::group(&store, count, sources, pairs).unwrap();
            assert!(grouped.view().iter().eq(expected.iter().map(Vec::as_slice)), "{count}");
        }
    }
}
