//! A direct-mapped cache of the *cases* that have passed all rules.
//!
//! A case is all that the rules can see of a property with one value. Most cases come again and
//! again, such as "an athlete has one birth date, which is a valid date". One probe of the cache then
//! replaces a search for the property's rule in each of the instance's types.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

/// The cache then takes 768 KiB for each thread.
const MAX_SLOTS: usize = 1 << 15;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Case {
    /// The instance's set of types, and the [entry](crate::ingest::ProfileEntry) of the predicate
    /// with its kind of value.
    set_and_entry: u64,
    /// What else the rules may ask of the value: its hash, or the set of types of a link's target.
    value: u64,
}

impl Case {
    #[inline]
    pub fn new(type_set: u32, entry: u32, value: u64) -> Self {
        Self { set_and_entry: u64::from(type_set) << 32 | u64::from(entry), value }
    }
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
        let case = Case::new(u32::MAX, 0, 0);
        Self { slots: vec![Slot { case, required_rules: 0 }; len] }
    }

    #[inline]
    fn position(&self, case: Case) -> usize {
        FixedState::default().hash_one(case) as usize & (self.slots.len() - 1)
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
