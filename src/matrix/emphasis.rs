//! Property weights from outside the method: hints, and weights learned from typed data.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use super::{Features, Scope};
use crate::error::{Error, Result};
use crate::ingest::Dataset;
use crate::job::Job;
use crate::options::Method;
use crate::store::Tally;

/// A property that tells no classes apart still links instances that have nothing else.
const LEAST_LEARNED: f64 = 0.01;

pub(crate) type Weights = BTreeMap<String, f64>;

#[derive(Debug, Default)]
pub(crate) struct Emphasis {
    hints: Weights,
    learned: Weights,
    /// For the properties that the sample lacks.
    median: Option<f64>,
}

impl Emphasis {
    pub fn new(hints: Weights, learned: Weights) -> Self {
        let mut sorted: Vec<f64> = learned.values().copied().collect();
        sorted.sort_unstable_by(f64::total_cmp);
        Self { hints, learned, median: sorted.get(sorted.len() / 2).copied() }
    }

    pub fn is_empty(&self) -> bool {
        self.hints.is_empty() && self.learned.is_empty()
    }

    pub fn ignores(&self, property: &str) -> bool {
        self.hints.get(property) == Some(&0.0)
    }

    /// The paper's weights are at most 1, as hints are, so there a hint takes the weight's place.
    pub fn weight(&self, property: &str, usual: f64, method: Method) -> f64 {
        match (self.hints.get(property), method) {
            (Some(&hint), Method::Paper) => hint,
            (Some(&hint), _) => hint * usual,
            (None, _) => usual * self.learned.get(property).copied().or(self.median).unwrap_or(1.0),
        }
    }
}

/// Squares of weights must stay within the range of single precision.
pub(crate) fn is_weight(weight: f64) -> bool {
    weight == 0.0 || (1e-9..=1e9).contains(&weight)
}

/// Reads a file of `weight <property>` lines.
pub(crate) fn read_hints(path: &Path) -> Result<Weights> {
    let bytes = fs::read(path).map_err(Error::io("read", path))?;
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let mut hints = Weights::new();
    for (line, text) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r']).map(str::trim)) {
        if text.is_empty() || text.starts_with('#') {
            continue;
        }
        let hint = text.split_once([' ', '\t']).and_then(|(weight, property)| {
            let weight = weight.parse().ok().filter(|&weight| is_weight(weight))?;
            let property = property.trim();
            let iri = property
                .strip_prefix('<')
                .and_then(|rest| rest.strip_suffix('>'))
                .unwrap_or(property);
            crate::rdf::is_absolute(iri.as_bytes()).then(|| (iri.to_owned(), weight))
        });
        let (property, weight) = hint.ok_or_else(|| Error::Syntax {
            file: path.display().to_string(),
            line,
            message: "expected a weight and a property, such as `0.5 <http://example.org/name>`"
                .into(),
        })?;
        hints.insert(property, weight);
    }
    Ok(hints)
}

/// Weighs each property of the typed instances by its highest correlation with a class.
pub(crate) fn learn(job: &Job<'_>, dataset: &Dataset) -> Result<Weights> {
    let (vocabulary, profiles) = (dataset.vocabulary(), &dataset.profiles);
    let features = Features::new(vocabulary, Scope::Outgoing, |_| true);
    let (mut holders, mut members) = (vec![0.0; features.len()], vec![0.0; vocabulary.terms.len()]);
    let (mut together, mut signature, mut typed) =
        (Tally::new(&job.store, job.limits.per_thread()), Vec::new(), 0.0);
    for profile in (0..profiles.len()).filter(|&profile| dataset.is_typed(profile)) {
        let (entries, count) = (profiles.rows().row(profile), profiles.counts[profile]);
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
