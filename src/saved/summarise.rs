//! Makes the contents of a `.statix` file from discovered types: a model of bounded size, by which
//! other data can be typed.
//!
//! A *signature* is a distinct set of features, and a *type set* is the instances that have exactly
//! the same types. The file keeps the summed feature vectors of the largest type sets. The
//! [classifier](super::classifier) is then tried on the dump itself, and the commonest signatures
//! that it gets wrong are saved as exceptions.

use std::ops::RangeInclusive;

use super::classifier::{Classifier, Scratch, signature_hash};
use super::file::{Contents, SavedFeature, SavedType, SavedTypeSet, saved_property};
use crate::error::Result;
use crate::ids::SignatureId;
use crate::ingest::{Dataset, Value, iri_hash};
use crate::job::Job;
use crate::matrix::vector::{self, Component};
use crate::matrix::{PropertyWeights, Scope, Signatures, TopK};
use crate::report::Type;
use crate::runtime::parallel;
use crate::select::Types;
use crate::store::{Rows, distinct_rows};

/// The file keeps this many type sets for each type, and [`EXTRA_SETS`] more.
const SETS_PER_TYPE: usize = 2;
const EXTRA_SETS: usize = 4096;
/// This many components are divided among the sets' vectors, within [`COMPONENTS_PER_SET`].
const COMPONENT_BUDGET: usize = 1 << 19;
const COMPONENTS_PER_SET: RangeInclusive<usize> = 16..=4096;
const MAX_EXCEPTIONS: usize = 1 << 16;
const SIGNATURES_PER_BATCH: usize = 1024;

/// `dataset` must be the one that [`Types::dataset`] gives, and `weights` those that the types were
/// found with. `named_types` has an entry for each type.
pub(crate) fn summarise(
    job: &Job<'_>,
    dataset: &Dataset,
    weights: &PropertyWeights,
    types: &Types,
    named_types: &[Type],
) -> Result<Contents> {
    let options = job.options;
    let scope = Scope::of(options.method);
    let signatures = Signatures::with(job, dataset, scope, types.extra_features(), weights)?;
    let features = types.features.iter().enumerate().map(|(number, feature)| {
        let iri = dataset.vocabulary().term(feature.term);
        let value = signatures.features.value(number).map(Value::hash);
        SavedFeature {
            property: saved_property(iri, value, scope).to_owned(),
            incoming: feature.incoming,
            value,
            weight: signatures.weights[number],
            holders: signatures.holders[number],
        }
    });
    let saved_types =
        types.list.iter().zip(named_types).map(|(found_type, named_type)| SavedType {
            // A stated class's id in the work directory is its term, which another dump numbers differently.
            id: if types.are_stated { iri_hash(&named_type.iri) } else { found_type.id },
            class_iri: types.are_stated.then(|| named_type.iri.clone()),
            name: named_type.name.clone(),
            instances: found_type.instances,
            parents: found_type.parents.clone(),
            class: named_type.class.clone(),
            distinctive: named_type.distinctive.clone(),
        });
    let mut contents = Contents {
        type_predicate: options.type_predicate.clone(),
        subclass_predicate: options.subclass_predicate.clone(),
        direct_claims: options.direct_claims,
        both_ways: scope == Scope::BothWays,
        instances: dataset.profiles.instances,
        features: features.collect(),
        ignored: weights.ignored().map(str::to_owned).collect(),
        types: saved_types.collect(),
        type_sets: Vec::new(),
        exceptions: Vec::new(),
        are_stated: types.are_stated,
        shapes: None,
    };
    // New data states its own classes, so those need no classifier.
    if !types.are_stated {
        contents.type_sets = largest_type_sets(job, &signatures, types)?;
        contents.exceptions = find_exceptions(job, &signatures, types, &contents)?;
    }
    Ok(contents)
}

/// The numbers of a signature's types.
fn type_numbers(types: &Types, signature: usize) -> impl Iterator<Item = u32> {
    types.of_signature(SignatureId::at(signature)).iter().map(|membership| membership.number)
}

fn largest_type_sets(
    job: &Job<'_>,
    signatures: &Signatures,
    types: &Types,
) -> Result<Vec<SavedTypeSet>> {
    let store = &job.store;
    let (sets, set_of_signature) =
        distinct_rows(store, job.limits.per_thread(), signatures.len(), |signature, set| {
            set.clear();
            set.extend(type_numbers(types, signature));
            signatures.counts[signature]
        })?;
    let mut largest = TopK::new(EXTRA_SETS + SETS_PER_TYPE * types.list.len());
    for (set, &instances) in (0..).zip(sets.counts.iter()) {
        largest.offer(instances as f32, set);
    }
    let mut kept_sets: Vec<u32> = largest.drain_unsorted().collect();
    kept_sets.sort_unstable();
    let members = Rows::group(store, kept_sets.len(), signatures.len(), |signature| {
        let position = kept_sets.binary_search(&set_of_signature[signature]).ok();
        position.map(|position| (position, signature as u32))
    })?;
    let vectors = vector::sum_each(store, members.view(), types.features.len(), |signature| {
        signatures.vector(signature)
    })?;
    let max_components = (COMPONENT_BUDGET / kept_sets.len().max(1))
        .clamp(*COMPONENTS_PER_SET.start(), *COMPONENTS_PER_SET.end());
    parallel::map(kept_sets.len(), |position| {
        let set = kept_sets[position] as usize;
        let components = commonest_components(vectors.view().row(position), max_components);
        Ok(SavedTypeSet {
            types: sets.keys.view().row(set).to_vec(),
            instances: sets.counts[set],
            components: bytemuck::cast_slice(&components).to_vec(),
        })
    })
}

/// The `limit` components whose features the most instances have, sorted by feature.
fn commonest_components(vector: &[Component], limit: usize) -> Vec<Component> {
    let mut commonest = TopK::new(limit);
    for (position, component) in (0..).zip(vector) {
        commonest.offer(component.holders, position);
    }
    let mut components: Vec<Component> =
        commonest.drain_unsorted().map(|position| vector[position as usize]).collect();
    components.sort_unstable_by_key(|component| component.feature);
    components
}

/// The commonest signatures that the classifier gets wrong, as their hashes with the right types.
fn find_exceptions(
    job: &Job<'_>,
    signatures: &Signatures,
    types: &Types,
    contents: &Contents,
) -> Result<Vec<(u64, Vec<u32>)>> {
    let classifier = Classifier::new(&job.store, contents)?;
    let features = signatures.rows();
    let list_if_wrong = |scratch: &mut Scratch, signature: usize, out: &mut Vec<u32>| {
        let predicted = classifier.types(features.row(signature), 0, scratch).iter().copied();
        if !predicted.eq(type_numbers(types, signature)) {
            out.push(signature as u32);
        }
    };
    let misclassified =
        Rows::build(&job.store, features.len(), SIGNATURES_PER_BATCH, Scratch::new, list_if_wrong)?;
    let mut commonest = TopK::new(MAX_EXCEPTIONS);
    for &signature in misclassified.view().values() {
        commonest.offer(signatures.counts[signature as usize] as f32, signature);
    }
    let exception = |signature: u32| {
        let signature = signature as usize;
        (signature_hash(features.row(signature)), type_numbers(types, signature).collect())
    };
    let mut exceptions: Vec<(u64, Vec<u32>)> = commonest.drain_unsorted().map(exception).collect();
    exceptions.sort_unstable();
    Ok(exceptions)
}
