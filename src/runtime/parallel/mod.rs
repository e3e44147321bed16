//! Parallel loops on the current rayon pool, whose bodies can fail and have a state per thread.
//!
//! A loop is cut into numbered *pieces*, and each thread takes the next piece whenever it is free.
//! The first error, or a cancellation of the job, stops the loop.
//!
//! | to | use |
//! |---|---|
//! | get a result for each index, or for each range of indexes | [`map`], [`pieces`] |
//! | add up into one state for each thread | [`fold`] |
//! | hand out values, such as the chunks of a mutable slice | [`each`] |
//! | set or sort a slice | [`fill`], [`sort()`] |
//! | compute in parallel, and write the results in order | [`in_turns`] |
//!
//! A loop that needs no state passes `Default::default` as its `init`, and ignores the `()`.
//!
//! A body must not start another loop, because every thread of the pool is already in this one.

mod dispatch;
mod loops;
mod sort;
mod timing;
mod turns;

pub(crate) use dispatch::lock;
pub(crate) use loops::{each, fill, fold, map, piece, piece_size, pieces};
pub(crate) use sort::sort;
pub(crate) use timing::{note_loop, take_parallelizable_time};
pub(crate) use turns::{Turn, in_turns};
