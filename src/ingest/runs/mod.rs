//! The stored form of a *run*: what one thread made of some blocks of input.
//!
//! The [map phase](super::map) writes runs, and all later phases read them. [`segments`] lists the
//! files of a run, and the other modules describe what is in those.

pub(super) mod block;
pub(super) mod front_coding;
pub(super) mod record;
pub(super) mod sample;
pub(super) mod segments;
pub(super) mod sketch;
pub(super) mod statement_log;
pub(super) mod texts;
