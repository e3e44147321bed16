//! The catalog: all blocks in input order, the merged vocabulary, and the summary.

use std::ops::Deref;

use rkyv::Archive;
use rkyv::rancor::Failure;

use crate::error::{Error, Result};
use crate::ingest::catalog::common_values::{CommonValues, Spills};
use crate::ingest::catalog::summary::{Faults, InputSummary, summarise};
use crate::ingest::catalog::survey::Survey;
use crate::ingest::legacy::format1;
use crate::ingest::model::key::PARTITIONS;
use crate::ingest::model::vocabulary::{Size, Vocabulary};
use crate::ingest::runs::segments::{self as run, Relation, StoredBlock, flag};
use crate::job::Job;
use crate::runtime::limits::MIB;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Section, Segment, SegmentWriter, Store, StoredRows};

pub(crate) const CATALOG: &str = "catalog";
const BLOCKS: usize = 0;
const ITEMS: usize = 1;
const STARTS: usize = 3;
const MANY_VALUES: usize = 5;
/// An rkyv archive.
const FAULTS: usize = 6;
const COMMON_VALUES: usize = 7;
const SHARD_PAIR_BYTES: usize = 32 << 10;

#[derive(Archive, rkyv::Serialize, rkyv::Deserialize)]
struct Description {
    runs: Vec<String>,
    shards: u32,
    vocabulary: Vocabulary,
    summary: InputSummary,
}

pub(crate) struct Catalog {
    pub vocabulary: Vocabulary,
    pub summary: InputSummary,
    pub faults: Faults,
    pub(in crate::ingest) runs: Vec<String>,
    /// Into how many ranges of partitions the grouping is cut.
    pub shards: usize,
    pub(in crate::ingest) blocks: Box<dyn Deref<Target = [StoredBlock]> + Send + Sync>,
    /// For each run, the merged numbers of its items.
    pub(in crate::ingest) items: StoredRows<u32>,
    /// For each run, the position of each of its blocks. Format 1, which is never grouped, lacks it.
    pub(in crate::ingest) starts: Option<StoredRows<u64>>,
    /// For each term, 1 if it is a predicate that has many values. Format 1 lacks it.
    many_values: Option<Section<u8>>,
    /// For each term, the hashes of its common values. Formats 1 and 2 lack it.
    common_values: Option<StoredRows<u64>>,
}

impl Catalog {
    pub fn find(store: &Store) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, CATALOG)? else { return Ok(None) };
        let Description { runs, shards, vocabulary, summary } = segment.description()?;
        let items = StoredRows::load(&segment, ITEMS)?;
        let (blocks, starts): (Box<dyn Deref<Target = [StoredBlock]> + Send + Sync>, _) =
            match segment.version() {
                1 => (Box::new(format1::blocks(store, &runs, &segment.section(BLOCKS)?)?), None),
                _ => {
                    (Box::new(segment.section(BLOCKS)?), Some(StoredRows::load(&segment, STARTS)?))
                }
            };
        let many_values = starts.is_some().then(|| segment.section(MANY_VALUES)).transpose()?;
        let common_values = (segment.version() >= 3)
            .then(|| StoredRows::load(&segment, COMMON_VALUES))
            .transpose()?;
        let read = |bytes: Section<u8>| {
            rkyv::from_bytes::<_, Failure>(&bytes)
                .map_err(|_| segment.damaged("a section is malformed"))
        };
        let faults =
            if starts.is_some() { read(segment.section(FAULTS)?)? } else { Faults::default() };
        Ok(Some(Self {
            vocabulary,
            summary,
            faults,
            runs,
            shards: shards as usize,
            blocks,
            items,
            starts,
            many_values,
            common_values,
        }))
    }

    /// Whether it has format 1, which keeps which items each instance has and nothing else.
    pub fn is_bare(&self) -> bool {
        self.starts.is_none()
    }

    /// Whether the runs have the text of every superclass, as they do from format 3 on.
    pub(in crate::ingest) fn keeps_superclass_iris(&self) -> bool {
        self.common_values.is_some()
    }

    #[inline]
    pub(in crate::ingest) fn has_many_values(&self, term: u32) -> bool {
        self.many_values.as_ref().is_none_or(|flags| flags[term as usize] == 1)
    }

    /// The hashes of the values that count for a predicate with many, in ascending order.
    #[inline]
    pub(in crate::ingest) fn common_values(&self, term: u32) -> &[u64] {
        self.common_values.as_ref().map_or(&[], |rows| rows.view().row(term as usize))
    }

    pub(in crate::ingest) fn open(store: &Store) -> Result<Self> {
        let message = "it holds no ingested dump; run the job from its first step".into();
        Self::find(store)?.ok_or_else(|| Error::Work { path: store.path().to_owned(), message })
    }

    /// Writes the catalog of a finished reading, or says why the input cannot be used.
    pub(in crate::ingest) fn write(
        job: &Job<'_>,
        Survey { runs, mut blocks }: Survey,
    ) -> Result<()> {
        let store = &job.store;
        let (mut position, mut document) = (0, 0);
        for block in blocks.iter_mut() {
            document += u64::from(block.is(flag::DOCUMENT));
            (block.position, block.document) = (position, document);
            position += block.records;
        }
        let (summary, faults) = summarise(store, &runs, &blocks, job.options)?;

        let spill = |run: usize| run::open(store, run::SPILL, &runs[run]);
        let size = Size::new(job.limits);
        let (vocabulary, items) =
            Vocabulary::merge(store, runs.len(), |run| spill(run)?.description(), size)?;
        let mut starts =
            Rows::group(store, runs.len(), blocks.len(), |at| [(blocks[at].run as usize, 0)])?;
        for block in &blocks[..] {
            starts.row_mut(block.run as usize)[block.number as usize] = block.position;
        }
        let term_of_item = |run: usize, item: usize| {
            vocabulary.items[items.view().row(run)[item] as usize].term as usize
        };
        let spills = Spills {
            store,
            runs: &runs,
            terms: vocabulary.terms.len(),
            term_of_item: &term_of_item,
        };
        let common_values = CommonValues::choose(&spills, |term| {
            job.options.pinned_values_of(&vocabulary.terms[term])
        })?;
        let mut bytes = 0;
        for run in 0..runs.len() {
            bytes += spill(run)?.len() as usize;
        }
        // In the join each shard writes to each other, so their square must stay small beside the data.
        let shards = (bytes / MIB)
            .min((bytes / SHARD_PAIR_BYTES).isqrt())
            .next_power_of_two()
            .clamp(2, PARTITIONS) as u32;

        let mut writer = SegmentWriter::create(store, CATALOG)?;
        writer.section(&blocks)?;
        items.view().save(&mut writer)?;
        starts.view().save(&mut writer)?;
        writer.section(&common_values.has_many_values)?;
        writer.section(
            &rkyv::to_bytes::<Failure>(&faults).map_err(|error| Error::Limit(error.to_string()))?,
        )?;
        common_values.hashes.view().save(&mut writer)?;
        writer.finish(&Description { runs, shards, vocabulary, summary })
    }

    /// All of [`Self::links`], in ascending order.
    pub fn sorted_links(&self, store: &Store, kind: Relation) -> Result<Array<[u64; 2]>> {
        let mut links = Array::new(store)?;
        self.links(store, kind, |more| links.extend_from_slice(more))?;
        parallel::sort(&mut links, Ord::cmp)?;
        Ok(links)
    }

    /// Visits the hashes of the subject and the object of each statement of a kind.
    pub fn links(
        &self,
        store: &Store,
        kind: Relation,
        mut visit: impl FnMut(&[[u64; 2]]) -> Result<()>,
    ) -> Result<()> {
        self.runs
            .iter()
            .try_for_each(|id| visit(&run::open(store, run::RUN, id)?.section(kind as usize)?))
    }
}
