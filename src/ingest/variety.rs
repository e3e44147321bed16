//! Finds out early which predicates have many values, so that no thread goes on recording those.
//!
//! Each value sets one of 512 bits. More than 256 set bits prove more than 256 values, whatever the
//! order. The predicates that pass are only candidates: their values are counted exactly later.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use foldhash::HashMap;

use super::attributes::FEW_VALUES;
use super::key::{Key, iri_hash};
use crate::runtime::parallel::lock;

#[derive(Default)]
struct Sieve {
    bits: [AtomicU64; 8],
    set: AtomicU32,
}

/// What all threads have seen, by the hash of the predicate.
#[derive(Default)]
pub(super) struct Sieves(Mutex<HashMap<u64, Arc<Sieve>>>);

/// What one run knows of a predicate.
#[derive(Default)]
pub(super) struct Variety {
    sieve: Option<Arc<Sieve>>,
    many: bool,
}

impl Variety {
    /// Whether the run has left a value of the predicate out.
    #[inline]
    pub fn is_many(&self) -> bool {
        self.many
    }

    /// For a value that can be no attribute, such as a blank node.
    #[inline]
    pub fn rule_out(&mut self) {
        self.many = true;
    }

    /// Notes a value, and returns whether the predicate may still have few.
    #[inline]
    pub fn admits(&mut self, all: &Sieves, predicate: &str, value: Key) -> bool {
        if self.many {
            return false;
        }
        let shared = || Arc::clone(lock(&all.0).entry(iri_hash(predicate)).or_default());
        let sieve = self.sieve.get_or_insert_with(shared);
        let (word, bit) = (&sieve.bits[value.hash() as usize / 64 % 8], 1 << (value.hash() % 64));
        if word.load(Relaxed) & bit == 0 && word.fetch_or(bit, Relaxed) & bit == 0 {
            sieve.set.fetch_add(1, Relaxed);
        }
        self.many = sieve.set.load(Relaxed) as usize > FEW_VALUES;
        !self.many
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_values_always_pass_and_many_stop_every_run() {
        let (all, value) = (Sieves::default(), |n: usize| Key::of_literal(&n.to_string(), ""));
        let (mut few, mut many) = (Variety::default(), Variety::default());
        assert!((0..5000).all(|n| few.admits(&all, "a:few", value(n % FEW_VALUES))));
        assert!(!(0..500).all(|n| many.admits(&all, "a:many", value(n))) && many.is_many());
        assert!(!Variety::default().admits(&all, "a:many", value(0)));
    }
}
