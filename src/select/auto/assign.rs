//! Turns the clusters that were chosen as types into a [`Selection`], which has the types of each
//! *signature* (a distinct set of features).
//!
//! Clustering is greedy, and may misplace a noisy signature. So a naive Bayes model, the
//! [`Mixture`], is fitted to the clusters, and each signature moves to its likeliest *group*. This
//! is one step of hard expectation-maximisation. More steps gain little, and make the types less
//! stable. A group is the instances of a type that are in none of its subtypes, and has that type's
//! number. One more group stands for having no type.
//!
//! A signature is compared only with the group that clustering put it in, and with a few candidates
//! from an inverted index. It may get further types among those, by [`super::overlap`]. A group
//! that is only the overlap of others is *dissolved*: no signature is assigned to it. Its type is
//! dropped later, unless it has subtypes.

use super::clustering::{ChosenType, Clustering};
use super::mixture::{Mixture, group_of_each_node};
use super::overlap::Overlaps;
use crate::error::Result;
use crate::matrix::vector::{Component, GroupVector};
use crate::matrix::{Postings, SearchBudget, Searcher};
use crate::runtime::parallel;
use crate::select::selection::{SIGNATURES_PER_BATCH, Selection};
use crate::store::{Rows, Store};

/// Limits the search of the inverted index for candidate groups.
const SEARCH_BUDGET: SearchBudget = SearchBudget { postings: 192, candidates: 6 };
/// A thread tests this many groups at a time for being overlaps.
const GROUPS_PER_PIECE: usize = 64;

/// What a thread needs to assign signatures.
struct Scratch {
    searcher: Searcher,
    /// The vector of the present signature.
    query: Vec<Component>,
    /// The groups that the index proposes for the signature.
    candidates: Vec<u32>,
    /// The groups that the signature gets.
    groups: Vec<u32>,
}

pub(super) fn assign(
    store: &Store,
    clustering: &Clustering,
    types: &[ChosenType],
) -> Result<Selection> {
    let Clustering { signatures, leaves, dendrogram } = clustering;
    let untyped_group = types.len() as u32;
    let group_of_node = group_of_each_node(store, dendrogram, types)?;
    let mixture = Mixture::fit(store, clustering, types.len(), &group_of_node)?;
    let overlaps = Overlaps::new(store, &mixture, &signatures.weights)?;
    let feature_count = signatures.features.len();
    let is_dissolved = find_dissolved_groups(store, feature_count, &mixture, &overlaps)?;
    // A dissolved group is indexed without features, so that it is never a candidate.
    let postings = Postings::new(store, feature_count, types.len(), |group| {
        let vector = mixture.vector(group);
        if is_dissolved[group] { GroupVector { components: &[], ..vector } } else { vector }
    })?;

    let new_scratch = || Scratch {
        searcher: Searcher::new(types.len(), SEARCH_BUDGET),
        query: Vec::new(),
        candidates: Vec::new(),
        groups: Vec::new(),
    };
    let fill_row = |scratch: &mut Scratch, signature: usize, out: &mut Vec<u32>| {
        let Scratch { searcher, query, candidates, groups } = scratch;
        query.clear();
        query.extend(signatures.vector(signature));
        candidates.clear();
        candidates.extend(searcher.candidates(&postings, query, None));

        // The group from clustering comes first, and so wins a tie.
        let old_group = group_of_node[leaves.of_signature[signature] as usize];
        let first_choice = (!is_dissolved[old_group as usize]).then_some(old_group);
        let alternatives = candidates.iter().copied().filter(|&group| group != old_group);
        let features = signatures.rows().row(signature);
        let best = mixture.likeliest_group(first_choice.into_iter().chain(alternatives), features);
        let Some(best) = best.filter(|&group| group != untyped_group) else { return };
        groups.clear();
        groups.push(best);
        overlaps.add_groups(features, candidates, groups);
        append_with_supertypes(groups, types, out);
    };
    let members =
        Rows::build(store, signatures.len(), SIGNATURES_PER_BATCH, new_scratch, fill_row)?;
    let parents = types.iter().map(|chosen| chosen.parent.into_iter().collect()).collect();
    Ok(Selection { parents, members, classes: None })
}

/// Appends the types of `groups` and all their supertypes to `out`, sorted and without repeats.
fn append_with_supertypes(groups: &[u32], types: &[ChosenType], out: &mut Vec<u32>) {
    let row_start = out.len();
    for &group in groups {
        for number in std::iter::successors(Some(group), |&child| types[child as usize].parent) {
            if !out[row_start..].contains(&number) {
                out.push(number);
            }
        }
    }
    out[row_start..].sort_unstable();
}

/// For each group, whether it is only the overlap of others. The untyped group never is.
fn find_dissolved_groups(
    store: &Store,
    feature_count: usize,
    mixture: &Mixture<'_>,
    overlaps: &Overlaps<'_>,
) -> Result<Vec<bool>> {
    let type_count = mixture.group_count() - 1;
    let postings = Postings::new(store, feature_count, type_count, |group| mixture.vector(group))?;
    let mut is_overlap = vec![false; mixture.group_count()];
    let pieces = is_overlap[..type_count].chunks_mut(GROUPS_PER_PIECE);
    let new_searcher = || Searcher::new(type_count, SEARCH_BUDGET);
    parallel::each(pieces, new_searcher, |searcher, piece_number, piece| {
        for (group, is_overlap) in (piece_number * GROUPS_PER_PIECE..).zip(piece) {
            let query = mixture.vector(group).components;
            let candidates = searcher.candidates(&postings, query, Some(group as u32));
            *is_overlap = overlaps.is_overlap(group, candidates);
        }
        Ok(())
    })?;
    Ok(is_overlap)
}
