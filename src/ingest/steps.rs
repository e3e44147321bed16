//! The steps of ingest, each of which does only what the work directory lacks.

use std::collections::BTreeSet;

use super::Dataset;
use super::catalog::{CATALOG, Catalog};
use super::collect::{Collector, SeenTerms};
use super::group::{self, GROUP};
use super::profiles::{PROFILES, Profiles};
use super::run;
use super::survey::Survey;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::options::Format;
use crate::read::{Reading, Request, Share, Source};
use crate::store::{Segment, SegmentWriter, Store};

const INPUTS: &str = "inputs";
const RECEIPT: &str = "share-";

pub(crate) struct Ingest<'a> {
    pub job: &'a Job<'a>,
    pub sources: &'a [Source],
}

impl Ingest<'_> {
    /// All steps.
    pub fn run(&self) -> Result<Dataset> {
        let store = &self.job.store;
        let catalog = self.merge()?;
        group::group(self.job, &catalog, Share::ALL)?;
        store.remove_all(run::SPILL)?;
        if !store.contains(PROFILES) {
            Profiles::write(self.job, &catalog)?;
        }
        Ok(Dataset { catalog, profiles: Profiles::load(store)? })
    }

    fn fingerprint(&self) -> u128 {
        let options = self.job.options;
        let mut hasher = xxhash_rust::xxh3::Xxh3Default::new();
        let format = options.format.map_or("", Format::name);
        let settings = [&options.type_predicate, &options.subclass_predicate, format];
        let settings = settings.into_iter().chain([options.base.as_deref().unwrap_or_default()]);
        let strict = options.strict.then_some("strict");
        for text in
            settings.chain(strict).chain(self.sources.iter().map(|source| source.stamp.as_str()))
        {
            hasher.update(text.as_bytes());
            hasher.update(b"\n");
        }
        // Nothing tells whether a pipe brings the same data again.
        let piped = self.sources.iter().any(|source| source.size.is_none());
        hasher.digest128() ^ if piped { fastrand::u128(..) } else { 0 }
    }

    fn matches(&self) -> Result<Option<bool>> {
        let Some(inputs) = Segment::find(&self.job.store, INPUTS)? else { return Ok(None) };
        Ok(Some(inputs.description::<u128>()? == self.fingerprint()))
    }

    /// Empties the work directory unless it belongs to these inputs and options.
    pub fn prepare(&self) -> Result<()> {
        let (store, progress) = (&self.job.store, self.job.progress);
        match self.matches() {
            Ok(Some(true)) => {
                progress.note(&format!("reusing the work in {}", store.path().display()));
                if !store.contains(CATALOG) {
                    Survey::settle(store, &mut BTreeSet::new(), true)?;
                }
                return Ok(());
            }
            Ok(Some(false)) => {
                progress.note("the inputs or their options have changed; starting afresh")
            }
            Ok(None) | Err(Error::Damaged { .. }) => {}
            Err(error) => return Err(error),
        }
        store.remove(INPUTS)?;
        store.remove_all("")?;
        SegmentWriter::create(store, INPUTS)?.finish(&self.fingerprint())
    }

    /// For a cluster task: makes sure that [`Self::prepare`] has seen the same inputs.
    pub fn check_prepared(&self) -> Result<()> {
        if self.matches()? == Some(true) {
            return Ok(());
        }
        let message = "it was not prepared for these inputs and options, or an input has changed \
                       since; run the job again from its first step";
        Err(Error::Work { path: self.job.store.path().to_owned(), message: message.into() })
    }

    /// Reads one share of the input.
    pub fn read_share(&self, share: Share) -> Result<()> {
        if self.job.store.contains(CATALOG) {
            return Ok(());
        }
        self.read(&Survey::take(&self.job.store)?, &BTreeSet::new(), share)?;
        SegmentWriter::create(&self.job.store, &receipt(share))?.finish(&())
    }

    fn read(&self, survey: &Survey, in_order: &BTreeSet<u32>, share: Share) -> Result<()> {
        let job = self.job;
        let owners = Source::deal(self.sources, share.count);
        let mut requests: Vec<Request<'_>> = (0..)
            .zip(self.sources)
            .filter(|&(number, _)| survey.can_continue(number))
            .map(|(number, source)| {
                let owned = owners[number as usize] == share.index;
                Request { number, source, in_order: in_order.contains(&number), owned }
            })
            .collect();
        // A run that holds blocks of a pipe cannot be dropped, so pipes wait until files are done.
        if requests.iter().any(|request| request.source.size.is_some()) {
            requests.retain(|request| request.source.size.is_some());
        }
        let total: Option<u64> = requests.iter().map(|request| request.source.size).sum();
        job.stage("read", total.map(|bytes| bytes / share.count as u64));
        let seen = SeenTerms::new(job.limits.vocabulary());
        let (options, limits, progress) = (job.options, job.limits, job.progress);
        let (done, scratch) = (&|id| survey.has(id), job.store.path());
        let reading =
            Reading { requests: &requests, share, done, options, limits, progress, scratch };
        reading.run(|| Collector::new(job, &seen))
    }

    /// Reads whatever is still unread, and returns the catalog.
    pub fn merge(&self) -> Result<Catalog> {
        let store = &self.job.store;
        if let Some(catalog) = Catalog::find(store)?.filter(|catalog| is_usable(store, catalog)) {
            return Ok(catalog);
        }
        store.remove(CATALOG)?;
        store.remove_all(GROUP)?;
        let mut in_order = BTreeSet::new();
        let survey = loop {
            let survey = Survey::settle(store, &mut in_order, false)?;
            if survey.has_failed()
                || (0..self.sources.len() as u32).all(|source| survey.is_complete(source))
            {
                break survey;
            }
            self.read(&survey, &in_order, Share::ALL)?;
        };
        self.job.stage("ingest", None);
        store.remove_all(RECEIPT)?;
        Catalog::write(self.job, survey)?;
        Catalog::open(&self.job.store)
    }

    /// Groups one share of the partitions.
    pub fn group_share(&self, share: Share) -> Result<()> {
        group::group(self.job, &Catalog::open(&self.job.store)?, share)
    }

    /// What is left to do for a job of `tasks` tasks.
    pub fn pending(&self, tasks: usize) -> Result<Pending> {
        let store = &self.job.store;
        let shares = (0..tasks).map(|index| Share { index, count: tasks });
        let Some(catalog) = Catalog::find(store)?.filter(|catalog| is_usable(store, catalog))
        else {
            store.remove(CATALOG)?;
            let reading =
                shares.filter(|&share| !store.contains(&receipt(share))).map(|share| share.index);
            return Ok(Pending {
                reading: reading.collect(),
                merged: false,
                grouping: (0..tasks).collect(),
            });
        };
        let grouping =
            shares.filter(|&share| !group::missing_units(store, &catalog, share).is_empty());
        Ok(Pending {
            reading: Vec::new(),
            merged: true,
            grouping: grouping.map(|share| share.index).collect(),
        })
    }
}

/// The unfinished tasks of a cluster job.
pub(crate) struct Pending {
    pub reading: Vec<usize>,
    pub merged: bool,
    pub grouping: Vec<usize>,
}

/// Says that a share has been read. It only saves a task: the merge checks the blocks themselves.
fn receipt(share: Share) -> String {
    format!("{RECEIPT}{}-of-{}", share.index, share.count)
}

fn is_grouped(store: &Store, catalog: &Catalog) -> bool {
    group::missing_units(store, catalog, Share::ALL).is_empty()
}

fn is_usable(store: &Store, catalog: &Catalog) -> bool {
    let all = |kind: &str| catalog.runs.iter().all(|id| store.contains(&format!("{kind}{id}")));
    all(run::RUN) && (is_grouped(store, catalog) || all(run::SPILL))
}
