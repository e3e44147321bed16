//! Gives saved types to a new dataset, without any clustering.
//!
//! Instances with the same features (properties and some values) share a *signature*. The dataset's
//! features are translated to the numbers that they have in the saved file, and the
//! [classifier](super::classifier) then types each signature by itself.

use foldhash::HashMap;

use super::classifier::{Classifier, Scratch};
use super::drift;
use super::file::{Contents, SavedFeature, saved_property};
use super::saved_types::SavedTypes;
use crate::error::Result;
use crate::ingest::{Attributes, Dataset, SplitProfiles, Value, Vocabulary, iri_hash};
use crate::job::Job;
use crate::matrix::{ExtraFeatures, PropertyWeights, Scope, Signatures, vector};
use crate::report::{Drift, NewProperty};
use crate::select::{AssignedTypes, Selection, TypeMembership, TypeRecord, Types};
use crate::store::{Provenance, Rows};

const SIGNATURES_PER_BATCH: usize = 1024;

/// Types the dataset, and leaves the types in the work directory just as a discovery would.
pub(crate) fn assign(
    job: &Job<'_>,
    dataset: &Dataset,
    saved_types: &SavedTypes,
) -> Result<(Types, Drift)> {
    let store = &job.store;
    let saved = &saved_types.file.contents;
    let vocabulary = dataset.vocabulary();
    job.stage("assign", None);
    let scope = Scope::of(job.options.method);
    let split = split_by_values(job, dataset, saved)?;
    let split_dataset = split.as_ref().map_or(dataset, |split| &split.dataset);
    let extra_features = split.as_ref().map_or(ExtraFeatures::Nothing, ExtraFeatures::Values);
    let zero_weights = saved.ignored.iter().map(|property| (property.clone(), 0.0)).collect();
    let weights = PropertyWeights::new(zero_weights, Default::default());
    let signatures = Signatures::with(job, split_dataset, scope, extra_features, &weights)?;
    let saved_numbers = saved_feature_numbers(vocabulary, &signatures, scope, saved);

    let memberships = classify(job, &signatures, &saved_numbers, saved)?;
    let members =
        Rows::from_fn(store, signatures.len(), SIGNATURES_PER_BATCH, |signature, out| {
            out.extend(
                memberships.view().row(signature).iter().map(|membership| membership.number),
            );
        })?;
    let parents = saved.types.iter().map(|saved_type| saved_type.parents.clone()).collect();
    let ids = saved.types.iter().map(|saved_type| saved_type.id).collect();
    let assigned = AssignedTypes { ids, memberships };
    let selection = Selection { parents, members, classes: None };
    Types::write(
        job,
        vocabulary,
        &signatures,
        &selection,
        Some(&assigned),
        Provenance(saved_types.file.checksum),
    )?;
    let types = Types::find(store, dataset)?.ok_or_else(|| store.vanished_error())?;

    let new_properties = new_properties(vocabulary, &signatures, &saved_numbers);
    let sizes = types.list.iter().map(|assigned| (assigned.id, assigned.instances)).collect();
    let drift = drift::measure(saved, &sizes, dataset.profiles.instances, new_properties);
    Ok((types, drift))
}

/// The drift of a dataset whose types are its stated classes, as the saved ones are.
pub(crate) fn drift_of_classes(
    job: &Job<'_>,
    dataset: &Dataset,
    saved_types: &SavedTypes,
    classes: &Types,
) -> Result<Drift> {
    let saved = &saved_types.file.contents;
    let vocabulary = dataset.vocabulary();
    let signatures = Signatures::new(job, dataset, Scope::BothWays, &PropertyWeights::default())?;
    let saved_numbers = saved_feature_numbers(vocabulary, &signatures, Scope::BothWays, saved);
    let size_of = |(number, class): (usize, &TypeRecord)| {
        (iri_hash(&classes.iri(number, vocabulary)), class.instances)
    };
    let sizes = classes.list.iter().enumerate().map(size_of).collect();
    let new_properties = new_properties(vocabulary, &signatures, &saved_numbers);
    Ok(drift::measure(saved, &sizes, dataset.profiles.instances, new_properties))
}

/// The outgoing properties that have no number among the saved features.
fn new_properties(
    vocabulary: &Vocabulary,
    signatures: &Signatures,
    saved_numbers: &[Option<u32>],
) -> Vec<NewProperty> {
    let mut new_properties = Vec::new();
    for (number, feature) in signatures.features.list.iter().enumerate() {
        if saved_numbers[number].is_none() && !feature.incoming {
            let iri = vocabulary.term(feature.term).to_owned();
            new_properties.push(NewProperty { iri, instances: signatures.holders[number] });
        }
    }
    new_properties
}

/// Ingest groups instances by their properties and classes alone. This splits those groups, the
/// profiles, by the values that are saved features. It gives `None` if no such value can occur.
fn split_by_values(
    job: &Job<'_>,
    dataset: &Dataset,
    saved: &Contents,
) -> Result<Option<SplitProfiles>> {
    let value_of = |feature: &SavedFeature| {
        Some(Value::of_hash(dataset.vocabulary().find(&feature.property)?, feature.value?))
    };
    let mut values: Vec<Value> = saved.features.iter().filter_map(value_of).collect();
    if values.is_empty() {
        return Ok(None);
    }
    values.sort_unstable();
    values.dedup();
    SplitProfiles::write(job, dataset, &Attributes::open(&job.store, dataset)?, &values)?;
    SplitProfiles::find(&job.store, dataset)
}

/// For each feature of the new data, its number in the saved file, if the file has it.
fn saved_feature_numbers(
    vocabulary: &Vocabulary,
    signatures: &Signatures,
    scope: Scope,
    saved: &Contents,
) -> Vec<Option<u32>> {
    let saved_features = saved.features.iter();
    let keys = saved_features.map(|feature| (&*feature.property, feature.incoming, feature.value));
    let numbers_by_key: HashMap<_, u32> = keys.zip(0..).collect();
    let new_features = signatures.features.list.iter().enumerate();
    new_features
        .map(|(number, feature)| {
            let value = signatures.features.value(number).map(Value::hash);
            let property = saved_property(vocabulary.term(feature.term), value, scope);
            numbers_by_key.get(&(property, feature.incoming, value)).copied()
        })
        .collect()
}

/// Each signature's saved types. The confidence is the cosine with the type's summed vector.
fn classify(
    job: &Job<'_>,
    signatures: &Signatures,
    saved_numbers: &[Option<u32>],
    saved: &Contents,
) -> Result<Rows<TypeMembership>> {
    let store = &job.store;
    let classifier = Classifier::new(store, saved)?;
    // The file has vectors only for sets of types. A type's vector is the sum over its sets.
    let type_sets = &saved.type_sets;
    let sets_by_type = Rows::group(store, saved.types.len(), type_sets.len(), |set| {
        type_sets[set].types.iter().map(move |&number| (number as usize, set as u32))
    })?;
    let type_vectors = vector::sum_each(store, sets_by_type.view(), saved.features.len(), |set| {
        type_sets[set].vector().iter().copied()
    })?;
    let lengths: Vec<f64> =
        type_vectors.view().iter().map(|sum| vector::squared_length(sum).sqrt()).collect();
    let new_state = || (Scratch::new(), Vec::new());
    Rows::build(
        store,
        signatures.len(),
        SIGNATURES_PER_BATCH,
        new_state,
        |state, signature, out| {
            let (scratch, known_features) = state;
            let features = signatures.rows().row(signature);
            known_features.clear();
            known_features
                .extend(features.iter().filter_map(|&feature| saved_numbers[feature as usize]));
            known_features.sort_unstable();
            let unknown_count = features.len() - known_features.len();
            for &number in classifier.types(known_features, unknown_count, scratch) {
                let cosine = if features.is_empty() {
                    1.0
                } else {
                    vector::dot(&scratch.unit_vector, type_vectors.view().row(number as usize))
                        / lengths[number as usize].max(f64::MIN_POSITIVE)
                };
                out.push(TypeMembership { number, confidence: cosine.min(1.0) as f32 });
            }
        },
    )
}
