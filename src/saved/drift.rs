//! Tells how new data differs from the dump whose saved types it was given.
//!
//! Each type's share of all instances is compared before and now, so the two dumps may differ in
//! size. A change must be large, and must also pass a two-proportion z-test.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::file::{Contents, SavedType};
use crate::report::{Change, Drift, NewProperty, TypeDrift};

/// A share must have grown or shrunk by this factor to count as changed.
const MIN_FACTOR: f64 = 1.2;
/// A share must also have moved by this many standard errors.
const MIN_STANDARD_ERRORS: f64 = 2.0;
const MAX_NEW_PROPERTIES: usize = 1000;

/// The instances of a type, out of all instances of a dump.
#[derive(Clone, Copy)]
struct Proportion {
    part: u64,
    whole: u64,
}

impl Proportion {
    fn new(part: u64, whole: u64) -> Self {
        Self { part, whole }
    }

    fn share(self) -> f64 {
        self.part as f64 / self.whole.max(1) as f64
    }
}

fn change(before: Proportion, now: Proportion) -> Option<Change> {
    let pooled = Proportion::new(before.part + now.part, before.whole + now.whole).share();
    let inverse = |whole: u64| 1.0 / whole.max(1) as f64;
    let variance = pooled * (1.0 - pooled) * (inverse(before.whole) + inverse(now.whole));
    if now.part == 0 {
        Some(Change::Vanished)
    } else if (now.share() - before.share()).abs() < MIN_STANDARD_ERRORS * variance.sqrt() {
        None
    } else if now.share() >= MIN_FACTOR * before.share() {
        Some(Change::Grew)
    } else if before.share() >= MIN_FACTOR * now.share() {
        Some(Change::Shrank)
    } else {
        None
    }
}

/// Compares the saved types with new data that has `all_instances` instances, and in which each
/// type has the size that `sizes_by_id` gives.
pub(super) fn measure(
    saved: &Contents,
    sizes_by_id: &HashMap<u64, u64>,
    all_instances: u64,
    mut new_properties: Vec<NewProperty>,
) -> Drift {
    let before = |instances: u64| Proportion::new(instances, saved.instances);
    let now = |instances: u64| Proportion::new(instances, all_instances);
    let drift_of = |saved_type: &SavedType| {
        let instances = sizes_by_id.get(&saved_type.id).copied().unwrap_or(0);
        change(before(saved_type.instances), now(instances)).map(|change| TypeDrift {
            iri: saved_type.iri(),
            name: saved_type.name.clone(),
            change,
            saved_instances: saved_type.instances,
            instances,
        })
    };
    let distance = |drift: &TypeDrift| {
        (now(drift.instances).share() - before(drift.saved_instances).share()).abs()
    };
    let mut types: Vec<TypeDrift> = saved.types.iter().filter_map(drift_of).collect();
    types.sort_by(|left, right| distance(right).total_cmp(&distance(left)));
    new_properties.sort_by_key(|property| Reverse(property.instances));
    new_properties.truncate(MAX_NEW_PROPERTIES);
    Drift { saved_instances: saved.instances, types, new_properties }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_is_both_large_and_beyond_chance() {
        let out_of = Proportion::new;
        assert_eq!(change(out_of(100, 1000), out_of(20, 100)), Some(Change::Grew));
        assert_eq!(change(out_of(100, 1000), out_of(2, 10)), None);
        assert_eq!(change(out_of(100_000, 1_000_000), out_of(110_000, 1_000_000)), None);
        assert_eq!(change(out_of(100, 1000), out_of(150, 3000)), Some(Change::Shrank));
        assert_eq!(change(out_of(100, 1000), out_of(0, 0)), Some(Change::Vanished));
        assert_eq!(change(out_of(10, 10), out_of(70, 70)), None);
    }
}
