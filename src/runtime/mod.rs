//! What a job runs on: its limits, its threads, and the reporting of progress and cost.

pub(crate) mod cancel;
pub(crate) mod limits;
pub(crate) mod monitor;
pub(crate) mod parallel;
pub(crate) mod progress;
