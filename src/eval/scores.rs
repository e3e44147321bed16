//! F1h, F1a and LF1, by one merge of all clusters' ids.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use serde::Serialize;

use crate::error::Result;
use crate::job::Job;
use crate::store::Tally;

/// How well found types agree with true classes. Instances that have no class do not count.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Scores {
    /// The harmonic mean of each class's best F1 and each type's, both weighted by size.
    pub f1h: f64,
    /// The same with every class and type counting alike.
    pub f1h_unweighted: f64,
    /// As `f1h`, with the arithmetic mean.
    pub f1a: f64,
    /// The harmonic mean of `precision` and `recall`.
    pub lf1: f64,
    /// The precision of each class's best type, weighted by the class's size.
    pub precision: f64,
    /// The same for recall.
    pub recall: f64,
}

fn harmonic(a: f64, b: f64) -> f64 {
    if a + b > 0.0 { 2.0 * a * b / (a + b) } else { 0.0 }
}

/// Counts the instances of each combination of clusters, in which the classes come first.
fn combinations(job: &Job<'_>, truth: &[&[u64]], found: &[&[u64]]) -> Result<Tally> {
    let mut lists: Vec<&[u64]> = truth.iter().chain(found).copied().collect();
    let heads = (0..).zip(&lists).filter_map(|(list, ids)| Some(Reverse((*ids.first()?, list))));
    let mut heads: BinaryHeap<Reverse<(u64, u32)>> = heads.collect();
    let (mut tally, mut key) = (Tally::new(&job.store, job.limits.memory / 2), Vec::new());
    while let Some(&Reverse((id, _))) = heads.peek() {
        key.clear();
        while let Some(mut head) = heads.peek_mut().filter(|head| head.0.0 == id) {
            key.push(head.0.1);
            let rest = &mut lists[head.0.1 as usize];
            *rest = &rest[1..];
            match rest.first() {
                Some(&next) => head.0.0 = next,
                None => drop(PeekMut::pop(head)),
            }
        }
        job.store.release_behind(size_of::<u64>() * key.len());
        key.dedup();
        if (key[0] as usize) < truth.len() {
            tally.add(&key, 1)?;
        }
    }
    Ok(tally)
}

/// Each cluster is its ids in ascending order.
pub(crate) fn score(job: &Job<'_>, truth: &[&[u64]], found: &[&[u64]]) -> Result<Scores> {
    let mut sizes = vec![0.0; truth.len() + found.len()];
    let (mut rows, mut counts) =
        (crate::store::Rows::new(&job.store)?, crate::store::Array::new(&job.store)?);
    let mut common = Tally::new(&job.store, job.limits.memory / 4);
    let split = |key: &[u32]| key.partition_point(|&cluster| (cluster as usize) < truth.len());
    combinations(job, truth, found)?.visit(|key, count| {
        key.iter().for_each(|&cluster| sizes[cluster as usize] += count as f64);
        let (classes, types) = key.split_at(split(key));
        classes.iter().try_for_each(|&class| {
            types.iter().try_for_each(|&own| common.add(&[class, own], count))
        })?;
        counts.push(count as f64)?;
        rows.push(key)
    })?;
    let (mut best, mut matches) = (vec![0.0; sizes.len()], vec![Vec::new(); truth.len()]);
    common.visit(|key, count| {
        let (class, own) = (key[0] as usize, key[1] as usize);
        let f1 = 2.0 * count as f64 / (sizes[class] + sizes[own]);
        if f1 > best[class] {
            matches[class].clear();
        }
        matches[class].extend((f1 >= best[class]).then_some(key[1]));
        (best[class], best[own]) = (f1.max(best[class]), f1.max(best[own]));
        Ok(())
    })?;

    // Where types tie for a class, their union is its match.
    let mut matched_by = vec![Vec::new(); sizes.len()];
    (0..).zip(&matches).for_each(|(class, types)| {
        types.iter().for_each(|&own| matched_by[own as usize].push(class))
    });
    let (mut union, mut shared) = (vec![0.0; truth.len()], vec![0.0; truth.len()]);
    for (key, count) in rows.view().iter().zip(&counts[..]) {
        let mut classes: Vec<u32> =
            key.iter().flat_map(|&own| &matched_by[own as usize]).copied().collect();
        classes.sort_unstable();
        classes.dedup();
        for class in classes {
            union[class as usize] += count;
            shared[class as usize] += if key.binary_search(&class).is_ok() { *count } else { 0.0 };
        }
    }

    let mean = |range: std::ops::Range<usize>, weighted: bool, value: &dyn Fn(usize) -> f64| {
        let weight = |at: usize| if weighted { sizes[at] } else { 1.0 };
        let present = range.filter(|&at| sizes[at] > 0.0);
        present.clone().map(|at| weight(at) * value(at)).sum::<f64>()
            / present.map(weight).sum::<f64>().max(1.0)
            + 0.0
    };
    let both = |weighted| {
        [0..truth.len(), truth.len()..sizes.len()].map(|side| mean(side, weighted, &|at| best[at]))
    };
    let ([forward, backward], [plain_forward, plain_backward]) = (both(true), both(false));
    let precision =
        mean(0..truth.len(), true, &|class| shared[class] / f64::max(union[class], 1.0));
    let recall = mean(0..truth.len(), true, &|class| shared[class] / sizes[class]);
    Ok(Scores {
        f1h: harmonic(forward, backward),
        f1h_unweighted: harmonic(plain_forward, plain_backward),
        f1a: f64::midpoint(forward, backward),
        lf1: harmonic(precision, recall),
        precision,
        recall,
    })
}
