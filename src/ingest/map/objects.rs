//! Writes the [object records](crate::ingest::runs::record), which tell a node that it is the object
//! of some predicate.
//!
//! A node that millions of statements link to would get millions of equal records. So a
//! direct-mapped cache drops those that were written lately. Both the cache and the partitions are
//! accessed at random, so the records are handled in batches, whose cache misses overlap.

use super::run_writer::RunWriter;
use crate::ingest::model::key::{FIBONACCI_MULTIPLIER, Key};
use crate::ingest::runs::record::Record;

const RECENT_SLOTS: usize = 1 << 14;
const PENDING_LEN: usize = 256;

#[derive(Clone, Copy)]
struct ObjectRecord {
    object: Key,
    /// The incoming item of the predicate.
    item: u32,
}

pub(super) struct ObjectRecorder {
    pending: Vec<ObjectRecord>,
    /// The hashes of the records that were written lately.
    recent: Box<[u64; RECENT_SLOTS]>,
}

impl ObjectRecorder {
    pub fn new() -> Self {
        Self { pending: Vec::with_capacity(PENDING_LEN), recent: Box::new([0; RECENT_SLOTS]) }
    }

    #[inline(always)]
    pub fn add(&mut self, object: Key, item: u32, run: &mut RunWriter<'_>) {
        self.pending.push(ObjectRecord { object, item });
        if self.pending.len() == PENDING_LEN {
            self.flush(run);
        }
    }

    #[inline(never)]
    pub fn flush(&mut self, run: &mut RunWriter<'_>) {
        let pending = &mut self.pending[..];
        let mut new_count = 0;
        for index in 0..pending.len() {
            let record = pending[index];
            let hash =
                record.object.hash() ^ u64::from(record.item).wrapping_mul(FIBONACCI_MULTIPLIER);
            let slot = &mut self.recent[hash as usize % RECENT_SLOTS];
            // Copying every record avoids a branch. The next copy overwrites one that is not new.
            pending[new_count] = record;
            new_count += usize::from(std::mem::replace(slot, hash) != hash);
        }
        for &ObjectRecord { object, item } in &pending[..new_count] {
            run.add_record(object, Record::Object { item });
        }
        self.pending.clear();
    }

    /// Forgets the items, which the next run numbers anew.
    pub fn end_run(&mut self) {
        self.recent.fill(0);
    }
}
