//! The classes by which an instance is known to its neighbours.

use super::features::mix;
use crate::error::Result;
use crate::ingest::{Dataset, ProfileEntry};
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Counted, Rows, Tally};

/// A typed instance is known by this many of its classes, the rarest.
const TELLING: usize = 2;
/// An untyped one is known by those that this share of the typed ones with its outgoing
/// properties are known by.
const USUAL_SHARE: f64 = 0.8;

/// A row for each profile.
pub(super) fn telling_classes(job: &Job<'_>, dataset: &Dataset) -> Result<Rows<u32>> {
    let (store, vocabulary, profiles) = (&job.store, dataset.vocabulary(), &dataset.profiles);
    let mut sizes = vec![0; vocabulary.class_items().len()];
    for (entries, count) in profiles.rows().iter().zip(profiles.counts.iter()) {
        vocabulary.class_numbers(entries).for_each(|class| sizes[class as usize] += count);
    }
    let stated = |profile: usize, own: &mut Vec<u32>| {
        own.extend(vocabulary.class_numbers(profiles.rows().row(profile)));
        own.sort_unstable_by_key(|&class| (sizes[class as usize], class));
        own.truncate(TELLING);
    };
    let outgoing = vocabulary.incoming_item(0);
    let signature = |profile: usize| {
        let items = profiles.rows().row(profile).iter().map(|&entry| ProfileEntry(entry).item());
        let hash = items
            .take_while(|&item| item < outgoing)
            .fold(0, |hash, item| mix(hash, item as u64 + 1));
        [(hash >> 32) as u32, hash as u32]
    };

    // A key is a signature, and then 0 for its typed instances or 1 more than a class.
    let (size, budget) = (parallel::piece_size(profiles.len()), job.limits.per_thread());
    let start = || (Tally::new(store, budget), Vec::new());
    let tallies = parallel::fold(profiles.len().div_ceil(size), start, |(tally, own), index| {
        parallel::piece(index, size, profiles.len()).try_for_each(|profile| {
            stated(profile, own);
            let ([high, low], typed) = (signature(profile), (!own.is_empty()).then_some(0));
            let mut last = own.drain(..).map(|class| class + 1).chain(typed);
            last.try_for_each(|last| tally.add(&[high, low, last], profiles.counts[profile]))
        })
    })?;
    let Counted { keys, counts } =
        Tally::merge(store, tallies.into_iter().map(|own| own.0).collect(), budget)?;
    let keys: &[[u32; 3]] = bytemuck::cast_slice(keys.view().values());
    Rows::build(store, profiles.len(), 4096, Vec::new, |own, profile, out| {
        stated(profile, own);
        if own.is_empty() {
            let signature = signature(profile);
            let first = keys.partition_point(|key| key[..2] < signature[..]);
            let classes = (first + 1..keys.len()).take_while(|&at| keys[at][..2] == signature);
            // A signature of many classes has no usual one, so it is not looked through.
            let usual = classes
                .take(64)
                .filter(|&at| counts[at] as f64 >= USUAL_SHARE * counts[first] as f64);
            own.extend(usual.map(|at| keys[at][2] - 1));
        }
        out.append(own);
    })
}
