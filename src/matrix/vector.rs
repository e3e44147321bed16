//! Sparse vectors that stand for groups of instances, with their sums and dot products.
//!
//! An instance (an RDF subject) is a vector of its weighted features, scaled to length 1. So the
//! cosine similarity of two instances is the dot product of their vectors.
//!
//! The vector of a group is the sum of its instances' vectors. The dot product of two such sums is
//! the sum of the cosines over all pairs of an instance from each group. Dividing by both sizes
//! gives the mean cosine, without visiting any instance. Merging two groups adds their vectors.

use std::ops::AddAssign;

use bytemuck::{Pod, Zeroable};

use super::{SparseSums, Total, totals};
use crate::error::Result;
use crate::store::{Rows, RowsRef, Store};

/// [`prefetch`] reads one component in this many, which is about one for each 64-byte cache line.
const COMPONENTS_PER_CACHE_LINE: usize = 5;
const PREFETCHED_CACHE_LINES: usize = 8;
/// [`DenseVector`] uses binary search in a vector that is more than this many times as long.
const BINARY_SEARCH_LENGTH_RATIO: usize = 12;
/// A thread converts this many sums to vectors at a time.
const BATCH: usize = 16;

/// One entry of a vector. A vector is a slice of these, in ascending order of feature.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Component {
    pub feature: u32,
    /// The sum of the feature's weights in the unit vectors of the instances.
    pub weight: f32,
    /// How many of the instances have the feature.
    pub holders: f32,
}

/// The summed vector of a group of instances, and the number of those instances.
#[derive(Clone, Copy)]
pub(crate) struct GroupVector<'a> {
    pub components: &'a [Component],
    pub instances: f64,
}

/// Appends the sum of two vectors to `out`.
pub(crate) fn add(mut first: &[Component], mut second: &[Component], out: &mut Vec<Component>) {
    while let [first_head, first_tail @ ..] = first
        && let [second_head, second_tail @ ..] = second
    {
        let feature = first_head.feature.min(second_head.feature);
        let mut sum = Component { feature, weight: 0.0, holders: 0.0 };
        if first_head.feature == feature {
            sum = *first_head;
            first = first_tail;
        }
        if second_head.feature == feature {
            sum.weight += second_head.weight;
            sum.holders += second_head.holders;
            second = second_tail;
        }
        out.push(sum);
    }
    out.extend_from_slice(first);
    out.extend_from_slice(second);
}

/// The component of a feature, if the vector has one.
#[inline]
pub(crate) fn find(vector: &[Component], feature: u32) -> Option<&Component> {
    let index = vector.binary_search_by_key(&feature, |component| component.feature).ok()?;
    Some(&vector[index])
}

/// Like [`find`], for a caller that asks for features in ascending order. It advances `vector` past
/// all lower features, which shortens the next search.
#[inline]
pub(crate) fn seek<'v>(vector: &mut &'v [Component], feature: u32) -> Option<&'v Component> {
    *vector = &vector[vector.partition_point(|component| component.feature < feature)..];
    vector.first().filter(|component| component.feature == feature)
}

/// How many of a group's instances have a feature.
#[inline]
pub(crate) fn holders(vector: &[Component], feature: u32) -> f64 {
    find(vector, feature).map_or(0.0, |component| component.holders.into())
}

pub(crate) fn squared_length(vector: &[Component]) -> f64 {
    vector.iter().map(|component| f64::from(component.weight).powi(2)).sum()
}

/// The dot product. It looks up each feature of `short` in `long`, so pass the shorter one first.
pub(crate) fn dot(short: &[Component], long: &[Component]) -> f64 {
    let product = |in_short: &Component| {
        let in_long = find(long, in_short.feature)?;
        Some(f64::from(in_short.weight) * f64::from(in_long.weight))
    };
    short.iter().filter_map(product).sum()
}

/// Reads from the first cache lines of a vector, so that they are loaded by the time of their use.
#[inline]
pub(crate) fn prefetch(vector: &[Component]) {
    let one_per_line = vector.iter().step_by(COMPONENTS_PER_CACHE_LINE);
    let mixed = one_per_line
        .take(PREFETCHED_CACHE_LINES)
        .fold(0, |bits, component| bits ^ component.feature);
    // Using the result keeps the compiler from removing the reads.
    std::hint::black_box(mixed);
}

/// A table of one vector's weights by feature, for its dot products with many other vectors.
pub(crate) struct DenseVector {
    weights: SparseSums<f32>,
}

impl DenseVector {
    pub fn new(feature_count: usize) -> Self {
        Self { weights: SparseSums::new(feature_count) }
    }

    /// Loads `query` into the table, and returns a function that gives the dot product of `query`
    /// with any vector. The result has the same bits as that of [`dot`].
    #[inline]
    pub fn of<'a>(&'a mut self, query: &'a [Component]) -> impl Fn(&[Component]) -> f64 {
        self.weights.clear();
        for component in query {
            self.weights.add(component.feature, component.weight);
        }
        move |candidate| {
            if candidate.len() > BINARY_SEARCH_LENGTH_RATIO * query.len() {
                return dot(query, candidate);
            }
            match self.weights.dense() {
                Some(table) => dot_by_lookup(candidate, |feature| {
                    table.get(feature as usize).copied().unwrap_or(0.0)
                }),
                None => dot_by_lookup(candidate, |feature| self.weights.get(feature)),
            }
        }
    }
}

/// The dot product of `vector` with the vector whose weights `weight_of` looks up.
#[inline]
fn dot_by_lookup(vector: &[Component], weight_of: impl Fn(u32) -> f32) -> f64 {
    let product = |component: &Component| {
        f64::from(weight_of(component.feature)) * f64::from(component.weight)
    };
    vector.iter().map(product).sum()
}

/// The running sums for one [`Component`], in double precision.
#[derive(Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
struct ComponentSum {
    weight: f64,
    holders: f64,
}

impl ComponentSum {
    fn into_component(self, feature: u32) -> Component {
        Component { feature, weight: self.weight as f32, holders: self.holders as f32 }
    }
}

impl AddAssign for ComponentSum {
    fn add_assign(&mut self, addend: Self) {
        self.weight += addend.weight;
        self.holders += addend.holders;
    }
}

fn accumulate(sums: &mut SparseSums<ComponentSum>, vector: impl IntoIterator<Item = Component>) {
    for Component { feature, weight, holders } in vector {
        sums.add(feature, ComponentSum { weight: weight.into(), holders: holders.into() });
    }
}

/// Adds up vectors on one thread.
pub(crate) struct Adder {
    sums: SparseSums<ComponentSum>,
}

impl Adder {
    pub fn new(feature_count: usize) -> Self {
        Self { sums: SparseSums::new(feature_count) }
    }

    #[inline]
    pub fn add(&mut self, vector: impl IntoIterator<Item = Component>) {
        accumulate(&mut self.sums, vector);
    }

    /// Appends the sum to `out`, and starts a new sum.
    pub fn finish(&mut self, out: &mut Vec<Component>) {
        out.extend(self.sums.drain_sorted().map(|(feature, sum)| sum.into_component(feature)));
    }
}

/// The sum of the vectors of the members in each row of `members`, computed on all threads.
pub(crate) fn sum_each<I: Iterator<Item = Component>>(
    store: &Store,
    members: RowsRef<'_, u32>,
    feature_count: usize,
    vector_of: impl Fn(usize) -> I + Sync,
) -> Result<Rows<Component>> {
    let sums =
        totals(store, members, feature_count, |member, sums| accumulate(sums, vector_of(member)))?;
    Rows::from_fn(store, members.len(), BATCH, |group, out| {
        out.extend(
            sums.view().row(group).iter().map(|&Total { key, sum }| sum.into_component(key)),
        );
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_to_multiply_gives_the_same_bits_and_products_add_up() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut random_vector = |density: f32| {
            let mut vector = Vec::new();
            for feature in 0..300 {
                if random.f32() < density {
                    vector.push(Component { feature, weight: random.u8(1..).into(), holders: 1.0 });
                }
            }
            vector
        };
        for (query_density, dense_features) in [(0.02, 300), (0.5, 300), (0.5, 100)] {
            let query = random_vector(query_density);
            let first = random_vector(0.5);
            let second = random_vector(0.9);
            let mut table = DenseVector::new(dense_features);
            assert_eq!(table.of(&query)(&first), dot(&query, &first));

            let mut adder = Adder::new(dense_features);
            adder.add(first.iter().copied());
            adder.add(second.iter().copied());
            let mut sum = Vec::new();
            adder.finish(&mut sum);
            assert_eq!(dot(&query, &sum), dot(&query, &first) + dot(&query, &second));

            let mut merged = Vec::new();
            add(&first, &second, &mut merged);
            assert_eq!(bytemuck::cast_slice::<_, u8>(&merged), bytemuck::cast_slice::<_, u8>(&sum));
        }
    }
}
