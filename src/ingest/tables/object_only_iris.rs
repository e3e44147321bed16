//! The IRIs that are never a subject, with their nodes, in the order of their keys.

use crate::error::Result;
use crate::ingest::Dataset;
use crate::ingest::join::JoinKind;
use crate::ingest::tables::object_texts::{ObjectText, ObjectTexts};
use crate::store::{Rows, Store, varint};

/// A row for each part of the texts, with a node and an IRI for each object.
pub(crate) struct ObjectOnlyIris(Rows<u8>);

impl ObjectOnlyIris {
    pub const PARTS: usize = ObjectTexts::PARTS;

    /// The job must have kept the texts.
    pub fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        let (graph, texts) =
            (dataset.graph(store, JoinKind::Links)?, ObjectTexts::open(store, dataset)?);
        let incoming = graph.incoming()?;
        let rows = Rows::try_build(store, Self::PARTS, 1, Vec::new, |found, part, out| {
            let shard = part * incoming.len() / Self::PARTS;
            let keys = &incoming[shard].outsider_keys[..];
            let [start, end] = [part, part + 1]
                .map(|at| keys.partition_point(|&key| ObjectTexts::part_of(key) < at));
            found.resize(end - start, None::<Box<str>>);
            texts.visit(part, |key, text| {
                if let (ObjectText::Iri(iri), Ok(at)) = (text, keys[start..end].binary_search(&key))
                {
                    found[at].get_or_insert_with(|| iri.into());
                }
                Ok(())
            })?;
            let first = graph.instances.total() + graph.outsiders.range(shard).start + start as u64;
            for (node, iri) in
                (first..).zip(found.drain(..)).filter_map(|(node, iri)| Some((node, iri?)))
            {
                varint::put(out, node);
                varint::put_bytes(out, iri.as_bytes());
            }
            Ok(())
        })?;
        Ok(Self(rows))
    }

    pub fn part(&self, part: usize) -> impl Iterator<Item = (u64, &str)> {
        let mut bytes = self.0.view().row(part);
        std::iter::from_fn(move || {
            let node = (!bytes.is_empty()).then(|| varint::take(&mut bytes))?;
            Some((node, std::str::from_utf8(varint::take_bytes(&mut bytes)).ok()?))
        })
    }

    pub fn all(&self) -> impl Iterator<Item = (u64, &str)> {
        (0..Self::PARTS).flat_map(|part| self.part(part))
    }
}
