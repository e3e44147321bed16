//! Groups [`Edge`]s by subject, with a counting sort. Pairs of a subject and an edge go in, in any
//! order, and a sorted row of edges comes out for each of a range of subjects.

use super::edge::Edge;
use crate::error::Result;
use crate::ingest::shards::sorter::part_bytes;
use crate::job::Job;
use crate::store::{Buffer, counting_sort};

/// One subject may have most of the edges, so they are in buffers that can move to files.
pub(super) struct RowSorter {
    /// A subject's number, and the low and the high half of an edge. A `u64` would need padding.
    pairs: Buffer<[u32; 3]>,
    sorted: Buffer<Edge>,
}

impl RowSorter {
    pub fn new(job: &Job<'_>) -> Self {
        let part_bytes = part_bytes(job);
        Self {
            pairs: Buffer::new(&job.store, 4 * part_bytes),
            sorted: Buffer::new(&job.store, 3 * part_bytes),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, subject: u32, edge: Edge) -> Result<()> {
        self.pairs.push([subject, edge.0 as u32, (edge.0 >> 32) as u32])
    }

    /// Visits the sorted row of each of the subjects `0..subject_count`, and forgets all edges.
    pub fn drain(
        &mut self,
        subject_count: usize,
        mut visit: impl FnMut(&[Edge]) -> Result<()>,
    ) -> Result<()> {
        let pairs = self.pairs.all()?;
        // This holds the size of each row, until the counting sort turns those into their ends.
        let mut ends = vec![0; subject_count];
        for &[subject, ..] in pairs.iter() {
            ends[subject as usize] += 1;
        }
        let sorted = self.sorted.reuse(pairs.len())?;
        let edges = pairs.iter().map(|&[subject, low, high]| {
            (subject as usize, Edge(u64::from(high) << 32 | u64::from(low)))
        });
        counting_sort(edges, &mut ends, sorted, 0);
        let mut start = 0;
        for end in ends {
            let row = &mut sorted[start..end as usize];
            row.sort_unstable();
            visit(row)?;
            start = end as usize;
        }
        self.pairs.clear();
        Ok(())
    }
}
