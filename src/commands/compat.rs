//! Runs a job as the original StaTIX program does, with the files and settings that it has beyond
//! [`infer`](crate::infer). Each field of a [`Request`] stands for one of that program's flags.
//!
//! *Hints* are weights for the properties, which decide how much each counts in the similarity of
//! two instances. A `.cnl` file has one line of instance ids for each cluster.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use super::discover::{discover, paper_graph};
use super::session::{Session, Start};
use crate::error::{Error, Result};
use crate::ingest::{Dataset, InstanceTable, Needs};
use crate::matrix::hints::is_weight;
use crate::matrix::{Features, Scope, Signatures, WeightTable, sample};
use crate::options::{Method, Options};
use crate::runtime::progress::Progress;
use crate::write::formats::network::NetworkIds;
use crate::write::formats::{clusters, hints};
use crate::write::{PendingFiles, Writer};

/// Without [`Request::marks`], hints are rounded to multiples of one over this number.
const DEFAULT_MARKS: u32 = 10_000;

/// The files to write, and the original program's settings.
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
    /// `-b -N`: those hints are rounded to multiples of 1/N.
    pub marks: Option<u32>,
    /// `-b --`: a function that gives those hints, which are otherwise learned from the stated
    /// classes. It gets the properties with their numbers of statements, the most frequent first,
    /// and returns a weight for some.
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
/// # let [dump, truth] = ["dump.ttl", "truth.cnl"].map(|name| folder.path().join(name));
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
    // `write_files` writes in this order.
    let paths = [
        &request.hints,
        &request.names,
        &request.truth,
        &request.truth_labels,
        &request.network,
        &request.clusters,
    ];
    let paths: Vec<&Path> = paths.into_iter().filter_map(Option::as_deref).collect();
    let session = Session::open(Start::paths(&[input]), &paths, &options, progress)?;
    session.with_dataset(Needs::PROPERTIES, |dataset| write_files(&session, dataset, request))
}

fn write_files(session: &Session<'_>, dataset: &Dataset, request: &Request) -> Result<()> {
    let job = &session.job;
    let store = &job.store;
    let table = InstanceTable::open(store, dataset)?;
    let ids = NetworkIds::new(dataset, request.filter)?;
    table.check_names()?;
    let hint_table = if request.hints.is_some() {
        make_hints(session, dataset, request)?
    } else {
        session.hints.clone()
    };
    let weights = session.property_weights_with(hint_table.clone())?;
    let types = request.clusters.is_some().then(|| discover(job, dataset, &weights)).transpose()?;

    job.stage("write", None);
    let mut files = PendingFiles::new(store);
    // The session has one destination for each path that was requested, in the order of these
    // calls.
    let mut destinations = session.destinations.iter();
    let mut write_if_requested =
        |path: &Option<PathBuf>, fill: &dyn Fn(&mut Writer) -> Result<()>| {
            let destination = path.as_ref().and_then(|_| destinations.next());
            destination.map_or(Ok(()), |destination| files.write(destination, fill))
        };
    write_if_requested(&request.hints, &|out| hints::write(&hint_table, out))?;
    write_if_requested(&request.names, &|out| ids.write_names(job, &table, out))?;
    write_if_requested(&request.truth, &|out| {
        clusters::write(store, table.members_of_classes()?.view(), count_typed(dataset), out)
    })?;
    write_if_requested(&request.truth_labels, &|out| {
        clusters::write_labels(dataset.vocabulary(), out)
    })?;
    write_if_requested(&request.network, &|out| {
        let signatures = Signatures::new(job, dataset, Scope::Outgoing, &weights)?;
        ids.write_network(job, &table, &signatures, &paper_graph(job, &signatures)?, out)
    })?;
    if let Some(types) = &types {
        let members = table.members(types.list.len(), |profile| {
            let is_kept = !request.filter || dataset.is_typed(profile);
            types.numbers(profile).filter(move |_| is_kept)
        })?;
        let instances =
            if request.filter { count_typed(dataset) } else { dataset.profiles.instances };
        write_if_requested(&request.clusters, &|out| {
            clusters::write(store, members.view(), instances, out)
        })?;
    }
    files.publish()
}

/// Counts the instances that have a stated class.
fn count_typed(dataset: &Dataset) -> u64 {
    let typed_profiles = dataset.profiles.ids().filter(|&profile| dataset.is_typed(profile));
    typed_profiles.map(|profile| dataset.profiles.count(profile)).sum()
}

/// Asks for the hints or learns them from the stated classes, and rounds them.
fn make_hints(session: &Session<'_>, dataset: &Dataset, request: &Request) -> Result<WeightTable> {
    let mut weights = match request.ask {
        Some(ask) => ask_for_hints(dataset, ask),
        None => learn_hints(session, dataset)?,
    };
    let marks = f64::from(request.marks.unwrap_or(DEFAULT_MARKS).max(1));
    // A weight of 0 ignores the property, so no other weight is rounded to 0.
    for weight in weights.values_mut().filter(|weight| **weight > 0.0) {
        *weight = (*weight * marks).round().max(1.0) / marks;
    }
    Ok(weights)
}

fn ask_for_hints(dataset: &Dataset, ask: Ask) -> WeightTable {
    let features = Features::new(dataset.vocabulary(), Scope::Outgoing, |_| true);
    let iris = features.list.iter().map(|feature| dataset.vocabulary().term(feature.term));
    let mut properties: Vec<(&str, u64)> = iris.zip(features.statements.iter().copied()).collect();
    properties.sort_by_key(|&(_, statements)| Reverse(statements));
    ask(&properties).into_iter().filter(|&(_, weight)| is_weight(weight)).collect()
}

fn learn_hints(session: &Session<'_>, dataset: &Dataset) -> Result<WeightTable> {
    let learned = sample::learn(&session.job, dataset)?;
    if learned.is_empty() {
        let message = "it states no classes to derive hints from; give -b a file";
        return Err(Error::input(&session.sources[0].name, message));
    }
    Ok(learned)
}
