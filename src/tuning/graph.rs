//! One RDF graph for tuning. It is read and clustered once. After that, weights for type selection
//! go in, and the [`Scores`] of the types that they select come out.
//!
//! A *node* is a cluster's number in the dendrogram, and a *signature* is a distinct set of
//! features. A node's [`Measures`] and its [`Contrast`] with a larger cluster, its *context*, are
//! the statistics that selection weighs. They are cached, as thousands of weightings are tried.

use std::path::Path;
use std::sync::{Mutex, OnceLock};

use foldhash::HashMap;

use super::truth::{Scores, Truth, TypeMatch};
use crate::commands::discover;
use crate::error::Result;
use crate::ingest::{Ingest, Needs};
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::options::Options;
use crate::read::Source;
use crate::runtime::parallel::lock;
use crate::select::auto::{
    self, Chooser, Clustering, Context, Contrast, Hyperparameters, Measures,
};
use crate::store::{Access, Array};

pub(super) struct Graph<'a> {
    clustering: Clustering,
    /// The measures of each node.
    measures: Array<Measures>,
    truth: Truth,
    /// The contrasts that have been computed, under the key `[node, node of its context]`.
    contrast_cache: Mutex<HashMap<[usize; 2], Contrast>>,
    /// For each node that has been chosen as a type, how it matches the classes.
    match_cache: Vec<OnceLock<TypeMatch>>,
    job: Job<'a>,
}

impl<'a> Graph<'a> {
    pub fn load(file: &Path, options: &'a Options) -> Result<Self> {
        let job = Job::open(options, Access::Exclusive, &())?;
        let sources = Source::list_inputs(&[file], options)?;
        let (clustering, truth) = job.run(|| cluster_with_truth(&job, &sources))?;
        let measures = job.run(|| Measures::of_each_node(&job.store, &clustering))?;
        let match_cache = measures.iter().map(|_| OnceLock::new()).collect();
        Ok(Self { clustering, measures, truth, contrast_cache: Mutex::default(), match_cache, job })
    }

    /// The scores of the types that `infer` would write.
    pub fn exact_scores(&self, hyperparameters: &Hyperparameters) -> Result<Scores> {
        let selection =
            self.job.run(|| auto::select(&self.job.store, &self.clustering, hyperparameters))?;
        let mut signatures_by_type = vec![Vec::new(); selection.parents.len()];
        for (signature, types) in (0..).zip(selection.members.view().iter()) {
            for &number in types {
                signatures_by_type[number as usize].push(signature);
            }
        }
        // Of several types with the same members, `infer` writes only one.
        signatures_by_type.sort_unstable();
        signatures_by_type.dedup();
        let matches: Vec<TypeMatch> =
            signatures_by_type.iter().map(|signatures| self.truth.match_type(signatures)).collect();
        Ok(self.truth.scores(matches.iter()))
    }

    /// The scores of the chosen clusters as they are, before instances are reassigned among them.
    pub fn quick_scores(&self, hyperparameters: &Hyperparameters) -> Result<Scores> {
        let chooser = Chooser {
            store: &self.job.store,
            clustering: &self.clustering,
            measures: &self.measures,
            hyperparameters,
        };
        let cached_contrast = |node: usize, context: &Context| {
            let compute = || Contrast::new(&self.clustering, node, context);
            *lock(&self.contrast_cache).entry([node, context.node]).or_insert_with(compute)
        };
        let types = self.job.run(|| chooser.choose(cached_contrast))?;
        let matches = types.iter().map(|chosen| {
            let compute = || self.truth.match_type(&self.signatures_in(chosen.node));
            self.match_cache[chosen.node].get_or_init(compute)
        });
        Ok(self.truth.scores(matches))
    }

    /// The signatures of all leaves below a node.
    fn signatures_in(&self, node: usize) -> Vec<u32> {
        let Clustering { leaves, dendrogram, .. } = &self.clustering;
        let mut signatures = Vec::new();
        let mut stack = vec![node];
        while let Some(descendant) = stack.pop() {
            stack.extend(dendrogram.children(descendant));
            if descendant < leaves.len() {
                signatures.extend_from_slice(leaves.members.view().row(descendant));
            }
        }
        signatures
    }
}

/// Reads a graph, clusters it as `infer` does, and counts the classes of each signature.
fn cluster_with_truth(job: &Job<'_>, sources: &[Source]) -> Result<(Clustering, Truth)> {
    let ingest = Ingest { job, sources, needs: Needs::ATTRIBUTES };
    ingest.prepare()?;
    let dataset = ingest.run()?;
    let (clustering, split_profiles) =
        discover::cluster(job, &dataset, &PropertyWeights::default())?;
    // If values are among the features, the signatures refer to a dataset that is split by them.
    let clustered_dataset = split_profiles.as_ref().map_or(&dataset, |split| &split.dataset);
    let truth = Truth::new(&job.store, clustered_dataset, &clustering.signatures)?;
    Ok((clustering, truth))
}
