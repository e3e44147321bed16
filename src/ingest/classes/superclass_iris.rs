//! Finds the IRIs of some superclasses from their hashes. It reads only the blocks of names in which
//! they first appear as subjects.

use crate::error::Result;
use crate::ingest::model::key::Key;
use crate::ingest::runs::segments::{self as run, NameKind};
use crate::ingest::shards::shard::Shard;
use crate::ingest::{Dataset, NodeTable, ObjectText, ObjectTexts};
use crate::job::Job;
use crate::rdf;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

pub(crate) struct SuperclassIris {
    /// Each hash that was found and its row of `texts`, in ascending order.
    index: Array<[u64; 2]>,
    texts: Rows<u8>,
}

impl SuperclassIris {
    /// `hashes` must be distinct and ascend.
    pub fn find(job: &Job<'_>, dataset: &Dataset, hashes: &[u64]) -> Result<Self> {
        let store = &job.store;
        let mut iris = Self { index: Array::new(store)?, texts: Rows::new(store)? };
        if hashes.is_empty() {
            return Ok(iris);
        }
        let nodes = NodeTable::open(store, dataset)?;
        iris.add_subjects(store, dataset, &first_positions(store, &nodes, hashes)?)?;
        // Format 2 has these texts only as the values of an attribute.
        let predicate = dataset.vocabulary().find(&job.options.subclass_predicate);
        let is_attribute = predicate.is_some_and(|term| !dataset.catalog.has_many_values(term));
        if is_attribute || dataset.catalog.keeps_superclass_iris() {
            let others = hashes.iter().copied().filter(|&hash| nodes.find(hash).is_none());
            iris.add_objects(store, dataset, &Array::collect(store, others)?)?;
        }
        parallel::sort(&mut iris.index, Ord::cmp)?;
        Ok(iris)
    }

    /// A blank node or a Skolem IRI has none, and neither has an IRI whose text ingest did not keep.
    pub fn get(&self, hash: u64) -> Option<&str> {
        let place = self.index.binary_search_by_key(&hash, |entry| entry[0]).ok()?;
        let text = self.texts.view().row(self.index[place][1] as usize);
        std::str::from_utf8(text).ok().filter(|iri| !rdf::is_skolem(iri))
    }

    fn add(&mut self, hash: u64, iri: &[u8]) -> Result<()> {
        self.index.push([hash, self.index.len() as u64])?;
        self.texts.push(iri)
    }

    /// `subjects` has pairs of a position and a hash, in ascending order.
    fn add_subjects(
        &mut self,
        store: &Store,
        dataset: &Dataset,
        mut subjects: &[[u64; 2]],
    ) -> Result<()> {
        let catalog = &dataset.catalog;
        let mut buffer = Vec::new();
        let mut name = Vec::new();
        for block in catalog.blocks.iter() {
            let end = block.position + block.records;
            let (within, later) = subjects.split_at(subjects.partition_point(|pair| pair[0] < end));
            subjects = later;
            if within.is_empty() {
                continue;
            }
            let file = run::pieces(store, &catalog.runs[block.run as usize])?;
            let mut names = file.read(block.names, &mut buffer)?;
            let mut next_position = block.position;
            for &[position, hash] in within {
                let mut kind = NameKind::Anonymous;
                while next_position <= position {
                    kind = run::take_name(&mut names, &mut name);
                    next_position += 1;
                }
                if kind == NameKind::Iri {
                    self.add(hash, &name)?;
                }
            }
        }
        Ok(())
    }

    /// Looks among the values of attributes for those that are the subject of no statement.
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

/// Pairs of a position and a hash, in ascending order, for those of `hashes` that are subjects.
fn first_positions(store: &Store, nodes: &NodeTable, hashes: &[u64]) -> Result<Array<[u64; 2]>> {
    let shard_of = |hash: u64| Key::of_hash(hash).bin(nodes.starts().shards());
    let mut pairs = Array::new(store)?;
    for wanted in hashes.chunk_by(|&a, &b| shard_of(a) == shard_of(b)) {
        let tables = Shard::open(store, shard_of(wanted[0]))?.positions()?;
        for &hash in wanted {
            if let Some(node) = nodes.find(hash) {
                let (_, place) = nodes.starts().locate(node);
                pairs.push([tables[0][place], hash])?;
            }
        }
    }
    parallel::sort(&mut pairs, Ord::cmp)?;
    Ok(pairs)
}
