//! The classes by which an instance is known to its neighbours.
//!
//! A typed instance is known by its rarest classes. An untyped one is known by those that most typed
//! instances with its outgoing properties are known by. The instance that asks is left out of that
//! count, or its own class would come back to it, and validation would see the answer.

use bytemuck::{Pod, Zeroable};

use super::features::mix;
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::{Dataset, ProfileEntry};
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Array, Counted, Rows, Tally};

/// A typed instance is known by this many of its classes.
const RAREST: usize = 2;
/// An untyped one is known by those that this share of the typed ones with its signature are.
const USUAL_SHARE: f64 = 0.8;
/// A signature of more classes than this has no usual one, and is not looked through.
const MOST_CLASSES_OF_SIGNATURE: usize = 64;

/// A class that a profile is known by.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct KnownClass {
    class: u32,
    /// For an untyped profile, the typed instances with its signature and those of them that are
    /// known by the class. For a typed one, 0.
    typed: u32,
    holders: u32,
}

pub(super) struct NeighbourClasses {
    /// For each profile.
    classes: Rows<KnownClass>,
    signatures: Array<u64>,
}

impl NeighbourClasses {
    pub fn new(job: &Job<'_>, dataset: &Dataset) -> Result<Self> {
        let store = &job.store;
        let vocabulary = dataset.vocabulary();
        let profiles = &dataset.profiles;
        let mut sizes = Array::filled(store, vocabulary.class_items().len(), 0u64)?;
        for (entries, count) in profiles.rows().iter().zip(profiles.counts.iter()) {
            vocabulary.class_numbers(entries).for_each(|class| sizes[class as usize] += count);
        }
        let rarest =
            Rows::build(store, profiles.len(), 4096, Vec::new, |classes, profile, out| {
                classes.extend(vocabulary.class_numbers(profiles.rows().row(profile)));
                classes.sort_unstable_by_key(|&class: &u32| (sizes[class as usize], class));
                out.extend(classes.drain(..).take(RAREST));
            })?;
        let first_incoming = vocabulary.incoming_item(0);
        let signatures = Array::build(store, profiles.len(), |profile| {
            let items =
                profiles.rows().row(profile).iter().map(|&entry| ProfileEntry(entry).item());
            let outgoing = items.take_while(|&item| item < first_incoming);
            outgoing.fold(0, |hash, item| mix(hash, item as u64 + 1))
        })?;

        let Counted { keys, counts } = count_by_signature(job, dataset, &signatures, &rarest)?;
        let keys: &[[u32; 3]] = bytemuck::cast_slice(keys.view().values());
        let classes = Rows::from_fn(store, profiles.len(), 4096, |profile, out| {
            let stated = rarest.view().row(profile);
            if !stated.is_empty() {
                return out.extend(stated.iter().map(|&class| KnownClass {
                    class,
                    typed: 0,
                    holders: 0,
                }));
            }
            let signature: [u32; 2] = bytemuck::cast(signatures[profile]);
            let first = keys.partition_point(|key| key[..2] < signature[..]);
            let of_classes = (first + 1..keys.len()).take_while(|&at| keys[at][..2] == signature);
            for at in of_classes.take(MOST_CLASSES_OF_SIGNATURE) {
                // It may yet become usual when an instance of another class is left out.
                if counts[at] as f64 >= USUAL_SHARE * (counts[first] - 1) as f64 {
                    let [typed, holders] = [first, at].map(|at| counts[at] as u32);
                    out.push(KnownClass { class: keys[at][2] - 1, typed, holders });
                }
            }
        })?;
        Ok(Self { classes, signatures })
    }

    /// Visits the classes by which `neighbour` is known to an instance of the profile `asker`, or to
    /// a node that is no instance.
    #[inline]
    pub fn each(&self, neighbour: ProfileId, asker: Option<ProfileId>, mut visit: impl FnMut(u32)) {
        for known in self.classes.view().row(neighbour.index()) {
            if known.typed == 0 || self.is_usual(known, neighbour, asker) {
                visit(known.class);
            }
        }
    }

    fn is_usual(&self, known: &KnownClass, neighbour: ProfileId, asker: Option<ProfileId>) -> bool {
        let signature = self.signatures[neighbour.index()];
        let counted = asker.filter(|asker| self.signatures[asker.index()] == signature);
        let counted = counted.map_or(&[][..], |asker| self.classes.view().row(asker.index()));
        let stated = || counted.iter().filter(|class| class.typed == 0);
        let typed = known.typed - u32::from(stated().next().is_some());
        let holders = known.holders - u32::from(stated().any(|class| class.class == known.class));
        holders > 0 && f64::from(holders) >= USUAL_SHARE * f64::from(typed)
    }
}

/// A key is a signature, and then 0 for its typed instances, or 1 more than a class for those that
/// are known by the class.
fn count_by_signature(
    job: &Job<'_>,
    dataset: &Dataset,
    signatures: &[u64],
    rarest: &Rows<u32>,
) -> Result<Counted> {
    let budget = job.limits.per_thread();
    let size = parallel::piece_size(signatures.len());
    let start = || Tally::new(&job.store, budget);
    let tallies = parallel::fold(signatures.len().div_ceil(size), start, |tally, index| {
        parallel::piece(index, size, signatures.len()).try_for_each(|profile| {
            let [first, second]: [u32; 2] = bytemuck::cast(signatures[profile]);
            let classes = rarest.view().row(profile);
            let is_typed = !classes.is_empty();
            let mut lasts = classes.iter().map(|class| class + 1).chain(is_typed.then_some(0));
            let instances = dataset.profiles.counts[profile];
            lasts.try_for_each(|last| tally.add(&[first, second, last], instances))
        })
    })?;
    Tally::merge(&job.store, tallies, budget)
}
