pub(super) mod collector;
pub(super) mod dictionary;
pub(super) mod meaning;
pub(super) mod run_writer;
