//! Boils a dump's types down to what another dump can be typed by.

use super::classifier::{Classifier, Scratch, signature_hash};
use super::file::{Cohort, Contents, SavedFeature, SavedType};
use crate::error::Result;
use crate::ids::SignatureId;
use crate::ingest::{Dataset, Value};
use crate::job::Job;
use crate::matrix::vector::{self, Component};
use crate::matrix::{Feature, PropertyWeights, Scope, Signatures, TopK};
use crate::rdf;
use crate::report::Type;
use crate::runtime::parallel;
use crate::select::{FoundType, Types};
use crate::store::{Rows, distinct_rows};

/// The file has the largest cohorts: so many for each type, and so many more.
const COHORTS_PER_TYPE: usize = 2;
const SPARE_COHORTS: usize = 4096;
/// They share this many features out, and each keeps its commonest within these limits.
const COMPONENTS: usize = 1 << 19;
const COMPONENTS_OF_COHORT: std::ops::RangeInclusive<usize> = 16..=4096;
const MOST_EXCEPTIONS: usize = 1 << 16;

/// The IRI by which a feature is known in any dump. The members of a list are one property, but each
/// has values of its own.
pub(super) fn property(iri: &str, value: Option<u64>, scope: Scope) -> &str {
    let is_merged = scope == Scope::BothWays && value.is_none() && rdf::is_member(iri);
    if is_merged { rdf::FIRST_MEMBER } else { iri }
}

/// `dataset` has the profiles that the types know, and `weights` is what they were found with.
pub(crate) fn summarise(
    job: &Job<'_>,
    (dataset, weights): (&Dataset, &PropertyWeights),
    (types, named): (&Types, &[Type]),
) -> Result<Contents> {
    let (options, scope) = (job.options, Scope::of(job.options.method));
    let signatures = Signatures::with(job, dataset, scope, types.extra_features(), weights)?;
    let feature = |(number, feature): (usize, &Feature)| {
        let value = signatures.features.value(number).map(Value::hash);
        SavedFeature {
            property: property(dataset.vocabulary().term(feature.term), value, scope).to_owned(),
            incoming: feature.incoming,
            value,
            weight: signatures.weights[number],
            holders: signatures.holders[number],
        }
    };
    let saved_type = |(own, named): (&FoundType, &Type)| SavedType {
        id: own.id,
        name: named.name.clone(),
        instances: own.instances,
        parents: own.parents.clone(),
        class: named.class.clone(),
        distinctive: named.distinctive.clone(),
    };
    let mut contents = Contents {
        type_predicate: options.type_predicate.clone(),
        subclass_predicate: options.subclass_predicate.clone(),
        direct_claims: options.direct_claims,
        both_ways: scope == Scope::BothWays,
        instances: dataset.profiles.instances,
        features: types.features.iter().enumerate().map(feature).collect(),
        ignored: weights.ignored().map(str::to_owned).collect(),
        types: types.list.iter().zip(named).map(saved_type).collect(),
        cohorts: cohorts(job, &signatures, types)?,
        exceptions: Vec::new(),
    };
    contents.exceptions = exceptions(job, &signatures, types, &contents)?;
    Ok(contents)
}

fn numbers(types: &Types, signature: usize) -> impl Iterator<Item = u32> {
    types.of_signature(SignatureId::at(signature)).iter().map(|own| own.number)
}

fn cohorts(job: &Job<'_>, signatures: &Signatures, types: &Types) -> Result<Vec<Cohort>> {
    let store = &job.store;
    let (sets, of_signature) =
        distinct_rows(store, job.limits.per_thread(), signatures.len(), |at, set| {
            set.clear();
            set.extend(numbers(types, at));
            signatures.counts[at]
        })?;
    let mut largest = TopK::new(SPARE_COHORTS + COHORTS_PER_TYPE * types.list.len());
    (0..).zip(sets.counts.iter()).for_each(|(set, &count)| largest.offer(count as f32, set));
    let mut kept: Vec<u32> = largest.drain_unsorted().collect();
    kept.sort_unstable();
    let members = Rows::group(store, kept.len(), signatures.len(), |at| {
        kept.binary_search(&of_signature[at]).ok().map(|cohort| (cohort, at as u32))
    })?;
    let vectors =
        vector::sum_each(store, members.view(), types.features.len(), |at| signatures.vector(at))?;
    let most = (COMPONENTS / kept.len().max(1))
        .clamp(*COMPONENTS_OF_COHORT.start(), *COMPONENTS_OF_COHORT.end());
    parallel::map(kept.len(), |at| {
        let (vector, mut commonest) = (vectors.view().row(at), TopK::new(most));
        (0..).zip(vector).for_each(|(place, own)| commonest.offer(own.holders, place));
        let mut vector: Vec<Component> =
            commonest.drain_unsorted().map(|place| vector[place as usize]).collect();
        vector.sort_unstable_by_key(|own| own.feature);
        Ok(Cohort {
            types: sets.keys.view().row(kept[at] as usize).to_vec(),
            instances: sets.counts[kept[at] as usize],
            components: bytemuck::cast_slice(&vector).to_vec(),
        })
    })
}

/// The commonest signatures that the cohorts alone would give other types than they have.
fn exceptions(
    job: &Job<'_>,
    signatures: &Signatures,
    types: &Types,
    contents: &Contents,
) -> Result<Vec<(u64, Vec<u32>)>> {
    let (classifier, rows) = (Classifier::new(&job.store, contents)?, signatures.rows());
    let wrong = Rows::build(&job.store, rows.len(), 1024, Scratch::new, |scratch, at, out| {
        let given = classifier.types(rows.row(at), 0, scratch).iter().copied();
        out.extend((!given.eq(numbers(types, at))).then_some(at as u32));
    })?;
    let mut commonest = TopK::new(MOST_EXCEPTIONS);
    wrong
        .view()
        .values()
        .iter()
        .for_each(|&at| commonest.offer(signatures.counts[at as usize] as f32, at));
    let exception =
        |at: u32| (signature_hash(rows.row(at as usize)), numbers(types, at as usize).collect());
    let mut exceptions: Vec<(u64, Vec<u32>)> = commonest.drain_unsorted().map(exception).collect();
    exceptions.sort_unstable();
    Ok(exceptions)
}
