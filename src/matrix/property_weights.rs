//! Property weights from outside the method: hints, and weights learned from typed data.

use std::collections::BTreeMap;

use crate::options::Method;

/// By the IRI of the property.
pub(crate) type WeightTable = BTreeMap<String, f64>;

#[derive(Debug, Default)]
pub(crate) struct PropertyWeights {
    hints: WeightTable,
    learned: WeightTable,
    /// For the properties that the sample lacks.
    median: Option<f64>,
}

impl PropertyWeights {
    pub fn new(hints: WeightTable, learned: WeightTable) -> Self {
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

    pub fn ignored(&self) -> impl Iterator<Item = &str> {
        self.hints.keys().map(String::as_str).filter(|own| self.ignores(own))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hint_wins_and_an_unseen_property_gets_the_median() {
        let table = |own: &[(&str, f64)]| own.iter().map(|own| (own.0.to_owned(), own.1)).collect();
        let weights = PropertyWeights::new(
            table(&[("a", 3.0)]),
            table(&[("a", 0.25), ("b", 0.5), ("c", 1.0)]),
        );
        assert_eq!(
            ["a", "c", "z"].map(|own| weights.weight(own, 2.0, Method::Auto)),
            [6.0, 2.0, 1.0]
        );
        assert_eq!(weights.weight("a", 2.0, Method::Paper), 3.0);
    }
}
