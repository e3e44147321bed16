//! Lists the IRIs that are objects of links and never a subject, each with its id in the graph.
//!
//! The [join](crate::ingest::join) knows these *object-only nodes* just by key (hash) and id.
//! [`ObjectTexts`] has the texts of all objects by key, with repeats and without ids. This table
//! matches the two, one *part* (a range of keys) at a time. For the IRIs of subjects, see
//! [`InstanceNames`](crate::ingest::InstanceNames).

use super::dataset::Dataset;
use super::object_texts::ObjectTexts;
use crate::error::Result;
use crate::ingest::join::JoinKind;
use crate::ingest::model::object_text::ObjectText;
use crate::store::{Rows, Store, varint};

pub(crate) struct ObjectOnlyIris {
    /// A row for each part, with the id and the IRI of each of its nodes in ascending order of id.
    parts: Rows<u8>,
}

impl ObjectOnlyIris {
    pub const PARTS: usize = ObjectTexts::PARTS;

    /// The job must have kept the texts.
    pub fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        let graph = dataset.graph(store, JoinKind::Links)?;
        let texts = ObjectTexts::open(store, dataset)?;
        let shards = graph.incoming()?;
        let fill_row = |iris: &mut Vec<Option<Box<str>>>, part: usize, out: &mut Vec<u8>| {
            // A shard of the graph is a range of parts.
            let shard = part * shards.len() / Self::PARTS;
            let keys_of_shard = &shards[shard].object_only_keys[..];
            let start = keys_of_shard.partition_point(|&key| ObjectTexts::part_of(key) < part);
            let end = keys_of_shard.partition_point(|&key| ObjectTexts::part_of(key) <= part);
            let keys = &keys_of_shard[start..end];
            iris.resize(keys.len(), None);
            texts.visit(part, |key, text| {
                if let ObjectText::Iri(iri) = text
                    && let Ok(index) = keys.binary_search(&key)
                {
                    iris[index].get_or_insert_with(|| iri.into());
                }
                Ok(())
            })?;
            let first_id_of_shard = graph.instances.total() + graph.object_only.range(shard).start;
            for (id, iri) in (first_id_of_shard + start as u64..).zip(iris.drain(..)) {
                // A blank node has no text.
                let Some(iri) = iri else { continue };
                varint::put(out, id);
                varint::put_bytes(out, iri.as_bytes());
            }
            Ok(())
        };
        Ok(Self { parts: Rows::try_build(store, Self::PARTS, 1, Vec::new, fill_row)? })
    }

    /// The id and the IRI of each node of a part.
    pub fn part(&self, part: usize) -> impl Iterator<Item = (u64, &str)> {
        let mut bytes = self.parts.view().row(part);
        std::iter::from_fn(move || {
            if bytes.is_empty() {
                return None;
            }
            let id = varint::take(&mut bytes);
            Some((id, std::str::from_utf8(varint::take_bytes(&mut bytes)).ok()?))
        })
    }

    pub fn all(&self) -> impl Iterator<Item = (u64, &str)> {
        (0..Self::PARTS).flat_map(|part| self.part(part))
    }
}
