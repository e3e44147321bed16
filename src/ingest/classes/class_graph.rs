//! The subclass statements as a graph, in which each class has its direct superclasses as parents.
//!
//! The graph has the *stated classes*, which some instance is stated to have, and all classes above
//! them. It is built by a breadth-first search from the stated classes, and may have cycles. A
//! stated class keeps its number from the vocabulary. The others come after those, and are known
//! only by the hash of their IRI.

use super::subclass_links::{direct_superclasses, stated_class_hashes};
use crate::error::Result;
use crate::ingest::runs::segments::Relation;
use crate::ingest::tables::dataset::Dataset;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

const UNNUMBERED: u32 = u32::MAX;

/// Each field has a value or a row for each class, by the class's number.
pub(crate) struct ClassGraph {
    hashes: Array<u64>,
    parents: Rows<u32>,
    depths: Array<u32>,
}

impl ClassGraph {
    pub fn new(store: &Store, dataset: &Dataset) -> Result<Self> {
        let hashes = stated_class_hashes(store, dataset.vocabulary())?;
        // Format 1 of the work directory has no table in which to look up the name of a superclass.
        if dataset.catalog.is_format_1() {
            return Self::from_links(store, hashes, &[]);
        }
        Self::from_links(
            store,
            hashes,
            &dataset.catalog.sorted_relation(store, Relation::SubClassOf)?,
        )
    }

    /// `hashes` has the stated classes, and `links` the sorted pairs of a class and a superclass.
    fn from_links(store: &Store, mut hashes: Array<u64>, links: &[[u64; 2]]) -> Result<Self> {
        // `superclasses` and `numbers` are a map from hash to number, as two parallel arrays that
        // need not fit in memory.
        let mut superclasses = Array::build(store, links.len(), |link| {
            let [_, superclass] = links[link];
            superclass
        })?;
        parallel::sort(&mut superclasses, Ord::cmp)?;
        superclasses.dedup();
        let mut numbers = Array::filled(store, superclasses.len(), UNNUMBERED)?;
        for (class, hash) in (0..).zip(hashes.iter()) {
            if let Ok(index) = superclasses.binary_search(hash) {
                numbers[index] = class;
            }
        }

        // The queue of the search is the classes in `hashes` that have no row of parents yet.
        let mut parents = Rows::with_capacity(store, hashes.len(), 0)?;
        let mut row = Vec::new();
        while let Some(&class) = hashes.get(parents.view().len()) {
            row.clear();
            for superclass in direct_superclasses(links, class) {
                let index = superclasses.partition_point(|&hash| hash < superclass);
                if numbers[index] == UNNUMBERED {
                    numbers[index] = hashes.len() as u32;
                    hashes.push(superclass)?;
                }
                if row.last() != Some(&numbers[index]) {
                    row.push(numbers[index]);
                }
            }
            parents.push(&row)?;
        }
        let depths = depths(store, &parents)?;
        Ok(Self { hashes, parents, depths })
    }

    pub fn len(&self) -> usize {
        self.hashes.len()
    }

    pub fn hash(&self, class: u32) -> u64 {
        self.hashes[class as usize]
    }

    /// The length of the longest chain of superclasses above a class. It is greater than the depth
    /// of any superclass that is not in a cycle with the class.
    pub fn depth(&self, class: u32) -> u32 {
        self.depths[class as usize]
    }
}

/// The longest path from each class to a class without parents, by a depth-first search that skips
/// the links which close a cycle. Its stack is in a file, as a chain may be as long as the graph.
fn depths(store: &Store, parents: &Rows<u32>) -> Result<Array<u32>> {
    const UNVISITED: u32 = u32::MAX;
    let parents = parents.view();
    let mut depths = Array::filled(store, parents.len(), UNVISITED)?;
    // Each entry is a class, and how many of its parents have been visited.
    let mut stack = Array::<[u32; 2]>::new(store)?;
    for start in 0..parents.len() {
        if depths[start] == UNVISITED {
            depths[start] = 0;
            stack.push([start as u32, 0])?;
        }
        while let Some(&[class, visited]) = stack.last() {
            let top = stack.len() - 1;
            let row = parents.row(class as usize);
            let Some(&parent) = row.get(visited as usize) else {
                let below_parents = row.iter().map(|&parent| depths[parent as usize] + 1);
                depths[class as usize] = below_parents.max().unwrap_or(0);
                stack.truncate(top);
                continue;
            };
            stack[top] = [class, visited + 1];
            if depths[parent as usize] == UNVISITED {
                depths[parent as usize] = 0;
                stack.push([parent, 0])?;
            }
        }
    }
    Ok(depths)
}

/// A breadth-first search for superclasses, whose buffers serve for many searches.
pub(crate) struct AncestorSearch<'a> {
    graph: &'a ClassGraph,
    most_superclasses: usize,
    /// A bit for each class, which is set for those in `reached`.
    seen: Vec<u64>,
    /// The classes that the last search reached, in order. They are also its queue.
    reached: Vec<u32>,
}

impl<'a> AncestorSearch<'a> {
    pub fn new(graph: &'a ClassGraph, most_superclasses: usize) -> Self {
        Self {
            graph,
            most_superclasses,
            seen: vec![0; graph.len().div_ceil(64)],
            reached: Vec::new(),
        }
    }

    /// Returns `classes`, which must be distinct, and then at most `most_superclasses` of their
    /// superclasses, each once and the nearest first.
    pub fn closure(&mut self, classes: &[u32]) -> &[u32] {
        for class in self.reached.drain(..) {
            self.seen[class as usize / 64] = 0;
        }
        for &class in classes {
            self.add(class);
        }
        let limit = classes.len() + self.most_superclasses;
        let mut next = 0;
        while next < self.reached.len() && self.reached.len() < limit {
            let parents = self.graph.parents.view().row(self.reached[next] as usize);
            for &parent in parents {
                if self.reached.len() == limit {
                    break;
                }
                self.add(parent);
            }
            next += 1;
        }
        &self.reached
    }

    fn add(&mut self, class: u32) {
        let word = &mut self.seen[class as usize / 64];
        let bit = 1 << (class % 64);
        if *word & bit == 0 {
            *word |= bit;
            self.reached.push(class);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn graph(stated: u64, mut links: Vec<[u64; 2]>) -> ClassGraph {
        let store = Store::for_test();
        links.sort_unstable();
        ClassGraph::from_links(&store, Array::collect(&store, 0..stated).unwrap(), &links).unwrap()
    }

    #[test]
    fn a_closure_is_the_fixed_point_of_the_links() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20 {
            let links: Vec<_> = (0..50).map(|_| [random.u64(..40), random.u64(..40)]).collect();
            let graph = graph(10, links.clone());
            let mut search = AncestorSearch::new(&graph, 40);
            for class in 0..9 {
                let mut expected = BTreeSet::from([u64::from(class), 9]);
                for [below, above] in links.repeat(40) {
                    if expected.contains(&below) {
                        expected.insert(above);
                    }
                }
                let closure = search.closure(&[class, 9]);
                let mut reached: Vec<u64> =
                    closure.iter().map(|&class| graph.hash(class)).collect();
                reached.sort_unstable();
                assert_eq!(reached, Vec::from_iter(expected));
            }
        }
    }

    #[test]
    fn a_long_chain_has_its_depth_and_a_search_stops_at_its_limit() {
        let graph = graph(1, (0..200_000).map(|class| [class, class + 1]).collect());
        assert_eq!([graph.depth(0), graph.depth(200_000)], [200_000, 0]);
        assert_eq!(AncestorSearch::new(&graph, 3).closure(&[0]), [0, 1, 2, 3]);
    }
}
