//! Looks up the objects of some statements in the
//! [statement log](crate::ingest::runs::statement_log), by one parallel scan of its subjects.

use super::dataset::Dataset;
use crate::error::Result;
use crate::ingest::model::vocabulary::Vocabulary;
use crate::ingest::runs::segments::{self, RUN, STATEMENT_LOG};
use crate::ingest::runs::statement_log::{LogPiece, LoggedObject};
use crate::runtime::parallel;
use crate::store::{BitSet, Extent, PieceReader, Rows, Store, varint};

/// A thread scans this many consecutive blocks of input at a time.
const BLOCKS_PER_BATCH: usize = 8;
/// The filter has about this many bits for each wanted subject, so few others pass it.
const FILTER_BITS_PER_SUBJECT: usize = 32;

/// The objects that were found.
pub(crate) struct StatementLog<'a> {
    vocabulary: &'a Vocabulary,
    /// For each block, a record for each object: the index of the query, the item, the hash,
    /// whether it is cut, the document, the text and the language.
    records: Rows<u8>,
    /// For each query, the hash, the item and the offset of each of its records, in ascending order.
    by_query: Rows<[u64; 3]>,
}

/// A decoded record.
struct Record<'r> {
    query: usize,
    item: u64,
    document: u64,
    object: LoggedObject<'r>,
}

fn put_record(out: &mut Vec<u8>, record: Record<'_>) {
    let Record { query, item, document, object } = record;
    for number in [query as u64, item, object.hash, object.is_cut.into(), document] {
        varint::put(out, number);
    }
    varint::put_bytes(out, object.text.as_bytes());
    varint::put_bytes(out, object.language.as_bytes());
}

fn take_record<'r>(input: &mut &'r [u8], vocabulary: &Vocabulary) -> Record<'r> {
    let [query, item, hash, is_cut, document] = [(); 5].map(|()| varint::take(input));
    let [text, language] =
        [(); 2].map(|()| std::str::from_utf8(varint::take_bytes(input)).unwrap_or_default());
    let role = vocabulary.items[item as usize].role;
    let object = LoggedObject { role, text, language, hash, is_cut: is_cut == 1 };
    Record { query: query as usize, item, document, object }
}

/// A Bloom filter with one hash function, which spares most subjects a binary search.
struct SubjectFilter {
    bits: BitSet,
    mask: u64,
}

impl SubjectFilter {
    fn new(store: &Store, queries: &[[u64; 2]]) -> Result<Self> {
        let len = (queries.len() * FILTER_BITS_PER_SUBJECT).next_power_of_two();
        let mask = len as u64 - 1;
        let bits = BitSet::collect(store, len, queries.iter().map(|&[subject, _]| subject & mask))?;
        Ok(Self { bits, mask })
    }

    #[inline]
    fn may_contain(&self, subject: u64) -> bool {
        self.bits.contains(subject & self.mask)
    }
}

impl<'a> StatementLog<'a> {
    /// `queries` are distinct pairs of a subject's hash and a predicate, in ascending order. The job
    /// must have kept the log.
    pub fn look_up(store: &Store, dataset: &'a Dataset, queries: &[[u64; 2]]) -> Result<Self> {
        let catalog = &dataset.catalog;
        let vocabulary = dataset.vocabulary();
        let filter = SubjectFilter::new(store, queries)?;
        let pieces = parallel::map(catalog.runs.len(), |run| {
            segments::open(store, RUN, &catalog.runs[run])?.section::<Extent>(STATEMENT_LOG)
        })?;
        let block_count = if queries.is_empty() { 0 } else { catalog.blocks.len() };
        let records = Rows::try_build(
            store,
            block_count,
            BLOCKS_PER_BATCH,
            Vec::new,
            |buffer, index, out| {
                let block = &catalog.blocks[index];
                let run = block.run as usize;
                let reader = PieceReader::open(store, &segments::name(RUN, &catalog.runs[run]))?;
                let bytes = reader.read(pieces[run][block.number_in_run as usize], buffer)?;
                let merged_items = catalog.item_numbers.view().row(run);
                let piece = LogPiece { bytes, vocabulary, merged_items };
                for (subject, entries) in piece.subjects() {
                    if !filter.may_contain(subject) {
                        continue;
                    }
                    let first = queries.partition_point(|&[wanted, _]| wanted < subject);
                    let end = queries.partition_point(|&[wanted, _]| wanted <= subject);
                    let select = |predicate: u32| {
                        let found = queries[first..end].binary_search(&[subject, predicate.into()]);
                        found.ok().map(|offset| first + offset)
                    };
                    piece.visit(entries, select, |query, item, object| {
                        let document = block.document;
                        put_record(out, Record { query, item: item.into(), document, object });
                    });
                }
                Ok(())
            },
        )?;
        let mut by_query = Rows::group(store, queries.len(), block_count, |block| {
            let end = records.view().range(block).end;
            let mut unread = records.view().row(block);
            std::iter::from_fn(move || {
                let offset = (end - unread.len()) as u64;
                let record = (!unread.is_empty()).then(|| take_record(&mut unread, vocabulary))?;
                Some((record.query, [record.object.hash, record.item, offset]))
            })
        })?;
        by_query.sort_each()?;
        Ok(Self { vocabulary, records, by_query })
    }

    /// The distinct objects of a query, as offsets for [`Self::object`].
    pub fn offsets(&self, query: usize) -> impl Iterator<Item = u64> {
        let repeats =
            self.by_query.view().row(query).chunk_by(|left, right| left[..2] == right[..2]);
        repeats.map(|records| records[0][2])
    }

    /// An object, and the number of the document that it was read from.
    pub fn object(&self, offset: u64) -> (LoggedObject<'_>, u64) {
        let mut unread = &self.records.view().values()[offset as usize..];
        let record = take_record(&mut unread, self.vocabulary);
        (record.object, record.document)
    }
}
