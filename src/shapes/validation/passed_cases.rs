//! A direct-mapped cache of the *cases* that have passed all rules.
//!
//! A case is all that the rules can see of a property with one value. Most cases come again and
//! again, such as "an athlete has one birth date, which is a valid date". One probe of the cache then
//! replaces a search for the property's rule in each of the instance's types.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

/// The cache then takes 1 MiB, which fits in a processor's second-level cache.
const MAX_SLOTS: usize = 1 << 15;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Case {
    /// The number of the set of all types of the instance.
    pub type_set: u32,
    /// The [predicate and the kind of value](crate::ingest::ProfileEntry).
    pub entry: u32,
    /// The type set of the node that the value is, if a rule may ask for that.
    pub target_set: u32,
    /// The value's hash, if a rule may ask for that.
    pub value_hash: u64,
}

#[derive(Clone, Copy)]
struct Slot {
    case: Case,
    /// How many of the rules that the case has passed require its property.
    required_rules: u32,
}

pub(super) struct PassedCases {
    slots: Vec<Slot>,
}

impl PassedCases {
    /// A cache of at most `bytes`.
    pub fn new(bytes: usize) -> Self {
        let len = 1 << (bytes / size_of::<Slot>()).clamp(1, MAX_SLOTS).ilog2();
        // No instance has this type set.
        let case = Case { type_set: u32::MAX, entry: 0, target_set: 0, value_hash: 0 };
        Self { slots: vec![Slot { case, required_rules: 0 }; len] }
    }

    #[inline]
    fn position(&self, case: Case) -> usize {
        let Case { type_set, entry, target_set, value_hash } = case;
        let hash =
            FixedState::default().hash_one((type_set, entry, value_hash ^ u64::from(target_set)));
        hash as usize & (self.slots.len() - 1)
    }

    /// How many rules require the property, if the case is known to pass.
    #[inline]
    pub fn get(&self, case: Case) -> Option<u32> {
        let slot = &self.slots[self.position(case)];
        (slot.case == case).then_some(slot.required_rules)
    }

    pub fn insert(&mut self, case: Case, required_rules: u32) {
        let position = self.position(case);
        self.slots[position] = Slot { case, required_rules };
    }
}
