pub(super) mod file_at;
pub(super) mod location;
pub(super) mod source;
pub(super) mod stream;
