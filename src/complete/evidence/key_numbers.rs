//! Gives numbers to the features that are known only by a 64-bit [`FeatureKey`], such as words.
//!
//! A feature that only one instance (subject) has tells nothing about any other. So [`shared_keys`]
//! sorts the keys of all instances and keeps those that occur at least twice. A key's number is its
//! index in that list, which [`KeyNumbers`] looks up in a hash table.

use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use super::features::FeatureKey;
use crate::complete::sampling::mix;
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

/// The keys of this many nodes are counted in one hash map, which leaves fewer keys to sort.
const NODES_PER_BATCH: usize = 2048;
/// The map is emptied when it has more keys than this, so that it stays within the memory budget.
/// A key may then be listed more often, which does no harm.
const MAX_COUNTED_KEYS: usize = 16 * NODES_PER_BATCH;
const EMPTY_SLOT: u32 = u32::MAX;

/// The keys that at least two instances have, in ascending order. The instances are the first
/// `instance_count` rows of `keys_by_node`.
pub(super) fn shared_keys(
    store: &Store,
    keys_by_node: &Rows<FeatureKey>,
    instance_count: usize,
) -> Result<Array<FeatureKey>> {
    // A batch lists each of its keys once, or twice if several of its nodes have the key.
    let list_keys = |counts: &mut HashMap<u64, u8>, batch: usize, out: &mut Vec<FeatureKey>| {
        counts.clear();
        for node in parallel::piece(batch, NODES_PER_BATCH, instance_count) {
            for &key in keys_by_node.view().row(node) {
                let count = counts.entry(key.bits()).or_default();
                if *count < 2 {
                    *count += 1;
                    out.push(key);
                }
            }
            if counts.len() > MAX_COUNTED_KEYS {
                counts.clear();
            }
        }
    };
    let batch_count = instance_count.div_ceil(NODES_PER_BATCH);
    let mut keys = Rows::build(store, batch_count, 1, HashMap::default, list_keys)?.into_values();
    parallel::sort(&mut keys, Ord::cmp)?;
    let repeated = keys.chunk_by(FeatureKey::eq).filter(|equal_keys| equal_keys.len() > 1);
    Array::collect(store, repeated.map(|equal_keys| equal_keys[0]))
}

/// A hash table with linear probing, from each key of a list to its index in the list.
pub(super) struct KeyNumbers<'a> {
    keys: &'a [FeatureKey],
    /// Indices into `keys`. The length is a power of two, and at least half the slots are empty.
    slots: Array<u32>,
}

/// The slots to try for `key`, in order and without end. `slot_count` must be a power of two.
#[inline]
fn probe_sequence(key: FeatureKey, slot_count: usize) -> impl Iterator<Item = usize> {
    let mask = slot_count - 1;
    let first_slot = mix(key.bits(), 0) as usize & mask;
    (first_slot..).map(move |slot| slot & mask)
}

impl<'a> KeyNumbers<'a> {
    pub fn new(store: &Store, keys: &'a [FeatureKey]) -> Result<Self> {
        let mut slots = Array::filled(store, (2 * keys.len()).next_power_of_two(), EMPTY_SLOT)?;
        let atomic_slots = slots.atomic_u32();
        parallel::pieces(keys.len(), |numbers| {
            for number in numbers {
                for slot in probe_sequence(keys[number], atomic_slots.len()) {
                    let slot = &atomic_slots[slot];
                    if slot.compare_exchange(EMPTY_SLOT, number as u32, Relaxed, Relaxed).is_ok() {
                        break;
                    }
                }
            }
            Ok(())
        })?;
        Ok(Self { keys, slots })
    }

    /// The index of `key` in the list, if it is there.
    #[inline]
    pub fn find(&self, key: FeatureKey) -> Option<u32> {
        let slots = &self.slots[..];
        probe_sequence(key, slots.len())
            .map(|slot| slots[slot])
            .take_while(|&number| number != EMPTY_SLOT)
            .find(|&number| self.keys[number as usize] == key)
    }
}
