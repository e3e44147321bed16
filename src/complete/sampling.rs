//! Pseudo-random choices that are computed from hashes.
//!
//! A random number generator would make a choice depend on the choices before it, and so on the
//! threads and on the order of the input. Here a choice depends only on the content that it is
//! about: `uniform(mix(hash, SALT)) < 0.1` is true for a tenth of all hashes. Each kind of choice
//! mixes in a different constant, its *salt*, which makes it independent of the other kinds.

/// Combines two numbers into a hash that depends on every bit of both.
#[inline]
pub(super) fn mix(first: u64, second: u64) -> u64 {
    let combined = first ^ second.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let hash = combined.wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let hash = (hash ^ hash >> 29).wrapping_mul(0x94d0_49bb_1331_11eb);
    hash ^ hash >> 32
}

/// Maps a hash to a number that is uniformly distributed in [0, 1).
#[inline]
pub(super) fn uniform(hash: u64) -> f64 {
    const BITS: u32 = f64::MANTISSA_DIGITS;
    (hash >> (64 - BITS)) as f64 / (1u64 << BITS) as f64
}

/// Hashes a list of feature numbers.
#[inline]
pub(super) fn hash_features(features: &[u32]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(features))
}

/// Sorts `values`, drops repeats, and keeps the `size` values whose ids have the lowest hashes.
///
/// This is bottom-k sampling: sampling a part of the values first does not change the result.
pub(super) fn keep_sample<T: Ord + Copy>(values: &mut Vec<T>, size: usize, id: impl Fn(T) -> u64) {
    const SALT: u64 = 1;
    values.sort_unstable();
    values.dedup();
    if values.len() > size {
        values.select_nth_unstable_by_key(size, |&value| (mix(id(value), SALT), value));
        values.truncate(size);
        values.sort_unstable();
    }
}
