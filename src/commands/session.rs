//! What all jobs share: checking files before the work, ingesting, and recovering from damage.

use std::path::{Path, PathBuf};

use crate::describe::{Labels, Words};
use crate::error::{Error, Result};
use crate::ingest::{Dataset, FailedFile, Ingest, Needs, Role};
use crate::job::Job;
use crate::matrix::{PropertyWeights, WeightTable, hints, sample};
use crate::options::Options;
use crate::rdf;
use crate::read::Source;
use crate::report::Stats;
use crate::runtime::monitor::StageStats;
use crate::runtime::progress::Progress;
use crate::setting::Setting;
use crate::store::Access;
use crate::write::{Content, Destination, Destinations, Output, json};

/// So many skipped lines and stray files get a warning each.
const MOST_WARNINGS: usize = 20;

/// What the segments of the knowledge base that lends its names are kept under.
pub(super) const LABELS: &str = "labels";

/// A second dump, and the job that holds its segments.
pub(super) type Beside<'a> = (Job<'a>, Dataset);

pub(super) struct Session<'a> {
    pub job: Job<'a>,
    pub sources: Vec<Source>,
    /// One for each path that the session was opened with.
    pub destinations: Vec<Destination>,
    pub hints: WeightTable,
    /// Those of the job that it goes on from.
    pub earlier_stages: Vec<StageStats>,
    sample: Vec<Source>,
    labels: Vec<Source>,
}

impl<'a> Session<'a> {
    /// Finds every fault that can be known before the long work.
    pub fn open<'p>(
        inputs: &[impl AsRef<Path>],
        outputs: impl Iterator<Item = &'p PathBuf>,
        options: &'a Options,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        options.validate()?;
        Self::of_sources(Source::list_inputs(inputs, options)?, outputs, options, progress)
    }

    /// Without sources, it goes on from what the work directory has ingested.
    pub fn of_sources<'p>(
        sources: Vec<Source>,
        outputs: impl Iterator<Item = &'p PathBuf>,
        options: &'a Options,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        let list = |paths: &[&Path]| Source::list(paths, options);
        let [sample, labels, hints] = [&options.sample, &options.labels_from, &options.hints]
            .map(|path| list(path.as_deref().as_slice()));
        let (sample, labels, hints) = (sample?, labels?, hints?);
        let copies = list(&options.contexts.iter().map(|own| own.1.as_path()).collect::<Vec<_>>())?;
        let read: Vec<_> = [&sources, &sample, &labels, &hints, &copies]
            .into_iter()
            .flatten()
            .map(|source| source.identity)
            .collect();
        let mut destinations: Vec<Destination> = Vec::new();
        for path in outputs {
            let destination = Destination::check(path, &read)?;
            if destinations.iter().any(|other| other.is_same_as(&destination)) {
                return Err(Error::Usage(format!(
                    "{} is named as an output twice",
                    path.display()
                )));
            }
            destinations.push(destination);
        }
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
        Ok(Self { job, sources, destinations, hints, earlier_stages: Vec::new(), sample, labels })
    }

    /// Ingests the input and runs `work` on it. A damaged segment is thrown away and rebuilt.
    pub fn run<T: Send>(
        &self,
        needs: Needs,
        work: impl Fn(&Dataset) -> Result<T> + Sync,
    ) -> Result<T> {
        let (job, ingest) = (&self.job, Ingest { job: &self.job, sources: &self.sources, needs });
        let repeatable = [&self.sources, &self.sample, &self.labels]
            .into_iter()
            .flatten()
            .all(|source| source.size.is_some())
            && !self.sources.is_empty();
        let mut damaged = Vec::new();
        job.run(|| {
            loop {
                let dataset = if self.sources.is_empty() {
                    ingest.resume()
                } else {
                    ingest
                        .prepare()
                        .and_then(|()| ingest.run())
                        .inspect(|dataset| self.warn(dataset, true))
                };
                let outcome = dataset.and_then(|dataset| work(&dataset));
                match outcome {
                    Err(Error::Damaged { path, message })
                        if repeatable && !damaged.contains(&path) =>
                    {
                        job.progress.warn(&format!(
                            "{} is damaged ({message}); rebuilding it",
                            path.display()
                        ));
                        job.store.discard(&path)?;
                        damaged.push(path);
                    }
                    outcome => return outcome,
                }
            }
        })
    }

    fn warn(&self, dataset: &Dataset, is_main_input: bool) {
        let (summary, progress) = (&dataset.catalog.summary, self.job.progress);
        let faults = &dataset.catalog.faults;
        for FailedFile { file, reason, triples_kept } in
            faults.failed_files.iter().take(MOST_WARNINGS)
        {
            progress
                .warn(&format!("{file}: not read whole, {triples_kept} statements kept: {reason}"));
        }
        if faults.dropped > 0 {
            progress.warn(&format!(
                "JSON-LD statements dropped, as no context maps their keys to IRIs: {}",
                faults.dropped
            ));
        }
        for stray in summary.passed_over.iter().take(MOST_WARNINGS) {
            progress.warn(&format!("{}: passed over: {}", stray.file, stray.reason));
        }
        for bad in summary.skipped_lines.iter().take(MOST_WARNINGS) {
            progress.warn(&format!(
                "{}:{}: skipped: {}: {}",
                bad.file, bad.line, bad.reason, bad.excerpt
            ));
        }
        for (count, what) in [
            (summary.strays, "files were passed over"),
            (summary.skipped, "lines were skipped"),
            (faults.failed, "files were not read whole"),
        ] {
            if count > MOST_WARNINGS as u64 {
                let stats = self.job.options.name_of(Setting::Stats);
                progress.warn(&format!("in all, {count} {what}; see {stats} for more of them"));
            }
        }
        if summary.mended > 0 {
            progress.note(&format!("faults mended, whose meaning was plain: {}", summary.mended));
        }
        let (options, terms) = (self.job.options, &dataset.vocabulary().terms);
        let preset = options.name_of(Setting::Preset("wikidata"));
        let claim = terms.get(terms.partition_point(|term| term.as_str() < rdf::wikibase::CLAIMS));
        if !options.direct_claims
            && claim.is_some_and(|term| term.starts_with(rdf::wikibase::CLAIMS))
        {
            progress.warn(&format!(
                "this looks like Wikidata; try {preset}, which reads its classes and direct claims"
            ));
        }
        let items = &dataset.vocabulary().items;
        let has_claims =
            items.iter().any(|item| item.role.is_outgoing() || item.role == Role::Class);
        if summary.triples == 0 {
            progress.warn("the input holds no statements");
        } else if options.direct_claims && !has_claims && is_main_input {
            progress.warn(&format!(
                "the preset leaves no instance with a property or a class, as the input has no \
                 direct claim of a Wikibase; leave out {preset}",
            ));
        }
    }

    /// Ingests a second dump, if there is one, with its segments under `name`.
    fn beside(&self, name: &str, sources: &[Source], needs: Needs) -> Result<Option<Beside<'a>>> {
        if sources.is_empty() {
            return Ok(None);
        }
        let job = self.job.beside(name);
        let ingest = Ingest { job: &job, sources, needs };
        let dataset = ingest.prepare().and_then(|()| ingest.run())?;
        self.warn(&dataset, false);
        if dataset.vocabulary().class_items().is_empty()
            && (!needs.labels || Labels::open([(&job.store, &dataset)])?.is_empty())
        {
            let lacking = if needs.labels { "classes or labels" } else { "classes" };
            return Err(Error::input(
                &sources[0].name,
                format!("it states no {lacking}, so nothing can be learned from it"),
            ));
        }
        Ok(Some((job, dataset)))
    }

    pub fn labels(&self) -> Result<Option<Beside<'a>>> {
        self.beside(LABELS, &self.labels, Needs::LABELS)
    }

    /// The words for a dump's terms, with the labels that `other` lends.
    pub fn words<'d>(&self, dataset: &'d Dataset, other: Option<&Beside<'_>>) -> Result<Words<'d>> {
        let other = other.map(|(job, dataset)| (&job.store, dataset));
        let labels = Labels::open([(&self.job.store, dataset)].into_iter().chain(other))?;
        Words::new(&self.job.store, dataset.vocabulary(), labels)
    }

    pub fn property_weights(&self, hints: WeightTable) -> Result<PropertyWeights> {
        let learned = self
            .beside("sample", &self.sample, Needs::PROPERTIES)?
            .map(|(job, typed)| sample::learn(&job, &typed));
        Ok(PropertyWeights::new(hints, learned.transpose()?.unwrap_or_default()))
    }

    fn stages(&self) -> Vec<StageStats> {
        [self.earlier_stages.clone(), self.job.monitor.report()].concat()
    }

    /// The counts of the ingest, and the costs so far.
    pub fn stats(&self, dataset: &Dataset) -> Stats {
        let (summary, faults) = (dataset.catalog.summary.clone(), dataset.catalog.faults.clone());
        Stats {
            documents: summary.documents,
            triples: summary.triples,
            skipped: summary.skipped,
            mended: summary.mended,
            passed_over: summary.strays,
            dropped: faults.dropped,
            failed: faults.failed,
            failed_files: faults.failed_files,
            instances: dataset.profiles.instances,
            memory_bytes: self.job.limits.memory as u64,
            threads: self.job.limits.threads as u64,
            stages: self.stages(),
            skipped_lines: summary.skipped_lines,
            passed_over_files: summary.passed_over,
            ..Stats::default()
        }
    }

    /// Writes the outputs: the statistics last, so that they cover the others.
    pub fn write(
        &self,
        outputs: &[Output],
        stats: &mut Stats,
        mut fill: impl FnMut(Content, &mut Stats, &mut crate::write::Writer) -> Result<()>,
    ) -> Result<()> {
        let mut files = Destinations::new(&self.job.store);
        let mut all: Vec<_> =
            outputs.iter().map(|output| output.content).zip(&self.destinations).collect();
        all.sort_by_key(|(content, _)| (*content == Content::Stats, *content == Content::Html));
        for (content, destination) in all {
            stats.stages = self.stages();
            files.write(destination, |out| {
                if content == Content::Stats {
                    json::stats(stats, out)
                } else {
                    fill(content, stats, out)
                }
            })?;
        }
        stats.stages = self.stages();
        files.publish()
    }
}
