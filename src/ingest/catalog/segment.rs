//! Writes and opens the *catalog*: the *segment* (file of the work directory) that describes the
//! whole input once it is read.
//!
//! In go the *runs*, each of which one thread made of some blocks of input. The catalog lists their
//! blocks in input order, and holds their merged [vocabulary](crate::ingest::model::vocabulary),
//! the [common values](super::common_values) and a [summary](super::summary) of the reading. It
//! also fixes the number of *shards*, the ranges of subject and object hashes into which the later
//! phases divide their work.

use std::ops::Deref;

use rkyv::Archive;
use rkyv::rancor::Failure;

use super::common_values::{CommonValues, Spills};
use super::merge_vocabularies::merge_vocabularies;
use super::summariser::summarise;
use super::summary::{Faults, InputSummary};
use super::survey::Survey;
use crate::error::{Error, Result};
use crate::ingest::legacy::format1;
use crate::ingest::model::key::PARTITIONS;
use crate::ingest::model::vocabulary::Vocabulary;
use crate::ingest::runs::block::{StoredBlock, flag};
use crate::ingest::runs::segments::{self, RUN, Relation, SPILL};
use crate::job::Job;
use crate::runtime::limits::MIB;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Section, Segment, SegmentWriter, Store, StoredRows};

/// The name of the segment.
pub(crate) const CATALOG: &str = "catalog";

// The sections of the segment, each named as its field of `Catalog` is. Rows take two sections.
const BLOCKS: usize = 0;
const ITEM_NUMBERS: usize = 1;
const BLOCK_POSITIONS: usize = 3;
const MANY_VALUES: usize = 5;
const FAULTS: usize = 6;
const COMMON_VALUES: usize = 7;

/// The metadata of the segment.
#[derive(Archive, rkyv::Serialize, rkyv::Deserialize)]
struct Description {
    runs: Vec<String>,
    shards: u32,
    vocabulary: Vocabulary,
    summary: InputSummary,
}

/// A mapped section or, for [format 1](format1) of the work directory, a converted copy of it.
type Blocks = Box<dyn Deref<Target = [StoredBlock]> + Send + Sync>;

pub(crate) struct Catalog {
    pub vocabulary: Vocabulary,
    pub summary: InputSummary,
    pub faults: Faults,
    /// The ids of the runs. A run's number is its index here.
    pub(in crate::ingest) runs: Vec<String>,
    /// The number of shards, which is a power of two.
    pub shards: usize,
    /// All blocks, in input order.
    pub(in crate::ingest) blocks: Blocks,
    /// For each run, the numbers that its items have in the merged vocabulary.
    pub(in crate::ingest) item_numbers: StoredRows<u32>,
    /// For each run, the [`StoredBlock::position`] of each of its blocks. Format 1 lacks them, and
    /// so its statements cannot be grouped by subject again.
    pub(in crate::ingest) block_positions: Option<StoredRows<u64>>,
    /// For each term of the vocabulary, 1 if it is a predicate that has many values. Format 1 lacks
    /// this.
    many_values: Option<Section<u8>>,
    /// For each term, the hashes of its common values. Formats 1 and 2 lack them.
    common_values: Option<StoredRows<u64>>,
}

impl Catalog {
    /// Opens the catalog, if the work directory has one.
    pub fn find(store: &Store) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, CATALOG)? else { return Ok(None) };
        let Description { runs, shards, vocabulary, summary } = segment.description()?;
        let is_format_1 = segment.version() == 1;
        let item_numbers = StoredRows::load(&segment, ITEM_NUMBERS)?;
        let blocks: Blocks = if is_format_1 {
            Box::new(format1::convert_blocks(store, &runs, &segment.section(BLOCKS)?)?)
        } else {
            Box::new(segment.section(BLOCKS)?)
        };
        let block_positions =
            (!is_format_1).then(|| StoredRows::load(&segment, BLOCK_POSITIONS)).transpose()?;
        let many_values = (!is_format_1).then(|| segment.section(MANY_VALUES)).transpose()?;
        let common_values = (segment.version() >= 3)
            .then(|| StoredRows::load(&segment, COMMON_VALUES))
            .transpose()?;
        let faults = if is_format_1 { Faults::default() } else { load_faults(&segment)? };
        Ok(Some(Self {
            vocabulary,
            summary,
            faults,
            runs,
            shards: shards as usize,
            blocks,
            item_numbers,
            block_positions,
            many_values,
            common_values,
        }))
    }

    /// Opens the catalog, which must exist.
    pub(in crate::ingest) fn open(store: &Store) -> Result<Self> {
        let message = "it holds no ingested dump; run the job from its first step".into();
        Self::find(store)?.ok_or_else(|| Error::Work { path: store.path().to_owned(), message })
    }

    /// Writes the catalog of a finished reading, or says why the input cannot be used.
    pub(in crate::ingest) fn write(job: &Job<'_>, survey: Survey) -> Result<()> {
        let store = &job.store;
        let Survey { runs, mut blocks } = survey;
        number_records_and_documents(&mut blocks);
        let (summary, faults) = summarise(store, &runs, &blocks, job.options)?;
        let load_vocabulary = |run: usize| segments::open(store, SPILL, &runs[run])?.description();
        let (vocabulary, item_numbers) = merge_vocabularies(job, runs.len(), load_vocabulary)?;
        let block_positions = block_positions_by_run(store, runs.len(), &blocks)?;
        let spills =
            Spills { store, runs: &runs, vocabulary: &vocabulary, item_numbers: &item_numbers };
        let common_values = CommonValues::choose(&spills, job.options)?;
        let shards = shard_count(store, &runs)? as u32;

        let mut writer = SegmentWriter::create(store, CATALOG)?;
        writer.section(&blocks)?;
        item_numbers.view().save(&mut writer)?;
        block_positions.view().save(&mut writer)?;
        writer.section(&common_values.has_many_values)?;
        let faults =
            rkyv::to_bytes::<Failure>(&faults).map_err(|error| Error::Limit(error.to_string()))?;
        writer.section(&faults)?;
        common_values.hashes.view().save(&mut writer)?;
        writer.finish(&Description { runs, shards, vocabulary, summary })
    }

    /// Whether the work directory has format 1, which keeps which properties and classes each
    /// instance has and nothing else.
    pub fn is_format_1(&self) -> bool {
        self.block_positions.is_none()
    }

    /// Whether the runs have the text of every superclass, as they do from format 3 on.
    pub(in crate::ingest) fn keeps_superclass_iris(&self) -> bool {
        self.common_values.is_some()
    }

    /// Whether a predicate has too many values to keep them all.
    #[inline]
    pub(in crate::ingest) fn has_many_values(&self, term: u32) -> bool {
        self.many_values.as_ref().is_none_or(|flags| flags[term as usize] == 1)
    }

    /// The hashes of the values that a predicate with many values keeps, in ascending order.
    #[inline]
    pub(in crate::ingest) fn common_values(&self, term: u32) -> &[u64] {
        self.common_values.as_ref().map_or(&[], |rows| rows.view().row(term as usize))
    }

    /// All pairs that [`Self::visit_relation`] visits, in ascending order.
    pub fn sorted_relation(&self, store: &Store, relation: Relation) -> Result<Array<[u64; 2]>> {
        let mut links = Array::new(store)?;
        self.visit_relation(store, relation, |links_of_run| links.extend_from_slice(links_of_run))?;
        parallel::sort(&mut links, Ord::cmp)?;
        Ok(links)
    }

    /// Visits the statements of a relation run by run, as the hashes of subject and object.
    pub fn visit_relation(
        &self,
        store: &Store,
        relation: Relation,
        mut visit: impl FnMut(&[[u64; 2]]) -> Result<()>,
    ) -> Result<()> {
        for run_id in &self.runs {
            visit(&segments::open(store, RUN, run_id)?.section(relation as usize)?)?;
        }
        Ok(())
    }
}

fn load_faults(segment: &Segment) -> Result<Faults> {
    let archive: Section<u8> = segment.section(FAULTS)?;
    rkyv::from_bytes::<_, Failure>(&archive).map_err(|_| segment.damaged("a section is malformed"))
}

/// Sets the position and the document of each block. The blocks must be in input order.
fn number_records_and_documents(blocks: &mut [StoredBlock]) {
    let mut position = 0;
    let mut document = 0;
    for block in blocks {
        document += u64::from(block.has(flag::DOCUMENT));
        block.document = document;
        block.position = position;
        position += block.records;
    }
}

fn block_positions_by_run(store: &Store, runs: usize, blocks: &[StoredBlock]) -> Result<Rows<u64>> {
    // This only gives each row its length, as a run need not have its blocks in input order.
    let mut positions =
        Rows::group(store, runs, blocks.len(), |index| [(blocks[index].run as usize, 0)])?;
    for block in blocks {
        positions.row_mut(block.run as usize)[block.number_in_run as usize] = block.position;
    }
    Ok(positions)
}

/// About one shard for each MiB of encoded statements. In the [join](crate::ingest::join) each
/// shard writes to each other shard, so the square of their number must also stay small beside the
/// data.
fn shard_count(store: &Store, run_ids: &[String]) -> Result<usize> {
    const BYTES_PER_PAIR_OF_SHARDS: usize = 32 << 10;
    let mut bytes = 0;
    for run_id in run_ids {
        bytes += segments::open(store, SPILL, run_id)?.len() as usize;
    }
    let wanted = (bytes / MIB).min((bytes / BYTES_PER_PAIR_OF_SHARDS).isqrt());
    Ok(wanted.next_power_of_two().clamp(2, PARTITIONS))
}
