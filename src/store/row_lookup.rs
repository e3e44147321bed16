//! Finds a row (a list of `u32`) by its content, and deduplicates rows.
//!
//! [`RowLookup`] is a hash table with open addressing and linear probing. It lives in a mapped
//! file, and all threads fill it at once by compare-and-swap. [`distinct_rows`] uses it to map each
//! of many rows to its place among the distinct ones.

use std::hash::BuildHasher;
use std::sync::atomic::Ordering::Relaxed;

use super::{Array, Counted, RowsRef, Store, Tally};
use crate::error::Result;
use crate::runtime::parallel;

const EMPTY: u32 = u32::MAX;

/// A hash table from the content of a row to its number.
pub(crate) struct RowLookup<'a> {
    rows: RowsRef<'a, u32>,
    /// Each slot holds a row number or [`EMPTY`]. Their number is a power of two.
    slots: Array<u32>,
}

/// The endless sequence of slots in which to look for `row`.
fn probe_sequence(row: &[u32], slot_count: usize) -> impl Iterator<Item = usize> + use<> {
    let mask = slot_count - 1;
    let first = foldhash::fast::FixedState::default().hash_one(row) as usize & mask;
    (first..).map(move |slot| slot & mask)
}

impl<'a> RowLookup<'a> {
    /// Indexes `rows`, which must be distinct.
    pub fn new(store: &Store, rows: RowsRef<'a, u32>) -> Result<Self> {
        // The table is at most half full, so every search reaches an empty slot.
        let mut slots = Array::filled(store, (2 * rows.len()).next_power_of_two(), EMPTY)?;
        let atomic_slots = slots.atomic_u32();
        let try_claim = |slot: usize, number: u32| {
            atomic_slots[slot].compare_exchange(EMPTY, number, Relaxed, Relaxed).is_ok()
        };
        parallel::pieces(rows.len(), |numbers| {
            for number in numbers {
                for slot in probe_sequence(rows.row(number), atomic_slots.len()) {
                    if try_claim(slot, number as u32) {
                        break;
                    }
                }
            }
            Ok(())
        })?;
        Ok(Self { rows, slots })
    }

    /// The number of the row that equals `row`, if there is one.
    #[inline]
    pub fn find(&self, row: &[u32]) -> Option<u32> {
        let slots = &self.slots[..];
        probe_sequence(row, slots.len())
            .map(|slot| slots[slot])
            .take_while(|&number| number != EMPTY)
            .find(|&number| self.rows.row(number as usize) == row)
    }
}

/// Deduplicates `len` input rows, with about `budget` bytes of heap for each thread.
///
/// `make_row(index, row)` replaces the content of `row` with an input row, and returns how many
/// times that row counts. It is called twice for each index.
///
/// Returns the distinct rows in ascending order with their total counts, and for each input row the
/// number of the distinct row that equals it.
pub(crate) fn distinct_rows(
    store: &Store,
    budget: usize,
    len: usize,
    make_row: impl Fn(usize, &mut Vec<u32>) -> u64 + Sync,
) -> Result<(Counted, Array<u32>)> {
    let piece_size = parallel::piece_size(len);
    let new_state = || (Tally::new(store, budget), Vec::new());
    let states = parallel::fold(len.div_ceil(piece_size), new_state, |(tally, row), piece| {
        for index in parallel::piece(piece, piece_size, len) {
            let count = make_row(index, row);
            tally.add(row, count)?;
        }
        Ok(())
    })?;
    let tallies = states.into_iter().map(|(tally, _)| tally).collect();
    let distinct = Tally::merge(store, tallies, budget)?;

    let mut distinct_numbers = Array::for_overwrite(store, len)?;
    let lookup = RowLookup::new(store, distinct.keys.view())?;
    parallel::each(distinct_numbers.chunks_mut(piece_size), Vec::new, |row, piece, numbers| {
        for (index, number) in (piece * piece_size..).zip(numbers) {
            make_row(index, row);
            *number = lookup.find(row).unwrap_or_default();
        }
        Ok(())
    })?;
    drop(lookup);
    Ok((distinct, distinct_numbers))
}
