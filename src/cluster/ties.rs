//! Turns the mutual choices of a pass into clusters, which overlap where a node cannot decide.
//!
//! Nodes with the same candidates, themselves included, are *twins* and stay together. AggHash
//! finds them without comparing lists. Where groups of twins form a tree, each edge becomes a
//! cluster, and a group on several edges is split among them. Where they form a cycle that would
//! not shrink the graph, so they all become one cluster.

use foldhash::HashMap;

/// A node, and how much of it goes into a cluster.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Part {
    pub node: u32,
    pub share: f64,
}

/// The paper's Algorithm 2: the count, sum and sum of squares of a set of ids.
fn agg_hash(pairs: &[[u32; 2]]) -> [u64; 3] {
    // The paper's correction, the square root of the largest id. It does not stop all collisions.
    const OFFSET: u64 = 1 << 16;
    pairs.iter().map(|pair| u64::from(pair[1]) + OFFSET).fold(
        [0; 3],
        |[count, sum, squares], id| {
            [count + 1, sum + id, squares.wrapping_add(id.wrapping_mul(id))]
        },
    )
}

/// `pairs` is sorted, and holds each mutual choice both ways and each chooser with itself.
/// Without `hashed`, every list is compared with all before it.
pub(super) fn clusters(pairs: &[[u32; 2]], hashed: bool) -> Vec<Vec<Part>> {
    let mut groups: Vec<(&[[u32; 2]], Vec<u32>)> = Vec::new();
    let mut by_hash: HashMap<[u64; 3], Vec<usize>> = HashMap::default();
    let mut group_of: HashMap<u32, usize> = HashMap::default();
    for list in pairs.chunk_by(|a, b| a[0] == b[0]) {
        let alike = by_hash.entry(if hashed { agg_hash(list) } else { [0; 3] }).or_default();
        let same = |&&group: &&usize| {
            groups[group].0.iter().map(|pair| pair[1]).eq(list.iter().map(|pair| pair[1]))
        };
        let group = alike.iter().find(same).copied().unwrap_or(groups.len());
        if group == groups.len() {
            alike.push(group);
            groups.push((list, Vec::new()));
        }
        groups[group].1.push(list[0][0]);
        group_of.insert(list[0][0], group);
    }
    let neighbours = |group: usize| {
        let others = groups[group].0.iter().map(|pair| (pair[1], group_of[&pair[1]]));
        let groups = &groups;
        others
            .filter(move |&(node, other)| other != group && groups[other].1[0] == node)
            .map(|(_, other)| other)
    };
    let degrees: Vec<usize> = (0..groups.len()).map(|group| neighbours(group).count()).collect();
    let parts = |group: usize, ways: usize| {
        groups[group].1.iter().map(move |&node| Part { node, share: 1.0 / ways as f64 })
    };
    let (mut clusters, mut seen) = (Vec::<Vec<Part>>::new(), vec![false; groups.len()]);
    for start in 0..groups.len() {
        if std::mem::replace(&mut seen[start], true) {
            continue;
        }
        let (mut component, mut next) = (vec![start], 0);
        while let Some(&group) = component.get(next) {
            component.extend(
                neighbours(group).filter(|&other| !std::mem::replace(&mut seen[other], true)),
            );
            next += 1;
        }
        let edges = component.iter().map(|&group| degrees[group]).sum::<usize>() / 2;
        if edges == 0 || edges >= component.len() {
            clusters.push(component.iter().flat_map(|&group| parts(group, 1)).collect());
            continue;
        }
        for &group in &component {
            let edge = |other: usize| {
                parts(group, degrees[group]).chain(parts(other, degrees[other])).collect()
            };
            clusters.extend(neighbours(group).filter(|&other| other > group).map(edge));
        }
    }
    clusters
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pairs(edges: &[[u32; 2]]) -> Vec<[u32; 2]> {
        let mut pairs: Vec<_> =
            edges.iter().flat_map(|&[a, b]| [[a, b], [b, a], [a, a], [b, b]]).collect();
        pairs.sort_unstable();
        pairs.dedup();
        pairs
    }

    fn nodes(clusters: &[Vec<Part>]) -> Vec<Vec<u32>> {
        clusters.iter().map(|parts| parts.iter().map(|part| part.node).collect()).collect()
    }

    #[test]
    fn colliding_cliques_stay_apart() {
        assert_eq!(agg_hash(&[[0, 1], [0, 5], [0, 6]]), agg_hash(&[[0, 2], [0, 3], [0, 7]]));
        let pairs = pairs(&[[1, 5], [1, 6], [5, 6], [2, 3], [2, 7], [3, 7]]);
        for hashed in [true, false] {
            assert_eq!(nodes(&clusters(&pairs, hashed)), [[1, 5, 6], [2, 3, 7]]);
        }
    }

    #[test]
    fn hashing_changes_nothing_and_shares_add_up() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..500 {
            let edges = (0..random.usize(1..14)).map(|_| [random.u32(..12), random.u32(..12)]);
            let pairs = pairs(&edges.filter(|[a, b]| a != b).collect::<Vec<_>>());
            let found = clusters(&pairs, true);
            assert_eq!(found, clusters(&pairs, false));
            let choosers: Vec<u32> =
                pairs.iter().filter(|[a, b]| a == b).map(|pair| pair[0]).collect();
            assert!(found.len() < choosers.len().max(1), "a pass must shrink the graph");
            for node in choosers {
                let shares =
                    found.iter().flatten().filter(|part| part.node == node).map(|part| part.share);
                assert!((shares.sum::<f64>() - 1.0).abs() < 1e-12);
            }
        }
    }
}
