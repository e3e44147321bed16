//! Chooses the classes that stand for an instance (subject) when it is the neighbour of another
//! node, as in the feature "has as author a Person".
//!
//! - A typed instance is represented by its two rarest classes.
//! - An untyped instance borrows the classes that represent 80% of the typed instances with the
//!   same *signature*, which here is the set of outgoing properties.
//!
//! The node whose features are being made is left out of those 80% (leave-one-out). Otherwise its
//! class could come back to it through an untyped neighbour, and validation would see the answer.
//!
//! All this is computed once for each *profile*, a distinct set of properties and classes.

use bytemuck::{Pod, Zeroable};

use crate::complete::sampling::mix;
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::{Dataset, ProfileEntry};
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Array, Counted, Rows, Store, Tally};

/// A typed instance is represented by this many of its classes.
const RAREST_CLASSES: usize = 2;
/// An untyped instance borrows a class that represents at least this share of the typed instances
/// with its signature.
const MIN_BORROWED_SHARE: f64 = 0.8;
/// Only this many classes of a signature, those with the lowest numbers, can be borrowed.
const MAX_CLASSES_PER_SIGNATURE: usize = 64;
/// A thread handles this many profiles at a time.
const BATCH: usize = 4096;

/// A class that represents the instances of a profile, or may do so if it is borrowed.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ProfileClass {
    class: u32,
    /// For a borrowed class, how many typed instances have the signature. It is 0 for a stated one.
    typed_instances: u32,
    /// How many of `typed_instances` the class represents.
    holders: u32,
}

impl ProfileClass {
    fn stated(class: u32) -> Self {
        Self { class, typed_instances: 0, holders: 0 }
    }

    #[inline]
    fn is_stated(&self) -> bool {
        self.typed_instances == 0
    }
}

/// The key by which typed instances are counted. A [`Tally`] sorts it as three `u32`s.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct CountKey {
    /// The hash of the signature.
    signature: [u32; 2],
    /// A class plus 1, or [`ALL_TYPED`].
    class_plus_one: u32,
}

/// Marks the count of all typed instances of a signature, which sorts before those of its classes.
const ALL_TYPED: u32 = 0;

pub(super) struct NeighbourClasses {
    classes_by_profile: Rows<ProfileClass>,
    /// For each profile, a hash of its outgoing properties.
    signatures: Array<u64>,
}

impl NeighbourClasses {
    pub fn new(job: &Job<'_>, dataset: &Dataset) -> Result<Self> {
        let store = &job.store;
        let rarest_classes = rarest_classes(store, dataset)?;
        let signatures = signature_hashes(store, dataset)?;
        let Counted { keys, counts } =
            count_by_signature(job, dataset, &signatures, &rarest_classes)?;
        let keys: &[CountKey] = bytemuck::cast_slice(keys.view().values());
        let classes_by_profile = Rows::from_fn(store, signatures.len(), BATCH, |profile, out| {
            let stated = rarest_classes.view().row(profile);
            if stated.is_empty() {
                append_borrowed_classes(signatures[profile], keys, &counts, out);
            } else {
                out.extend(stated.iter().copied().map(ProfileClass::stated));
            }
        })?;
        Ok(Self { classes_by_profile, signatures })
    }

    /// Visits the classes that represent an instance of the profile `neighbour`. `left_out` is the
    /// profile of the node whose features are being made, if that node is an instance.
    #[inline]
    pub fn for_each(
        &self,
        neighbour: ProfileId,
        left_out: Option<ProfileId>,
        mut visit: impl FnMut(u32),
    ) {
        for entry in self.classes_by_profile.view().row(neighbour.index()) {
            if entry.is_stated() || self.is_common_enough(entry, neighbour, left_out) {
                visit(entry.class);
            }
        }
    }

    /// Whether a borrowed class reaches the required share without one instance of `left_out`.
    fn is_common_enough(
        &self,
        borrowed: &ProfileClass,
        neighbour: ProfileId,
        left_out: Option<ProfileId>,
    ) -> bool {
        // The instance is in the counts only if it is typed and has the neighbour's signature.
        let signature = self.signatures[neighbour.index()];
        let left_out_classes = match left_out {
            Some(profile) if self.signatures[profile.index()] == signature => {
                self.classes_by_profile.view().row(profile.index())
            }
            _ => &[],
        };
        let stated = || left_out_classes.iter().filter(|entry| entry.is_stated());
        let was_counted = stated().next().is_some();
        let was_holder = stated().any(|entry| entry.class == borrowed.class);
        let typed_instances = borrowed.typed_instances - u32::from(was_counted);
        let holders = borrowed.holders - u32::from(was_holder);
        holders > 0 && f64::from(holders) >= MIN_BORROWED_SHARE * f64::from(typed_instances)
    }
}

/// For each profile, its classes with the fewest instances.
fn rarest_classes(store: &Store, dataset: &Dataset) -> Result<Rows<u32>> {
    let vocabulary = dataset.vocabulary();
    let profiles = &dataset.profiles;
    let mut class_sizes = Array::filled(store, vocabulary.class_items().len(), 0u64)?;
    for (entries, instances) in profiles.rows().iter().zip(profiles.counts.iter()) {
        for class in vocabulary.class_numbers(entries) {
            class_sizes[class as usize] += instances;
        }
    }
    Rows::build(store, profiles.len(), BATCH, Vec::new, |classes, profile, out| {
        classes.extend(vocabulary.class_numbers(profiles.rows().row(profile)));
        classes.sort_unstable_by_key(|&class: &u32| (class_sizes[class as usize], class));
        out.extend(classes.drain(..).take(RAREST_CLASSES));
    })
}

/// For each profile, a hash of its outgoing properties.
fn signature_hashes(store: &Store, dataset: &Dataset) -> Result<Array<u64>> {
    let profiles = &dataset.profiles;
    let first_incoming_item = dataset.vocabulary().incoming_item(0);
    Array::build(store, profiles.len(), |profile| {
        let items = profiles.rows().row(profile).iter().map(|&entry| ProfileEntry(entry).item());
        let outgoing_items = items.take_while(|&item| item < first_incoming_item);
        outgoing_items.fold(0, |hash, item| mix(hash, item as u64 + 1))
    })
}

/// Counts the typed instances by [`CountKey`]. The keys come out sorted.
fn count_by_signature(
    job: &Job<'_>,
    dataset: &Dataset,
    signatures: &[u64],
    rarest_classes: &Rows<u32>,
) -> Result<Counted> {
    let budget = job.limits.per_thread();
    let piece_size = parallel::piece_size(signatures.len());
    let piece_count = signatures.len().div_ceil(piece_size);
    let new_tally = || Tally::new(&job.store, budget);
    let tallies = parallel::fold(piece_count, new_tally, |tally, piece| {
        for profile in parallel::piece(piece, piece_size, signatures.len()) {
            let classes = rarest_classes.view().row(profile);
            if classes.is_empty() {
                continue;
            }
            let signature = bytemuck::cast(signatures[profile]);
            for class_plus_one in classes.iter().map(|class| class + 1).chain([ALL_TYPED]) {
                let key: [u32; 3] = bytemuck::cast(CountKey { signature, class_plus_one });
                tally.add(&key, dataset.profiles.counts[profile])?;
            }
        }
        Ok(())
    })?;
    Tally::merge(&job.store, tallies, budget)
}

/// Appends the classes that an untyped profile with `signature` may borrow.
fn append_borrowed_classes(
    signature: u64,
    sorted_keys: &[CountKey],
    counts: &[u64],
    out: &mut Vec<ProfileClass>,
) {
    let signature: [u32; 2] = bytemuck::cast(signature);
    let total_index = sorted_keys.partition_point(|key| key.signature < signature);
    let class_indices = (total_index + 1..sorted_keys.len())
        .take_while(|&index| sorted_keys[index].signature == signature)
        .take(MAX_CLASSES_PER_SIGNATURE);
    for index in class_indices {
        let typed_instances = counts[total_index];
        let holders = counts[index];
        // The class may still reach the share when an instance of another class is left out.
        if holders as f64 >= MIN_BORROWED_SHARE * (typed_instances - 1) as f64 {
            out.push(ProfileClass {
                class: sorted_keys[index].class_plus_one - 1,
                typed_instances: typed_instances as u32,
                holders: holders as u32,
            });
        }
    }
}
