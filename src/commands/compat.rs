//! What the original StaTIX program does beyond [`infer`](crate::infer).

use std::path::{Path, PathBuf};

use super::discover::{discover, paper_graph};
use super::session::Session;
use crate::error::{Error, Result};
use crate::ingest::{Dataset, InstanceTable, Needs};
use crate::matrix::hints::is_weight;
use crate::matrix::{Features, Scope, Signatures};
use crate::matrix::{WeightTable, sample};
use crate::options::{Method, Options};
use crate::runtime::progress::Progress;
use crate::write::network::NetworkIds;
use crate::write::{Destinations, Writer, clusters, hints};

/// The files to write, and the original program's own settings.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// `-o`: the types, as `.cnl`.
    pub clusters: Option<PathBuf>,
    /// `-n`: each instance's id and name.
    pub names: Option<PathBuf>,
    /// `-e`: the stated classes, as `.cnl`.
    pub truth: Option<PathBuf>,
    /// `-l`: the class of each line of `truth`.
    pub truth_labels: Option<PathBuf>,
    /// `-p`: the similarity graph of the instances, as `.rcg`.
    pub network: Option<PathBuf>,
    /// `-b -`: a file for hints that are made for this input, and then used.
    pub hints: Option<PathBuf>,
    /// `-b -N`: the number of marks that those hints are rounded to.
    pub marks: Option<u32>,
    /// `-b --`: gives those hints, in place of the stated classes. It gets the properties with
    /// their numbers of statements, the most frequent first, and returns a weight for some.
    pub ask: Option<Ask>,
    /// `-f`: whether instances without a stated class are left out of `clusters`.
    pub filter: bool,
    /// `-w`: whether each instance is linked to itself.
    pub self_links: bool,
    /// `-c`: drops the links below `min + cut_ratio · (mean − min)` at both their ends.
    pub cut_ratio: f64,
}

/// See [`Request::ask`].
pub type Ask = fn(&[(&str, u64)]) -> Vec<(String, f64)>;

/// Runs the paper's method on `input`, whatever [`Options::method`] says.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let (dump, truth) = (folder.path().join("dump.ttl"), folder.path().join("truth.cnl"));
/// std::fs::write(&dump, "<a:ada> a <a:Person> . <a:bath> a <a:Town> . <a:alan> a <a:Person> .")?;
/// let mut request = statix::compat::Request::default();
/// request.truth = Some(truth.clone());
/// statix::compat::run(&dump, &request, &statix::Options::default(), &())?;
/// assert!(std::fs::read_to_string(truth)?.ends_with("0 2\n1\n"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn run(
    input: &Path,
    request: &Request,
    options: &Options,
    progress: &dyn Progress,
) -> Result<()> {
    let options = Options {
        method: Method::Paper,
        self_links: request.self_links,
        cut_ratio: request.cut_ratio,
        ..options.clone()
    };
    let paths = [
        &request.hints,
        &request.names,
        &request.truth,
        &request.truth_labels,
        &request.network,
        &request.clusters,
    ];
    let session = Session::open(&[input], paths.into_iter().flatten(), &options, progress)?;
    let (job, store) = (&session.job, &session.job.store);
    session.run(Needs::PROPERTIES, |dataset| {
        let (table, ids) =
            (InstanceTable::open(store, dataset)?, NetworkIds::new(dataset, request.filter)?);
        table.check_names()?;
        let weights = if request.hints.is_some() {
            make_hints(&session, dataset, request)?
        } else {
            session.hints.clone()
        };
        let property_weights = session.property_weights(weights.clone())?;
        let types = request
            .clusters
            .as_ref()
            .map(|_| discover(job, dataset, &property_weights))
            .transpose()?;

        job.stage("write", None);
        let (mut files, mut destinations) = (Destinations::new(store), session.destinations.iter());
        let mut write = |path: &Option<PathBuf>, fill: &dyn Fn(&mut Writer) -> Result<()>| {
            path.as_ref()
                .and_then(|_| destinations.next())
                .map_or(Ok(()), |to| files.write(to, fill))
        };
        let count = |all: bool| {
            let profiles =
                dataset.profiles.ids().filter(|&profile| all || dataset.is_typed(profile));
            profiles.map(|profile| dataset.profiles.count(profile)).sum()
        };
        write(&request.hints, &|out| hints::write(&weights, out))?;
        write(&request.names, &|out| ids.write_names(job, &table, out))?;
        write(&request.truth, &|out| {
            clusters::write(store, table.members_of_classes()?.view(), count(false), out)
        })?;
        write(&request.truth_labels, &|out| clusters::write_labels(dataset.vocabulary(), out))?;
        write(&request.network, &|out| {
            let signatures = Signatures::new(job, dataset, Scope::Outgoing, &property_weights)?;
            ids.write_network(job, &table, &signatures, &paper_graph(job, &signatures)?, out)
        })?;
        if let Some(types) = &types {
            let members = table.members(types.list.len(), |profile| {
                let kept = !request.filter || dataset.is_typed(profile);
                types.numbers(profile).filter(move |_| kept)
            })?;
            write(&request.clusters, &|out| {
                clusters::write(store, members.view(), count(!request.filter), out)
            })?;
        }
        files.publish()
    })
}

fn make_hints(session: &Session<'_>, dataset: &Dataset, request: &Request) -> Result<WeightTable> {
    let mut weights = if let Some(ask) = request.ask {
        let features = Features::new(dataset.vocabulary(), Scope::Outgoing, |_| true);
        let iris = features.list.iter().map(|feature| dataset.vocabulary().term(feature.term));
        let mut properties: Vec<(&str, u64)> =
            iris.zip(features.statements.iter().copied()).collect();
        properties.sort_by_key(|&(_, statements)| std::cmp::Reverse(statements));
        ask(&properties).into_iter().filter(|&(_, weight)| is_weight(weight)).collect()
    } else {
        let learned = sample::learn(&session.job, dataset)?;
        if learned.is_empty() {
            return Err(Error::input(
                &session.sources[0].name,
                "it states no classes to derive hints from; give -b a file",
            ));
        }
        learned
    };
    let marks = f64::from(request.marks.unwrap_or(10_000).max(1));
    weights
        .values_mut()
        .filter(|weight| **weight > 0.0)
        .for_each(|weight| *weight = (*weight * marks).round().max(1.0) / marks);
    Ok(weights)
}
