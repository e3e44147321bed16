//! Resolves the ties in one pass of [`super::modularity`]. Pairs of graph nodes go in, in which
//! each node gains the most modularity by merging with the other. Clusters come out, which overlap
//! where a node has several equally good partners.
//!
//! A node's *candidates* are itself and its partners in those pairs. Nodes with the same candidates
//! are *twins*, and always stay together. They are found by AggHash, Algorithm 2 of the StaTIX
//! paper.
//!
//! The groups of twins form a graph, in which two groups are adjacent if they are candidates of
//! each other. Each connected component of that graph is treated in one of two ways:
//!
//! - In a tree, each edge becomes a cluster, and a group with several edges is split equally among
//!   them. This is the paper's decomposition of a node. The path `a - b - c` gives the clusters
//!   `{a, half of b}` and `{half of b, c}`.
//! - A single group becomes one cluster. So does a component with a cycle: it has at least as many
//!   edges as groups, so splitting it might not shrink the graph, and the passes might never end.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

/// Says that `candidate` is among the candidates of `node`. Pairs are ordered by `node` first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Pair {
    node: u32,
    candidate: u32,
}

impl Pair {
    /// The pairs that make two nodes candidates of each other, and each a candidate of itself.
    pub fn mutual(first: u32, second: u32) -> [Self; 4] {
        [
            Self { node: first, candidate: second },
            Self { node: second, candidate: first },
            Self { node: first, candidate: first },
            Self { node: second, candidate: second },
        ]
    }
}

/// A node, and the share of it that goes into a cluster. The share is 1 unless the node is split.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Part {
    pub node: u32,
    pub share: f64,
}

/// How a node's twins are looked up. The result is the same either way.
#[derive(Clone, Copy)]
pub(super) enum Lookup {
    /// Candidates are compared with those of the groups that have the same [`AggHash`].
    AggHash,
    /// Candidates are compared with those of all groups.
    #[cfg(test)]
    Exhaustive,
}

/// The paper's Algorithm 2: a hash of a set of nodes that does not depend on their order.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
struct AggHash {
    count: u64,
    sum: u64,
    sum_of_squares: u64,
}

impl AggHash {
    /// The paper's correction, which is added to each id: the square root of the largest possible
    /// id. Different sets can still collide, so a match must be confirmed.
    const OFFSET: u64 = 1 << 16;

    fn new(nodes: impl IntoIterator<Item = u32>) -> Self {
        let mut hash = Self::default();
        for node in nodes {
            let id = u64::from(node) + Self::OFFSET;
            hash.count += 1;
            hash.sum += id;
            hash.sum_of_squares = hash.sum_of_squares.wrapping_add(id.wrapping_mul(id));
        }
        hash
    }
}

fn candidates(pairs: &[Pair]) -> impl Iterator<Item = u32> {
    pairs.iter().map(|pair| pair.candidate)
}

/// Nodes that have the same candidates.
struct TwinGroup<'a> {
    /// The pairs of the first member, which list the candidates of every member.
    pairs: &'a [Pair],
    members: Vec<u32>,
}

impl TwinGroup<'_> {
    /// What each cluster gets of the members, if they are divided among `cluster_count` clusters.
    fn parts(&self, cluster_count: usize) -> impl Iterator<Item = Part> {
        self.members.iter().map(move |&node| Part { node, share: 1.0 / cluster_count as f64 })
    }
}

/// The graph whose vertices are the groups of twins.
struct TwinGraph<'a> {
    groups: Vec<TwinGroup<'a>>,
    group_of_node: HashMap<u32, usize>,
}

impl<'a> TwinGraph<'a> {
    fn new(pairs: &'a [Pair], lookup: Lookup) -> Self {
        let mut groups: Vec<TwinGroup<'a>> = Vec::new();
        let mut group_of_node = HashMap::default();
        let mut groups_by_hash: HashMap<AggHash, Vec<usize>> = HashMap::default();
        for pairs_of_node in pairs.chunk_by(|left, right| left.node == right.node) {
            let hash = match lookup {
                Lookup::AggHash => AggHash::new(candidates(pairs_of_node)),
                #[cfg(test)]
                Lookup::Exhaustive => AggHash::default(),
            };
            let bucket = groups_by_hash.entry(hash).or_default();
            let has_same_candidates =
                |&group: &usize| candidates(groups[group].pairs).eq(candidates(pairs_of_node));
            let group = bucket.iter().copied().find(has_same_candidates).unwrap_or(groups.len());
            if group == groups.len() {
                bucket.push(group);
                groups.push(TwinGroup { pairs: pairs_of_node, members: Vec::new() });
            }
            let node = pairs_of_node[0].node;
            groups[group].members.push(node);
            group_of_node.insert(node, group);
        }
        Self { groups, group_of_node }
    }

    /// The groups that are adjacent to `group`. Each is listed once, for its first member.
    fn neighbours(&self, group: usize) -> impl Iterator<Item = usize> {
        candidates(self.groups[group].pairs).filter_map(move |candidate| {
            let neighbour = self.group_of_node[&candidate];
            let is_first_member = self.groups[neighbour].members[0] == candidate;
            (neighbour != group && is_first_member).then_some(neighbour)
        })
    }

    /// The connected component of `start` in breadth-first order. Its groups are marked as visited.
    fn component(&self, start: usize, visited: &mut [bool]) -> Vec<usize> {
        visited[start] = true;
        let mut component = vec![start];
        let mut expanded = 0;
        while let Some(&group) = component.get(expanded) {
            for neighbour in self.neighbours(group) {
                if !visited[neighbour] {
                    visited[neighbour] = true;
                    component.push(neighbour);
                }
            }
            expanded += 1;
        }
        component
    }
}

/// Returns the parts of each cluster. `pairs` must be sorted and distinct, and must have all of
/// [`Pair::mutual`] for each mutual choice.
pub(super) fn clusters(pairs: &[Pair], lookup: Lookup) -> Vec<Vec<Part>> {
    let graph = TwinGraph::new(pairs, lookup);
    let groups = &graph.groups;
    let degrees: Vec<usize> =
        (0..groups.len()).map(|group| graph.neighbours(group).count()).collect();
    let split_parts = |group: usize| groups[group].parts(degrees[group]);
    let mut clusters: Vec<Vec<Part>> = Vec::new();
    let mut visited = vec![false; groups.len()];
    for start in 0..groups.len() {
        if visited[start] {
            continue;
        }
        let component = graph.component(start, &mut visited);
        let edge_count = component.iter().map(|&group| degrees[group]).sum::<usize>() / 2;
        let has_cycle = edge_count >= component.len();
        if edge_count == 0 || has_cycle {
            clusters.push(component.iter().flat_map(|&group| groups[group].parts(1)).collect());
            continue;
        }
        for &group in &component {
            for neighbour in graph.neighbours(group).filter(|&neighbour| neighbour > group) {
                clusters.push(split_parts(group).chain(split_parts(neighbour)).collect());
            }
        }
    }
    clusters
}

/// The input of [`clusters`] for some mutual choices.
#[cfg(test)]
pub(super) fn pairs_of(edges: &[[u32; 2]]) -> Vec<Pair> {
    let mut pairs: Vec<Pair> =
        edges.iter().flat_map(|&[first, second]| Pair::mutual(first, second)).collect();
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    fn nodes(clusters: &[Vec<Part>]) -> Vec<Vec<u32>> {
        clusters.iter().map(|parts| parts.iter().map(|part| part.node).collect()).collect()
    }

    #[test]
    fn colliding_cliques_stay_apart() {
        assert_eq!(AggHash::new([1, 5, 6]), AggHash::new([2, 3, 7]));
        let pairs = pairs_of(&[[1, 5], [1, 6], [5, 6], [2, 3], [2, 7], [3, 7]]);
        for lookup in [Lookup::AggHash, Lookup::Exhaustive] {
            assert_eq!(nodes(&clusters(&pairs, lookup)), [[1, 5, 6], [2, 3, 7]]);
        }
    }

    #[test]
    fn hashing_changes_nothing_and_shares_add_up() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..500 {
            let edges = (0..random.usize(1..14)).map(|_| [random.u32(..12), random.u32(..12)]);
            let pairs = pairs_of(&edges.filter(|[from, to]| from != to).collect::<Vec<_>>());
            let merged = clusters(&pairs, Lookup::AggHash);
            assert_eq!(merged, clusters(&pairs, Lookup::Exhaustive));
            let self_pairs = pairs.iter().filter(|pair| pair.node == pair.candidate);
            let merging_nodes: Vec<u32> = self_pairs.map(|pair| pair.node).collect();
            assert!(merged.len() < merging_nodes.len().max(1), "a pass must shrink the graph");
            for node in merging_nodes {
                let parts = merged.iter().flatten().filter(|part| part.node == node);
                assert!((parts.map(|part| part.share).sum::<f64>() - 1.0).abs() < 1e-12);
            }
        }
    }
}
