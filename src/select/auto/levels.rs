//! Chooses the clusters that become types: a dendrogram in, a list of nested types out.
//!
//! It works top-down, in levels. The first level takes the roots. Each cluster that a level takes
//! is a *context* for the next level, which takes the disjoint clusters within it that have the
//! highest sum of
//!
//! ```text
//! value(C) = size(C) × score(C, context)
//! ```
//!
//! The score is that of [`super::scoring`], and is positive if C stands out from the rest of the
//! context. The best set is found by dynamic programming over the tree, as HDBSCAN finds its
//! clusters:
//!
//! ```text
//! best(C) = max(value(C), Σ best(child of C))
//! ```
//!
//! All contexts of a level are searched together, and the levels end when nothing stands out. A
//! cluster that is taken also becomes a type, unless it is [incoherent](scoring::is_incoherent) or
//! only a [union of kinds](scoring::is_union).
//!
//! A context may be one [compact](Measures::is_compact) cluster with some smaller ones attached.
//! That cluster is its *core*. A core hardly stands out from a context that it makes up most of, so
//! it is taken without a score.

use bytemuck::{Pod, Zeroable};

use super::clustering::{ChosenType, Clustering, WHOLE_DUMP_SHARE};
use super::contrast::{Context, Contrast};
use super::hyperparameters::Hyperparameters;
use super::measures::Measures;
use super::scoring::{self, Evidence};
use crate::cluster::Dendrogram;
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, Store};

/// A cluster with this many instances is large enough to be a type.
const MIN_INSTANCES: f64 = 5.0;
/// In a tiny dump it is enough to have one in this many of all instances.
const TINY_DUMP_DIVISOR: f64 = 10.0;
/// This many instances are enough if they are nearly alike.
const MIN_ALIKE_INSTANCES: f64 = 3.0;
/// Instances are nearly alike if they have this cohesion (mean cosine).
const ALIKE_COHESION: f64 = 0.85;
/// A root of any size is enough with this [`Measures::specificity`], as most of the instances with
/// its features are then in it.
const SMALL_ROOT_SPECIFICITY: f64 = 0.5;
/// A cluster with more than this share of its context's instances would only repeat the context.
const MAX_SHARE_OF_CONTEXT: f64 = 0.9;

/// Candidates are handed to the threads in about this many pieces, of at least the size below.
const TARGET_PIECES: usize = 4096;
const MIN_PIECE_SIZE: usize = 128;

const NO_SCOPE: u32 = u32::MAX;

/// A context, with its place among the types that have been chosen so far.
struct Scope {
    context: Context,
    /// The index of the smallest type that contains the context, which may be the context itself.
    innermost_type: Option<u32>,
    /// How many types contain the context, not counting a type of the whole dump.
    depth: u32,
    /// The node of the context's core.
    core: Option<usize>,
}

/// A cluster that the present level may take. Lists of candidates are in ascending order of node,
/// so children come before their parents.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Candidate {
    /// The cluster's number in the dendrogram.
    node: u32,
    /// The index of the cluster's context among the scopes of the level.
    scope: u32,
    /// The cluster's size times its score. Only a candidate with a positive value can be taken.
    value: f64,
}

pub(crate) struct Chooser<'a> {
    pub store: &'a Store,
    pub clustering: &'a Clustering,
    /// The measures of each node of the dendrogram.
    pub measures: &'a [Measures],
    pub hyperparameters: &'a Hyperparameters,
}

impl Chooser<'_> {
    /// Returns the types, supertypes first. `contrast` compares a node with its context. It is a
    /// parameter so that tuning can cache its results.
    pub fn choose(
        &self,
        contrast: impl Fn(usize, &Context) -> Contrast + Sync,
    ) -> Result<Vec<ChosenType>> {
        let dendrogram = &self.clustering.dendrogram;
        let mut candidates = self.first_candidates()?;
        // These two are scratch space with an entry for each node, which all levels share.
        let mut best_values = Array::filled(self.store, dendrogram.len(), 0.0)?;
        let mut scope_of_children = Array::filled(self.store, dendrogram.len(), NO_SCOPE)?;
        let mut scopes = Vec::new();
        let mut types = Vec::new();
        while !candidates.is_empty() {
            let taken = take_topmost(dendrogram, &mut candidates, &mut scope_of_children);
            scopes = self.open_scopes(&taken, &scopes)?;
            for scope in &mut scopes {
                self.add_type_if_coherent(scope, &mut types);
            }
            self.compute_values(&mut candidates, &scopes, &contrast)?;
            self.zero_where_parts_are_better(&mut candidates, &mut best_values);
        }
        Ok(types)
    }

    /// All clusters that are large enough to be a type. Only the roots have a positive value, so
    /// the first level takes those.
    fn first_candidates(&self) -> Result<Array<Candidate>> {
        let Clustering { signatures, dendrogram, .. } = self.clustering;
        let min_instances = MIN_INSTANCES.min(signatures.instances as f64 / TINY_DUMP_DIVISOR);
        let is_root = |node: usize| dendrogram.parent(node).is_none();
        let is_large_enough = |&node: &usize| {
            let size = dendrogram.size(node);
            let measures = &self.measures[node];
            size >= min_instances
                || (size >= MIN_ALIKE_INSTANCES && measures.cohesion >= ALIKE_COHESION)
                || (is_root(node) && measures.specificity >= SMALL_ROOT_SPECIFICITY)
        };
        let candidates = (0..dendrogram.len()).filter(is_large_enough).map(|node| Candidate {
            node: node as u32,
            scope: NO_SCOPE,
            value: if is_root(node) { 1.0 } else { 0.0 },
        });
        Array::collect(self.store, candidates)
    }

    /// Makes a scope of each cluster that a level has taken. `outer_scopes` are that level's.
    fn open_scopes(&self, taken: &[Candidate], outer_scopes: &[Scope]) -> Result<Vec<Scope>> {
        parallel::map(taken.len(), |index| {
            let Candidate { node, scope, .. } = taken[index];
            // A root has `NO_SCOPE`, and so no outer scope.
            let outer = outer_scopes.get(scope as usize);
            Ok(Scope {
                context: Context::new(self.clustering, node as usize),
                innermost_type: outer.and_then(|outer| outer.innermost_type),
                depth: outer.map_or(0, |outer| outer.depth),
                core: None,
            })
        })
    }

    /// Makes a type of a scope's cluster, unless that is incoherent or a union. It also sets the
    /// scope's core, unless the cluster is incoherent.
    fn add_type_if_coherent(&self, scope: &mut Scope, types: &mut Vec<ChosenType>) {
        let Clustering { signatures, dendrogram, .. } = self.clustering;
        let node = scope.context.node;
        let size = dendrogram.size(node);
        let share_of_dump = size / signatures.instances as f64;
        let measures = &self.measures[node];
        if scoring::is_incoherent(self.hyperparameters, measures, share_of_dump) {
            return;
        }
        scope.core = self.core_of(node);
        // A cluster that is nearly all core is one kind with a few outliers, and is no union. Its
        // core is too large for the next level to take, so the kind would be lost.
        let is_nearly_all_core =
            scope.core.is_some_and(|core| dendrogram.size(core) > MAX_SHARE_OF_CONTEXT * size);
        if scoring::is_union(self.hyperparameters, measures) && !is_nearly_all_core {
            return;
        }
        let number = types.len() as u32;
        types.push(ChosenType { node, parent: scope.innermost_type });
        scope.innermost_type = Some(number);
        // A type of the whole dump tells no instances apart, so it does not count for the depth,
        // which lowers the scores of subtypes.
        if share_of_dump <= WHOLE_DUMP_SHARE {
            scope.depth += 1;
        }
    }

    /// The largest compact cluster that has more than half of a node's instances. It may be the
    /// node itself.
    fn core_of(&self, node: usize) -> Option<usize> {
        let dendrogram = &self.clustering.dendrogram;
        let has_majority = |&part: &usize| dendrogram.size(part) > dendrogram.size(node) / 2.0;
        std::iter::successors(Some(node), |&part| dendrogram.children(part).find(has_majority))
            .find(|&part| self.measures[part].is_compact())
    }

    /// Sets the value of each candidate within its context.
    fn compute_values(
        &self,
        candidates: &mut [Candidate],
        scopes: &[Scope],
        contrast: &(impl Fn(usize, &Context) -> Contrast + Sync),
    ) -> Result<()> {
        let dendrogram = &self.clustering.dendrogram;
        let value = |node: usize, scope: &Scope| {
            let size = dendrogram.size(node);
            if size > MAX_SHARE_OF_CONTEXT * dendrogram.size(scope.context.node) {
                return 0.0;
            }
            if scope.core == Some(node) {
                return f64::INFINITY;
            }
            let measures = &self.measures[node];
            let evidence = Evidence {
                measures,
                contrast: contrast(node, &scope.context),
                closeness: (dendrogram.merge_similarity(node) / measures.cohesion).min(1.0),
                size,
                depth: scope.depth,
            };
            size * scoring::score(self.hyperparameters, &evidence)
        };
        let piece_size = (candidates.len() / TARGET_PIECES).max(MIN_PIECE_SIZE);
        parallel::each(candidates.chunks_mut(piece_size), Default::default, |(), _, piece| {
            for candidate in piece {
                candidate.value = value(candidate.node as usize, &scopes[candidate.scope as usize]);
            }
            Ok(())
        })
    }

    /// The bottom-up half of the dynamic programme. A candidate keeps its value only if that beats
    /// the best set of clusters below it. A compact candidate needs only to come close.
    fn zero_where_parts_are_better(&self, candidates: &mut [Candidate], best_values: &mut [f64]) {
        for candidate in candidates {
            let node = candidate.node as usize;
            let children = self.clustering.dendrogram.children(node);
            let best_of_parts: f64 = children.map(|child| best_values[child]).sum();
            best_values[node] = candidate.value.max(best_of_parts);
            let is_compact = self.measures[node].is_compact();
            let needed_share = if is_compact { self.hyperparameters.whole_over_parts } else { 1.0 };
            if candidate.value <= needed_share * best_of_parts {
                candidate.value = 0.0;
            }
        }
    }
}

/// The top-down half of the dynamic programme. It returns the topmost candidates with a positive
/// value. Only their descendants remain in `candidates`, each with the index of its ancestor in the
/// result as its scope. `scope_of_children` passes that index down from node to node.
fn take_topmost(
    dendrogram: &Dendrogram,
    candidates: &mut Array<Candidate>,
    scope_of_children: &mut [u32],
) -> Vec<Candidate> {
    let mut taken = Vec::new();
    for candidate in candidates.iter_mut().rev() {
        let node = candidate.node as usize;
        let scope = dendrogram.parent(node).map_or(NO_SCOPE, |parent| scope_of_children[parent]);
        scope_of_children[node] = scope;
        if scope == NO_SCOPE && candidate.value > 0.0 {
            scope_of_children[node] = taken.len() as u32;
            taken.push(*candidate);
        }
        candidate.scope = scope;
    }
    candidates.retain(|candidate| candidate.scope != NO_SCOPE);
    // The next call must see the children of these clusters as having no taken ancestor yet.
    for context in &taken {
        scope_of_children[context.node as usize] = NO_SCOPE;
    }
    taken
}
