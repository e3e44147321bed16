//! Runs the steps of the default method's selection, which the [parent module](super) describes: a
//! dendrogram of clusters in, nested types and their members out.

use super::clustering::Clustering;
use super::contrast::Contrast;
use super::hyperparameters::Hyperparameters;
use super::levels::Chooser;
use super::measures::Measures;
use super::{assign, nesting};
use crate::error::Result;
use crate::select::Selection;
use crate::store::Store;

pub(crate) fn select(
    store: &Store,
    clustering: &Clustering,
    hyperparameters: &Hyperparameters,
) -> Result<Selection> {
    let measures = Measures::of_each_node(store, clustering)?;
    let chooser = Chooser { store, clustering, measures: &measures, hyperparameters };
    let mut types = chooser.choose(|node, context| Contrast::new(clustering, node, context))?;
    nesting::lift_misplaced_types(clustering, &mut types)?;
    assign::assign(store, clustering, &types)
}
