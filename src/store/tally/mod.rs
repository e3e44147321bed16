//! Counts keys within a memory budget, by hash aggregation and an external merge sort.
//!
//! A key is a list of `u32` *words*. Keys and counts go in, and the distinct keys come out in
//! ascending order with their totals. A [`Tally`] adds up in a hash table. When that outgrows the
//! budget, its *records* (each a key with its count) are sorted and written to an array as a
//! *sorted run*. The runs are merged at the end.
//!
//! Each record has a *ticket*, its serial number in its tally. The merge can tell for each ticket
//! the position of its key in the result. That is how [`distinct_rows`] numbers rows in one pass.

mod distinct;
mod merge;
mod record;
mod table;

pub(crate) use distinct::{distinct_rows, distinct_rows_of_parts};
pub(crate) use merge::Counted;
pub(crate) use table::Tally;

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::store::Store;

    #[test]
    fn agrees_with_a_sorted_map_however_often_it_spills() {
        let store = Store::for_test();
        for (budget, keys) in [(0, 0), (0, 3000), (2000, 3000), (50_000, 60_000), (1 << 20, 60_000)]
        {
            let mut random = fastrand::Rng::with_seed(budget as u64);
            let [mut whole, first, second] = [(); 3].map(|()| Tally::new(&store, budget));
            let mut halves = vec![first, second];
            let mut expected = BTreeMap::new();
            for _ in 0..keys {
                let key: Vec<u32> = (0..random.usize(..7)).map(|_| random.u32(..6)).collect();
                let count = random.u64(..1 << 34);
                whole.add(&key, count).unwrap();
                halves[random.usize(..2)].add(&key, count).unwrap();
                *expected.entry(key).or_insert(0) += count;
            }
            let mut visited = Vec::new();
            whole
                .visit(|key, count| {
                    visited.push((key.to_vec(), count));
                    Ok(())
                })
                .unwrap();
            let Counted { keys, counts } = Tally::merge(&store, halves, budget).unwrap();
            let merged = keys.view().iter().map(<[u32]>::to_vec).zip(counts.iter().copied());
            assert_eq!(visited, Vec::from_iter(merged));
            assert_eq!(visited, Vec::from_iter(expected));
        }
    }

    #[test]
    fn each_row_gets_the_number_of_its_distinct_row() {
        let store = Store::for_test();
        for (budget, len) in [(0, 0), (0, 3000), (50_000, 200_000), (1 << 20, 60_000)] {
            let mut random = fastrand::Rng::with_seed(len as u64);
            let mut random_row = || (0..random.usize(..8)).map(|_| random.u32(..6)).collect();
            let rows: Vec<Vec<u32>> = (0..len).map(|_| random_row()).collect();
            let (distinct, numbers) = distinct_rows(&store, budget, len, |index, row| {
                row.clone_from(&rows[index]);
                2
            })
            .unwrap();
            let keys = distinct.keys.view();
            assert!(keys.iter().is_sorted_by(|earlier, later| earlier < later));
            assert!(numbers.iter().map(|&number| keys.row(number as usize)).eq(&rows));
            assert_eq!(distinct.counts.iter().sum::<u64>(), 2 * len as u64);
        }
    }
}
