//! The form of a counted key, both in the hash table of a [`Tally`](super::Tally) and in the sorted
//! runs that it spills.
//!
//! A *record* is the `u32` words `[key length, count low, count high, ticket, key...]`. Its
//! *ticket* is its serial number in its tally. Records lie end to end, and are found by offset.

/// The words of a record before its key.
pub(super) const HEADER_WORDS: usize = 4;

#[inline]
pub(super) fn push_record(records: &mut Vec<u32>, key: &[u32], count: u64, ticket: u32) {
    records.extend([key.len() as u32, count as u32, (count >> 32) as u32, ticket]);
    records.extend_from_slice(key);
}

#[inline]
pub(super) fn ticket_at(records: &[u32], offset: usize) -> u32 {
    records[offset + 3]
}

#[inline]
pub(super) fn record_len_at(records: &[u32], offset: usize) -> usize {
    HEADER_WORDS + records[offset] as usize
}

#[inline]
pub(super) fn key_at(records: &[u32], offset: usize) -> &[u32] {
    &records[offset + HEADER_WORDS..][..records[offset] as usize]
}

#[inline]
pub(super) fn count_at(records: &[u32], offset: usize) -> u64 {
    u64::from(records[offset + 1]) | u64::from(records[offset + 2]) << 32
}

#[inline]
pub(super) fn set_count_at(records: &mut [u32], offset: usize, count: u64) {
    records[offset + 1] = count as u32;
    records[offset + 2] = (count >> 32) as u32;
}

/// Records in ascending order of key.
#[derive(Clone, Copy)]
pub(super) struct SortedRun<'a> {
    pub records: &'a [u32],
    /// *Fence pointers*: the offsets of some records, which allow a binary search.
    pub fences: &'a [u64],
    /// When several tallies are merged, the number of records in those before this run's tally.
    /// Adding it to a ticket makes that unique among all of them.
    pub earlier_tickets: usize,
}

impl SortedRun<'_> {
    /// The offset of the first record whose key is not below `key`.
    pub fn seek(self, key: &[u32]) -> usize {
        let is_below = |offset: usize| key_at(self.records, offset) < key;
        let fences_below = self.fences.partition_point(|&fence| is_below(fence as usize));
        let mut offset = self.fences[fences_below.saturating_sub(1)] as usize;
        while offset < self.records.len() && is_below(offset) {
            offset += record_len_at(self.records, offset);
        }
        offset
    }
}
