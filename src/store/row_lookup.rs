//! Finds the number of a row by its content, in a mapped table that all threads build at once.

use std::hash::BuildHasher;
use std::sync::atomic::Ordering::Relaxed;

use super::{Array, Counted, RowsRef, Store, Tally};
use crate::error::Result;
use crate::runtime::parallel;

const EMPTY: u32 = u32::MAX;

pub(crate) struct RowLookup<'a> {
    rows: RowsRef<'a, u32>,
    slots: Array<u32>,
}

/// The slots in which a row may be, in order.
fn probe(row: &[u32], slots: usize) -> impl Iterator<Item = usize> + use<> {
    let first = foldhash::fast::FixedState::default().hash_one(row) as usize & (slots - 1);
    (first..).map(move |slot| slot & (slots - 1))
}

impl<'a> RowLookup<'a> {
    /// The rows must be distinct.
    pub fn new(store: &Store, rows: RowsRef<'a, u32>) -> Result<Self> {
        let mut slots = Array::filled(store, (2 * rows.len()).next_power_of_two(), EMPTY)?;
        let shared = slots.atomic_u32();
        parallel::pieces(rows.len(), |range| {
            for number in range {
                probe(rows.row(number), shared.len()).any(|slot| {
                    shared[slot].compare_exchange(EMPTY, number as u32, Relaxed, Relaxed).is_ok()
                });
            }
            Ok(())
        })?;
        Ok(Self { rows, slots })
    }

    #[inline]
    pub fn find(&self, row: &[u32]) -> Option<u32> {
        let slots = &self.slots[..];
        let numbers = probe(row, slots.len()).map(|slot| slots[slot]);
        numbers.take_while(|&number| number != EMPTY).find(|&at| self.rows.row(at as usize) == row)
    }
}

/// The distinct ones among `len` rows, and which of them each is. `row` sets a row and returns
/// what it counts for. A thread holds about `budget` bytes.
pub(crate) fn distinct_rows(
    store: &Store,
    budget: usize,
    len: usize,
    row: impl Fn(usize, &mut Vec<u32>) -> u64 + Sync,
) -> Result<(Counted, Array<u32>)> {
    let size = parallel::piece_size(len);
    let start = || (Tally::new(store, budget), Vec::new());
    let tallies = parallel::fold(len.div_ceil(size), start, |(tally, own), index| {
        parallel::piece(index, size, len).try_for_each(|at| {
            let count = row(at, own);
            tally.add(own, count)
        })
    })?;
    let distinct = Tally::merge(store, tallies.into_iter().map(|own| own.0).collect(), budget)?;
    let mut numbers = Array::for_overwrite(store, len)?;
    let lookup = RowLookup::new(store, distinct.keys.view())?;
    parallel::each(numbers.chunks_mut(size), Vec::new, |own, index, numbers| {
        for (at, number) in (index * size..).zip(numbers) {
            row(at, own);
            *number = lookup.find(own).unwrap_or_default();
        }
        Ok(())
    })?;
    drop(lookup);
    Ok((distinct, numbers))
}
