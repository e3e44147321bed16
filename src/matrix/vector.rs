//! The summed vector of a group of instances. The total similarity between two groups is the dot
//! product of their vectors, and merging groups adds them.

use std::ops::AddAssign;

use bytemuck::{Pod, Zeroable};

use super::Sums;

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

#[inline]
pub(crate) fn find(vector: &[Component], feature: u32) -> Option<&Component> {
    vector.binary_search_by_key(&feature, |component| component.feature).ok().map(|at| &vector[at])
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

/// A vector spread out in a dense table, for its products with many others.
pub(crate) struct Spread(Sums<f32>);

impl Spread {
    pub fn new(features: usize) -> Self {
        Self(Sums::new(features))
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
            other
                .iter()
                .map(|theirs| f64::from(self.0.get(theirs.feature)) * f64::from(theirs.weight))
                .sum()
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Total {
    weight: f64,
    holders: f64,
}

impl AddAssign for Total {
    fn add_assign(&mut self, other: Self) {
        self.weight += other.weight;
        self.holders += other.holders;
    }
}

/// Adds vectors up.
pub(crate) struct Adder(Sums<Total>);

impl Adder {
    pub fn new(features: usize) -> Self {
        Self(Sums::new(features))
    }

    #[inline]
    pub fn add(&mut self, vector: impl IntoIterator<Item = Component>) {
        for Component { feature, weight, holders } in vector {
            self.0.add(feature, Total { weight: weight.into(), holders: holders.into() });
        }
    }

    /// Appends the sum to `out`, and starts over.
    pub fn finish(&mut self, out: &mut Vec<Component>) {
        out.extend(self.0.drain_sorted().map(|(feature, total)| Component {
            feature,
            weight: total.weight as f32,
            holders: total.holders as f32,
        }));
    }
}
