pub(super) mod bzip2;
pub(super) mod format;
pub(super) mod members;
pub(super) mod parallel_gzip;
pub(super) mod split_boundary;
pub(super) mod splits;
