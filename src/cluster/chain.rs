//! Exact average linkage of a few clusters, whose merges are added to a [`Dendrogram`].
//!
//! This is the nearest-neighbour chain algorithm. It walks from a cluster to its nearest neighbour,
//! and on to the nearest neighbour of that, until two clusters are each other's nearest. It merges
//! those two, and continues from the rest of the chain.
//!
//! The similarity of two clusters is the mean cosine between their instances. All similarities are
//! kept in a full matrix, which the Lance-Williams formula updates after each merge:
//!
//! ```text
//! similarity(A ∪ B, C) = (|A| similarity(A, C) + |B| similarity(B, C)) / (|A| + |B|)
//! ```

use bytemuck::{Pod, Zeroable};

use super::dendrogram::{Child, Dendrogram};
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

/// A thread computes this many rows of the matrix at a time.
const ROWS_PER_BATCH: usize = 16;

/// Merges `nodes`, which are roots of the dendrogram, until no two reach `min_similarity`.
pub(super) fn merge_all(
    store: &Store,
    dendrogram: &mut Dendrogram,
    nodes: &[u32],
    min_similarity: f32,
) -> Result<()> {
    let width = nodes.len();
    if width < 2 {
        return Ok(());
    }
    let mut matrix = similarity_matrix(store, dendrogram, nodes)?;
    let matrix = &mut matrix[..];
    // Below, a cluster is known by its row. A merged cluster takes over the row of one part.
    let mut node_of_row = nodes.to_vec();
    let mut active_rows: Vec<usize> = (0..width).collect();
    let mut chain: Vec<usize> = Vec::new();
    let mut scratch = Vec::new();
    while let Some(&first_active) = active_rows.first() {
        let tip = chain.pop().unwrap_or(first_active);
        let similarities = &matrix[tip * width..][..width];
        // The previous cluster in the chain wins a tie, or the chain could run in a circle.
        let mut nearest = chain.last().copied().unwrap_or(tip);
        let mut similarity = similarities[nearest];
        for &row in &active_rows {
            if similarities[row] > similarity {
                nearest = row;
                similarity = similarities[row];
            }
        }
        if similarity < min_similarity {
            // No later merge can bring a cluster closer to the tip, so the tip stays a root.
            active_rows.retain(|&row| row != tip);
            continue;
        }
        if chain.last() != Some(&nearest) {
            chain.extend([tip, nearest]);
            continue;
        }

        chain.pop();
        let kept = tip.min(nearest);
        let removed = tip.max(nearest);
        let pair = [kept, removed].map(|row| Child { node: node_of_row[row], similarity });
        let [kept_size, removed_size] = pair.map(|child| dendrogram.size(child.node as usize));
        let kept_share = (kept_size / (kept_size + removed_size)) as f32;
        active_rows.retain(|&row| row != removed);
        for &row in active_rows.iter().filter(|&&row| row != kept) {
            let mean = weighted_mean(
                matrix[kept * width + row],
                matrix[removed * width + row],
                kept_share,
            );
            matrix[kept * width + row] = mean;
            matrix[row * width + kept] = mean;
        }
        node_of_row[kept] = dendrogram.merge_pair(pair, &mut scratch)?;
    }
    Ok(())
}

/// The mean of two similarities. Rounding must not raise it above both, as the chain algorithm
/// requires that a merged cluster is no nearer to a third than the nearer of its parts was.
#[inline]
fn weighted_mean(first: f32, second: f32, share_of_first: f32) -> f32 {
    (share_of_first * first + (1.0 - share_of_first) * second).min(first.max(second))
}

/// An entry of the inverted index: a cluster that has a feature.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Posting {
    /// The cluster's column in the matrix.
    column: u32,
    /// The feature's weight in the cluster's mean vector.
    weight: f32,
}

/// The similarity of each two of `nodes` in row-major order, with 0 on the diagonal. The matrix is
/// exactly symmetric, as both halves add the same products in the same order.
fn similarity_matrix(store: &Store, dendrogram: &Dendrogram, nodes: &[u32]) -> Result<Array<f32>> {
    let width = nodes.len();
    let mean_vector = |row: usize| {
        let vector = dendrogram.vector(nodes[row] as usize);
        vector.components.iter().map(move |component| {
            (component.feature as usize, component.weight / vector.instances as f32)
        })
    };
    let postings = Rows::group(store, dendrogram.feature_count(), width, |row| {
        let column = row as u32;
        mean_vector(row).map(move |(feature, weight)| (feature, Posting { column, weight }))
    })?;
    let postings = postings.view();
    let mut matrix = Array::<f32>::for_overwrite(store, width * width)?;
    let batches = matrix.chunks_mut(ROWS_PER_BATCH * width);
    parallel::each(batches, Default::default, |(), batch_number, batch| {
        for (row, dot_products) in (batch_number * ROWS_PER_BATCH..).zip(batch.chunks_mut(width)) {
            dot_products.fill(0.0);
            for (feature, weight) in mean_vector(row) {
                for posting in postings.row(feature) {
                    dot_products[posting.column as usize] += weight * posting.weight;
                }
            }
            dot_products[row] = 0.0;
        }
        Ok(())
    })?;
    Ok(matrix)
}
