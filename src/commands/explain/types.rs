//! Explains the types that `infer` has given one instance (a subject).
//!
//! An instance's similarity to a type is the dot product of their vectors of *features*, which are
//! properties and some values. Each feature that both have is a reason, and its contribution is its
//! share of that product. The type's usual features that the instance lacks are listed after those.

use std::collections::BTreeSet;

use super::explanation::{Reason, TypeExplanation};
use crate::describe::{
    DisplayNames, MIN_VALUE_HOLDERS, StoredNames, TypeNamer, TypedDataset, ValueTexts,
    match_classes,
};
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::{Dataset, Vocabulary};
use crate::job::Job;
use crate::matrix::Feature;
use crate::matrix::vector::Component;
use crate::rdf;
use crate::select::Types;

/// A feature that the instance lacks is listed if more than this share of the type has it.
const USUAL_COVERAGE: f64 = 0.5;
/// This is subtracted from the coverage of a lacking feature, to sort it below every contribution.
const LACKING_PENALTY: f64 = 2.0;

/// `dataset` must be the one that [`Types::dataset`] gives. `node` is the instance's number in it.
pub(super) fn explain_types(
    job: &Job<'_>,
    dataset: &Dataset,
    types: &Types,
    stored_names: Option<StoredNames>,
    display_names: &DisplayNames<'_>,
    node: u64,
) -> Result<Vec<TypeExplanation>> {
    let named_types = match stored_names {
        Some(stored) if stored.types.len() == types.list.len() => stored.types,
        _ => {
            let typed = &TypedDataset::new(job, dataset, types)?;
            let min_value_holders = MIN_VALUE_HOLDERS;
            let namer = TypeNamer { typed, display_names, values: None, min_value_holders };
            namer.name_types(match_classes(job, typed)?)?
        }
    };
    let profile = dataset.profiles.of_nodes()[node as usize];
    let instance = InstanceFeatures {
        vocabulary: dataset.vocabulary(),
        types,
        display_names,
        value_texts: ValueTexts::new(&job.store, dataset, types.values().iter().copied())?,
        features: features_of(dataset, types, profile),
    };
    let explanations = types.of_profile(profile).iter().map(|membership| TypeExplanation {
        found: named_types[membership.number as usize].clone(),
        confidence: types.confidence(membership).into(),
        reasons: instance.reasons(membership.number as usize),
    });
    Ok(explanations.collect())
}

/// The features that are properties come first in [`Types::features`], and then the values.
fn first_value_feature(types: &Types) -> usize {
    types.features.len() - types.values().len()
}

/// The numbers of the features of a profile, which is a distinct set of properties, values and
/// classes.
fn features_of(dataset: &Dataset, types: &Types, profile: ProfileId) -> BTreeSet<usize> {
    let vocabulary = dataset.vocabulary();
    let properties = &types.features[..first_value_feature(types)];
    let sort_key = |feature: &Feature| (feature.incoming, feature.term);
    let is_list_member = |feature: &Feature| rdf::is_member(vocabulary.term(feature.term));
    // By default, `rdf:_1`, `rdf:_2` and so on are one feature, listed under the first of them.
    let number_of = |wanted: Feature| {
        let after = properties.partition_point(|listed| sort_key(listed) <= sort_key(&wanted));
        let number = after.checked_sub(1)?;
        let listed = &properties[number];
        let stands_for_wanted = *listed == wanted
            || listed.incoming == wanted.incoming
                && is_list_member(listed)
                && is_list_member(&wanted);
        stands_for_wanted.then_some(number)
    };
    let items = dataset.profiles.entries(profile).iter().map(|&entry| vocabulary.item(entry));
    items.filter_map(Feature::of).filter_map(number_of).chain(types.values_of(profile)).collect()
}

/// The features of the instance, and what is needed to put features into words.
struct InstanceFeatures<'a> {
    vocabulary: &'a Vocabulary,
    types: &'a Types,
    display_names: &'a DisplayNames<'a>,
    value_texts: ValueTexts,
    features: BTreeSet<usize>,
}

impl InstanceFeatures<'_> {
    fn reasons(&self, type_number: usize) -> Vec<Reason> {
        let types = self.types;
        let type_vector = types.vectors().row(type_number);
        let is_shared =
            |component: &Component| self.features.contains(&(component.feature as usize));
        let product = |component: &Component| {
            f64::from(component.weight) * types.weights[component.feature as usize]
        };
        let dot_product: f64 =
            type_vector.iter().filter(|component| is_shared(component)).map(product).sum();
        let reason = |component: &Component| {
            let feature = &types.features[component.feature as usize];
            let value_number = (component.feature as usize).checked_sub(first_value_feature(types));
            let value = value_number.map(|number| types.values()[number]);
            Reason {
                property: self.vocabulary.term(feature.term).to_owned(),
                name: self.display_names.term(feature.term).to_owned(),
                value: value.map(|value| self.value_texts.display_name(self.display_names, value)),
                incoming: feature.incoming,
                contribution: is_shared(component).then(|| product(component) / dot_product),
                coverage: f64::from(component.holders) / types.list[type_number].instances as f64,
            }
        };
        let is_listed =
            |reason: &Reason| reason.contribution.is_some() || reason.coverage > USUAL_COVERAGE;
        let mut reasons: Vec<Reason> = type_vector.iter().map(reason).filter(is_listed).collect();
        let rank =
            |reason: &Reason| reason.contribution.unwrap_or(reason.coverage - LACKING_PENALTY);
        reasons.sort_by(|left, right| rank(right).total_cmp(&rank(left)));
        reasons
    }
}
