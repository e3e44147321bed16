//! Adjusts the weight that a property has in the similarity of two instances.
//!
//! Each [`Method`] of discovery weighs a property by how rare it is. The user can change that in
//! two ways: with *hints*, which are weights in a file (`--hints`), and with weights that are
//! *learned* from a sample with stated classes (`--sample`). If a property has both, the hint wins.

use std::collections::BTreeMap;

use crate::options::Method;

/// Weights by the IRI of their property.
pub(crate) type WeightTable = BTreeMap<String, f64>;

#[derive(Debug, Default)]
pub(crate) struct PropertyWeights {
    hints: WeightTable,
    learned: WeightTable,
    /// The median of the learned weights, which a property gets if the sample lacks it.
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

    /// Whether a hint of 0 removes the property from the features.
    pub fn ignores(&self, property: &str) -> bool {
        self.hints.get(property) == Some(&0.0)
    }

    /// The properties that have a hint of 0.
    pub fn ignored(&self) -> impl Iterator<Item = &str> {
        self.hints.keys().map(String::as_str).filter(|property| self.ignores(property))
    }

    /// The final weight of a property, to which `method` by itself would give `base_weight`.
    pub fn weight(&self, property: &str, base_weight: f64, method: Method) -> f64 {
        match self.hints.get(property) {
            // This method's weights are at most 1, on the scale of hints, so a hint replaces them.
            Some(&hint) if method == Method::Paper => hint,
            Some(&hint) => hint * base_weight,
            None => {
                let learned = self.learned.get(property).copied().or(self.median);
                base_weight * learned.unwrap_or(1.0)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hint_wins_and_an_unseen_property_gets_the_median() {
        let table = |entries: &[(&str, f64)]| {
            entries.iter().map(|&(iri, weight)| (iri.to_owned(), weight)).collect()
        };
        let weights = PropertyWeights::new(
            table(&[("a", 3.0)]),
            table(&[("a", 0.25), ("b", 0.5), ("c", 1.0)]),
        );
        assert_eq!(
            ["a", "c", "z"].map(|property| weights.weight(property, 2.0, Method::Auto)),
            [6.0, 2.0, 1.0]
        );
        assert_eq!(weights.weight("a", 2.0, Method::Paper), 3.0);
    }
}
