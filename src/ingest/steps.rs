//! Runs the [phases of ingest](super). Each step does only what the work directory lacks.
//!
//! One process calls [`Ingest::prepare`] and then [`Ingest::run`]. A cluster job divides the steps
//! between them among its tasks, each of which does one *share* of a step:
//!
//! | step | done by |
//! |---|---|
//! | [`Ingest::read_share`] | every task |
//! | [`Ingest::merge`] | one process |
//! | [`Ingest::group_share`] | every task |
//! | [`Ingest::join_share`], once for each pass | every task |

use std::collections::BTreeSet;

use super::catalog::segment::{CATALOG, Catalog};
use super::catalog::survey::Survey;
use super::group::group_shards;
use super::join::{JoinKind, JoinState, Pass};
use super::map::collector::Collector;
use super::map::shared_state::SharedState;
use super::model::needs::Needs;
use super::reuse::StoredWork;
use super::runs::segments::SPILL;
use super::shards::shard::GROUP;
use super::tables::dataset::Dataset;
use super::tables::profiles::{PROFILES, Profiles};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::read::{self, Reading, Request, Source, TaskShare};
use crate::store::SegmentWriter;

/// The prefix of the empty segments which say that a share has been read. They only spare a rerun
/// that task, as [`Ingest::merge`] checks the blocks themselves.
const RECEIPT: &str = "share-";
/// Completion numbers its nodes in 31 bits.
const INSTANCE_LIMIT_OF_COMPLETION: u64 = 1 << 31;

fn receipt_name(share: TaskShare) -> String {
    format!("{RECEIPT}{}-of-{}", share.index, share.count)
}

/// The tasks of a cluster job that are unfinished, step by step.
pub(crate) struct Pending {
    pub reading: Vec<usize>,
    /// Whether the catalog has been written.
    pub merged: bool,
    pub grouping: Vec<usize>,
    /// The tasks of [`Pass::Resolve`], and those of [`Pass::Gather`].
    pub joining: [Vec<usize>; 2],
}

/// The ingest of some sources for one job.
pub(crate) struct Ingest<'a> {
    pub job: &'a Job<'a>,
    pub sources: &'a [Source],
    pub needs: Needs,
}

impl Ingest<'_> {
    /// Empties the work directory unless it belongs to these inputs and options.
    pub fn prepare(&self) -> Result<()> {
        self.stored_work().reuse_or_reset()
    }

    /// Makes sure, in a cluster task, that [`Self::prepare`] has seen the same inputs.
    pub fn check_prepared(&self) -> Result<()> {
        if self.stored_work().is_reusable()? {
            return Ok(());
        }
        let message = "it was not prepared for these inputs and options, or an input has changed \
                       since; run the job again from its first step";
        Err(Error::Work { path: self.job.store.path().to_owned(), message: message.into() })
    }

    /// Does all steps that are left.
    pub fn run(&self) -> Result<Dataset> {
        let store = &self.job.store;
        let catalog = self.merge()?;
        if let Some(failed) = catalog.faults.failed_files.first()
            && !self.job.options.keep_going
        {
            return Err(Error::input(&failed.file, &failed.reason));
        }
        self.group(&catalog, TaskShare::ALL)?;
        store.remove_all(SPILL)?;
        if !store.contains(PROFILES) {
            Profiles::write(self.job, &catalog)?;
        }
        let profiles = Profiles::load(store, catalog.shards)?;
        // The limit is checked here, so that the user need not wait for the long join first.
        if self.needs.shared_literals && profiles.instances >= INSTANCE_LIMIT_OF_COMPLETION {
            let message = "`complete` takes up to 2³¹ instances; split the input";
            return Err(Error::Limit(message.into()));
        }
        for kind in JoinKind::needed(self.needs) {
            let current_state = || JoinState::of(self.job, &catalog, kind, self.needs);
            current_state()?.run(self.job, &catalog, Pass::Resolve, TaskShare::ALL)?;
            current_state()?.run(self.job, &catalog, Pass::Gather, TaskShare::ALL)?;
            current_state()?.remove_used_inputs(store)?;
        }
        Ok(Dataset { profiles, catalog: catalog.into() })
    }

    /// Does the steps that follow reading, for a job that no longer has its input.
    pub fn resume(&self) -> Result<Dataset> {
        if self.stored_work().usable_catalog()?.is_none() {
            return Err(self.job.store.vanished_error());
        }
        self.run()
    }

    /// Reads one share of the input.
    pub fn read_share(&self, share: TaskShare) -> Result<()> {
        let store = &self.job.store;
        if store.contains(CATALOG) {
            return Ok(());
        }
        self.read(&Survey::take(store)?, &BTreeSet::new(), share)?;
        SegmentWriter::create(store, &receipt_name(share))?.finish(&())
    }

    /// Reads whatever is still unread, and returns the catalog.
    pub fn merge(&self) -> Result<Catalog> {
        let store = &self.job.store;
        if let Some(catalog) = self.stored_work().usable_catalog()? {
            return Ok(catalog);
        }
        read::remove_shared_copies(store)?;
        store.remove(CATALOG)?;
        for prefix in [PROFILES, GROUP, JoinKind::Links.prefix(), JoinKind::Values.prefix()] {
            store.remove_all(prefix)?;
        }
        let survey = self.read_until_complete()?;
        self.job.stage("ingest", None);
        store.remove_all(RECEIPT)?;
        Catalog::write(self.job, survey)?;
        Catalog::open(store)
    }

    /// Groups one share of the shards.
    pub fn group_share(&self, share: TaskShare) -> Result<()> {
        self.group(&Catalog::open(&self.job.store)?, share)
    }

    /// Does one share of a pass of the join.
    pub fn join_share(&self, pass: Pass, share: TaskShare) -> Result<()> {
        let store = &self.job.store;
        let catalog = Catalog::open(store)?;
        let states = self.join_states(&catalog)?;
        let is_grouped = self.stored_work().ungrouped_shards(&catalog, TaskShare::ALL)?.is_empty();
        let is_ready = |state: &JoinState| pass == Pass::Resolve || state.is_done(Pass::Resolve);
        if !is_grouped || !states.iter().all(is_ready) {
            let message = "a task of an earlier step has not finished; run that step again".into();
            return Err(Error::Work { path: store.path().to_owned(), message });
        }
        store.remove_all(SPILL)?;
        for state in &states {
            state.run(self.job, &catalog, pass, share)?;
        }
        Ok(())
    }

    /// What is left to do for a job of `tasks` tasks. A catalog that cannot be used is deleted.
    pub fn pending(&self, tasks: usize) -> Result<Pending> {
        let store = &self.job.store;
        let share_of = |index| TaskShare { index, count: tasks };
        let Some(catalog) = self.stored_work().usable_catalog()? else {
            store.remove(CATALOG)?;
            let is_unread = |&task: &usize| !store.contains(&receipt_name(share_of(task)));
            let joining = if self.needs.links { (0..tasks).collect() } else { Vec::new() };
            return Ok(Pending {
                reading: (0..tasks).filter(is_unread).collect(),
                merged: false,
                grouping: (0..tasks).collect(),
                joining: [joining.clone(), joining],
            });
        };
        let tasks_of = |shards: Vec<usize>| {
            let holds =
                |task, shard: usize| share_of(task).holds(shard as u64, catalog.shards as u64);
            (0..tasks).filter(|&task| shards.iter().any(|&shard| holds(task, shard))).collect()
        };
        let states = self.join_states(&catalog)?;
        let unjoined_shards = |pass| {
            states.iter().flat_map(|state| state.missing_shards(pass, TaskShare::ALL)).collect()
        };
        Ok(Pending {
            reading: Vec::new(),
            merged: true,
            grouping: tasks_of(self.stored_work().ungrouped_shards(&catalog, TaskShare::ALL)?),
            joining: [Pass::Resolve, Pass::Gather].map(|pass| tasks_of(unjoined_shards(pass))),
        })
    }

    fn stored_work(&self) -> StoredWork<'_> {
        StoredWork { job: self.job, sources: self.sources, needs: self.needs }
    }

    /// What reading and grouping keep. A work directory that the user named outlives the job, and
    /// so gets enough for any later job.
    fn kept(&self) -> Needs {
        if self.job.options.work.is_some() { Needs::ANY_JOB } else { self.needs }
    }

    /// Reads until the runs cover all sources, or a problem ends the job. That takes several rounds
    /// if there are pipes beside files, or if a source must be read again in order.
    fn read_until_complete(&self) -> Result<Survey> {
        let store = &self.job.store;
        let mut in_order = BTreeSet::new();
        loop {
            let survey = Survey::take_consistent(store, &mut in_order, false)?;
            if let Some(source) = survey.misdivided_source(store)?
                && in_order.insert(source)
            {
                continue;
            }
            let must_stop = survey.has_failed() && !self.job.options.keep_going;
            if must_stop || (0..self.sources.len() as u32).all(|source| survey.is_complete(source))
            {
                return Ok(survey);
            }
            self.read(&survey, &in_order, TaskShare::ALL)?;
        }
    }

    /// Reads a share of the blocks that `survey` lacks. The sources whose numbers are in `in_order`
    /// are read from start to end, and not in parts.
    fn read(&self, survey: &Survey, in_order: &BTreeSet<u32>, share: TaskShare) -> Result<()> {
        let job = self.job;
        let task_of_source = Source::deal(self.sources, share.count);
        let mut requests: Vec<Request<'_>> = (0..)
            .zip(self.sources)
            .filter(|&(number, _)| !survey.is_complete(number))
            .map(|(number, source)| Request {
                number,
                source,
                in_order: in_order.contains(&number) || survey.is_in_order(number),
                owned: task_of_source[number as usize] == share.index,
            })
            .collect();
        // A pipe cannot be read twice, so a run with its blocks must never be deleted. Pipes
        // therefore wait until the files are done.
        let is_file = |request: &Request<'_>| request.source.size.is_some();
        if requests.iter().any(is_file) {
            requests.retain(is_file);
        }
        let total_bytes: Option<u64> = requests.iter().map(|request| request.source.size).sum();
        job.stage("read", total_bytes.map(|bytes| bytes / share.count as u64));
        let shared = SharedState::new(job.limits);
        let reading = Reading {
            requests: &requests,
            share,
            done: survey,
            options: job.options,
            limits: job.limits,
            progress: job.progress,
            store: &job.store,
        };
        let outcome = reading.run(|| Collector::new(job, self.kept(), &shared));
        // That a file has changed is reported first, as it may be why reading failed.
        for request in &requests {
            request.source.check_unchanged()?;
        }
        outcome
    }

    fn group(&self, catalog: &Catalog, share: TaskShare) -> Result<()> {
        let shards = self.stored_work().ungrouped_shards(catalog, share)?;
        group_shards(self.job, catalog, self.kept(), shards)
    }

    fn join_states(&self, catalog: &Catalog) -> Result<Vec<JoinState>> {
        let kinds = JoinKind::needed(self.needs);
        kinds.map(|kind| JoinState::of(self.job, catalog, kind, self.needs)).collect()
    }
}
