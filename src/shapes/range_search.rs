//! Finds the types that a property usually leads to, by greedy partial set cover.
//!
//! In go the combinations of link targets that some instances have. Out come a few types, as small
//! as may be, such that nearly all those instances link only to members of them.
//!
//! The first cover takes the types that cover most, which are often too general: `Place`, where
//! `City` would do. So the search is repeated with only smaller types, for as long as that pays.

use std::cmp::Reverse;

use super::distributions::{BLANK_NODE, LITERAL};
use super::model::Exemptions;
use crate::describe::TypedDataset;
use crate::matrix::SparseSums;

/// A range has at most this many types. A dump without a class hierarchy needs many for a property
/// such as "place of birth".
pub(super) const MAX_RANGE_TYPES: usize = 16;
/// A range is replaced by a tighter one that has more types only up to this many.
const MAX_REFINED_TYPES: usize = 4;

/// Some types, and how many instances link to something outside them.
pub(super) struct Cover {
    pub types: Vec<u32>,
    pub exceptions: u64,
    /// The sum of the types' sizes. A smaller cover is a tighter constraint.
    pub size: u64,
}

pub(super) struct RangeSearch<'a, I> {
    pub typed: &'a TypedDataset<'a>,
    /// The combinations of [`Aspect::Targets`](super::distributions::Aspect::Targets), each with
    /// its number of instances.
    pub combinations: I,
    pub exempt: Exemptions,
    pub allowed_exceptions: u64,
}

/// How many instances link to something that has a type.
pub(super) fn holders_with_typed_target<'c>(
    typed: &TypedDataset<'_>,
    combinations: impl Iterator<Item = (&'c [u32], u64)>,
) -> u64 {
    let is_typed = |&target: &u32| !typed.type_sets.types(target).is_empty();
    let with_typed_target = combinations.filter(|(targets, _)| targets.iter().any(is_typed));
    with_typed_target.map(|(_, instances)| instances).sum()
}

impl<'c, I: Iterator<Item = (&'c [u32], u64)> + Clone> RangeSearch<'_, I> {
    pub fn tightest(&self) -> Option<Cover> {
        let mut best = self.greedy_cover(u64::MAX, MAX_RANGE_TYPES)?;
        loop {
            let largest = best.types.iter().map(|&number| self.type_size(number)).max()?;
            let max_types = best.types.len().max(MAX_REFINED_TYPES);
            let Some(tighter) = self.greedy_cover(largest - 1, max_types) else {
                return Some(best);
            };
            // More types make a constraint harder to read, so they must halve what it allows.
            let factor = if tighter.types.len() > best.types.len() { 2 } else { 1 };
            if factor * tighter.size >= best.size {
                return Some(best);
            }
            best = tighter;
        }
    }

    /// Whether a link target, given by its type set, is exempt or has one of the types in `range`.
    pub fn allows(&self, range: &[u32], target: u32) -> bool {
        let types = self.typed.type_sets.types(target);
        match target {
            BLANK_NODE => self.exempt.blank_nodes,
            LITERAL => self.exempt.literals || self.exempt.untyped,
            _ if types.is_empty() => self.exempt.untyped,
            _ => types.iter().any(|number| range.contains(number)),
        }
    }

    fn type_size(&self, type_number: u32) -> u64 {
        self.typed.types.list[type_number as usize].instances
    }

    /// Adds the type that covers most until few enough exceptions are left. Of types that cover
    /// equally much, it takes the smallest.
    fn greedy_cover(&self, max_type_size: u64, max_types: usize) -> Option<Cover> {
        let mut range = Vec::new();
        let mut gains = SparseSums::new(0);
        loop {
            let mut exceptions = 0;
            // These link to something that no type within the size limit could cover.
            let mut certain_exceptions = 0;
            for (targets, instances) in self.combinations.clone() {
                let mut is_exception = false;
                let mut is_certain = false;
                for &target in targets.iter().filter(|&&target| !self.allows(&range, target)) {
                    let types = self.typed.type_sets.types(target).iter();
                    let mut is_coverable = false;
                    for &number in types.filter(|&&number| self.type_size(number) <= max_type_size)
                    {
                        gains.add(number, instances);
                        is_coverable = true;
                    }
                    is_exception = true;
                    is_certain |= !is_coverable;
                }
                exceptions += u64::from(is_exception) * instances;
                certain_exceptions += u64::from(is_certain) * instances;
            }
            if exceptions <= self.allowed_exceptions && !range.is_empty() {
                let size = range.iter().map(|&number| self.type_size(number)).sum();
                return Some(Cover { types: range, exceptions, size });
            }
            if certain_exceptions > self.allowed_exceptions || range.len() == max_types {
                return None;
            }
            let rank =
                |&(number, gain): &(u32, u64)| (gain, Reverse(self.type_size(number)), number);
            let (best, _) = gains.drain().max_by_key(rank)?;
            range.push(best);
        }
    }
}
