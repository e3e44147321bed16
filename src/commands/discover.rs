//! From an ingested dump to its types, by either method.

use crate::cluster::{Leaves, linkage, modularity};
use crate::error::Result;
use crate::ingest::{Attributes, Dataset, SplitProfiles, resolve_anonymous_classes};
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::matrix::full::{Similarities, SimilarityGraph};
use crate::matrix::reduce::{Scale, ratio_threshold};
use crate::matrix::{ExtraFeatures, Scope, Signatures};
use crate::options::{Method, Options};
use crate::select::attributes::telling_values;
use crate::select::auto::{self, Clustering, Hyperparameters};
use crate::select::{Types, density, stated};

/// Raise it when a method changes, so that stored types are found again.
const REVISION: u32 = 5;

/// A hash of all that the types depend on beside the input.
fn settings(options: &Options, property_weights: &PropertyWeights) -> u64 {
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
        property_weights,
        options.uses_values(),
    );
    xxhash_rust::xxh3::xxh3_64(format!("{all:?}").as_bytes())
}

/// Finds the types, unless the work directory has them for these options.
pub(super) fn discover(
    job: &Job<'_>,
    dataset: &Dataset,
    property_weights: &PropertyWeights,
) -> Result<Types> {
    let settings = settings(job.options, property_weights);
    if let Some(types) =
        Types::find(&job.store, dataset)?.filter(|types| types.settings == settings)
    {
        job.stage("select", None);
        return Ok(types);
    }
    job.stage("matrix", None);
    let (signatures, mut selection) = match job.options.method {
        Method::Auto => {
            let (clustering, _) = cluster(job, dataset, property_weights)?;
            job.stage("select", None);
            let selection = auto::select(&job.store, &clustering, &Hyperparameters::default())?;
            let signatures = clustering.signatures;
            (
                signatures,
                if job.options.top_level { selection.top_level(&job.store)? } else { selection },
            )
        }
        Method::Paper => {
            let signatures = Signatures::new(job, dataset, Scope::Outgoing, property_weights)?;
            let hierarchy = modularity::cluster(job, || paper_graph(job, &signatures))?;
            job.stage("select", None);
            (signatures, density::select(job, &hierarchy)?)
        }
        Method::Stated => {
            let resolved = resolve_anonymous_classes(job, dataset)?;
            let dataset = resolved.as_ref().map_or(dataset, |variants| &variants.dataset);
            let signatures = Signatures::with(
                job,
                dataset,
                Scope::BothWays,
                ExtraFeatures::Classes,
                property_weights,
            )?;
            job.stage("select", None);
            let selection = stated::select(job, dataset, &signatures)?;
            (signatures, selection)
        }
    };
    // Under the preset a label is no property, and a great many items have nothing else.
    if job.options.direct_claims && job.options.method != Method::Stated {
        selection = selection.without_featureless(&job.store, &signatures)?;
    }
    Types::write(job, dataset.vocabulary(), &signatures, &selection, None, settings)?;
    Types::find(&job.store, dataset)?.ok_or_else(|| job.store.vanished())
}

/// The default method's clustering. If values are among the features, its signatures are those of the
/// variants' profiles.
pub(crate) fn cluster(
    job: &Job<'_>,
    dataset: &Dataset,
    property_weights: &PropertyWeights,
) -> Result<(Clustering, Option<SplitProfiles>)> {
    let store = &job.store;
    let mut signatures = Signatures::new(job, dataset, Scope::BothWays, property_weights)?;
    let mut leaves = Leaves::new(store, &signatures)?;
    let mut variants = None;
    if job.options.values {
        let attributes = Attributes::open(store, dataset)?;
        let leaf_of_node = |node: usize| {
            leaves.of_signature[signatures.of(dataset.profiles.of_nodes()[node]).index()]
        };
        let values =
            telling_values(dataset, &attributes.count(job, leaf_of_node)?, property_weights)?;
        if !values.is_empty() {
            SplitProfiles::write(job, dataset, &attributes, &values)?;
            let split = SplitProfiles::find(store, dataset)?.ok_or_else(|| store.vanished())?;
            let values = ExtraFeatures::Values(&split);
            signatures =
                Signatures::with(job, &split.dataset, Scope::BothWays, values, property_weights)?;
            leaves = Leaves::new(store, &signatures)?;
            variants = Some(split);
        }
    }
    let dendrogram = linkage::cluster(job, &signatures, &leaves)?;
    Ok((Clustering { signatures, leaves, dendrogram }, variants))
}

/// The paper's similarity matrix, less the links below the cut ratio.
pub(super) fn paper_graph(job: &Job<'_>, signatures: &Signatures) -> Result<SimilarityGraph> {
    job.stage("matrix", Some(signatures.len() as u64));
    let graph = Similarities::new(job, signatures)?
        .graph(job, job.store.free_space().unwrap_or(u64::MAX))?;
    match job.options.cut_ratio {
        0.0 => Ok(graph),
        ratio => graph.reduced(&job.store, Scale::Instances, |runs| ratio_threshold(runs, ratio)),
    }
}
