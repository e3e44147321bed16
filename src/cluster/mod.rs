//! Hierarchical agglomerative clustering: signatures in, a hierarchy of clusters out.
//!
//! A *signature* is a distinct set of features (properties and some values), with the number of
//! instances that have exactly that set. Each is a sparse vector, and similarity is cosine. In this
//! folder, a *node* is a cluster's number in a hierarchy. [`crate::select`] then decides which of
//! the clusters are types.
//!
//! # The default method: average linkage
//!
//! Let v(i) be the unit vector of instance i, and V(A) the sum of v(i) over a cluster A. The method
//! greedily merges the two clusters with the highest mean cosine between their instances,
//!
//! ```text
//! similarity(A, B) = V(A) · V(B) / (|A| |B|)
//! ```
//!
//! until no two clusters reach 0.01.
//!
//! | module | job |
//! |---|---|
//! | [`seeds`] | groups rare signatures around common ones, which gives the [`Leaves`] |
//! | [`linkage`] | merges many clusters approximately, in parallel passes |
//! | [`matching`] | decides which clusters merge in one such pass |
//! | [`chain`] | merges the last clusters exactly |
//! | [`dendrogram`] | holds the result, a [`Dendrogram`] |
//!
//! # The paper's method: modularity
//!
//! The paper is Lutov et al., "StaTIX: Statistical Type Inference on Linked Data" (2018). Its
//! method greedily maximises the modularity of the similarity graph,
//!
//! ```text
//! Q = Σ over clusters C of [ inner(C) / D − γ (degree(C) / D)² ]
//! ```
//!
//! Here inner(C) is the weight of the arcs within C, degree(C) the weight of all arcs that start in
//! C, D the sum of all degrees, and γ the resolution.
//!
//! | module | job |
//! |---|---|
//! | [`modularity`] | finds the nodes whose maximal modularity gain is mutual |
//! | [`ties`] | turns those into clusters, which may overlap (AggHash, the paper's Algorithm 2) |
//! | [`folding`] | replaces each cluster by one node of the graph |
//! | [`hierarchy`] | holds the result, a [`Hierarchy`] |

mod chain;
mod dendrogram;
mod folding;
mod hierarchy;
pub(crate) mod linkage;
mod matching;
pub(crate) mod modularity;
#[cfg(test)]
mod oracle;
mod seeds;
mod ties;

pub(crate) use dendrogram::Dendrogram;
pub(crate) use hierarchy::Hierarchy;
pub(crate) use seeds::Leaves;
