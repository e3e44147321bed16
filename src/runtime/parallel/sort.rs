//! An unstable, in-place, parallel quicksort.
//!
//! The slice is partitioned until there are parts for many threads, and then one thread sorts each
//! part. All threads share each partitioning, as the first ones would otherwise leave them idle.

use std::cmp::Ordering;
use std::collections::VecDeque;

use super::loops::each;
use crate::error::Result;

/// A sort aims at so many parts, and does not divide a part of up to so many elements.
const PARTS: usize = 64;
const SHORT_PART_LEN: usize = 8192;
/// A partitioning has up to so many chunks, each of at least so many elements.
const CHUNKS: usize = 128;
const MIN_CHUNK_LEN: usize = 2048;
/// The pivot is the median of about this many elements.
const PIVOT_SAMPLE_LEN: usize = 127;

pub(crate) fn sort<T: Clone + Send + Sync>(
    values: &mut [T],
    order: impl Fn(&T, &T) -> Ordering + Sync,
) -> Result<()> {
    let max_part_len = values.len().div_ceil(PARTS).max(SHORT_PART_LEN);
    let mut undivided = vec![values];
    let mut parts = Vec::new();
    while let Some(part) = undivided.pop() {
        if part.len() <= max_part_len {
            parts.push(part);
            continue;
        }
        let mut sample: Vec<&T> = part.iter().step_by(part.len() / PIVOT_SAMPLE_LEN).collect();
        sample.sort_unstable_by(|left, right| order(left, right));
        let pivot = sample[sample.len() / 2].clone();
        let low_len = partition(part, |value| order(value, &pivot).is_lt())?;
        if low_len > 0 {
            let (low, high) = part.split_at_mut(low_len);
            undivided.extend([low, high]);
        } else {
            // The pivot is the least value. Those that equal it go first, and need no sorting.
            let equal_len = partition(part, |value| order(value, &pivot).is_le())?;
            undivided.push(&mut part[equal_len..]);
        }
    }
    each(parts, Default::default, |(), _, part| {
        part.sort_unstable_by(&order);
        Ok(())
    })
}

/// Moves the low values to the front, and returns their number. Each chunk is partitioned by
/// itself, and then the values on the wrong side of the boundary are swapped.
fn partition<T: Send>(values: &mut [T], is_low: impl Fn(&T) -> bool + Sync) -> Result<usize> {
    let chunk_len = values.len().div_ceil(CHUNKS).max(MIN_CHUNK_LEN);
    let mut low_counts = vec![0; values.len().div_ceil(chunk_len)];
    each(
        values.chunks_mut(chunk_len).zip(&mut low_counts),
        Default::default,
        |(), _, (chunk, low_count)| {
            let mut boundary = 0;
            for index in 0..chunk.len() {
                // Swapping every value avoids a branch.
                chunk.swap(boundary, index);
                boundary += usize::from(is_low(&chunk[boundary]));
            }
            *low_count = boundary;
            Ok(())
        },
    )?;

    let boundary: usize = low_counts.iter().sum();
    let mut early_highs = Vec::new();
    let mut late_lows = VecDeque::new();
    for (number, (chunk, low_count)) in values.chunks_mut(chunk_len).zip(low_counts).enumerate() {
        let boundary_in_chunk = boundary.saturating_sub(number * chunk_len).min(chunk.len());
        match boundary_in_chunk.cmp(&low_count) {
            Ordering::Greater => early_highs.push(&mut chunk[low_count..boundary_in_chunk]),
            Ordering::Less => late_lows.push_back(&mut chunk[boundary_in_chunk..low_count]),
            Ordering::Equal => {}
        }
    }
    let mut swaps = Vec::new();
    for mut highs in early_highs {
        while !highs.is_empty()
            && let Some(mut lows) = late_lows.pop_front()
        {
            let len = highs.len().min(lows.len());
            swaps.extend(highs.split_off_mut(..len).zip(lows.split_off_mut(..len)));
            if !lows.is_empty() {
                late_lows.push_front(lows);
            }
        }
    }
    each(swaps, Default::default, |(), _, (highs, lows)| {
        highs.swap_with_slice(lows);
        Ok(())
    })?;
    Ok(boundary)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_standard_sort_however_many_values_are_equal() {
        let mut random = fastrand::Rng::with_seed(1);
        for (len, distinct) in [(0, 1), (9000, 1), (50_000, 3), (50_000, 200), (300_000, u32::MAX)]
        {
            let mut values: Vec<u32> = (0..len).map(|_| random.u32(..distinct)).collect();
            let mut expected = values.clone();
            expected.sort_unstable();
            // The second round sorts what is sorted already.
            for _ in 0..2 {
                sort(&mut values, Ord::cmp).unwrap();
                assert!(values == expected);
            }
        }
    }
}
