//! Finds the few features that best tell a discovered type from other instances, and puts them into
//! words, as in `kind: ferry`, `is owner of` or `IRI: /ship/`.
//!
//! A feature is a property, a value of a property, or a pattern of the instances' IRIs. Its
//! *holders* are the instances that have it. A type's *context* is its first supertype, or else the
//! whole dump. Features are ranked by the F1 score with which they would pick the type out of its
//! context.

use crate::describe::display::DisplayNames;
use crate::describe::statistics::{
    PropertyStatistics, TypedDataset, ValueStatistics, WHOLE_DATASET,
};
use crate::ingest::Value;

const MAX_FEATURES: usize = 4;
/// A feature counts as inherited unless it is commoner in the type than in its supertype by more
/// than this factor.
const MIN_LIFT: f64 = 1.01;
/// A feature is dropped if the best one scores more than this many times as high.
const MAX_SCORE_RATIO: f64 = 3.0;

#[derive(Clone, Copy)]
enum Feature<'a> {
    IriPattern(Value),
    Property(PropertyStatistics<'a>),
    Value(Value),
}

impl Feature<'_> {
    /// The predicate, and whether it is incoming. Only the best feature of each such pair is
    /// listed.
    fn property(self) -> (u32, bool) {
        match self {
            Self::Property(property) => (property.term, property.incoming),
            Self::IriPattern(value) | Self::Value(value) => (value.term, false),
        }
    }

    /// Of two features with equal scores, the one with the higher precedence wins.
    fn precedence(self) -> u8 {
        match self {
            Self::IriPattern(_) => 0,
            Self::Property(_) => 1,
            Self::Value(_) => 2,
        }
    }
}

struct CountedFeature<'a> {
    feature: Feature<'a>,
    holders_in_type: u64,
    holders_in_context: u64,
}

/// The greater rank is the better. The fields are compared in order.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct Rank {
    is_not_inherited: bool,
    /// Half of the F1 score.
    score: f64,
    precedence: u8,
}

/// What distinctive features are found from.
pub(super) struct DistinctiveFeatures<'a> {
    pub typed: &'a TypedDataset<'a>,
    pub display_names: &'a DisplayNames<'a>,
    /// Without these, only properties are features.
    pub values: Option<&'a ValueStatistics>,
    /// A value or a pattern is a feature only if this many of the type's instances have it.
    pub min_value_holders: u64,
}

impl DistinctiveFeatures<'_> {
    /// A type's best features in words, the best first. Inherited features are listed only if the
    /// type has no others.
    pub fn of_type(&self, type_number: usize) -> Vec<String> {
        let supertype = self.typed.types.list[type_number].parents.first();
        let supertype = supertype.map(|&parent| parent as usize);
        let mut best: Vec<(Rank, Feature<'_>)> = Vec::new();
        let properties = self.properties(type_number, supertype);
        for counted in properties.chain(self.majority_values(type_number, supertype)) {
            let rank = self.rank(&counted, type_number, supertype);
            let property = counted.feature.property();
            let position = best.partition_point(|(listed_rank, _)| *listed_rank >= rank);
            if position < MAX_FEATURES
                && best[..position].iter().all(|(_, better)| better.property() != property)
            {
                best.retain(|(_, listed)| listed.property() != property);
                best.insert(position, (rank, counted.feature));
                best.truncate(MAX_FEATURES);
            }
        }
        let top = best.first().map(|&(rank, _)| rank).unwrap_or_default();
        best.retain(|(rank, _)| {
            rank.is_not_inherited == top.is_not_inherited
                && rank.score >= top.score / MAX_SCORE_RATIO
        });
        // With `into_iter`, the result would reuse the allocation of `best`, which is far larger.
        best.iter().map(|&(_, feature)| self.in_words(feature)).collect()
    }

    fn properties(
        &self,
        type_number: usize,
        supertype: Option<usize>,
    ) -> impl Iterator<Item = CountedFeature<'_>> {
        let TypedDataset { type_counts, dataset_counts, .. } = self.typed;
        type_counts.properties(type_number).map(move |property| CountedFeature {
            feature: Feature::Property(property),
            holders_in_type: property.instances,
            holders_in_context: match supertype {
                Some(supertype) => type_counts.holders(supertype, &property),
                None => dataset_counts.holders(WHOLE_DATASET, &property),
            },
        })
    }

    /// The values and IRI patterns that most of a type's instances have. The only value of its
    /// predicate says no more than the property does, and is left out.
    fn majority_values(
        &self,
        type_number: usize,
        supertype: Option<usize>,
    ) -> impl Iterator<Item = CountedFeature<'_>> {
        let majority = self.typed.types.list[type_number].instances / 2 + 1;
        let min_holders = self.min_value_holders.max(majority);
        let vocabulary = self.typed.dataset.vocabulary();
        self.values.into_iter().flat_map(move |values| {
            let common = values.of_type(type_number).filter(move |&(value, holders)| {
                holders >= min_holders && values.has_several_values(value.term)
            });
            common.map(move |(value, holders_in_type)| CountedFeature {
                feature: if vocabulary.is_pattern(value.term) {
                    Feature::IriPattern(value)
                } else {
                    Feature::Value(value)
                },
                holders_in_type,
                holders_in_context: values.holders(supertype, value),
            })
        })
    }

    fn rank(
        &self,
        counted: &CountedFeature<'_>,
        type_number: usize,
        supertype: Option<usize>,
    ) -> Rank {
        let size_of = |number: usize| self.typed.types.list[number].instances as f64;
        let type_size = size_of(type_number);
        let in_type = counted.holders_in_type as f64;
        let in_context = counted.holders_in_context.max(1) as f64;
        Rank {
            is_not_inherited: supertype.is_none_or(|supertype| {
                in_type / type_size > MIN_LIFT * in_context / size_of(supertype)
            }),
            score: in_type / (type_size + in_context),
            precedence: counted.feature.precedence(),
        }
    }

    fn in_words(&self, feature: Feature<'_>) -> String {
        let names = self.display_names;
        let value_name = |value| {
            self.values.map(|values| values.texts.display_name(names, value)).unwrap_or_default()
        };
        match feature {
            Feature::Property(property) => names.property(property.term, property.incoming),
            Feature::Value(value) => format!("{}: {}", names.term(value.term), value_name(value)),
            Feature::IriPattern(pattern) => format!("IRI: {}", value_name(pattern)),
        }
    }
}
