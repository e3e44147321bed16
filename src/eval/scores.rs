//! Compares discovered *types* with true *classes*. Both go in as sorted lists of instance ids,
//! which may overlap, and the [`Scores`] of the StaTIX paper come out.
//!
//! All scores are built from the F1 of a class C and a type T:
//!
//! ```text
//! F1(C, T) = 2 |C ∩ T| / (|C| + |T|)
//! ```
//!
//! Instances that have no class are left out of every count. In this file a *cluster* is a class or
//! a type, and the clusters are numbered with the classes first. A k-way merge of all lists finds
//! each instance's *combination*, the set of clusters that it is in. All later steps work on the
//! distinct combinations and their counts.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use serde::Serialize;

use crate::error::Result;
use crate::job::Job;
use crate::store::{Array, Rows, Tally};

/// How well found types agree with true classes. Instances that have no class do not count.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Scores {
    /// The harmonic mean of two averages, both weighted by size: that of each class's F1 with its
    /// best type, and that of each type's F1 with its best class.
    pub f1h: f64,
    /// Like `f1h`, but every class and every type has the same weight.
    pub f1h_unweighted: f64,
    /// Like `f1h`, but the arithmetic mean of the two averages.
    pub f1a: f64,
    /// The harmonic mean of `precision` and `recall`.
    pub lf1: f64,
    /// The mean precision of each class's best type, weighted by the class's size.
    pub precision: f64,
    /// The mean recall of each class's best type, weighted by the class's size.
    pub recall: f64,
}

/// Scores `types` against `classes`. Each is a list of ids in ascending order.
pub(crate) fn score(job: &Job<'_>, classes: &[&[u64]], types: &[&[u64]]) -> Result<Scores> {
    let (combinations, intersections) = count_combinations(job, classes, types)?;
    let sizes = &combinations.cluster_sizes;
    let best = BestMatches::new(intersections, sizes, classes.len())?;
    let matches = best.count_instances(&combinations);

    let class_range = || 0..classes.len();
    let type_range = || classes.len()..sizes.len();
    let best_f1 = |cluster: usize| best.f1_of_cluster[cluster];
    let class_f1 = mean(class_range(), sizes, Weighting::BySize, best_f1);
    let type_f1 = mean(type_range(), sizes, Weighting::BySize, best_f1);
    let unweighted_class_f1 = mean(class_range(), sizes, Weighting::Equal, best_f1);
    let unweighted_type_f1 = mean(type_range(), sizes, Weighting::Equal, best_f1);
    let precision = mean(class_range(), sizes, Weighting::BySize, |class| {
        matches[class].in_class / matches[class].total.max(1.0)
    });
    let recall = mean(class_range(), sizes, Weighting::BySize, |class| {
        matches[class].in_class / sizes[class]
    });
    Ok(Scores {
        f1h: harmonic_mean(class_f1, type_f1),
        f1h_unweighted: harmonic_mean(unweighted_class_f1, unweighted_type_f1),
        f1a: f64::midpoint(class_f1, type_f1),
        lf1: harmonic_mean(precision, recall),
        precision,
        recall,
    })
}

/// A position in the list of one cluster. Cursors are ordered by `id` first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cursor {
    id: u64,
    cluster: u32,
}

/// Merges all lists, and counts the instances of each combination that includes a class. The keys
/// of the result are cluster numbers in ascending order.
fn merge_lists(job: &Job<'_>, classes: &[&[u64]], types: &[&[u64]]) -> Result<Tally> {
    let mut unread_ids: Vec<&[u64]> = classes.iter().chain(types).copied().collect();
    let mut cursors: BinaryHeap<Reverse<Cursor>> = (0..)
        .zip(&unread_ids)
        .filter_map(|(cluster, ids)| Some(Reverse(Cursor { id: *ids.first()?, cluster })))
        .collect();
    let mut tally = Tally::new(&job.store, job.limits.memory / 2);
    let mut combination = Vec::new();
    while let Some(&Reverse(Cursor { id, .. })) = cursors.peek() {
        combination.clear();
        while let Some(mut lowest) = cursors.peek_mut() {
            let Reverse(cursor) = *lowest;
            if cursor.id != id {
                break;
            }
            combination.push(cursor.cluster);
            let ids = &mut unread_ids[cursor.cluster as usize];
            *ids = &ids[1..];
            match ids.first() {
                Some(&next_id) => *lowest = Reverse(Cursor { id: next_id, ..cursor }),
                None => drop(PeekMut::pop(lowest)),
            }
        }
        job.store.release_behind(size_of::<u64>() * combination.len());
        // A list may repeat an id.
        combination.dedup();
        let has_class = (combination[0] as usize) < classes.len();
        if has_class {
            tally.add(&combination, 1)?;
        }
    }
    Ok(tally)
}

struct Combinations {
    /// The clusters of each distinct combination, in ascending order.
    clusters: Rows<u32>,
    /// The number of instances with each combination.
    counts: Array<f64>,
    /// The number of instances in each cluster.
    cluster_sizes: Vec<f64>,
}

/// Returns the distinct combinations, and the size of the intersection of each class and type,
/// under the key `[class, type]`.
fn count_combinations(
    job: &Job<'_>,
    classes: &[&[u64]],
    types: &[&[u64]],
) -> Result<(Combinations, Tally)> {
    let mut combinations = Combinations {
        clusters: Rows::new(&job.store)?,
        counts: Array::new(&job.store)?,
        cluster_sizes: vec![0.0; classes.len() + types.len()],
    };
    let mut intersections = Tally::new(&job.store, job.limits.memory / 4);
    merge_lists(job, classes, types)?.visit(|clusters, count| {
        for &cluster in clusters {
            combinations.cluster_sizes[cluster as usize] += count as f64;
        }
        let first_type = clusters.partition_point(|&cluster| (cluster as usize) < classes.len());
        for &class in &clusters[..first_type] {
            for &type_cluster in &clusters[first_type..] {
                intersections.add(&[class, type_cluster], count)?;
            }
        }
        combinations.counts.push(count as f64)?;
        combinations.clusters.push(clusters)
    })?;
    Ok((combinations, intersections))
}

struct BestMatches {
    /// For each class its highest F1 with a type, and for each type its highest F1 with a class.
    f1_of_cluster: Vec<f64>,
    /// For each class, the types that reach its highest F1. Their union is the class's *match*.
    types_of_class: Vec<Vec<u32>>,
}

/// The number of instances in a class's match.
#[derive(Clone, Copy, Default)]
struct MatchSize {
    total: f64,
    /// How many of them are in the class.
    in_class: f64,
}

impl BestMatches {
    fn new(intersections: Tally, sizes: &[f64], class_count: usize) -> Result<Self> {
        let mut f1_of_cluster = vec![0.0; sizes.len()];
        let mut types_of_class = vec![Vec::new(); class_count];
        intersections.visit(|key, count| {
            let class = key[0] as usize;
            let type_cluster = key[1] as usize;
            let f1 = 2.0 * count as f64 / (sizes[class] + sizes[type_cluster]);
            if f1 > f1_of_cluster[class] {
                types_of_class[class].clear();
            }
            if f1 >= f1_of_cluster[class] {
                types_of_class[class].push(type_cluster as u32);
            }
            f1_of_cluster[class] = f1.max(f1_of_cluster[class]);
            f1_of_cluster[type_cluster] = f1.max(f1_of_cluster[type_cluster]);
            Ok(())
        })?;
        Ok(Self { f1_of_cluster, types_of_class })
    }

    /// Counts the instances in the match of each class.
    fn count_instances(&self, combinations: &Combinations) -> Vec<MatchSize> {
        let mut classes_matched_by = vec![Vec::new(); self.f1_of_cluster.len()];
        for (class, types) in (0u32..).zip(&self.types_of_class) {
            for &type_cluster in types {
                classes_matched_by[type_cluster as usize].push(class);
            }
        }
        let mut matches = vec![MatchSize::default(); self.types_of_class.len()];
        for (clusters, count) in combinations.clusters.view().iter().zip(&combinations.counts[..]) {
            let mut matched_classes: Vec<u32> = Vec::new();
            for &cluster in clusters {
                matched_classes.extend(&classes_matched_by[cluster as usize]);
            }
            // An instance counts once, even if it is in several types of the match.
            matched_classes.sort_unstable();
            matched_classes.dedup();
            for class in matched_classes {
                matches[class as usize].total += count;
                if clusters.binary_search(&class).is_ok() {
                    matches[class as usize].in_class += count;
                }
            }
        }
        matches
    }
}

#[derive(Clone, Copy)]
enum Weighting {
    BySize,
    Equal,
}

/// The mean of `value` over those of `clusters` that are not empty, or 0 if all are.
fn mean(
    clusters: Range<usize>,
    sizes: &[f64],
    weighting: Weighting,
    value: impl Fn(usize) -> f64,
) -> f64 {
    let mut weighted_sum = 0.0;
    let mut total_weight = 0.0;
    for cluster in clusters.filter(|&cluster| sizes[cluster] > 0.0) {
        let weight = match weighting {
            Weighting::BySize => sizes[cluster],
            Weighting::Equal => 1.0,
        };
        weighted_sum += weight * value(cluster);
        total_weight += weight;
    }
    weighted_sum / f64::max(total_weight, 1.0)
}

fn harmonic_mean(first: f64, second: f64) -> f64 {
    if first + second > 0.0 { 2.0 * first * second / (first + second) } else { 0.0 }
}
