//! The distinct feature sets, which stand for their instances in all that follows.

use super::PropertyWeights;
use super::vector::Component;
use super::{Features, Scope, totals};
use crate::error::Result;
use crate::ids::{ProfileId, SignatureId};
use crate::ingest::{Dataset, SplitProfiles};
use crate::job::Job;
use crate::options::Method;
use crate::store::{Array, Counted, Rows, RowsRef, Store, distinct_rows};

const BATCH: usize = 1024;

pub(crate) struct Signatures {
    pub features: Features,
    pub weights: Vec<f64>,
    /// How many instances have each feature.
    pub holders: Vec<u64>,
    pub instances: u64,
    /// How many instances have each signature.
    pub counts: Array<u64>,
    pub of_profile: Array<u32>,
    /// For each feature, a hash that is the same in every dump.
    pub feature_hashes: Array<u64>,
    rows: Rows<u32>,
}

/// What tells instances apart, beside their properties.
#[derive(Clone, Copy)]
pub(crate) enum ExtraFeatures<'a> {
    Nothing,
    Values(&'a SplitProfiles),
    /// These are no features, so two signatures may have the same row.
    Classes,
}

/// The default method's weight of a feature: its smoothed inverse document frequency.
fn default_weight(holders: u64, instances: u64) -> f64 {
    (instances as f64 / holders.max(1) as f64).ln_1p()
}

impl Signatures {
    pub fn new(
        job: &Job<'_>,
        dataset: &Dataset,
        scope: Scope,
        property_weights: &PropertyWeights,
    ) -> Result<Self> {
        Self::with(job, dataset, scope, ExtraFeatures::Nothing, property_weights)
    }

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
        let weight = |at: usize| {
            let usual = match method {
                Method::Paper => 1.0 / (features.statements[at] as f64).sqrt(),
                _ => default_weight(holders[at], dataset.profiles.instances),
            };
            property_weights.weight(vocabulary.term(features.list[at].term), usual, method)
        };
        signatures.weights = (0..features.len()).map(weight).collect();
        Ok(signatures)
    }

    fn unweighted(
        job: &Job<'_>,
        dataset: &Dataset,
        mut features: Features,
        extra_features: ExtraFeatures<'_>,
    ) -> Result<Self> {
        let (store, profiles) = (&job.store, &dataset.profiles);
        let properties = features.len() as u32;
        if let ExtraFeatures::Values(variants) = extra_features {
            features.add_values(&variants.values);
        }
        let project = |profile: usize, signature: &mut Vec<u32>| {
            let (entries, after) = (profiles.rows().row(profile), |own: u32| properties + own);
            features.project(entries, signature);
            match extra_features {
                ExtraFeatures::Nothing => {}
                ExtraFeatures::Values(own) => {
                    signature.extend(own.held().row(profile).iter().copied().map(after))
                }
                ExtraFeatures::Classes => {
                    signature.extend(dataset.vocabulary().class_numbers(entries).map(after))
                }
            }
            profiles.counts[profile]
        };
        let (Counted { keys: mut rows, counts }, of_profile) =
            distinct_rows(store, job.limits.per_thread(), profiles.len(), project)?;
        if let ExtraFeatures::Classes = extra_features {
            rows = Rows::from_fn(store, counts.len(), BATCH, |at, out| {
                out.extend(rows.view().row(at).iter().filter(|&&own| own < properties));
            })?;
        }
        let all = Rows::group(store, 1, counts.len(), |at| [(0, at as u32)])?;
        let sums = totals(store, all.view(), features.len(), |at, sums| {
            rows.view().row(at).iter().for_each(|&feature| sums.add(feature, counts[at]));
        })?;
        let mut holders = vec![0; features.len()];
        sums.view().row(0).iter().for_each(|total| holders[total.key as usize] = total.sum);
        let feature_hashes =
            Array::build(store, features.len(), |at| features.hash(dataset.vocabulary(), at))?;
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

    #[inline]
    pub fn of(&self, profile: ProfileId) -> SignatureId {
        SignatureId(self.of_profile[profile.index()])
    }

    pub fn len(&self) -> usize {
        self.counts.len()
    }

    /// Each signature's features, ascending. The rows are sorted too.
    pub fn rows(&self) -> RowsRef<'_, u32> {
        self.rows.view()
    }

    /// The length of a signature's weighted vector.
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

    /// How many instances each row of signatures has.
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

#[cfg(test)]
impl Signatures {
    /// From each signature's features and instances. Each feature is a predicate.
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
            row.iter().for_each(|&feature| holders[feature as usize] += instances);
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
