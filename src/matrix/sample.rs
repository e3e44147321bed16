//! Learns the weights of properties from a sample whose instances have stated classes (`--sample`).
//!
//! A property should count for more if it marks a class. So its weight is its highest correlation
//! with any class, measured by the phi coefficient: Pearson's correlation between "has the
//! property" and "has the class". Instances without a class are left out.

use super::{Features, Scope, WeightTable};
use crate::error::Result;
use crate::ingest::Dataset;
use crate::job::Job;
use crate::store::Tally;

/// The lowest learned weight. A property that tells no classes apart must still link the instances
/// that have no other property.
const MIN_LEARNED_WEIGHT: f64 = 0.01;

/// The weight of each property that some *typed* instance of `dataset`, one with a class, has.
pub(crate) fn learn(job: &Job<'_>, dataset: &Dataset) -> Result<WeightTable> {
    let vocabulary = dataset.vocabulary();
    let profiles = &dataset.profiles;
    let features = Features::new(vocabulary, Scope::Outgoing, |_| true);

    // Count the typed instances: in all, with each feature, with each class, and with each pair.
    // A profile stands for all the instances that have the same predicates and classes.
    let mut typed = 0.0;
    let mut with_feature = vec![0.0; features.len()];
    let mut with_class = vec![0.0; vocabulary.terms.len()];
    let mut with_both = Tally::new(&job.store, job.limits.per_thread());
    let mut signature = Vec::new();
    for profile in profiles.ids().filter(|&profile| dataset.is_typed(profile)) {
        let entries = profiles.entries(profile);
        let instances = profiles.count(profile);
        typed += instances as f64;
        features.project(entries, &mut signature);
        for &feature in &signature {
            with_feature[feature as usize] += instances as f64;
        }
        for class in vocabulary.classes(entries) {
            with_class[class as usize] += instances as f64;
            for &feature in &signature {
                with_both.add(&[feature, class], instances)?;
            }
        }
    }

    let mut weights = vec![0.0f64; features.len()];
    with_both.visit(|pair, both| {
        let feature = pair[0] as usize;
        let class = pair[1] as usize;
        let holders = with_feature[feature];
        let members = with_class[class];
        let denominator = (holders * (typed - holders) * members * (typed - members)).sqrt();
        // The denominator is 0 if all typed instances have the feature, or all have the class.
        let phi = (typed * both as f64 - holders * members) / denominator.max(1.0);
        weights[feature] = weights[feature].max(phi).max(MIN_LEARNED_WEIGHT);
        Ok(())
    })?;
    let seen = features.list.iter().zip(weights).filter(|&(_, weight)| weight > 0.0);
    Ok(seen.map(|(feature, weight)| (vocabulary.term(feature.term).to_owned(), weight)).collect())
}
