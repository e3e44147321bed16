pub(super) mod common_values;
pub(super) mod segment;
pub(super) mod summary;
pub(super) mod survey;
