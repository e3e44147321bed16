//! How a dump differs from the one whose types it was given.

use serde::Serialize;

use super::file::{Contents, SavedType};
use crate::select::{Types, type_iri};

/// A type has changed if its share of the instances has done so by this factor, and by this many
/// standard errors.
const LEAST_FACTOR: f64 = 1.2;
const LEAST_ERRORS: f64 = 2.0;
const MOST_NEW_PROPERTIES: usize = 1000;

/// How the data of [`assign`](crate::assign) differs from the data that the types were saved from.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Drift {
    /// The instances that the types were saved from.
    pub saved_instances: u64,
    /// The types that have changed, those whose share has moved most first.
    pub types: Vec<TypeDrift>,
    /// The 1,000 commonest properties that are new.
    pub new_properties: Vec<NewProperty>,
}

/// A saved type that has changed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TypeDrift {
    /// Its IRI.
    pub iri: String,
    /// Its name.
    pub name: String,
    /// What has become of it.
    pub change: Change,
    /// Its instances when it was saved.
    pub saved_instances: u64,
    /// Its instances now.
    pub instances: u64,
}

/// What has become of a type's share of all instances.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Change {
    /// It is clearly larger.
    Grew,
    /// It is clearly smaller.
    Shrank,
    /// No instance has the type.
    Vanished,
}

/// A property that no instance had when the types were saved.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NewProperty {
    /// Its IRI.
    pub iri: String,
    /// The instances that have it.
    pub instances: u64,
}

fn share([part, whole]: [u64; 2]) -> f64 {
    part as f64 / whole.max(1) as f64
}

/// Each side is a type's instances and all instances.
fn change(before: [u64; 2], now: [u64; 2]) -> Option<Change> {
    let (old, new, pooled) =
        (share(before), share(now), share([before[0] + now[0], before[1] + now[1]]));
    let error = (pooled * (1.0 - pooled) * (share([1, before[1]]) + share([1, now[1]]))).sqrt();
    match now[0] {
        0 => Some(Change::Vanished),
        _ if (new - old).abs() < LEAST_ERRORS * error => None,
        _ if new >= LEAST_FACTOR * old => Some(Change::Grew),
        _ => (old >= LEAST_FACTOR * new).then_some(Change::Shrank),
    }
}

impl Drift {
    pub(super) fn new(
        saved: &Contents,
        (types, all): (&Types, u64),
        mut new_properties: Vec<NewProperty>,
    ) -> Self {
        let sizes: foldhash::HashMap<u64, u64> =
            types.list.iter().map(|own| (own.id, own.instances)).collect();
        let changed = |own: &SavedType| {
            let instances = sizes.get(&own.id).copied().unwrap_or(0);
            change([own.instances, saved.instances], [instances, all]).map(|change| TypeDrift {
                iri: type_iri(own.id),
                name: own.name.clone(),
                change,
                saved_instances: own.instances,
                instances,
            })
        };
        let moved = |own: &TypeDrift| {
            (share([own.instances, all]) - share([own.saved_instances, saved.instances])).abs()
        };
        let mut types: Vec<TypeDrift> = saved.types.iter().filter_map(changed).collect();
        types.sort_by(|a, b| moved(b).total_cmp(&moved(a)));
        new_properties.sort_by_key(|own| !own.instances);
        new_properties.truncate(MOST_NEW_PROPERTIES);
        Self { saved_instances: saved.instances, types, new_properties }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_is_both_large_and_beyond_chance() {
        assert_eq!(change([100, 1000], [20, 100]), Some(Change::Grew));
        assert_eq!(change([100, 1000], [2, 10]), None);
        assert_eq!(change([100_000, 1_000_000], [110_000, 1_000_000]), None);
        assert_eq!(change([100, 1000], [150, 3000]), Some(Change::Shrank));
        assert_eq!(change([100, 1000], [0, 0]), Some(Change::Vanished));
        assert_eq!(change([10, 10], [70, 70]), None);
    }
}
