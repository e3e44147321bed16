//! Fallible parallel loops with one state for each thread of the current rayon pool.
//!
//! The bodies must not start loops themselves: every thread of the pool is already in the loop.
//! Each loop also notes how much of its time more threads would have saved.

use std::cell::Cell;
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::cancel::Cancel;
use crate::error::{Error, Result};

thread_local! {
    /// The time of this thread's loops, less what only one thread at a time could do in them.
    static DIVISIBLE: Cell<Duration> = const { Cell::new(Duration::ZERO) };
    /// How long this thread's piece has waited for its turn or used it.
    static IN_TURN: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// Notes that this thread has led a parallel loop since `start`, whose longest chain was `serial`.
pub(crate) fn note_loop(start: Instant, serial: Duration) {
    DIVISIBLE.set(DIVISIBLE.get() + start.elapsed().saturating_sub(serial));
}

/// The time since the last call that unlimited threads would have saved this one.
pub(crate) fn take_divisible() -> Duration {
    DIVISIBLE.take()
}

/// Locks a mutex. A panic elsewhere is reported by its own thread, so poison says nothing new.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Hands out the pieces of a loop. It is not generic, which keeps the build short.
struct Dealer {
    count: usize,
    next: AtomicUsize,
    longest: AtomicU64,
}

impl Dealer {
    /// Runs `body` on pieces until none is left or one has failed.
    fn deal(&self, body: &mut dyn FnMut(usize) -> Result<()>) -> Result<()> {
        loop {
            // A piece that has been taken must be served, as others may wait for its turn.
            Cancel::check_attached()?;
            let (index, start) = (self.next.fetch_add(1, Relaxed), Instant::now());
            if index >= self.count {
                return Ok(());
            }
            body(index).inspect_err(|_| self.next.store(self.count, Relaxed))?;
            let own = start.elapsed().saturating_sub(IN_TURN.take());
            self.longest.fetch_max(own.as_nanos() as u64, Relaxed);
        }
    }

    /// Runs `work` on each thread, and returns the time of the longest piece too.
    fn run(count: usize, work: &(dyn Fn(&Self) -> Result<()> + Sync)) -> (Result<()>, Duration) {
        let dealer = Self { count, next: AtomicUsize::new(0), longest: AtomicU64::new(0) };
        let outcome = match count {
            0 | 1 => work(&dealer),
            _ => rayon::broadcast(|_| work(&dealer)).into_iter().collect(),
        };
        (outcome, Duration::from_nanos(dealer.longest.into_inner()))
    }
}

/// Runs `body` for each of `0..count` in any order, and returns the states of the threads that
/// took part.
pub(crate) fn fold<S: Send>(
    count: usize,
    init: impl Fn() -> S + Sync,
    body: impl Fn(&mut S, usize) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let (start, states) = (Instant::now(), Mutex::new(Vec::new()));
    let (outcome, longest) = Dealer::run(count, &|dealer| {
        let mut state = None;
        dealer.deal(&mut |index| body(state.get_or_insert_with(&init), index))?;
        lock(&states).extend(state);
        Ok(())
    });
    note_loop(start, longest);
    outcome.map(|()| states.into_inner().unwrap_or_else(PoisonError::into_inner))
}

/// The results of `body` for each of `0..count`, in order.
pub(crate) fn map<T: Send>(
    count: usize,
    body: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let mut results: Vec<Option<T>> = (0..count).map(|_| None).collect();
    let shared = Mutex::new(&mut results);
    each_index(count, &|index| body(index).map(|value| lock(&shared)[index] = Some(value)))?;
    Ok(results.into_iter().flatten().collect())
}

fn each_index(count: usize, body: &(dyn Fn(usize) -> Result<()> + Sync)) -> Result<()> {
    fold(count, Default::default, |(), index| body(index)).map(drop)
}

/// Hands each of some values, with its number, to one thread.
pub(crate) fn each<T: Send, S: Send>(
    values: impl IntoIterator<Item = T>,
    init: impl Fn() -> S + Sync,
    body: impl Fn(&mut S, usize, T) -> Result<()> + Sync,
) -> Result<()> {
    let values: Vec<_> = values.into_iter().map(|value| Mutex::new(Some(value))).collect();
    fold(values.len(), init, |state, index| {
        lock(&values[index]).take().map_or(Ok(()), |value| body(state, index, value))
    })
    .map(drop)
}

/// Sets each value of a slice from its index.
pub(crate) fn fill<T: Send>(values: &mut [T], value: impl Fn(usize) -> T + Sync) -> Result<()> {
    let size = piece_size(values.len());
    each(values.chunks_mut(size), Default::default, |(), index, part| {
        (index * size..).zip(part).for_each(|(at, slot)| *slot = value(at));
        Ok(())
    })
}

/// Sorts a slice: it is halved at its median until there are pieces for many threads.
pub(crate) fn sort<T: Send>(
    values: &mut [T],
    order: impl Fn(&T, &T) -> Ordering + Sync,
) -> Result<()> {
    let (size, mut parts) = (values.len().div_ceil(64).max(4096), vec![values]);
    while parts[0].len() > size {
        each(parts.iter_mut(), Default::default, |(), _, part| {
            part.select_nth_unstable_by(part.len() / 2, &order);
            Ok(())
        })?;
        let halves = parts.into_iter().map(|part| part.split_at_mut(part.len() / 2));
        parts = halves.flat_map(|(low, high)| [low, high]).collect();
    }
    each(parts, Default::default, |(), _, part| {
        part.sort_unstable_by(&order);
        Ok(())
    })
}

/// Runs `body` on pieces of `0..len`, and returns their results in order. The pieces depend on
/// `len` alone, so sums over them do not depend on the threads.
pub(crate) fn pieces<T: Send>(
    len: usize,
    body: impl Fn(Range<usize>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let size = piece_size(len);
    map(len.div_ceil(size), |index| body(piece(index, size, len)))
}

/// For cheap items: enough pieces for many threads, and none too small to be worth a thread.
pub(crate) fn piece_size(len: usize) -> usize {
    len.div_ceil(512).max(1024)
}

/// The `index`th piece of `0..len` cut into pieces of `size`.
pub(crate) fn piece(index: usize, size: usize, len: usize) -> Range<usize> {
    index * size..len.min((index + 1) * size)
}

/// Runs `body` for each of `0..count` in parallel, and lets each use `target` in its turn. No
/// thread runs ahead by more than one piece, so memory stays bounded.
pub(crate) fn in_turns<S: Send, T: Send>(
    count: usize,
    target: &mut T,
    init: impl Fn() -> S + Sync,
    body: impl Fn(&mut S, usize, &Turn<'_, '_, T>) -> Result<()> + Sync,
) -> Result<()> {
    let start = Instant::now();
    let queue = Queue {
        turn: Mutex::new(Some(0)),
        changed: (0..rayon::current_num_threads()).map(|_| Condvar::new()).collect(),
        target: Mutex::new((target, Duration::ZERO)),
        failure: Mutex::new(None),
    };
    let (outcome, longest) = Dealer::run(count, &|dealer| {
        let mut state = None;
        dealer.deal(&mut |index| {
            queue.serve(index, &mut |turn| body(state.get_or_insert_with(&init), index, turn))
        })
    });
    note_loop(start, longest.max(lock(&queue.target).1));
    lock(&queue.failure).take().map_or(outcome, Err)
}

fn stopped() -> Error {
    Error::Limit("another thread has failed".into())
}

struct Queue<'t, T> {
    /// Whose turn it is; nobody's after a failure.
    turn: Mutex<Option<usize>>,
    /// The pieces in hand are consecutive and one a thread, so each has its own. Waking all
    /// threads for every piece would cost more than the pieces.
    changed: Vec<Condvar>,
    /// With the time for which it has been used.
    target: Mutex<(&'t mut T, Duration)>,
    failure: Mutex<Option<Error>>,
}

impl<'t, T> Queue<'t, T> {
    fn serve(
        &self,
        index: usize,
        body: &mut dyn FnMut(&Turn<'_, 't, T>) -> Result<()>,
    ) -> Result<()> {
        let mut turn = Turn { queue: self, index, done: false };
        match body(&turn).and_then(|()| turn.with(|_| Ok(()))) {
            Ok(()) => turn.done = true,
            // The cause is kept before the others are woken, who then fail too.
            Err(error) => drop(lock(&self.failure).get_or_insert(error)),
        }
        if turn.done { Ok(()) } else { Err(stopped()) }
    }
}

/// A piece's place in the queue. It is passed on when dropped, so that neither an error nor a
/// panic leaves others waiting.
pub(crate) struct Turn<'q, 't, T> {
    queue: &'q Queue<'t, T>,
    index: usize,
    done: bool,
}

impl<T> Turn<'_, '_, T> {
    /// Waits for the pieces before this one, and uses the target. It may be called many times.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        let (Queue { turn, changed, target, .. }, asked) = (self.queue, Instant::now());
        let waiting = |turn: &mut Option<usize>| turn.is_some_and(|turn| turn != self.index);
        if !changed[self.index % changed.len()]
            .wait_while(lock(turn), waiting)
            .is_ok_and(|turn| turn.is_some())
        {
            return Err(stopped());
        }
        let ((target, used), start) = (&mut *lock(target), Instant::now());
        let outcome = work(target);
        *used += start.elapsed();
        IN_TURN.set(IN_TURN.get() + asked.elapsed());
        outcome
    }
}

impl<T> Drop for Turn<'_, '_, T> {
    fn drop(&mut self) {
        let mut turn = lock(&self.queue.turn);
        *turn = turn.and(self.done.then_some(self.index + 1));
        let changed = &self.queue.changed;
        match *turn {
            Some(next) => changed[next % changed.len()].notify_all(),
            None => changed.iter().for_each(Condvar::notify_all),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_arrive_in_order_and_an_error_stops_them() {
        for failing in [None, Some(40)] {
            let mut seen = Vec::new();
            let outcome = in_turns(100, &mut seen, Default::default, |(), index, turn| {
                if Some(index) == failing {
                    return Err(Error::Usage("the cause".into()));
                }
                (0..2).try_for_each(|half| {
                    turn.with(|seen| {
                        seen.push(2 * index + half);
                        Ok(())
                    })
                })
            });
            assert_eq!(outcome.err().map(|e| e.to_string()), failing.map(|_| "the cause".into()));
            assert!(seen.iter().copied().eq(0..seen.len()));
            assert!(failing.map_or(seen.len() == 200, |failing| seen.len() <= 2 * failing));
        }
    }

    #[test]
    fn sorts_as_one_thread_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in [0, 5, 4097, 50_001] {
            let mut values: Vec<u16> = (0..len).map(|_| random.u16(..)).collect();
            let mut expected = values.clone();
            expected.sort_unstable();
            sort(&mut values, Ord::cmp).unwrap();
            assert_eq!(values, expected);
        }
    }

    #[test]
    fn what_is_done_in_turn_is_not_divisible() {
        let (start, pause) = (Instant::now(), Duration::from_millis(2));
        take_divisible();
        in_turns(20, &mut (), Default::default, |(), _, turn| {
            turn.with(|()| {
                std::thread::sleep(pause);
                Ok(())
            })
        })
        .unwrap();
        assert!(take_divisible() + 20 * pause <= start.elapsed());
    }
}
