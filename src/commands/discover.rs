//! Goes from an ingested dump to its types, by running the stages `matrix`, `cluster` and `select`.
//!
//! All methods work on *signatures*: the distinct sets of features that instances have.
//!
//! | method | features | clustering |
//! |---|---|---|
//! | `auto` | outgoing and incoming properties, and some values | average linkage |
//! | `paper` | outgoing properties | by modularity, as in the StaTIX paper |
//! | `stated` | properties and classes | none: each stated class is a type |
//!
//! The types are stored in the work directory, and a later job with the same options reuses them.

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
use crate::select::{Selection, Types, density, stated};
use crate::store::{Provenance, if_current};

/// Raise this when a method changes, so that stored types are computed anew.
const REVISION: u32 = 5;

/// A hash of all that the types depend on beside the input.
fn types_provenance(options: &Options, property_weights: &PropertyWeights) -> Provenance {
    let Options {
        method, reduce, top_level, similarity, resolution, self_links, cut_ratio, ..
    } = options;
    Provenance::of(&(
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
    ))
}

/// Finds the types, unless the work directory has them for these options.
pub(super) fn discover(
    job: &Job<'_>,
    dataset: &Dataset,
    property_weights: &PropertyWeights,
) -> Result<Types> {
    let provenance = types_provenance(job.options, property_weights);
    if let Some(types) = if_current(Types::find(&job.store, dataset)?, provenance) {
        job.stage("select", None);
        return Ok(types);
    }
    job.stage("matrix", None);
    let (signatures, mut selection) = match job.options.method {
        Method::Auto => select_by_default_method(job, dataset, property_weights)?,
        Method::Paper => select_by_paper(job, dataset, property_weights)?,
        Method::Stated => select_stated_classes(job, dataset, property_weights)?,
    };
    // With the Wikidata preset a label is not a property, and a great many entities have nothing
    // else. They stay untyped.
    if job.options.direct_claims && job.options.method != Method::Stated {
        selection = selection.without_featureless(&job.store, &signatures)?;
    }
    Types::write(job, dataset.vocabulary(), &signatures, &selection, None, provenance)?;
    Types::find(&job.store, dataset)?.ok_or_else(|| job.store.vanished_error())
}

fn select_by_default_method(
    job: &Job<'_>,
    dataset: &Dataset,
    property_weights: &PropertyWeights,
) -> Result<(Signatures, Selection)> {
    let (clustering, _) = cluster(job, dataset, property_weights)?;
    job.stage("select", None);
    let mut selection = auto::select(&job.store, &clustering, &Hyperparameters::default())?;
    if job.options.top_level {
        selection = selection.top_level(&job.store)?;
    }
    Ok((clustering.signatures, selection))
}

fn select_by_paper(
    job: &Job<'_>,
    dataset: &Dataset,
    property_weights: &PropertyWeights,
) -> Result<(Signatures, Selection)> {
    let signatures = Signatures::new(job, dataset, Scope::Outgoing, property_weights)?;
    let hierarchy = modularity::cluster(job, || paper_graph(job, &signatures))?;
    job.stage("select", None);
    Ok((signatures, density::select(job, &hierarchy)?))
}

fn select_stated_classes(
    job: &Job<'_>,
    dataset: &Dataset,
    property_weights: &PropertyWeights,
) -> Result<(Signatures, Selection)> {
    let resolved = resolve_anonymous_classes(job, dataset)?;
    let dataset = resolved.as_ref().map_or(dataset, |resolved| &resolved.dataset);
    let signatures =
        Signatures::with(job, dataset, Scope::BothWays, ExtraFeatures::Classes, property_weights)?;
    job.stage("select", None);
    let selection = stated::select(job, dataset, &signatures)?;
    Ok((signatures, selection))
}

/// The default method's clustering.
///
/// The instances are first grouped by their properties, into the leaves of the hierarchy. Values
/// that these groups predict well then become further features, and the leaves are made again.
/// Ingest's groups of equal instances, the profiles, must be split by those values. The signatures
/// then refer to the split profiles, which are returned too.
pub(crate) fn cluster(
    job: &Job<'_>,
    dataset: &Dataset,
    property_weights: &PropertyWeights,
) -> Result<(Clustering, Option<SplitProfiles>)> {
    let store = &job.store;
    let mut signatures = Signatures::new(job, dataset, Scope::BothWays, property_weights)?;
    let mut leaves = Leaves::new(store, &signatures)?;
    let mut split_profiles = None;
    if job.options.values {
        let attributes = Attributes::open(store, dataset)?;
        let leaf_of_node = |node: usize| {
            leaves.of_signature[signatures.of(dataset.profiles.of_nodes()[node]).index()]
        };
        let values =
            telling_values(dataset, &attributes.count(job, leaf_of_node)?, property_weights)?;
        if !values.is_empty() {
            SplitProfiles::write(job, dataset, &attributes, &values)?;
            let split =
                SplitProfiles::find(store, dataset)?.ok_or_else(|| store.vanished_error())?;
            let extra = ExtraFeatures::Values(&split);
            signatures =
                Signatures::with(job, &split.dataset, Scope::BothWays, extra, property_weights)?;
            leaves = Leaves::new(store, &signatures)?;
            split_profiles = Some(split);
        }
    }
    let dendrogram = linkage::cluster(job, &signatures, &leaves)?;
    Ok((Clustering { signatures, leaves, dendrogram }, split_profiles))
}

/// The paper's similarity matrix, without the weak links that the option `cut_ratio` drops.
pub(super) fn paper_graph(job: &Job<'_>, signatures: &Signatures) -> Result<SimilarityGraph> {
    job.stage("matrix", Some(signatures.len() as u64));
    let graph = Similarities::new(job, signatures)?
        .graph(job, job.store.free_space().unwrap_or(u64::MAX))?;
    match job.options.cut_ratio {
        0.0 => Ok(graph),
        ratio => graph.reduced(&job.store, Scale::Instances, |runs| ratio_threshold(runs, ratio)),
    }
}
