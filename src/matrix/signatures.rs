//! Reduces the instances of a dump to their distinct sets of features, and weighs the features.
//!
//! An *instance* is an RDF subject, and its [features](super::features) are mostly its predicates.
//! A *signature* is a distinct set of features. Instances with the same signature cannot be told
//! apart, so all later stages work on signatures with a count: a million people who each have just
//! `name` and `born` are one signature with the count 1,000,000.
//!
//! The input is the dump's *profiles*: the distinct sets of predicates, kinds of object and classes
//! that its instances have. Features leave out the last two, so several profiles may have one
//! signature.

use super::vector::Component;
use super::{Features, PropertyWeights, Scope, totals};
use crate::error::Result;
use crate::ids::{ProfileId, SignatureId};
use crate::ingest::{Dataset, SplitProfiles};
use crate::job::Job;
use crate::options::Method;
use crate::store::{Array, Counted, Rows, RowsRef, Store, distinct_rows};

/// A thread builds this many rows at a time.
const BATCH: usize = 1024;

/// A sparse matrix with a row for each signature and a column for each feature.
pub(crate) struct Signatures {
    pub features: Features,
    /// The weight of each feature.
    pub weights: Vec<f64>,
    /// How many instances have each feature.
    pub holders: Vec<u64>,
    /// The number of all instances.
    pub instances: u64,
    /// How many instances have each signature.
    pub counts: Array<u64>,
    /// The signature of each profile.
    pub of_profile: Array<u32>,
    /// For each feature, a hash that is the same in every dump.
    pub feature_hashes: Array<u64>,
    rows: Rows<u32>,
}

/// What else gives two instances different signatures, beside their predicates.
#[derive(Clone, Copy)]
pub(crate) enum ExtraFeatures<'a> {
    Nothing,
    /// The property values that [`crate::select::attributes`] chose, each of which becomes a
    /// feature. The profiles have been split so that all instances of one have the same of these.
    Values(&'a SplitProfiles),
    /// The stated classes. They do not become features, so two signatures may have equal rows.
    Classes,
}

/// The default method's weight of a feature: its smoothed inverse document frequency.
fn default_weight(holders: u64, instances: u64) -> f64 {
    (instances as f64 / holders.max(1) as f64).ln_1p()
}

/// The weight under `--method paper` of a predicate that occurs in so many statements.
fn paper_weight(statements: u64) -> f64 {
    1.0 / (statements as f64).sqrt()
}

impl Signatures {
    /// The signatures by predicates alone.
    pub fn new(
        job: &Job<'_>,
        dataset: &Dataset,
        scope: Scope,
        property_weights: &PropertyWeights,
    ) -> Result<Self> {
        Self::with(job, dataset, scope, ExtraFeatures::Nothing, property_weights)
    }

    /// The signatures by predicates and `extra_features`. [`Scope::Outgoing`] also selects the
    /// paper's weights.
    pub fn with(
        job: &Job<'_>,
        dataset: &Dataset,
        scope: Scope,
        extra_features: ExtraFeatures<'_>,
        property_weights: &PropertyWeights,
    ) -> Result<Self> {
        let vocabulary = dataset.vocabulary();
        let method = if scope == Scope::Outgoing { Method::Paper } else { Method::Auto };
        let features = Features::new(vocabulary, scope, |term| !property_weights.ignores(term));
        let mut signatures = Self::unweighted(job, dataset, features, extra_features)?;
        let Self { features, holders, .. } = &signatures;
        let weight_of = |feature: usize| {
            let base_weight = match method {
                Method::Paper => paper_weight(features.statements[feature]),
                _ => default_weight(holders[feature], dataset.profiles.instances),
            };
            let property = vocabulary.term(features.list[feature].term);
            property_weights.weight(property, base_weight, method)
        };
        signatures.weights = (0..features.len()).map(weight_of).collect();
        Ok(signatures)
    }

    /// Builds everything but `weights`, which depend on the counts that are made here.
    fn unweighted(
        job: &Job<'_>,
        dataset: &Dataset,
        mut features: Features,
        extra_features: ExtraFeatures<'_>,
    ) -> Result<Self> {
        let store = &job.store;
        let profiles = &dataset.profiles;
        let predicate_count = features.len() as u32;
        if let ExtraFeatures::Values(split_profiles) = extra_features {
            features.add_values(&split_profiles.values);
        }
        let after_predicates = |extra: u32| predicate_count + extra;
        let make_signature = |profile: usize, signature: &mut Vec<u32>| {
            let entries = profiles.rows().row(profile);
            features.project(entries, signature);
            match extra_features {
                ExtraFeatures::Nothing => {}
                ExtraFeatures::Values(split_profiles) => {
                    let values = split_profiles.held_values().row(profile);
                    signature.extend(values.iter().copied().map(after_predicates));
                }
                ExtraFeatures::Classes => {
                    let classes = dataset.vocabulary().class_numbers(entries);
                    signature.extend(classes.map(after_predicates));
                }
            }
            profiles.counts[profile]
        };
        let (Counted { keys: mut rows, counts }, of_profile) =
            distinct_rows(store, job.limits.per_thread(), profiles.len(), make_signature)?;
        if let ExtraFeatures::Classes = extra_features {
            // The classes have kept the signatures apart, and are now taken out of the rows.
            rows = Rows::from_fn(store, counts.len(), BATCH, |signature, out| {
                let row = rows.view().row(signature);
                out.extend(row.iter().filter(|&&feature| feature < predicate_count));
            })?;
        }
        let holders = count_holders(store, rows.view(), &counts, features.len())?;
        let hash_of = |feature| features.hash(dataset.vocabulary(), feature);
        let feature_hashes = Array::build(store, features.len(), hash_of)?;
        Ok(Self {
            features,
            weights: Vec::new(),
            holders,
            instances: profiles.instances,
            counts,
            of_profile,
            feature_hashes,
            rows,
        })
    }

    /// The signature of a profile.
    #[inline]
    pub fn of(&self, profile: ProfileId) -> SignatureId {
        SignatureId(self.of_profile[profile.index()])
    }

    pub fn len(&self) -> usize {
        self.counts.len()
    }

    /// Each signature's features, in ascending order. The rows are in lexicographic order.
    pub fn rows(&self) -> RowsRef<'_, u32> {
        self.rows.view()
    }

    /// The Euclidean length of a signature's weighted vector.
    pub fn norm(&self, signature: usize) -> f64 {
        self.rows()
            .row(signature)
            .iter()
            .map(|&feature| self.weights[feature as usize].powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// A hash of a signature that is the same in every dump.
    pub fn hash(&self, signature: usize) -> u64 {
        let features = self.rows().row(signature).iter();
        features.fold(0, |sum, &feature| sum.wrapping_add(self.feature_hashes[feature as usize]))
    }

    /// The number of instances in each group, where a group is a row of signature numbers.
    pub fn instances_of_each(&self, store: &Store, groups: RowsRef<'_, u32>) -> Result<Array<f64>> {
        Array::build(store, groups.len(), |group| {
            let members = groups.row(group).iter();
            members.map(|&signature| self.counts[signature as usize]).sum::<u64>() as f64
        })
    }

    /// The summed unit vectors of a signature's instances.
    pub fn vector(&self, signature: usize) -> impl Iterator<Item = Component> {
        let count = self.counts[signature] as f64;
        let scale = count / self.norm(signature);
        self.rows().row(signature).iter().map(move |&feature| Component {
            feature,
            weight: (self.weights[feature as usize] * scale) as f32,
            holders: count as f32,
        })
    }
}

/// How many instances have each feature, given each signature's features and instances.
fn count_holders(
    store: &Store,
    rows: RowsRef<'_, u32>,
    counts: &[u64],
    feature_count: usize,
) -> Result<Vec<u64>> {
    // `totals` sums over groups on all threads. Here all signatures are in one group.
    let one_group = Rows::group(store, 1, counts.len(), |signature| [(0, signature as u32)])?;
    let sums = totals(store, one_group.view(), feature_count, |signature, sums| {
        for &feature in rows.row(signature) {
            sums.add(feature, counts[signature]);
        }
    })?;
    let mut holders = vec![0; feature_count];
    for total in sums.view().row(0) {
        holders[total.key as usize] = total.sum;
    }
    Ok(holders)
}

#[cfg(test)]
impl Signatures {
    /// Builds signatures from the features and the instance count of each.
    pub fn for_test(store: &Store, signatures: &[(Vec<u32>, u64)]) -> Self {
        use crate::ingest::{Item, Role, Vocabulary};

        let count = signatures.iter().flat_map(|(row, _)| row).max().map_or(0, |last| last + 1);
        let vocabulary = Vocabulary {
            terms: (0..count).map(|term| format!("a:p{term}")).collect(),
            items: (0..count).map(|term| Item { term, role: Role::Iri, statements: 1 }).collect(),
        };
        let features = Features::new(&vocabulary, Scope::BothWays, |_| true);
        let mut holders = vec![0; features.len()];
        let mut rows = Rows::new(store).unwrap();
        for (row, instances) in signatures {
            for &feature in row {
                holders[feature as usize] += instances;
            }
            rows.push(row).unwrap();
        }
        let counts = Array::collect(store, signatures.iter().map(|&(_, count)| count)).unwrap();
        let instances = counts.iter().sum();
        let hash = |feature| features.hash(&vocabulary, feature);
        Self {
            weights: holders.iter().map(|&holders| default_weight(holders, instances)).collect(),
            holders,
            instances,
            counts,
            of_profile: Array::new(store).unwrap(),
            feature_hashes: Array::build(store, features.len(), hash).unwrap(),
            features,
            rows,
        }
    }
}
