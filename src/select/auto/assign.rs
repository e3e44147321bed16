//! Decides which of the chosen types each signature belongs to.
//!
//! Seeds and merges are greedy, and noise misleads them. So each signature goes once more to the
//! group of the [`Mixture`] that explains it best, which may be the group without a type. This is one
//! step of hard expectation-maximisation. More steps gain little, and make the types less stable.

use super::Clustering;
use super::levels::{ChosenType, NONE};
use super::mixture::Mixture;
use super::overlap::Overlaps;
use crate::error::Result;
use crate::matrix::vector::{self, Component, GroupVector};
use crate::matrix::{Postings, SearchBudget, Searcher};
use crate::runtime::parallel;
use crate::select::Selection;
use crate::store::{Array, Rows, Store};

/// The groups that are considered for a signature, beside the one that it was merged into.
const EFFORT: SearchBudget = SearchBudget { postings: 192, candidates: 6 };

/// `innermost` has the innermost type of each node of the dendrogram.
pub(super) fn assign(
    store: &Store,
    clustering: &Clustering,
    types: &[ChosenType],
    innermost: &[u32],
) -> Result<Selection> {
    let Clustering { signatures, leaves, .. } = clustering;
    let untyped = types.len() as u32;
    let group_of_leaf =
        |leaf: usize| if innermost[leaf] == NONE { untyped } else { innermost[leaf] };
    let mixture = fit_mixture(store, clustering, types.len() + 1, group_of_leaf)?;
    let overlaps = Overlaps::new(store, &mixture, &signatures.weights)?;
    let index_of = |is_listed: &(dyn Fn(usize) -> bool + Sync)| {
        Postings::new(store, signatures.features.len(), types.len(), |group| {
            let vector = mixture.vector(group);
            if is_listed(group) { vector } else { GroupVector { components: &[], ..vector } }
        })
    };
    let is_overlap = find_overlaps(&mixture, &overlaps, &index_of(&|_| true)?)?;
    let postings = index_of(&|group| !is_overlap[group])?;

    let start = || Scratch {
        searcher: Searcher::new(types.len(), EFFORT),
        query: Vec::new(),
        candidates: Vec::new(),
        groups: Vec::new(),
    };
    let members = Rows::build(store, signatures.len(), 1024, start, |scratch, signature, out| {
        let Scratch { searcher, query, candidates, groups } = scratch;
        let features = signatures.rows().row(signature);
        query.clear();
        query.extend(signatures.vector(signature));
        candidates.clear();
        candidates.extend(searcher.candidates(&postings, query, None));

        let merged_into = group_of_leaf(leaves.of_signature[signature] as usize);
        let others = candidates.iter().copied().filter(|&group| group != merged_into);
        let choices = (!is_overlap[merged_into as usize]).then_some(merged_into).into_iter();
        let likeliest = likeliest_group(&mixture, choices.chain(others), features);
        groups.clear();
        groups.extend(likeliest.filter(|&group| group != untyped));
        if groups.is_empty() {
            return;
        }
        overlaps.add_groups(features, candidates, groups);

        let first = out.len();
        for &group in groups.iter() {
            let lineage = std::iter::successors(Some(group), |&below| types[below as usize].parent);
            for number in lineage {
                out.extend((!out[first..].contains(&number)).then_some(number));
            }
        }
        out[first..].sort_unstable();
    })?;
    let parents = types.iter().map(|chosen| chosen.parent.into_iter().collect()).collect();
    Ok(Selection { parents, members, classes: None })
}

/// What a thread needs to assign signatures.
struct Scratch {
    searcher: Searcher,
    query: Vec<Component>,
    candidates: Vec<u32>,
    groups: Vec<u32>,
}

fn fit_mixture<'a>(
    store: &Store,
    clustering: &'a Clustering,
    groups: usize,
    group_of_leaf: impl Fn(usize) -> u32 + Sync,
) -> Result<Mixture<'a>> {
    let Clustering { signatures, leaves, dendrogram } = clustering;
    let leaves_by_group = Rows::group(store, groups, leaves.len(), |leaf| {
        [(group_of_leaf(leaf) as usize, leaf as u32)]
    })?;
    let leaves_by_group = leaves_by_group.view();
    let vectors = vector::sum_each(store, leaves_by_group, signatures.features.len(), |leaf| {
        dendrogram.vector(leaf).components.iter().copied()
    })?;
    let sizes = Array::build(store, groups, |group| {
        leaves_by_group.row(group).iter().map(|&leaf| dendrogram.size(leaf as usize)).sum()
    })?;
    Mixture::new(signatures, vectors, sizes)
}

/// For each group, whether it is only the overlap of two others. The untyped one never is.
fn find_overlaps(
    mixture: &Mixture<'_>,
    overlaps: &Overlaps<'_>,
    postings: &Postings,
) -> Result<Vec<bool>> {
    const PIECE: usize = 64;
    let types = mixture.len() - 1;
    let mut is_overlap = vec![false; mixture.len()];
    let start = || Searcher::new(types, EFFORT);
    parallel::each(is_overlap[..types].chunks_mut(PIECE), start, |searcher, index, piece| {
        for (group, is_overlap) in (index * PIECE..).zip(piece) {
            let query = mixture.vector(group).components;
            let candidates = searcher.candidates(postings, query, Some(group as u32));
            *is_overlap = overlaps.is_overlap(group, candidates);
        }
        Ok(())
    })?;
    Ok(is_overlap)
}

/// The first of the likeliest.
fn likeliest_group(
    mixture: &Mixture<'_>,
    groups: impl Iterator<Item = u32>,
    features: &[u32],
) -> Option<u32> {
    let scored = groups.map(|group| (group, mixture.log_likelihood(group as usize, features)));
    scored.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|(group, _)| group)
}
