//! The ids of discovered types, which last from dump to dump.

use foldhash::HashMap;
use xxhash_rust::xxh3::Xxh3Default;

use crate::ingest::Vocabulary;
use crate::matrix::Features;
use crate::matrix::vector::Component;
use crate::rdf;

pub(crate) fn type_iri(id: u64) -> String {
    format!("urn:statix:type:{id:016x}")
}

pub(super) struct Ids<'a> {
    pub vocabulary: &'a Vocabulary,
    pub features: &'a Features,
    /// Whether all `rdf:_N` are one feature.
    pub joins_members: bool,
    /// Each with a hash of its type's typical values.
    pub taken: HashMap<u64, u64>,
}

impl Ids<'_> {
    /// Hashes the properties that most of the instances have. Where two types agree in those, the
    /// later one takes in its typical values if they differ, then rarer properties, and in the end
    /// a counter.
    pub fn next(&mut self, vector: &[Component], size: u64) -> u64 {
        let Features { list, values, .. } = self.features;
        let held = |share: f64| {
            let common =
                vector.iter().filter(move |own| f64::from(own.holders) > share * size as f64);
            common.map(|own| own.feature as usize)
        };
        let (first_value, mut hasher) = (list.len() - values.len(), Xxh3Default::new());
        for value in held(0.5).filter_map(|own| values.get(own.checked_sub(first_value)?)) {
            hasher.update(self.vocabulary.term(value.term).as_bytes());
            hasher.update(&value.hash().to_le_bytes());
        }
        let typical_values = hasher.digest();
        hasher.reset();
        for (round, share) in [0.5, 0.9, 0.1].into_iter().chain(std::iter::repeat(1.0)).enumerate()
        {
            for feature in held(share).filter(|&own| own < first_value).map(|own| list[own]) {
                hasher.update(if feature.incoming { b"<" } else { b">" });
                // Which member comes first depends on the dump, and a type's IRI must not.
                let iri = self.vocabulary.term(feature.term);
                let joined = self.joins_members && rdf::is_member(iri);
                hasher.update(if joined { rdf::FIRST_MEMBER } else { iri }.as_bytes());
            }
            hasher.update(b"\n");
            if round == 0
                && self.taken.get(&hasher.digest()).is_some_and(|&theirs| theirs != typical_values)
            {
                hasher.update(&typical_values.to_le_bytes());
            }
            if !self.taken.contains_key(&hasher.digest()) {
                break;
            }
        }
        self.taken.insert(hasher.digest(), typical_values);
        hasher.digest()
    }
}
