//! Exact average linkage of a few clusters: the nearest-neighbour chain algorithm, on a full
//! similarity matrix that the Lance-Williams formula keeps up to date.

use super::Dendrogram;
use super::dendrogram::Child;
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store};

/// Merges the clusters `nodes` until no two have a mean cosine of `least_similarity`.
pub(super) fn merge_all(
    store: &Store,
    dendrogram: &mut Dendrogram,
    nodes: &[u32],
    least_similarity: f32,
) -> Result<()> {
    let count = nodes.len();
    if count < 2 {
        return Ok(());
    }
    let mut matrix = similarities(store, dendrogram, nodes)?;
    let matrix = &mut matrix[..];
    // A merged cluster takes the row and column of one of its parts.
    let mut node_of_row = nodes.to_vec();
    let mut active: Vec<usize> = (0..count).collect();
    let mut chain: Vec<usize> = Vec::new();
    let mut scratch = Vec::new();
    while let Some(&first_active) = active.first() {
        let last = chain.pop().unwrap_or(first_active);
        let row = &matrix[last * count..][..count];
        // The cluster before in the chain wins a tie, or the chain could run in a circle.
        let mut nearest = chain.last().copied().unwrap_or(last);
        let mut similarity = row[nearest];
        for &other in &active {
            if row[other] > similarity {
                nearest = other;
                similarity = row[other];
            }
        }
        if similarity < least_similarity {
            active.retain(|&other| other != last);
            continue;
        }
        if chain.last() != Some(&nearest) {
            chain.extend([last, nearest]);
            continue;
        }
        chain.pop();
        let kept = last.min(nearest);
        let removed = last.max(nearest);
        let pair = [kept, removed].map(|row| Child { node: node_of_row[row], similarity });
        let [kept_size, removed_size] = pair.map(|child| dendrogram.size(child.node as usize));
        let kept_share = (kept_size / (kept_size + removed_size)) as f32;
        active.retain(|&other| other != removed);
        for &other in active.iter().filter(|&&other| other != kept) {
            let [of_kept, of_removed] = [kept, removed].map(|row| matrix[row * count + other]);
            // Rounding must not lift a mean above both of its terms: the chain relies on that.
            let mean = (kept_share * of_kept + (1.0 - kept_share) * of_removed)
                .min(of_kept.max(of_removed));
            matrix[kept * count + other] = mean;
            matrix[other * count + kept] = mean;
        }
        node_of_row[kept] = dendrogram.merge_pair(pair, &mut scratch)?;
    }
    Ok(())
}

/// The mean cosine between the instances of each two clusters, row by row, with 0 on the diagonal.
/// It is exactly symmetric, as both halves add the same products in the same order.
fn similarities(store: &Store, dendrogram: &Dendrogram, nodes: &[u32]) -> Result<Array<f32>> {
    #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(C)]
    struct Entry {
        column: u32,
        mean_weight: f32,
    }
    const BATCH: usize = 16;

    let count = nodes.len();
    let mean_vector = |row: usize| {
        let vector = dendrogram.vector(nodes[row] as usize);
        let components = vector.components.iter();
        components.map(move |part| (part.feature as usize, part.weight / vector.instances as f32))
    };
    let by_feature = Rows::group(store, dendrogram.features(), count, |row| {
        let column = row as u32;
        mean_vector(row).map(move |(feature, mean_weight)| (feature, Entry { column, mean_weight }))
    })?;
    let by_feature = by_feature.view();
    let mut matrix = Array::<f32>::for_overwrite(store, count * count)?;
    parallel::each(matrix.chunks_mut(BATCH * count), Default::default, |(), batch, rows| {
        for (row, products) in (batch * BATCH..).zip(rows.chunks_mut(count)) {
            products.fill(0.0);
            for (feature, weight) in mean_vector(row) {
                for entry in by_feature.row(feature) {
                    products[entry.column as usize] += weight * entry.mean_weight;
                }
            }
            products[row] = 0.0;
        }
        Ok(())
    })?;
    Ok(matrix)
}
