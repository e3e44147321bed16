//! Derives the tightest constraints that all but a few instances of a type meet.
//!
//! Each kind of constraint has candidates from tight to loose, such as one datatype, two datatypes,
//! any literal. The first whose exceptions are within the [`Tolerance`] is taken. The exceptions
//! are counted from the [`Distributions`].

use std::cmp::Reverse;

use super::distributions::{Aspect, Distributions};
use super::exact::{ShapeInputs, exemptions, has_known_values, kind_constraints};
use super::model::{Constraint, Exemptions, MAX_LISTED_VALUES, Range, SupportedConstraint};
use super::range_search::{RangeSearch, holders_with_typed_target};
use super::tolerance::{MIN_EVIDENCE, Tolerance};
use crate::describe::PropertyStatistics;
use crate::ingest::{Role, Value};
use crate::rdf;

/// No more of a property's commonest kinds of value are tried together.
const MAX_TRIED_KINDS: usize = 16;

/// One property of one type. The number after the last type stands for all instances.
pub(super) struct TolerantProperty<'a> {
    pub inputs: ShapeInputs<'a>,
    pub distributions: &'a Distributions,
    pub tolerance: Tolerance,
    pub type_number: usize,
    pub type_size: u64,
    pub property: PropertyStatistics<'a>,
}

impl TolerantProperty<'_> {
    pub fn constraints(&self) -> Vec<SupportedConstraint> {
        if self.type_size < self.tolerance.min_type_size()
            || self.property.instances < MIN_EVIDENCE
            || !rdf::is_valid(self.property.iri)
            || !self.property.incoming && !has_known_values(&self.property)
        {
            return Vec::new();
        }
        if self.property.incoming {
            return Vec::from_iter(self.min_count());
        }
        let (mut constraints, usual_roles) = self.kinds();
        constraints.extend(self.range(&usual_roles));
        constraints.extend(self.value_list());
        constraints.extend(self.min_count());
        constraints.push(self.max_count());
        constraints
    }

    /// For a constraint that only the holders of the property can break.
    fn allowed_exceptions(&self) -> u64 {
        self.tolerance.allowed_exceptions(self.type_size, self.property.instances)
    }

    fn combinations(&self, aspect: Aspect) -> impl Iterator<Item = (&[u32], u64)> + Clone {
        self.distributions.of(self.type_number, self.property.term, aspect)
    }

    /// How many instances have a combination that fails `is_allowed`.
    fn exceptions(&self, aspect: Aspect, is_allowed: impl Fn(&[u32]) -> bool) -> u64 {
        let refused = self.combinations(aspect).filter(|(combination, _)| !is_allowed(combination));
        refused.map(|(_, instances)| instances).sum()
    }

    /// Each number of values with how many holders have it, in ascending order.
    fn value_counts(&self) -> impl Iterator<Item = (u64, u64)> {
        let PropertyStatistics { term, instances, repeated, .. } = self.property;
        let several = self.inputs.statistics.cardinalities.histogram(self.type_number, term);
        [(1, instances - repeated)].into_iter().chain(several)
    }

    fn min_count(&self) -> Option<SupportedConstraint> {
        let allowed = self.tolerance.allowed_exceptions(self.type_size, self.type_size);
        let mut exceptions = self.type_size - self.property.instances;
        if self.property.incoming {
            let constraint = Constraint::MinCount(1);
            return (exceptions <= allowed)
                .then_some(SupportedConstraint { constraint, exceptions });
        }
        let mut tightest = None;
        for (count, holders) in self.value_counts() {
            if exceptions > allowed {
                break;
            }
            tightest =
                Some(SupportedConstraint { constraint: Constraint::MinCount(count), exceptions });
            exceptions += holders;
        }
        tightest
    }

    pub fn max_count(&self) -> SupportedConstraint {
        // With a tolerance above one half, the tightest maximum could be below the minimum.
        let least = match self.min_count().map(|supported| supported.constraint) {
            Some(Constraint::MinCount(least)) => least,
            _ => 1,
        };
        let mut exceptions = self.property.instances;
        let mut most = 1;
        for (count, holders) in self.value_counts() {
            exceptions -= holders;
            most = count;
            if exceptions <= self.allowed_exceptions() && most >= least {
                break;
            }
        }
        SupportedConstraint { constraint: Constraint::MaxCount(most), exceptions }
    }

    /// The constraints on datatype and node kind, and the kinds of value that they allow.
    pub fn kinds(&self) -> (Vec<SupportedConstraint>, Vec<Role>) {
        let vocabulary = self.inputs.typed.dataset.vocabulary();
        let mut by_holders: Vec<(Role, u64)> = self.property.value_kinds().collect();
        by_holders.sort_by_key(|&(_, holders)| Reverse(holders));
        let roles: Vec<Role> = by_holders.into_iter().map(|(role, _)| role).collect();
        for count in 1..=roles.len().min(MAX_TRIED_KINDS) {
            let usual = &roles[..count];
            let candidates: Vec<_> = kind_constraints(vocabulary, usual)
                .into_iter()
                .map(|constraint| self.with_kind_exceptions(constraint))
                .collect();
            if candidates.is_empty() {
                break;
            }
            if candidates.iter().all(|candidate| candidate.exceptions <= self.allowed_exceptions())
            {
                return (candidates, usual.to_vec());
            }
        }
        (Vec::new(), roles)
    }

    /// Counts the exceptions to a constraint on the node kind or the datatype.
    pub fn with_kind_exceptions(&self, constraint: Constraint) -> SupportedConstraint {
        let vocabulary = self.inputs.typed.dataset.vocabulary();
        let allows =
            |&item: &u32| constraint.allows_kind(vocabulary.items[item as usize].role, vocabulary);
        let exceptions = self.exceptions(Aspect::Kinds, |items| items.iter().all(allows));
        SupportedConstraint { constraint, exceptions }
    }

    /// The types that the links lead to. If many targets have no type, or if exempting those gives
    /// a much tighter range, the constraint applies only to the targets that have one.
    fn range(&self, usual_roles: &[Role]) -> Option<SupportedConstraint> {
        let typed = self.inputs.typed;
        let combinations = self.combinations(Aspect::Targets);
        let checked = holders_with_typed_target(typed, combinations.clone());
        let has_links = usual_roles.iter().any(|role| matches!(role, Role::Iri | Role::Blank));
        if !has_links || checked < MIN_EVIDENCE {
            return None;
        }
        let search = |exempt: Exemptions| {
            let allowed_exceptions = self.tolerance.allowed_exceptions(self.type_size, checked);
            let combinations = combinations.clone();
            let cover =
                RangeSearch { typed, combinations, exempt, allowed_exceptions }.tightest()?;
            Some((cover, exempt))
        };
        let exempt = exemptions(self.inputs, usual_roles);
        let strict = search(exempt);
        let largest_size =
            strict.as_ref().map_or(typed.dataset.profiles.instances, |(cover, _)| cover.size / 2);
        let lenient = search(Exemptions { untyped: true, literals: false, ..exempt })
            .filter(|(cover, _)| cover.size < largest_size);
        let (cover, exempt) = lenient.or(strict)?;
        let classes = cover.types.iter().map(|&target| self.inputs.type_iri(target)).collect();
        let constraint = Constraint::Range(Range { classes, exempt });
        Some(SupportedConstraint { constraint, exceptions: cover.exceptions })
    }

    /// The fewest of the commonest values that nearly all holders keep to.
    fn value_list(&self) -> Option<SupportedConstraint> {
        let values =
            self.inputs.statistics.values.of_property(self.type_number, self.property.term);
        let mut commonest: Vec<(Value, u64)> =
            values.filter(|&(_, holders)| holders >= MIN_EVIDENCE).collect();
        commonest.sort_unstable_by_key(|&(value, holders)| (Reverse(holders), value));
        commonest.truncate(MAX_LISTED_VALUES);
        let mut listed = Vec::new();
        let mut hashes = Vec::new();
        for (value, holders) in commonest {
            listed.push(self.inputs.listed_value(value, holders)?);
            hashes.push([(value.hash() >> 32) as u32, value.hash() as u32]);
            let exceptions = self.exceptions(Aspect::Values, |halves| {
                let (held, _) = halves.as_chunks::<2>();
                !held.is_empty() && held.iter().all(|hash| hashes.contains(hash))
            });
            if exceptions <= self.allowed_exceptions() {
                return Some(SupportedConstraint {
                    constraint: Constraint::In(listed),
                    exceptions,
                });
            }
        }
        None
    }
}
