//! What [grouping](super::group), the [join](super::join) and the readers of their results share.
//!
//! All of them work shard by shard. A *shard* is a range of keys (hashes of subjects and objects).
//! It is the unit that one thread takes, that a rerun resumes, and that cluster tasks share.

pub(super) mod shard;
pub(super) mod shard_offsets;
pub(super) mod sorter;
