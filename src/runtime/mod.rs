//! What a job runs on: its memory and thread limits, its parallel loops, the flag that cancels it,
//! and the reporting of its progress and cost.

pub(crate) mod cancel;
pub(crate) mod limits;
pub(crate) mod monitor;
pub(crate) mod parallel;
pub(crate) mod progress;
pub(crate) mod ticker;
