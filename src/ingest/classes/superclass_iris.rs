//! Finds the IRIs of some superclasses from their hashes.
//!
//! A class that no instance is stated to have is not in the vocabulary, so ingest knows only its
//! hash. If the class is the subject of a statement, its IRI is among the names of the block of
//! input in which it first appears, and only those blocks are read. Otherwise its IRI is among the
//! stored texts of objects.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::ingest::model::key::Key;
use crate::ingest::model::object_text::ObjectText;
use crate::ingest::runs::block::PayloadReader;
use crate::ingest::runs::front_coding::{self, NameKind};
use crate::ingest::shards::shard::Shard;
use crate::ingest::tables::dataset::Dataset;
use crate::ingest::tables::node_table::NodeTable;
use crate::ingest::tables::object_texts::ObjectTexts;
use crate::job::Job;
use crate::rdf;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct IndexEntry {
    hash: u64,
    /// The row of [`SuperclassIris::texts`] that has the IRI.
    row: u64,
}

/// A superclass that is a subject.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Subject {
    /// Where the class is first a subject, counted in
    /// [subject records](crate::ingest::runs::record) from the start of the input.
    position: u64,
    hash: u64,
}

pub(crate) struct SuperclassIris {
    /// An entry for each IRI that was found, in ascending order.
    index: Array<IndexEntry>,
    texts: Rows<u8>,
}

impl SuperclassIris {
    /// `hashes` must be distinct and in ascending order.
    pub fn find(job: &Job<'_>, dataset: &Dataset, hashes: &[u64]) -> Result<Self> {
        let store = &job.store;
        let mut iris = Self { index: Array::new(store)?, texts: Rows::new(store)? };
        if hashes.is_empty() {
            return Ok(iris);
        }
        let nodes = NodeTable::open(store, dataset)?;
        iris.add_subjects(store, dataset, &subjects_by_position(store, &nodes, hashes)?)?;
        // Format 2 of the work directory has the texts of superclasses only if the subclass
        // predicate has few values.
        let predicate = dataset.vocabulary().find(&job.options.subclass_predicate);
        let has_few_values = predicate.is_some_and(|term| !dataset.catalog.has_many_values(term));
        if has_few_values || dataset.catalog.keeps_superclass_iris() {
            let object_only = hashes.iter().copied().filter(|&hash| nodes.find(hash).is_none());
            iris.add_objects(store, dataset, &Array::collect(store, object_only)?)?;
        }
        parallel::sort(&mut iris.index, Ord::cmp)?;
        Ok(iris)
    }

    /// The IRI with this hash. There is none for a blank node, for a Skolem IRI, or for an IRI
    /// whose text ingest did not keep.
    pub fn get(&self, hash: u64) -> Option<&str> {
        let entry = self.index.binary_search_by_key(&hash, |entry| entry.hash).ok()?;
        let text = self.texts.view().row(self.index[entry].row as usize);
        std::str::from_utf8(text).ok().filter(|iri| !rdf::is_skolem(iri))
    }

    fn add(&mut self, hash: u64, iri: &[u8]) -> Result<()> {
        self.index.push(IndexEntry { hash, row: self.index.len() as u64 })?;
        self.texts.push(iri)
    }

    /// Reads the names of `subjects`, which must be sorted by position.
    fn add_subjects(
        &mut self,
        store: &Store,
        dataset: &Dataset,
        mut subjects: &[Subject],
    ) -> Result<()> {
        let mut payloads = PayloadReader::new(store, &dataset.catalog.runs);
        let mut name = Vec::new();
        for block in dataset.catalog.blocks.iter() {
            let count = subjects.partition_point(|subject| subject.position < block.end_position());
            let (subjects_of_block, later_subjects) = subjects.split_at(count);
            subjects = later_subjects;
            if subjects_of_block.is_empty() {
                continue;
            }
            let mut names = payloads.read(block)?;
            let mut next_position = block.position;
            for subject in subjects_of_block {
                let mut kind = NameKind::Anonymous;
                // Each name is stored as its difference from the one before (front coding), so
                // those in between are decoded too.
                while next_position <= subject.position {
                    kind = front_coding::take_name(&mut names, &mut name);
                    next_position += 1;
                }
                if kind == NameKind::Iri {
                    self.add(subject.hash, &name)?;
                }
            }
        }
        Ok(())
    }

    /// Looks for `hashes`, which must be sorted, among the stored texts of the objects that are
    /// kept as [attributes](crate::ingest::tables::attributes).
    fn add_objects(&mut self, store: &Store, dataset: &Dataset, hashes: &[u64]) -> Result<()> {
        let texts = ObjectTexts::open(store, dataset)?;
        let part_of = ObjectTexts::part_of_attribute;
        for wanted in hashes.chunk_by(|&a, &b| part_of(a) == part_of(b)) {
            texts.visit(part_of(wanted[0]), |key, text| match text {
                ObjectText::Iri(iri) if wanted.binary_search(&key.hash()).is_ok() => {
                    self.add(key.hash(), iri.as_bytes())
                }
                _ => Ok(()),
            })?;
        }
        Ok(())
    }
}

/// Those of the sorted `hashes` that are subjects, sorted by position.
fn subjects_by_position(
    store: &Store,
    nodes: &NodeTable,
    hashes: &[u64],
) -> Result<Array<Subject>> {
    let shard_of = |hash: u64| Key::of_hash(hash).bin(nodes.starts().shards());
    let mut subjects = Array::new(store)?;
    for wanted in hashes.chunk_by(|&a, &b| shard_of(a) == shard_of(b)) {
        // Only format 1, which never gets here, has more than one table in a shard.
        let positions = &Shard::open(store, shard_of(wanted[0]))?.positions()?[0];
        for &hash in wanted {
            if let Some(node) = nodes.find(hash) {
                let (_, index) = nodes.starts().locate(node);
                subjects.push(Subject { position: positions[index], hash })?;
            }
        }
    }
    parallel::sort(&mut subjects, Ord::cmp)?;
    Ok(subjects)
}
