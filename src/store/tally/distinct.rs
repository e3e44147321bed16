//! Deduplicates rows (lists of `u32`), and tells for each input row which distinct row it is.
//!
//! Each thread counts its rows in a [`Tally`], a hash table that spills sorted runs. For each row
//! the tally returns a *ticket*: the serial number of the record that the row was counted in. The
//! tickets are stored, one for each input row. Merging the tallies shows which distinct row each
//! ticket stands for, and the tickets are replaced by those numbers. So the input is read once.

use std::sync::Mutex;

use super::merge::Counted;
use super::table::Tally;
use crate::error::{Error, Result};
use crate::runtime::parallel::{self, lock};
use crate::store::{Array, Store};

/// Takes the rows of one part of the input, in order.
pub(crate) struct PartRows<'a> {
    tally: &'a mut Tally,
    tickets: std::slice::IterMut<'a, u32>,
}

impl PartRows<'_> {
    /// Adds a row that counts `count` times.
    #[inline]
    pub fn add(&mut self, row: &[u32], count: u64) -> Result<()> {
        let ticket = self.tally.add_for_ticket(row, count)?;
        if let Some(slot) = self.tickets.next() {
            *slot = ticket;
        }
        Ok(())
    }
}

/// What one thread has made of its parts.
struct ThreadRows<'a> {
    tally: Tally,
    /// The tickets of the rows of each of those parts.
    parts: Vec<&'a mut [u32]>,
}

/// Deduplicates `len` input rows, with about `budget` bytes of heap for each thread.
///
/// `make_row(index, row)` replaces the content of `row` with an input row, and returns how many
/// times that row counts.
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
    let piece = |number| parallel::piece(number, piece_size, len);
    let piece_lens: Vec<usize> =
        (0..len.div_ceil(piece_size)).map(|number| piece(number).len()).collect();
    distinct_rows_of_parts(store, budget, &piece_lens, &|number, rows| {
        let mut row = Vec::new();
        for index in piece(number) {
            let count = make_row(index, &mut row);
            rows.add(&row, count)?;
        }
        Ok(())
    })
}

/// Like [`distinct_rows`], for an input that can only be read part by part. `add_part` must add as
/// many rows as `part_lens` says.
pub(crate) fn distinct_rows_of_parts(
    store: &Store,
    budget: usize,
    part_lens: &[usize],
    add_part: &(dyn Fn(usize, &mut PartRows<'_>) -> Result<()> + Sync),
) -> Result<(Counted, Array<u32>)> {
    let mut numbers = Array::for_overwrite(store, part_lens.iter().sum())?;
    let mut unassigned = &mut numbers[..];
    let slots_of = |&len: &usize| Mutex::new(unassigned.split_off_mut(..len).unwrap_or_default());
    let slots_by_part: Vec<Mutex<&mut [u32]>> = part_lens.iter().map(slots_of).collect();
    let new_state = || ThreadRows { tally: Tally::new(store, budget), parts: Vec::new() };
    let threads = parallel::fold(part_lens.len(), new_state, |thread, part| {
        let slots = std::mem::take(&mut *lock(&slots_by_part[part]));
        add_part(part, &mut PartRows { tally: &mut thread.tally, tickets: slots.iter_mut() })?;
        thread.parts.push(slots);
        Ok(())
    })?;

    let mut tallies = Vec::new();
    // Each part, with the number of tickets that the tallies before its thread's have given out.
    let mut parts = Vec::new();
    let mut ticket_count = 0;
    for thread in threads {
        if thread.tally.tickets > u32::MAX as usize {
            return Err(Error::Limit(
                "the input has too many distinct property sets; split it".into(),
            ));
        }
        parts.extend(thread.parts.into_iter().map(|slots| (slots, ticket_count)));
        ticket_count += thread.tally.tickets;
        tallies.push(thread.tally);
    }
    let mut key_numbers = Array::for_overwrite(store, ticket_count)?;
    let distinct = Tally::merge_and_number(store, tallies, budget, Some(key_numbers.atomic_u32()))?;
    parallel::each(parts, Default::default, |(), _, (slots, earlier_tickets)| {
        let numbers_of_thread = &key_numbers[earlier_tickets..];
        for slot in slots {
            *slot = numbers_of_thread[*slot as usize];
        }
        Ok(())
    })?;
    drop(slots_by_part);
    Ok((distinct, numbers))
}
