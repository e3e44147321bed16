//! Finds the keys of features that several instances have, and looks their numbers up.

use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use super::features::{FeatureKey, mix};
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

/// The keys of this many nodes are counted together, before all are sorted.
const NODES_COUNTED_TOGETHER: usize = 2048;
const EMPTY: u32 = u32::MAX;

/// The keys that at least two of the first `instances` rows have, in ascending order.
pub(super) fn shared_keys(
    store: &Store,
    keys_by_node: &Rows<FeatureKey>,
    instances: usize,
) -> Result<Array<FeatureKey>> {
    // A piece lists each of its keys once, or twice if two nodes have it.
    let list = |counts: &mut HashMap<u64, u8>, index: usize, out: &mut Vec<FeatureKey>| {
        counts.clear();
        for node in parallel::piece(index, NODES_COUNTED_TOGETHER, instances) {
            for &key in keys_by_node.view().row(node) {
                let count = counts.entry(key.0).or_default();
                if *count < 2 {
                    *count += 1;
                    out.push(key);
                }
            }
            // Hubs must not grow the table beyond the budget. A key that is listed again does no harm.
            if counts.len() > 16 * NODES_COUNTED_TOGETHER {
                counts.clear();
            }
        }
    };
    let pieces = instances.div_ceil(NODES_COUNTED_TOGETHER);
    let mut keys = Rows::build(store, pieces, 1, HashMap::default, list)?.into_values();
    parallel::sort(&mut keys, Ord::cmp)?;
    let repeated = keys.chunk_by(FeatureKey::eq).filter(|same| same.len() > 1);
    Array::collect(store, repeated.map(|same| same[0]))
}

/// A mapped hash table with linear probing, from each of some keys to its place among them.
pub(super) struct KeyNumbers<'a> {
    keys: &'a [FeatureKey],
    slots: Array<u32>,
}

#[inline]
fn probe(key: FeatureKey, slots: usize) -> impl Iterator<Item = usize> {
    (mix(key.0, 0) as usize & (slots - 1)..).map(move |slot| slot & (slots - 1))
}

impl<'a> KeyNumbers<'a> {
    pub fn new(store: &Store, keys: &'a [FeatureKey]) -> Result<Self> {
        let mut slots = Array::filled(store, (2 * keys.len()).next_power_of_two(), EMPTY)?;
        let shared = slots.atomic_u32();
        parallel::pieces(keys.len(), |numbers| {
            for number in numbers {
                probe(keys[number], shared.len()).any(|slot| {
                    shared[slot].compare_exchange(EMPTY, number as u32, Relaxed, Relaxed).is_ok()
                });
            }
            Ok(())
        })?;
        Ok(Self { keys, slots })
    }

    #[inline]
    pub fn find(&self, key: FeatureKey) -> Option<u32> {
        let slots = &self.slots[..];
        let numbers = probe(key, slots.len()).map(|slot| slots[slot]);
        numbers.take_while(|&number| number != EMPTY).find(|&at| self.keys[at as usize] == key)
    }
}
