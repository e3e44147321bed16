//! Parallel loops whose pieces of work may run in any order.
//!
//! All are built on [`fold`]. The [parent module](super) has the rules that they share.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::dispatch::{Dispatcher, lock};
use super::timing::note_loop;
use crate::error::Result;

/// A loop over cheap elements has at most so many pieces, each of at least so many elements.
const MAX_PIECES: usize = 512;
const MIN_PIECE_LEN: usize = 1024;

/// Runs `body(state, index)` for each of `0..count`, in any order. `init` makes a thread's state
/// when the thread takes its first index. Returns the states, in any order.
pub(crate) fn fold<S: Send>(
    count: usize,
    init: impl Fn() -> S + Sync,
    body: impl Fn(&mut S, usize) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let start = Instant::now();
    let states = Mutex::new(Vec::new());
    let dispatcher = Dispatcher::new(count);
    let outcome = dispatcher.run_workers(&|| {
        let mut state = None;
        dispatcher.take_pieces(&mut |index| body(state.get_or_insert_with(&init), index))?;
        if let Some(state) = state {
            lock(&states).push(state);
        }
        Ok(())
    });
    note_loop(start, dispatcher.longest_piece());
    outcome.map(|()| states.into_inner().unwrap_or_else(PoisonError::into_inner))
}

/// The results of `body` for each of `0..count`, in order.
pub(crate) fn map<T: Send>(
    count: usize,
    body: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let mut results: Vec<Option<T>> = (0..count).map(|_| None).collect();
    let shared_results = Mutex::new(&mut results);
    each_index(count, &|index| {
        let result = body(index)?;
        lock(&shared_results)[index] = Some(result);
        Ok(())
    })?;
    Ok(results.into_iter().flatten().collect())
}

/// [`fold`] without a state. It takes a trait object, so that it is compiled only once.
fn each_index(count: usize, body: &(dyn Fn(usize) -> Result<()> + Sync)) -> Result<()> {
    fold(count, Default::default, |(), index| body(index)).map(drop)
}

/// Moves each of `values` to some thread, which runs `body(state, index, value)`. `init` makes a
/// state for each thread.
pub(crate) fn each<T: Send, S: Send>(
    values: impl IntoIterator<Item = T>,
    init: impl Fn() -> S + Sync,
    body: impl Fn(&mut S, usize, T) -> Result<()> + Sync,
) -> Result<()> {
    let slots: Vec<_> = values.into_iter().map(|value| Mutex::new(Some(value))).collect();
    fold(slots.len(), init, |state, index| {
        lock(&slots[index]).take().map_or(Ok(()), |value| body(state, index, value))
    })?;
    Ok(())
}

/// Sets each `values[index]` to `value_at(index)`.
pub(crate) fn fill<T: Send>(values: &mut [T], value_at: impl Fn(usize) -> T + Sync) -> Result<()> {
    let size = piece_size(values.len());
    each(values.chunks_mut(size), Default::default, |(), piece, slots| {
        for (index, slot) in (piece * size..).zip(slots) {
            *slot = value_at(index);
        }
        Ok(())
    })
}

/// Cuts `0..len` into ranges, runs `body` on each, and returns the results in order. The ranges
/// depend only on `len`, so floating-point sums over them do not depend on the number of threads.
pub(crate) fn pieces<T: Send>(
    len: usize,
    body: impl Fn(Range<usize>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let size = piece_size(len);
    map(len.div_ceil(size), |index| body(piece(index, size, len)))
}

/// A piece size for a loop over `len` cheap elements. It gives enough pieces for many threads, but
/// none that is too small to be worth handing out.
pub(crate) fn piece_size(len: usize) -> usize {
    len.div_ceil(MAX_PIECES).max(MIN_PIECE_LEN)
}

/// The range with the number `index`, when `0..len` is cut into ranges of `size`.
pub(crate) fn piece(index: usize, size: usize, len: usize) -> Range<usize> {
    index * size..len.min((index + 1) * size)
}
