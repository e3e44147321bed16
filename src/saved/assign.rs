//! Gives the saved types to another dump's signatures.

use foldhash::HashMap;

use super::classifier::{Classifier, Scratch};
use super::file::{Contents, SavedFeature};
use super::summarise::property;
use super::{Drift, NewProperty, SavedTypes};
use crate::error::Result;
use crate::ingest::{Attributes, Dataset, SplitProfiles, Value};
use crate::job::Job;
use crate::matrix::vector;
use crate::matrix::{ExtraFeatures, PropertyWeights, Scope, Signatures};
use crate::select::{AssignedTypes, Selection, TypeMembership, Types};
use crate::store::Rows;

/// Leaves the types in the work directory, as a discovery would.
pub(crate) fn assign(
    job: &Job<'_>,
    dataset: &Dataset,
    saved: &SavedTypes,
) -> Result<(Types, Drift)> {
    let (store, contents, vocabulary) = (&job.store, &*saved.contents, dataset.vocabulary());
    job.stage("assign", None);
    let (variants, scope) =
        (split_by_values(job, dataset, contents)?, Scope::of(job.options.method));
    let (known, extra_features) =
        variants.as_ref().map_or((dataset, ExtraFeatures::Nothing), |own| {
            (&own.dataset, ExtraFeatures::Values(own))
        });
    let ignoring = contents.ignored.iter().map(|own| (own.clone(), 0.0)).collect();
    let signatures = Signatures::with(
        job,
        known,
        scope,
        extra_features,
        &PropertyWeights::new(ignoring, Default::default()),
    )?;

    let list = &signatures.features.list;
    let numbers: HashMap<_, u32> = contents
        .features
        .iter()
        .map(|own| (own.property.as_str(), own.incoming, own.value))
        .zip(0..)
        .collect();
    let saved_number = |at: usize| {
        let value = signatures.features.value(at).map(Value::hash);
        let property = property(vocabulary.term(list[at].term), value, scope);
        numbers.get(&(property, list[at].incoming, value)).copied()
    };
    let numbers: Vec<Option<u32>> = (0..list.len()).map(saved_number).collect();

    let shares = classify(job, &signatures, &numbers, contents)?;
    let members = Rows::from_fn(store, signatures.len(), 1024, |at, out| {
        out.extend(shares.view().row(at).iter().map(|own| own.number));
    })?;
    let parents = contents.types.iter().map(|own| own.parents.clone()).collect();
    let given = AssignedTypes { ids: contents.types.iter().map(|own| own.id).collect(), shares };
    let selection = Selection { parents, members, classes: None };
    Types::write(job, vocabulary, &signatures, &selection, Some(&given), saved.checksum)?;
    let types = Types::find(store, dataset)?.ok_or_else(|| store.vanished())?;

    let unknown = (0..list.len()).filter(|&at| numbers[at].is_none() && !list[at].incoming);
    let new = unknown.map(|at| NewProperty {
        iri: vocabulary.term(list[at].term).to_owned(),
        instances: signatures.holders[at],
    });
    let drift = Drift::new(contents, (&types, dataset.profiles.instances), new.collect());
    Ok((types, drift))
}

/// The dump's profiles, split by the values that are saved features, if it can have any of those.
fn split_by_values(
    job: &Job<'_>,
    dataset: &Dataset,
    saved: &Contents,
) -> Result<Option<SplitProfiles>> {
    let value = |own: &SavedFeature| {
        Some(Value::of_hash(dataset.vocabulary().find(&own.property)?, own.value?))
    };
    let mut values: Vec<Value> = saved.features.iter().filter_map(value).collect();
    if values.is_empty() {
        return Ok(None);
    }
    values.sort_unstable();
    values.dedup();
    SplitProfiles::write(job, dataset, &Attributes::open(&job.store, dataset)?, &values)?;
    SplitProfiles::find(&job.store, dataset)
}

/// Each signature's saved types, with its cosine to each. `numbers` has each feature's saved number.
fn classify(
    job: &Job<'_>,
    signatures: &Signatures,
    numbers: &[Option<u32>],
    saved: &Contents,
) -> Result<Rows<TypeMembership>> {
    let (store, cohorts) = (&job.store, &saved.cohorts);
    let classifier = Classifier::new(store, saved)?;
    let by_type = Rows::group(store, saved.types.len(), cohorts.len(), |at| {
        cohorts[at].types.iter().map(move |&number| (number as usize, at as u32))
    })?;
    let vectors = vector::sum_each(store, by_type.view(), saved.features.len(), |at| {
        cohorts[at].vector().iter().copied()
    })?;
    let lengths: Vec<f64> =
        vectors.view().iter().map(|own| vector::squared_length(own).sqrt()).collect();
    let start = || (Scratch::new(), Vec::new());
    Rows::build(store, signatures.len(), 1024, start, |(scratch, features), at, out| {
        let row = signatures.rows().row(at);
        features.clear();
        features.extend(row.iter().filter_map(|&own| numbers[own as usize]));
        features.sort_unstable();
        for &number in classifier.types(features, row.len() - features.len(), scratch) {
            let product = vector::dot(&scratch.vector, vectors.view().row(number as usize));
            let cosine = if row.is_empty() {
                1.0
            } else {
                product / lengths[number as usize].max(f64::MIN_POSITIVE)
            };
            out.push(TypeMembership { number, confidence: cosine.min(1.0) as f32 });
        }
    })
}
