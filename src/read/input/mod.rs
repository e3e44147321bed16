//! The inputs of a job: which files and pipes they are, and how their bytes are read.

pub(super) mod file_at;
pub(super) mod fill;
pub(super) mod location;
pub(super) mod source;
pub(super) mod stream;
