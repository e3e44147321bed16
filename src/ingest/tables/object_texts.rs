//! Finds the text of objects (IRIs and literals) from their keys (hashes), for the few objects that
//! a result shows.
//!
//! There is no index. The [stored texts](crate::ingest::runs::texts) are divided into *parts* by
//! key, and a caller scans the part that has its key. The texts come with repeats and without ids.
//! [`ObjectOnlyIris`](crate::ingest::ObjectOnlyIris) is built from them, and lists each IRI that is
//! never a subject once, with its id.

use super::dataset::Dataset;
use crate::error::Result;
use crate::ingest::model::key::{Key, PARTITIONS};
use crate::ingest::model::object_text::ObjectText;
use crate::ingest::runs::segments::{self, RUN, TEXTS};
use crate::ingest::runs::texts::{BINS, TextDecoder, TextSet};
use crate::store::{Bins, Store};

pub(crate) struct ObjectTexts {
    parts: Bins,
}

impl ObjectTexts {
    /// The number of parts that [`Self::part_of`] can return.
    pub const PARTS: usize = PARTITIONS;

    pub fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        let names = segments::names(RUN, &dataset.catalog.runs);
        Ok(Self { parts: Bins::open(store, names, TEXTS, BINS)? })
    }

    /// The part that has an object's text, if the job kept the texts. Parts are ranges of keys, in
    /// ascending order.
    pub fn part_of(key: Key) -> usize {
        TextSet::Objects.bin(key)
    }

    /// The part that has the text of a value of an [attribute](super::attributes). These parts come
    /// after the first [`Self::PARTS`].
    pub fn part_of_attribute(hash: u64) -> usize {
        TextSet::Attributes.bin(Key::of_hash(hash))
    }

    /// Visits the texts of a part, each at least once.
    pub fn visit(
        &self,
        part: usize,
        mut visit: impl FnMut(Key, ObjectText<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut decoder = TextDecoder::new();
        self.parts.read(part, |_, mut chunk| {
            while let Some((key, text)) = decoder.take(&mut chunk) {
                visit(key, text)?;
            }
            Ok(())
        })
    }
}
