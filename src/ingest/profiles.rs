//! The distinct rows of the instance table, with how many instances have each.
//!
//! Whatever is worked out about an instance depends on its profile alone, so no later stage but
//! the writers goes through the instances.

use super::catalog::Catalog;
use super::group::{StoredTable, decode};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{
    Array, RowBuffer, Rows, RowsRef, Section, Segment, SegmentWriter, Store, StoredRows, Tally,
};

pub(super) const PROFILES: &str = "profiles";

pub(crate) struct Profiles {
    rows: StoredRows<u32>,
    pub counts: Section<u64>,
    pub instances: u64,
}

impl Profiles {
    pub fn load(store: &Store) -> Result<Self> {
        let segment = Segment::open(store, PROFILES)?;
        let (rows, counts) = (StoredRows::load(&segment, 0)?, segment.section(2)?);
        Ok(Self { rows, counts, instances: segment.description()? })
    }

    pub(super) fn write(job: &Job<'_>, catalog: &Catalog) -> Result<()> {
        let store = &job.store;
        job.stage("ingest", Some(catalog.units as u64));
        let start = || (Tally::new(store, job.limits.per_thread()), Vec::new());
        let tallies = parallel::fold(catalog.units, start, |(tally, entries), unit| {
            for table in StoredTable::load_unit(store, unit)? {
                for row in table.rows.view().iter() {
                    decode(row, entries);
                    tally.add(entries, 1)?;
                }
            }
            job.progress.advance(1);
            Ok(())
        })?;
        let (mut rows, mut counts) = (Rows::new(store)?, Array::new(store)?);
        let (mut buffer, mut instances) = (RowBuffer::default(), 0);
        Tally::merge(tallies.into_iter().map(|(tally, _)| tally).collect(), |entries, count| {
            instances += count;
            counts.push(count)?;
            buffer.values.extend_from_slice(entries);
            rows.end_row(&mut buffer)
        })?;
        rows.append(&mut buffer)?;
        if counts.len() >= 1 << 31 {
            return Err(Error::Limit(
                "the input has over 2³¹ distinct property sets; split it".into(),
            ));
        }
        let mut writer = SegmentWriter::create(store, PROFILES)?;
        rows.view().save(&mut writer)?;
        writer.section(&counts)?;
        writer.finish(&instances)
    }

    pub fn len(&self) -> usize {
        self.counts.len()
    }

    /// Each profile's [`Entry`](super::Entry)s, ascending. The rows are sorted too.
    pub fn rows(&self) -> RowsRef<'_, u32> {
        self.rows.view()
    }
}
