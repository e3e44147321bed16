//! The summed vector of a group of instances. The total similarity between two groups is the dot
//! product of their vectors, and merging groups adds them.

use std::ops::AddAssign;

use bytemuck::{Pod, Zeroable};

use super::{SparseSums, Total, totals};
use crate::error::Result;
use crate::store::{Rows, RowsRef, Store};

/// Vectors are lists of these, in ascending order of feature.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Component {
    pub feature: u32,
    /// The sum over the instances' unit vectors.
    pub weight: f32,
    /// How many of the instances have the feature.
    pub holders: f32,
}

/// The summed vector of a group of instances, with their number.
#[derive(Clone, Copy)]
pub(crate) struct GroupVector<'a> {
    pub components: &'a [Component],
    pub instances: f64,
}

/// Appends the sum of two vectors to `out`.
pub(crate) fn add(mut first: &[Component], mut second: &[Component], out: &mut Vec<Component>) {
    while let ([a, first_rest @ ..], [b, second_rest @ ..]) = (first, second) {
        let feature = a.feature.min(b.feature);
        let mut sum = Component { feature, weight: 0.0, holders: 0.0 };
        if a.feature == feature {
            sum = *a;
            first = first_rest;
        }
        if b.feature == feature {
            sum.weight += b.weight;
            sum.holders += b.holders;
            second = second_rest;
        }
        out.push(sum);
    }
    out.extend_from_slice(first);
    out.extend_from_slice(second);
}

#[inline]
pub(crate) fn find(vector: &[Component], feature: u32) -> Option<&Component> {
    vector.binary_search_by_key(&feature, |component| component.feature).ok().map(|at| &vector[at])
}

/// Like [`find`], for features in ascending order: it moves `vector` past what is below.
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

/// The dot product, at a cost that follows the length of `short`.
pub(crate) fn dot(short: &[Component], long: &[Component]) -> f64 {
    let product =
        |own: &Component| Some(f64::from(own.weight) * f64::from(find(long, own.feature)?.weight));
    short.iter().filter_map(product).sum()
}

/// Starts to load a vector's first cache lines, without waiting for them.
#[inline]
pub(crate) fn prefetch(vector: &[Component]) {
    let touched = vector.iter().step_by(5).take(8).fold(0, |bits, own| bits ^ own.feature);
    std::hint::black_box(touched);
}

/// A vector spread out in a dense table, for its products with many others.
pub(crate) struct DenseVector(SparseSums<f32>);

impl DenseVector {
    pub fn new(features: usize) -> Self {
        Self(SparseSums::new(features))
    }

    /// Returns the dot product with `own`, as a function. It gives the same bits as [`dot`].
    #[inline]
    pub fn of<'a>(&'a mut self, own: &'a [Component]) -> impl Fn(&[Component]) -> f64 {
        self.0.clear();
        own.iter().for_each(|component| self.0.add(component.feature, component.weight));
        move |other| {
            if other.len() > 12 * own.len() {
                return dot(own, other);
            }
            let product = |own: f32, theirs: &Component| f64::from(own) * f64::from(theirs.weight);
            let Some(dense) = self.0.dense() else {
                return other
                    .iter()
                    .map(|theirs| product(self.0.get(theirs.feature), theirs))
                    .sum();
            };
            let own =
                |theirs: &Component| dense.get(theirs.feature as usize).copied().unwrap_or(0.0);
            other.iter().map(|theirs| product(own(theirs), theirs)).sum()
        }
    }
}

/// A component while it is summed.
#[derive(Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
struct Mass {
    weight: f64,
    holders: f64,
}

impl AddAssign for Mass {
    fn add_assign(&mut self, other: Self) {
        self.weight += other.weight;
        self.holders += other.holders;
    }
}

fn accumulate(sums: &mut SparseSums<Mass>, vector: impl IntoIterator<Item = Component>) {
    for Component { feature, weight, holders } in vector {
        sums.add(feature, Mass { weight: weight.into(), holders: holders.into() });
    }
}

fn component(feature: u32, Mass { weight, holders }: Mass) -> Component {
    Component { feature, weight: weight as f32, holders: holders as f32 }
}

/// Adds a few vectors up.
pub(crate) struct Adder(SparseSums<Mass>);

impl Adder {
    pub fn new(features: usize) -> Self {
        Self(SparseSums::new(features))
    }

    #[inline]
    pub fn add(&mut self, vector: impl IntoIterator<Item = Component>) {
        accumulate(&mut self.0, vector);
    }

    /// Appends the sum to `out`, and starts over.
    pub fn finish(&mut self, out: &mut Vec<Component>) {
        out.extend(self.0.drain_sorted().map(|(feature, mass)| component(feature, mass)));
    }
}

/// The summed vector of each row of `members`, however large.
pub(crate) fn sum_each<I: Iterator<Item = Component>>(
    store: &Store,
    members: RowsRef<'_, u32>,
    features: usize,
    vector: impl Fn(usize) -> I + Sync,
) -> Result<Rows<Component>> {
    let sums = totals(store, members, features, |member, sums| accumulate(sums, vector(member)))?;
    Rows::from_fn(store, members.len(), 16, |group, out| {
        out.extend(sums.view().row(group).iter().map(|&Total { key, sum }| component(key, sum)));
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_to_multiply_gives_the_same_bits_and_products_add_up() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut vector = |share: f32| -> Vec<Component> {
            let mut part = |feature| {
                (random.f32() < share).then(|| Component {
                    feature,
                    weight: random.u8(1..).into(),
                    holders: 1.0,
                })
            };
            (0..300).filter_map(&mut part).collect()
        };
        for (share, dense) in [(0.02, 300), (0.5, 300), (0.5, 100)] {
            let ([a, b, c], mut table) =
                ([share, 0.5, 0.9].map(&mut vector), DenseVector::new(dense));
            assert_eq!(table.of(&a)(&b), dot(&a, &b));
            let (mut adder, mut sum) = (Adder::new(dense), Vec::new());
            [&b, &c].iter().for_each(|own| adder.add(own.iter().copied()));
            adder.finish(&mut sum);
            assert_eq!(dot(&a, &sum), dot(&a, &b) + dot(&a, &c));
            let mut merged = Vec::new();
            add(&b, &c, &mut merged);
            assert_eq!(bytemuck::cast_slice::<_, u8>(&merged), bytemuck::cast_slice::<_, u8>(&sum));
        }
    }
}
