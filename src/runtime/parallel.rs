//! Fallible parallel loops with one state for each thread of the current rayon pool.
//!
//! The bodies must not use rayon themselves: every thread of the pool is already in the loop.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::error::Result;

/// Locks a mutex. A panic elsewhere is reported by its own thread, so poison says nothing new.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `body` for each of `0..count` in any order, and returns the threads' states.
pub(crate) fn fold<S: Send>(
    count: usize,
    init: impl Fn() -> S + Sync,
    body: impl Fn(&mut S, usize) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let next = AtomicUsize::new(0);
    let work = || {
        let mut state = init();
        loop {
            let index = next.fetch_add(1, Relaxed);
            if index >= count {
                return Ok(state);
            }
            body(&mut state, index).inspect_err(|_| next.store(count, Relaxed))?;
        }
    };
    if count <= 1 {
        return Ok(vec![work()?]);
    }
    rayon::broadcast(|_| work()).into_iter().collect()
}

/// The results of `body` for each of `0..count`, in order.
pub(crate) fn map<T: Send>(
    count: usize,
    body: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let parts =
        fold(count, Vec::new, |part, index| body(index).map(|value| part.push((index, value))))?;
    let mut all: Vec<_> = parts.into_iter().flatten().collect();
    all.sort_unstable_by_key(|&(index, _)| index);
    Ok(all.into_iter().map(|(_, value)| value).collect())
}

/// Runs `produce` for each of `0..count` in parallel, and `consume` on the state that it left, in
/// order. No thread runs ahead by more than one piece, so memory stays bounded.
pub(crate) fn ordered<S: Send>(
    count: usize,
    init: impl Fn() -> S + Sync,
    produce: impl Fn(&mut S, usize) -> Result<()> + Sync,
    consume: impl FnMut(&mut S) -> Result<()> + Send,
) -> Result<()> {
    let queue = Queue { turn: Mutex::new(Some(0)), changed: Condvar::new() };
    let consume = Mutex::new(consume);
    fold(count, init, |state, index| {
        let mut ticket = Ticket { queue: &queue, next: None };
        produce(state, index)?;
        let waiting = |turn: &mut Option<usize>| turn.is_some_and(|turn| turn != index);
        let turn = queue.changed.wait_while(lock(&queue.turn), waiting).is_ok_and(|t| t.is_some());
        if turn {
            lock(&consume)(state)?;
            ticket.next = Some(index + 1);
        }
        Ok(())
    })
    .map(drop)
}

/// Whose turn it is to consume; nobody's after a failure.
struct Queue {
    turn: Mutex<Option<usize>>,
    changed: Condvar,
}

/// Passes the turn on when dropped, so that neither an error nor a panic leaves others waiting.
struct Ticket<'a> {
    queue: &'a Queue,
    next: Option<usize>,
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        let mut turn = lock(&self.queue.turn);
        *turn = turn.and(self.next);
        self.queue.changed.notify_all();
    }
}

/// The `index`th piece of `0..len` cut into pieces of `size`.
pub(crate) fn piece(index: usize, size: usize, len: usize) -> Range<usize> {
    index * size..len.min((index + 1) * size)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    #[test]
    fn pieces_arrive_in_order_and_an_error_stops_them() {
        for failing in [None, Some(40)] {
            let mut seen = Vec::new();
            let produce = |state: &mut usize, index| {
                *state = index;
                if Some(index) == failing { Err(Error::Limit("stop".into())) } else { Ok(()) }
            };
            let outcome = ordered(
                100,
                || 0,
                produce,
                |state| {
                    seen.push(*state);
                    Ok(())
                },
            );
            assert_eq!(outcome.is_err(), failing.is_some());
            assert!(seen.iter().copied().eq(0..seen.len()));
            assert!(failing.map_or(seen.len() == 100, |failing| seen.len() <= failing));
        }
    }
}
