pub(super) mod shard;
pub(super) mod sorter;
