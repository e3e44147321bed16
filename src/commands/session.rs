//! A *session* is one job with its inputs listed, its outputs checked and its work directory
//! locked.
//!
//! [`Session::open`] finds every fault that can be known before the long work, whatever the job
//! [starts from](Start). [`Session::with_dataset`] then ingests the input, and
//! [`Session::write_outputs`] ends the job. The work directory holds its data in files called
//! *segments*, which a later job reuses if they are intact.

use std::path::Path;

use super::input_warnings::{InputKind, warn_about_input};
use super::steps::{Step, check_cluster_job};
use crate::describe::{DisplayNames, Labels};
use crate::error::{Error, Result};
use crate::ingest::{Dataset, Ingest, LabelUse, Needs};
use crate::job::Job;
use crate::matrix::{PropertyWeights, WeightTable, hints, sample};
use crate::options::Options;
use crate::read::Source;
use crate::report::Stats;
use crate::runtime::monitor::StageStats;
use crate::runtime::progress::Progress;
use crate::store::Access;
use crate::write::formats::json;
use crate::write::{Content, Destination, Output, PendingFiles, Writer};

/// The name that sets apart the segments of the *reference*: the dump that `--labels-from` names.
pub(super) const REFERENCE_SEGMENTS: &str = "labels";
/// The name that sets apart the segments of the dump that `--sample` names.
const SAMPLE_SEGMENTS: &str = "sample";

/// What a session starts from.
pub(super) enum Start<'s> {
    /// Files, folders or `-`.
    Paths(Vec<&'s Path>),
    /// Sources that are listed already, and may be streams.
    Sources(Vec<Source>),
    /// The work directory of a finished job. No input is read.
    KeptWork {
        /// The [`Dataset::reading_id`] that the directory must still hold.
        reading: u64,
        /// The costs of that job, which the statistics include.
        stages: &'s [StageStats],
    },
    /// Task number `index` of one step of a cluster job on these paths.
    ClusterTask { paths: Vec<&'s Path>, step: Step, index: usize },
}

impl<'s> Start<'s> {
    pub fn paths(inputs: &'s [impl AsRef<Path>]) -> Self {
        Self::Paths(inputs.iter().map(AsRef::as_ref).collect())
    }
}

/// A second dump, which an option names.
pub(super) struct AuxiliaryDataset<'a> {
    /// The session's job, with a store that keeps this dump's segments apart.
    pub job: Job<'a>,
    pub dataset: Dataset,
}

pub(super) struct Session<'a> {
    pub job: Job<'a>,
    /// The main input. It is empty if the session starts from kept work.
    pub sources: Vec<Source>,
    /// One for each output path that the session was opened with, in the same order.
    pub destinations: Vec<Destination>,
    /// The weights of properties from `--hints`.
    pub hints: WeightTable,
    /// The costs of the job whose kept work this session starts from.
    earlier_stages: Vec<StageStats>,
    sample_sources: Vec<Source>,
    reference_sources: Vec<Source>,
}

impl<'a> Session<'a> {
    pub fn open(
        start: Start<'_>,
        output_paths: &[&Path],
        options: &'a Options,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        let open_exclusive =
            |sources| Self::open_exclusive(sources, output_paths, options, progress);
        match start {
            Start::Paths(paths) => {
                options.validate()?;
                open_exclusive(Source::list_inputs(&paths, options)?)
            }
            Start::Sources(sources) => open_exclusive(sources),
            Start::KeptWork { reading, stages } => {
                let session =
                    Self { earlier_stages: stages.to_vec(), ..open_exclusive(Vec::new())? };
                let job = &session.job;
                if job.run(|| Dataset::open(&job.store))?.reading_id() != reading {
                    return Err(results_replaced(job));
                }
                Ok(session)
            }
            Start::ClusterTask { paths, step, index } => {
                let sources = Source::list(&paths, options)?;
                check_cluster_job(options, &sources)?;
                let access = match step {
                    // Only training uses the hints and the sample, so it opens as a whole job does.
                    Step::Train => return Self::open(Start::Paths(paths), &[], options, progress),
                    Step::Merge => Access::Exclusive,
                    _ => Access::Task(index),
                };
                Ok(Self::of_job(Job::open(options, access, progress)?, sources))
            }
        }
    }

    /// A session without outputs, hints or auxiliary dumps.
    fn of_job(job: Job<'a>, sources: Vec<Source>) -> Self {
        Self {
            job,
            sources,
            destinations: Vec::new(),
            hints: WeightTable::default(),
            earlier_stages: Vec::new(),
            sample_sources: Vec::new(),
            reference_sources: Vec::new(),
        }
    }

    /// Checks all other files of the job, and then takes the work directory for this job alone.
    fn open_exclusive(
        sources: Vec<Source>,
        output_paths: &[&Path],
        options: &'a Options,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        let list = |path: Option<&Path>| Source::list(path.as_slice(), options);
        let sample_sources = list(options.sample.as_deref())?;
        let reference_sources = list(options.labels_from.as_deref())?;
        let hint_sources = list(options.hints.as_deref())?;
        let context_paths: Vec<&Path> =
            options.contexts.iter().map(|(_, path)| path.as_path()).collect();
        let context_sources = Source::list(&context_paths, options)?;
        let inputs =
            [&sources, &sample_sources, &reference_sources, &hint_sources, &context_sources];
        let destinations = check_outputs(output_paths, inputs.into_iter().flatten())?;
        let hints = options.hints.as_deref().map(hints::read).transpose()?.unwrap_or_default();
        let job = Job::open(options, Access::Exclusive, progress)?;
        if job.store.is_in_memory() {
            progress.warn(&format!(
                "the work directory {} is RAM-backed, so its files take memory beyond the budget; \
                 point {} or TMPDIR at a disk",
                job.store.path().display(),
                options.option_name("work")
            ));
        }
        let session = Self::of_job(job, sources);
        Ok(Self { destinations, hints, sample_sources, reference_sources, ..session })
    }

    /// The ingest of the main input. `needs` says how much of the graph it must keep.
    pub fn ingest(&self, needs: Needs) -> Ingest<'_> {
        Ingest { job: &self.job, sources: &self.sources, needs }
    }

    /// Ingests the input and runs `work` on it, on the job's threads. If either meets a damaged
    /// segment, that is deleted and both run again, provided that the input can be read again.
    pub fn with_dataset<T: Send>(
        &self,
        needs: Needs,
        work: impl Fn(&Dataset) -> Result<T> + Sync,
    ) -> Result<T> {
        let job = &self.job;
        let inputs = [&self.sources, &self.sample_sources, &self.reference_sources];
        let has_pipe = inputs.into_iter().flatten().any(|source| source.size.is_none());
        let can_read_again = !has_pipe && !self.sources.is_empty();
        let mut rebuilt_segments = Vec::new();
        job.run(|| {
            loop {
                match self.main_dataset(needs).and_then(|dataset| work(&dataset)) {
                    Err(Error::Damaged { path, message })
                        if can_read_again && !rebuilt_segments.contains(&path) =>
                    {
                        let name = path.display();
                        job.progress.warn(&format!("{name} is damaged ({message}); rebuilding it"));
                        job.store.discard(&path)?;
                        rebuilt_segments.push(path);
                    }
                    outcome => return outcome,
                }
            }
        })
    }

    fn main_dataset(&self, needs: Needs) -> Result<Dataset> {
        let ingest = self.ingest(needs);
        if self.sources.is_empty() {
            return ingest.resume();
        }
        ingest.prepare()?;
        let dataset = ingest.run()?;
        warn_about_input(&self.job, &dataset, InputKind::Main);
        Ok(dataset)
    }

    /// Ingests a second dump, unless `sources` is empty, and keeps its segments under `name`.
    fn auxiliary_dataset(
        &self,
        name: &str,
        sources: &[Source],
        needs: Needs,
    ) -> Result<Option<AuxiliaryDataset<'a>>> {
        let Some(first_source) = sources.first() else { return Ok(None) };
        let job = self.job.for_auxiliary(name);
        let ingest = Ingest { job: &job, sources, needs };
        ingest.prepare()?;
        let dataset = ingest.run()?;
        warn_about_input(&self.job, &dataset, InputKind::Auxiliary);
        let uses_labels = needs.labels == LabelUse::Required;
        if dataset.vocabulary().class_items().is_empty()
            && (!uses_labels || Labels::open([(&job.store, &dataset)])?.is_empty())
        {
            let lacking = if uses_labels { "classes or labels" } else { "classes" };
            let message = format!("it states no {lacking}, so nothing can be learned from it");
            return Err(Error::input(&first_source.name, message));
        }
        Ok(Some(AuxiliaryDataset { job, dataset }))
    }

    /// Ingests the knowledge base that lends its labels and classes, if `--labels-from` names one.
    pub fn reference(&self) -> Result<Option<AuxiliaryDataset<'a>>> {
        self.auxiliary_dataset(REFERENCE_SEGMENTS, &self.reference_sources, Needs::LABELS)
    }

    /// The display names of a dump's terms, from its labels and those of the reference.
    pub fn display_names<'d>(
        &self,
        dataset: &'d Dataset,
        reference: Option<&AuxiliaryDataset<'_>>,
    ) -> Result<DisplayNames<'d>> {
        let reference = reference.map(|reference| (&reference.job.store, &reference.dataset));
        let labels = Labels::open([(&self.job.store, dataset)].into_iter().chain(reference))?;
        DisplayNames::new(&self.job.store, dataset.vocabulary(), labels)
    }

    /// The weights of properties from `--hints` and `--sample`. This ingests the sample.
    pub fn property_weights(&self) -> Result<PropertyWeights> {
        self.property_weights_with(self.hints.clone())
    }

    /// Like [`Self::property_weights`], with other hints than those of `--hints`.
    pub fn property_weights_with(&self, hints: WeightTable) -> Result<PropertyWeights> {
        let typed_sample =
            self.auxiliary_dataset(SAMPLE_SEGMENTS, &self.sample_sources, Needs::PROPERTIES)?;
        let learned = typed_sample.map(|typed| sample::learn(&typed.job, &typed.dataset));
        Ok(PropertyWeights::new(hints, learned.transpose()?.unwrap_or_default()))
    }

    fn stage_costs(&self) -> Vec<StageStats> {
        [self.earlier_stages.clone(), self.job.monitor.report()].concat()
    }

    /// The statistics that every task has: the counts of the ingest, and the costs so far.
    pub fn stats(&self, dataset: &Dataset) -> Stats {
        let summary = dataset.catalog.summary.clone();
        let faults = dataset.catalog.faults.clone();
        Stats {
            documents: summary.documents,
            triples: summary.triples,
            skipped: summary.skipped,
            mended: summary.mended,
            passed_over: summary.passed_over_count,
            dropped: faults.dropped,
            failed: faults.failed,
            failed_files: faults.failed_files,
            instances: dataset.profiles.instances,
            memory_bytes: self.job.limits.memory as u64,
            threads: self.job.limits.threads as u64,
            stages: self.stage_costs(),
            skipped_lines: summary.skipped_lines,
            passed_over_files: summary.passed_over,
            ..Stats::default()
        }
    }

    /// Writes and publishes the outputs that the session was opened with. `fill` writes each but
    /// that of `--stats`, and may add to the statistics.
    pub fn write_outputs(
        &self,
        outputs: &[Output],
        stats: &mut Stats,
        mut fill: impl FnMut(Content, &mut Stats, &mut Writer) -> Result<()>,
    ) -> Result<()> {
        let mut files = PendingFiles::new(&self.job.store);
        let mut queue: Vec<_> =
            outputs.iter().map(|output| output.content).zip(&self.destinations).collect();
        // The outputs that show the statistics come last, so that those cover the other outputs.
        queue.sort_by_key(|&(content, _)| (content == Content::Stats, content == Content::Html));
        for (content, destination) in queue {
            stats.stages = self.stage_costs();
            files.write(destination, |out| match content {
                Content::Stats => json::write_stats(stats, out),
                _ => fill(content, stats, out),
            })?;
        }
        stats.stages = self.stage_costs();
        files.publish()
    }
}

/// Makes sure that each output can be written, and would overwrite no input and no other output.
fn check_outputs<'s>(
    paths: &[&Path],
    inputs: impl Iterator<Item = &'s Source>,
) -> Result<Vec<Destination>> {
    let input_files: Vec<_> = inputs.map(|source| source.identity).collect();
    let mut destinations: Vec<Destination> = Vec::new();
    for path in paths {
        let destination = Destination::check(path, &input_files)?;
        if destinations.iter().any(|earlier| earlier.collides_with(&destination)) {
            return Err(Error::Usage(format!("{} is named as an output twice", path.display())));
        }
        destinations.push(destination);
    }
    Ok(destinations)
}

/// The error for a kept work directory that no longer holds the results that were left there.
pub(super) fn results_replaced(job: &Job<'_>) -> Error {
    let message = "another job has replaced these results; run this one again".into();
    Error::Work { path: job.store.path().to_owned(), message }
}
