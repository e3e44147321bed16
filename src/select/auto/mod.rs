//! The default method's selection: a dendrogram in, nested types and their members out.
//!
//! | step | module |
//! |---|---|
//! | measure each cluster by itself | [`measures`] |
//! | compare a cluster with the rest of a larger one | [`contrast`] |
//! | turn both into scores | [`hyperparameters`] |
//! | choose the best clusters, level by level | [`levels`] |
//! | move a type out of a supertype that it has nothing in common with | [`nesting`] |
//! | give each signature the type that explains it best | [`assign`], with [`mixture`] and [`overlap`] |

mod assign;
mod contrast;
mod hyperparameters;
mod levels;
mod measures;
mod mixture;
mod nesting;
mod overlap;

#[cfg(feature = "tuning")]
pub(crate) use self::contrast::Context;
pub(crate) use self::contrast::Contrast;
pub(crate) use self::hyperparameters::Hyperparameters;
pub(crate) use self::levels::Chooser;
pub(crate) use self::measures::Measures;
use super::Selection;
use crate::cluster::{Dendrogram, Leaves};
use crate::error::Result;
use crate::matrix::Signatures;
use crate::store::Store;

/// What clustering hands to selection.
pub(crate) struct Clustering {
    pub signatures: Signatures,
    pub leaves: Leaves,
    pub dendrogram: Dendrogram,
}

pub(crate) fn select(
    store: &Store,
    clustering: &Clustering,
    hyperparameters: &Hyperparameters,
) -> Result<Selection> {
    let measures = Measures::of_each_node(store, clustering)?;
    let chooser = Chooser { store, clustering, measures: &measures, hyperparameters };
    let mut types = chooser.choose(|node, context| Contrast::new(clustering, node, context))?;
    let innermost = levels::innermost_types(store, &clustering.dendrogram, &types)?;
    nesting::lift_strangers(clustering, &mut types)?;
    assign::assign(store, clustering, &types, &innermost)
}

#[cfg(test)]
impl Clustering {
    /// From each signature's features and instances. The signatures are the first nodes.
    fn for_test(signatures: &[(Vec<u32>, u64)]) -> Self {
        let options = crate::Options::default();
        let job = crate::job::Job::open(&options, crate::store::Access::Exclusive, &()).unwrap();
        let signatures = Signatures::for_test(&job.store, signatures);
        let leaves = Leaves::new(&job.store, &signatures).unwrap();
        let dendrogram = crate::cluster::linkage::cluster(&job, &signatures, &leaves).unwrap();
        Self { signatures, leaves, dendrogram }
    }
}
