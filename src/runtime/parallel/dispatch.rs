//! Hands the numbered pieces of a parallel loop to the threads of the pool (dynamic scheduling).
//!
//! The threads take piece numbers from one atomic counter, so pieces start in ascending order.
//! This code takes trait objects and is not generic, so it is compiled once for all loops.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::timing::take_time_in_turn;
use crate::error::Result;
use crate::runtime::cancel::Cancel;

/// Locks a mutex, even a poisoned one. The thread that panicked reports the panic itself.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What the threads of one loop share.
pub(super) struct Dispatcher {
    piece_count: usize,
    next_piece: AtomicUsize,
    longest_piece_nanos: AtomicU64,
}

impl Dispatcher {
    pub fn new(piece_count: usize) -> Self {
        Self {
            piece_count,
            next_piece: AtomicUsize::new(0),
            longest_piece_nanos: AtomicU64::new(0),
        }
    }

    /// Runs `worker` once on each thread of the pool, or only on this thread if there is at most
    /// one piece. The worker sets up its state and calls [`Self::take_pieces`].
    pub fn run_workers(&self, worker: &(dyn Fn() -> Result<()> + Sync)) -> Result<()> {
        match self.piece_count {
            0 | 1 => worker(),
            _ => rayon::broadcast(|_| worker()).into_iter().collect(),
        }
    }

    /// Runs `body` on one piece after another, until none is left or one has failed on any thread.
    pub fn take_pieces(&self, body: &mut dyn FnMut(usize) -> Result<()>) -> Result<()> {
        loop {
            // This check comes before a piece is taken. A piece that has been taken must be run,
            // because other threads may be waiting for it to end (see `turns.rs`).
            Cancel::check_attached()?;
            let index = self.next_piece.fetch_add(1, Relaxed);
            let start = Instant::now();
            if index >= self.piece_count {
                return Ok(());
            }
            if let Err(error) = body(index) {
                // Skipping the remaining pieces stops the other threads.
                self.next_piece.store(self.piece_count, Relaxed);
                return Err(error);
            }
            let working_time = start.elapsed().saturating_sub(take_time_in_turn());
            self.longest_piece_nanos.fetch_max(working_time.as_nanos() as u64, Relaxed);
        }
    }

    /// The time of the slowest piece, without what it spent in [`Turn::with`](super::Turn::with),
    /// waiting for a shared target or using it.
    pub fn longest_piece(&self) -> Duration {
        Duration::from_nanos(self.longest_piece_nanos.load(Relaxed))
    }
}
