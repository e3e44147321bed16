//! Learns the weights of properties from typed data.

use super::{Features, Scope, WeightTable};
use crate::error::Result;
use crate::ingest::Dataset;
use crate::job::Job;
use crate::store::Tally;

/// A property that tells no classes apart still links instances that have nothing else.
const LEAST_LEARNED: f64 = 0.01;

/// Weighs each property of the typed instances by its highest correlation with a class.
pub(crate) fn learn(job: &Job<'_>, dataset: &Dataset) -> Result<WeightTable> {
    let (vocabulary, profiles) = (dataset.vocabulary(), &dataset.profiles);
    let features = Features::new(vocabulary, Scope::Outgoing, |_| true);
    let (mut holders, mut members) = (vec![0.0; features.len()], vec![0.0; vocabulary.terms.len()]);
    let (mut together, mut signature, mut typed) =
        (Tally::new(&job.store, job.limits.per_thread()), Vec::new(), 0.0);
    for profile in profiles.ids().filter(|&profile| dataset.is_typed(profile)) {
        let (entries, count) = (profiles.entries(profile), profiles.count(profile));
        typed += count as f64;
        features.project(entries, &mut signature);
        signature.iter().for_each(|&feature| holders[feature as usize] += count as f64);
        for class in vocabulary.classes(entries) {
            members[class as usize] += count as f64;
            signature.iter().try_for_each(|&feature| together.add(&[feature, class], count))?;
        }
    }
    let mut best = vec![0.0f64; features.len()];
    together.visit(|key, both| {
        let (holders, members) = (holders[key[0] as usize], members[key[1] as usize]);
        let spread = (holders * (typed - holders) * members * (typed - members)).sqrt();
        let correlation = (typed * both as f64 - holders * members) / spread.max(1.0);
        best[key[0] as usize] = best[key[0] as usize].max(correlation).max(LEAST_LEARNED);
        Ok(())
    })?;
    let seen = features.list.iter().zip(best).filter(|&(_, weight)| weight > 0.0);
    Ok(seen.map(|(feature, weight)| (vocabulary.term(feature.term).to_owned(), weight)).collect())
}
