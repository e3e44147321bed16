//! Chooses the clusters that become types, from the roots of the dendrogram down.
//!
//! Each root is a context. Within a context, dynamic programming finds the disjoint clusters with the
//! highest sum of size × score. Each of those is the context of a further level, until none stands
//! out. All contexts of a level are searched together.
//!
//! A loose type may be one compact kind with some smaller ones attached. That kind is its *core*. It
//! hardly stands out from the type that it is most of, so it is taken without a score.

use bytemuck::{Pod, Zeroable};

use super::Clustering;
use super::contrast::{Context, Contrast};
use super::hyperparameters::{Evidence, Hyperparameters};
use super::measures::Measures;
use super::nesting::NEARLY_ALL;
use crate::cluster::Dendrogram;
use crate::error::Result;
use crate::runtime::parallel;
use crate::store::{Array, Store};

/// Fewer instances than this are a type only in a dump of under ten times as many...
const FEWEST_INSTANCES: f64 = 5.0;
/// ...or if they are this many, and have this cohesion...
const FEWEST_ALIKE: f64 = 3.0;
const COHESION_OF_FEW: f64 = 0.85;
/// ...or as a root with this specificity, which has most of its features to itself.
const SPECIFICITY_OF_SMALL_ROOT: f64 = 0.5;
/// A cluster with more than this share of its context is the same type over again.
const LARGEST_SHARE: f64 = 0.9;
pub(super) const NONE: u32 = u32::MAX;

/// A cluster that is a type. Supertypes come before their subtypes.
pub(crate) struct ChosenType {
    pub node: usize,
    pub parent: Option<u32>,
}

/// A context, and the innermost type that it is or is in.
struct Scope {
    context: Context,
    innermost_type: Option<u32>,
    types_above: u32,
    core: Option<usize>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Candidate {
    node: u32,
    /// Its place among the scopes of the level.
    scope: u32,
    /// Its size times its score.
    value: f64,
}

pub(crate) struct Chooser<'a> {
    pub store: &'a Store,
    pub clustering: &'a Clustering,
    pub measures: &'a [Measures],
    pub hyperparameters: &'a Hyperparameters,
}

impl Chooser<'_> {
    /// `contrast` compares a node with its context.
    pub fn choose(
        &self,
        contrast: impl Fn(usize, &Context) -> Contrast + Sync,
    ) -> Result<Vec<ChosenType>> {
        let dendrogram = &self.clustering.dendrogram;
        let fewest = FEWEST_INSTANCES.min(self.clustering.signatures.instances as f64 / 10.0);
        let is_root = |node: usize| dendrogram.parent(node).is_none();
        let is_eligible = |&node: &usize| {
            dendrogram.size(node) >= fewest
                || dendrogram.size(node) >= FEWEST_ALIKE
                    && self.measures[node].cohesion >= COHESION_OF_FEW
                || is_root(node) && self.measures[node].specificity >= SPECIFICITY_OF_SMALL_ROOT
        };
        // The first level has no context, and takes the roots.
        let root_or_not = |node: usize| Candidate {
            node: node as u32,
            scope: NONE,
            value: f64::from(u8::from(is_root(node))),
        };
        let eligible = (0..dendrogram.len()).filter(is_eligible);
        let mut candidates = Array::collect(self.store, eligible.map(root_or_not))?;
        let mut best_values = Array::filled(self.store, dendrogram.len(), 0.0)?;
        let mut scope_of_children = Array::filled(self.store, dendrogram.len(), NONE)?;
        let mut scopes = Vec::new();
        let mut types = Vec::new();
        while !candidates.is_empty() {
            let taken = take_best(dendrogram, &mut candidates, &mut scope_of_children);
            scopes = self.open_scopes(&taken, &scopes, &mut types)?;
            self.score(&mut candidates, &scopes, &contrast)?;
            self.zero_where_parts_are_better(&mut candidates, &mut best_values);
        }
        Ok(types)
    }

    /// Makes a scope of each cluster that a level has taken, and a type of each that is no heap and no union.
    fn open_scopes(
        &self,
        taken: &[Candidate],
        outer_scopes: &[Scope],
        types: &mut Vec<ChosenType>,
    ) -> Result<Vec<Scope>> {
        let mut scopes = parallel::map(taken.len(), |place| {
            let outer = outer_scopes.get(taken[place].scope as usize);
            Ok(Scope {
                context: Context::new(self.clustering, taken[place].node as usize),
                innermost_type: outer.and_then(|outer| outer.innermost_type),
                types_above: outer.map_or(0, |outer| outer.types_above),
                core: None,
            })
        })?;
        let Clustering { signatures, dendrogram, .. } = self.clustering;
        for scope in &mut scopes {
            let node = scope.context.node;
            let share_of_dump = dendrogram.size(node) / signatures.instances as f64;
            let measures = &self.measures[node];
            if self.hyperparameters.is_heap(measures, share_of_dump) {
                continue;
            }
            scope.core = self.core_of(node);
            let is_nearly_all =
                |core| dendrogram.size(core) > LARGEST_SHARE * dendrogram.size(node);
            // One kind with a few strangers is no union, and no later level could take that kind.
            if !self.hyperparameters.is_union(measures) || scope.core.is_some_and(is_nearly_all) {
                let parent = scope.innermost_type.replace(types.len() as u32);
                types.push(ChosenType { node, parent });
                // A type of the whole dump has told no instance from another.
                scope.types_above += u32::from(share_of_dump <= NEARLY_ALL);
            }
        }
        Ok(scopes)
    }

    /// The largest compact cluster within a node, if it holds most of it.
    fn core_of(&self, node: usize) -> Option<usize> {
        let dendrogram = &self.clustering.dendrogram;
        let holds_most = |&part: &usize| dendrogram.size(part) > dendrogram.size(node) / 2.0;
        std::iter::successors(Some(node), |&outer| dendrogram.children(outer).find(holds_most))
            .find(|&part| self.measures[part].strict_unity >= 1.0)
    }

    fn score(
        &self,
        candidates: &mut [Candidate],
        scopes: &[Scope],
        contrast: &(impl Fn(usize, &Context) -> Contrast + Sync),
    ) -> Result<()> {
        let dendrogram = &self.clustering.dendrogram;
        let value = |node: usize, scope: &Scope| {
            let size = dendrogram.size(node);
            if size > LARGEST_SHARE * dendrogram.size(scope.context.node) {
                return 0.0;
            }
            if scope.core == Some(node) {
                return f64::INFINITY;
            }
            let measures = &self.measures[node];
            size * self.hyperparameters.score(&Evidence {
                measures,
                contrast: contrast(node, &scope.context),
                closeness: (dendrogram.merge_similarity(node) / measures.cohesion).min(1.0),
                size,
                depth: scope.types_above,
            })
        };
        let piece_size = (candidates.len() / 4096).max(128);
        parallel::each(candidates.chunks_mut(piece_size), Default::default, |(), _, piece| {
            for candidate in piece {
                candidate.value = value(candidate.node as usize, &scopes[candidate.scope as usize]);
            }
            Ok(())
        })
    }

    /// From the leaves up: a candidate keeps its value only if that beats the best choice below it.
    fn zero_where_parts_are_better(&self, candidates: &mut [Candidate], best_values: &mut [f64]) {
        for candidate in candidates {
            let node = candidate.node as usize;
            let children = self.clustering.dendrogram.children(node);
            let best_below: f64 = children.map(|child| best_values[child]).sum();
            best_values[node] = candidate.value.max(best_below);
            let is_compact = self.measures[node].strict_unity >= 1.0;
            let needed_share = if is_compact { self.hyperparameters.whole_over_parts } else { 1.0 };
            if candidate.value <= needed_share * best_below {
                candidate.value = 0.0;
            }
        }
    }
}

/// From the roots down: takes the topmost candidates with a value. Only those below them remain
/// candidates, each with the place of the one above it as its scope.
fn take_best(
    dendrogram: &Dendrogram,
    candidates: &mut Array<Candidate>,
    scope_of_children: &mut [u32],
) -> Vec<Candidate> {
    let mut taken = Vec::new();
    for candidate in candidates.iter_mut().rev() {
        let node = candidate.node as usize;
        let scope = dendrogram.parent(node).map_or(NONE, |parent| scope_of_children[parent]);
        scope_of_children[node] = scope;
        if scope == NONE && candidate.value > 0.0 {
            scope_of_children[node] = taken.len() as u32;
            taken.push(*candidate);
        }
        candidate.scope = scope;
    }
    candidates.retain(|candidate| candidate.scope != NONE);
    // At the next level, nothing above its candidates is taken yet.
    taken.iter().for_each(|context| scope_of_children[context.node as usize] = NONE);
    taken
}

/// For each node, the innermost type that holds it, or [`NONE`].
pub(super) fn innermost_types(
    store: &Store,
    dendrogram: &Dendrogram,
    types: &[ChosenType],
) -> Result<Array<u32>> {
    let mut innermost = Array::filled(store, dendrogram.len(), NONE)?;
    (0..).zip(types).for_each(|(number, chosen)| innermost[chosen.node] = number);
    for node in (0..dendrogram.len()).rev() {
        if let Some(parent) = dendrogram.parent(node).filter(|_| innermost[node] == NONE) {
            innermost[node] = innermost[parent];
        }
    }
    Ok(innermost)
}
