//! Matches types to the classes of a second knowledge base, the *reference*, by their properties.
//! This is the last resort for a type that shares no instances with the reference.
//!
//! Each type and each class becomes a vector over outgoing properties. A property's weight is the
//! share of the instances that have it, times its inverse document frequency in the reference. Two
//! vectors are compared by their weighted Dice coefficient (an F1), through an inverted index.

use foldhash::HashMap;

use super::class_matching::{TypeClasses, better_match};
use crate::describe::statistics::{ItemCounts, PropertyStatistics, TypedDataset, WHOLE_DATASET};
use crate::error::Result;
use crate::ingest::{Dataset, Role};
use crate::matrix::SparseSums;
use crate::rdf;
use crate::report::{ClassMatch, MatchSource, Overlap};
use crate::store::Store;

/// Properties alone are weak evidence, so they must agree this well.
const MIN_F1: f64 = 0.6;

/// One component of a vector.
struct WeightedProperty {
    /// The property's number in the reference's vocabulary, if the reference uses it.
    reference_term: Option<u32>,
    weight: f64,
}

/// The outgoing properties of the reference, which tell how rare each is.
struct ReferenceProperties<'a> {
    /// They are sorted by IRI.
    properties: Vec<PropertyStatistics<'a>>,
    instances: u64,
}

impl ReferenceProperties<'_> {
    /// The vector of a type or a class, which is a group of `size` instances in `counts`.
    fn vector(&self, counts: &ItemCounts<'_>, group: usize, size: u64) -> Vec<WeightedProperty> {
        let weigh = |property: PropertyStatistics<'_>| {
            let position = self.properties.binary_search_by_key(&property.iri, |known| known.iri);
            let known = position.ok().map(|position| &self.properties[position]);
            // A property that the reference never uses says little against a match.
            let rarity = known.map_or(1.0, |known| self.instances as f64 / known.instances as f64);
            WeightedProperty {
                reference_term: known.map(|known| known.term),
                weight: rarity.ln_1p() * property.instances as f64 / size as f64,
            }
        };
        let properties = counts.properties(group);
        let compared =
            properties.filter(|property| !property.incoming && property.iri != rdf::SAME_AS);
        compared.map(weigh).collect()
    }
}

/// The vectors of the types that have no class yet.
struct TypeIndex {
    /// For each property of the reference, the types that have it and its weight in each.
    postings: HashMap<u32, Vec<(u32, f64)>>,
    /// For each type, the sum of its weights.
    total_weights: Vec<f64>,
}

impl TypeIndex {
    fn new(
        typed: &TypedDataset<'_>,
        classes: &[TypeClasses],
        reference: &ReferenceProperties<'_>,
    ) -> Self {
        let mut postings: HashMap<u32, Vec<(u32, f64)>> = HashMap::default();
        let mut total_weights = vec![0.0; classes.len()];
        for number in (0..classes.len()).filter(|&number| classes[number].matched.is_none()) {
            let size = typed.types.list[number].instances;
            for property in reference.vector(&typed.type_counts, number, size) {
                total_weights[number] += property.weight;
                if let Some(term) = property.reference_term {
                    postings.entry(term).or_default().push((number as u32, property.weight));
                }
            }
        }
        Self { postings, total_weights }
    }
}

/// Matches the types that have no class yet to those of `reference`, which `store` holds.
pub(super) fn match_by_properties(
    typed: &TypedDataset<'_>,
    store: &Store,
    reference: &Dataset,
    classes: &mut [TypeClasses],
) -> Result<()> {
    let vocabulary = reference.vocabulary();
    let classes_of = |profile| vocabulary.classes(reference.profiles.entries(profile));
    let class_counts = ItemCounts::new(store, reference, vocabulary.terms.len(), classes_of)?;
    let reference_counts = ItemCounts::of_whole_dataset(store, reference)?;
    let all_properties = reference_counts.properties(WHOLE_DATASET);
    let properties = ReferenceProperties {
        properties: all_properties.filter(|property| !property.incoming).collect(),
        instances: reference.profiles.instances,
    };
    let index = TypeIndex::new(typed, classes, &properties);

    let mut common_weights = SparseSums::new(classes.len());
    for class in vocabulary.items.iter().filter(|item| item.role == Role::Class) {
        let group = class.term as usize;
        let class_vector = properties.vector(&class_counts, group, class_counts.classified(group));
        for property in &class_vector {
            let postings = property.reference_term.and_then(|term| index.postings.get(&term));
            for &(type_number, weight_in_type) in postings.into_iter().flatten() {
                common_weights.add(type_number, weight_in_type.min(property.weight));
            }
        }
        let iri = vocabulary.term(class.term);
        let class_size = class_vector.iter().map(|property| property.weight).sum();
        for (type_number, common) in common_weights.drain() {
            let type_size = index.total_weights[type_number as usize];
            let overlap = Overlap { common, type_size, class_size };
            let challenger = ClassMatch::new(iri, MatchSource::Profile, overlap);
            let best = &mut classes[type_number as usize].matched;
            *best = better_match(best.take(), (challenger.f1 >= MIN_F1).then_some(challenger));
        }
    }
    Ok(())
}
