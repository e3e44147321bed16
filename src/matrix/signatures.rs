//! The distinct feature sets, which stand for their instances in all that follows.

use super::emphasis::Emphasis;
use super::vector::Component;
use super::{Features, Scope};
use crate::error::Result;
use crate::ingest::Dataset;
use crate::job::Job;
use crate::options::Method;
use crate::runtime::parallel;
use crate::store::{Array, RowBuffer, Rows, RowsRef, Store, Tally};

const BATCH: usize = 4096;

pub(crate) struct Signatures {
    pub features: Features,
    pub weights: Vec<f64>,
    /// How many instances have each feature.
    pub holders: Vec<u64>,
    /// How many instances have each signature.
    pub counts: Array<u64>,
    pub of_profile: Array<u32>,
    rows: Rows<u32>,
}

impl Signatures {
    pub fn new(
        job: &Job<'_>,
        dataset: &Dataset,
        scope: Scope,
        emphasis: &Emphasis,
    ) -> Result<Self> {
        let vocabulary = dataset.vocabulary();
        let method = if scope == Scope::Outgoing { Method::Paper } else { Method::Auto };
        let features = Features::new(vocabulary, scope, |term| !emphasis.ignores(term));
        let mut signatures = Self::unweighted(job, dataset, features)?;
        let Self { features, holders, .. } = &signatures;
        let weight = |at: usize| {
            let usual = match method {
                Method::Auto => {
                    (dataset.profiles.instances as f64 / holders[at].max(1) as f64).ln_1p()
                }
                Method::Paper => 1.0 / (features.statements[at] as f64).sqrt(),
            };
            emphasis.weight(vocabulary.term(features.list[at].term), usual, method)
        };
        signatures.weights = (0..features.len()).map(weight).collect();
        Ok(signatures)
    }

    fn unweighted(job: &Job<'_>, dataset: &Dataset, features: Features) -> Result<Self> {
        let (store, profiles) = (&job.store, &dataset.profiles);
        // A key is the features, each one higher, then a zero and the profile. So keys sort as
        // their signatures do, and the profiles of a signature come together.
        let start = || (Tally::new(store, job.limits.per_thread()), Vec::new());
        let tallies =
            parallel::fold(profiles.len().div_ceil(BATCH), start, |(tally, key), batch| {
                parallel::piece(batch, BATCH, profiles.len()).try_for_each(|profile| {
                    features.project(profiles.rows().row(profile), key);
                    key.iter_mut().for_each(|feature| *feature += 1);
                    key.extend([0, profile as u32]);
                    tally.add(key, profiles.counts[profile])
                })
            })?;
        let (mut rows, mut buffer) = (Rows::new(store)?, RowBuffer::default());
        let mut counts = Array::<u64>::with_capacity(store, profiles.len())?;
        let mut of_profile = Array::filled(store, profiles.len(), 0)?;
        let (mut holders, mut last) = (vec![0; features.len()], Vec::new());
        Tally::merge(tallies.into_iter().map(|(tally, _)| tally).collect(), |key, count| {
            let (signature, profile) = (&key[..key.len() - 2], key[key.len() - 1]);
            if counts.is_empty() || last != signature {
                signature.clone_into(&mut last);
                buffer.values.extend(signature.iter().map(|feature| feature - 1));
                rows.end_row(&mut buffer)?;
                counts.push(0)?;
            }
            let number = counts.len() - 1;
            counts[number] += count;
            of_profile[profile as usize] = number as u32;
            signature.iter().for_each(|&feature| holders[feature as usize - 1] += count);
            Ok(())
        })?;
        rows.append(&mut buffer)?;
        Ok(Self { features, weights: Vec::new(), holders, counts, of_profile, rows })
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

    /// Each signature's [`Self::vector`].
    pub fn vectors(&self, store: &Store) -> Result<Rows<Component>> {
        Rows::build(store, self.len(), BATCH, || (), |(), at, out| out.extend(self.vector(at)))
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
