//! From an ingested dump to its types, by either method.

use crate::cluster::{linkage, modularity};
use crate::error::{Error, Result};
use crate::ingest::Dataset;
use crate::job::Job;
use crate::matrix::emphasis::Emphasis;
use crate::matrix::full::{Graph, Similarities};
use crate::matrix::reduce::{Scale, ratio_threshold};
use crate::matrix::{Scope, Signatures};
use crate::options::{Method, Options};
use crate::select::{Types, density, levels};

/// Raise it when a method changes, so that stored types are found again.
const REVISION: u32 = 2;

/// A hash of all that the types depend on beside the input.
fn settings(options: &Options, emphasis: &Emphasis) -> u64 {
    let Options {
        method, reduce, top_level, similarity, resolution, self_links, cut_ratio, ..
    } = options;
    let all = (
        (env!("CARGO_PKG_VERSION"), REVISION),
        method,
        reduce,
        top_level,
        similarity,
        resolution,
        self_links,
        cut_ratio,
        emphasis,
    );
    xxhash_rust::xxh3::xxh3_64(format!("{all:?}").as_bytes())
}

/// Finds the types, unless the work directory has them for these options.
pub(super) fn discover(job: &Job<'_>, dataset: &Dataset, emphasis: &Emphasis) -> Result<Types> {
    let settings = settings(job.options, emphasis);
    if let Some(types) = Types::find(&job.store)?.filter(|types| types.settings == settings) {
        job.stage("select", None);
        return Ok(types);
    }
    job.stage("matrix", None);
    let (signatures, draft);
    match job.options.method {
        Method::Auto => {
            signatures = Signatures::new(job, dataset, Scope::BothWays, emphasis)?;
            let linkage = linkage::cluster(job, &signatures)?;
            job.stage("select", None);
            draft = levels::select(job, &signatures, &linkage)?;
        }
        Method::Paper => {
            signatures = Signatures::new(job, dataset, Scope::Outgoing, emphasis)?;
            let hierarchy = modularity::cluster(job, || paper_graph(job, &signatures))?;
            job.stage("select", None);
            draft = density::select(job, &hierarchy)?;
        }
    }
    Types::write(job, dataset.vocabulary(), &signatures, &draft, settings)?;
    Types::find(&job.store)?.ok_or_else(|| Error::Work {
        path: job.store.path().to_owned(),
        message: "its files are being removed".into(),
    })
}

/// The paper's similarity matrix, less the links below the cut ratio.
pub(super) fn paper_graph(job: &Job<'_>, signatures: &Signatures) -> Result<Graph> {
    job.stage("matrix", Some(signatures.len() as u64));
    let graph = Similarities::new(job, signatures)?
        .graph(job, job.store.free_space().unwrap_or(u64::MAX))?;
    match job.options.cut_ratio {
        0.0 => Ok(graph),
        ratio => graph.reduced(&job.store, Scale::Instances, |runs| ratio_threshold(runs, ratio)),
    }
}
