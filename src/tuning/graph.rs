//! A graph that is clustered once, and then selected from with many settings.

use std::path::Path;
use std::sync::{Mutex, OnceLock};

use foldhash::HashMap;

use super::truth::{Match, Scores, Truth};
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
    measures: Array<Measures>,
    truth: Truth,
    /// By node and context, and by node: what no setting changes.
    contrasts: Mutex<HashMap<[usize; 2], Contrast>>,
    matches: Vec<OnceLock<Match>>,
    job: Job<'a>,
}

impl<'a> Graph<'a> {
    pub fn load(file: &Path, options: &'a Options) -> Result<Self> {
        let job = Job::open(options, Access::Exclusive, &())?;
        let sources = Source::list_inputs(&[file], options)?;
        let (clustering, measures, truth) = job.run(|| -> Result<_> {
            let ingest = Ingest { job: &job, sources: &sources, needs: Needs::ATTRIBUTES };
            ingest.prepare()?;
            let dataset = ingest.run()?;
            let (clustering, variants) =
                discover::cluster(&job, &dataset, &PropertyWeights::default())?;
            let known = variants.as_ref().map_or(&dataset, |variants| &variants.dataset);
            let truth = Truth::new(&job.store, known, &clustering.signatures)?;
            let measures = Measures::of_each_node(&job.store, &clustering)?;
            Ok((clustering, measures, truth))
        })?;
        let matches = measures.iter().map(|_| OnceLock::new()).collect();
        Ok(Self { clustering, measures, truth, contrasts: Mutex::default(), matches, job })
    }

    /// The scores of the types that `infer` would write.
    pub fn scores(&self, setting: &Hyperparameters) -> Result<Scores> {
        let selection =
            self.job.run(|| auto::select(&self.job.store, &self.clustering, setting))?;
        let mut members = vec![Vec::new(); selection.parents.len()];
        for (signature, types) in (0..).zip(selection.members.view().iter()) {
            types.iter().for_each(|&number| members[number as usize].push(signature));
        }
        members.sort_unstable();
        members.dedup();
        let matches: Vec<Match> =
            members.into_iter().map(|members| self.truth.compare(members.into_iter())).collect();
        Ok(self.truth.scores(matches.iter()))
    }

    /// The scores of the chosen clusters as they are.
    pub fn quick_scores(&self, setting: &Hyperparameters) -> Result<Scores> {
        let chooser = Chooser {
            store: &self.job.store,
            clustering: &self.clustering,
            measures: &self.measures,
            hyperparameters: setting,
        };
        let contrast = |node: usize, context: &Context| {
            let compute = || Contrast::new(&self.clustering, node, context);
            *lock(&self.contrasts).entry([node, context.node]).or_insert_with(compute)
        };
        let types = self.job.run(|| chooser.choose(contrast))?;
        let matches = types
            .iter()
            .map(|chosen| self.matches[chosen.node].get_or_init(|| self.compare_node(chosen.node)));
        Ok(self.truth.scores(matches))
    }

    fn compare_node(&self, node: usize) -> Match {
        let Clustering { leaves, dendrogram, .. } = &self.clustering;
        let mut signatures = Vec::new();
        let mut open = vec![node];
        while let Some(node) = open.pop() {
            open.extend(dendrogram.children(node));
            if node < leaves.len() {
                signatures.extend_from_slice(leaves.members.view().row(node));
            }
        }
        self.truth.compare(signatures.into_iter())
    }
}
