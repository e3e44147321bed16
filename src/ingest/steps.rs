//! The steps of ingest, each of which does only what the work directory lacks.

use std::collections::BTreeSet;

use crate::error::{Error, Result};
use crate::ingest::catalog::segment::{CATALOG, Catalog};
use crate::ingest::catalog::survey::Survey;
use crate::ingest::group::grouper as group;
use crate::ingest::join::{self, JoinKind, Pass};
use crate::ingest::legacy::format2;
use crate::ingest::map::collector::{Collector, Seen};
use crate::ingest::model::label;
use crate::ingest::pinned;
use crate::ingest::runs::segments::{self as run, StoredBlock, flag};
use crate::ingest::shards::shard::{GROUP, shard_name};
use crate::ingest::tables::profiles::{PROFILES, Profiles};
use crate::ingest::{Dataset, Needs};
use crate::job::Job;
use crate::options::{Format, Method};
use crate::rdf;
use crate::read::{self, Reading, Request, Source, SplitBoundary, TaskShare};
use crate::store::{Segment, SegmentWriter, Store, varint};

const INPUTS: &str = "inputs";
const RECEIPT: &str = "share-";

pub(crate) struct Ingest<'a> {
    pub job: &'a Job<'a>,
    pub sources: &'a [Source],
    pub needs: Needs,
}

impl Ingest<'_> {
    /// All steps.
    pub fn run(&self) -> Result<Dataset> {
        let store = &self.job.store;
        let catalog = self.merge()?;
        if let Some(failed) =
            catalog.faults.failed_files.first().filter(|_| !self.job.options.keep_going)
        {
            return Err(Error::input(&failed.file, &failed.reason));
        }
        group::group(self.job, &catalog, self.kept(), &self.ungrouped(&catalog, TaskShare::ALL)?)?;
        store.remove_all(run::SPILL)?;
        if !store.contains(PROFILES) {
            Profiles::write(self.job, &catalog)?;
        }
        let profiles = Profiles::load(store, catalog.shards)?;
        // Completion numbers its nodes in 31 bits. That is said now, and not after the long join.
        if self.needs.values && profiles.instances >= 1 << 31 {
            return Err(Error::Limit(
                "`complete` takes up to 2³¹ instances; split the input".into(),
            ));
        }
        for kind in JoinKind::kept(self.needs) {
            let state = || join::State::of(store, &catalog, kind);
            state()?.run(self.job, &catalog, Pass::Resolve, TaskShare::ALL)?;
            state()?.run(self.job, &catalog, Pass::Gather, TaskShare::ALL)?;
            state()?.tidy(store)?;
        }
        Ok(Dataset { profiles, catalog: catalog.into() })
    }

    /// The steps that follow reading, for a job that no longer has its input.
    pub fn resume(&self) -> Result<Dataset> {
        self.usable_catalog()?.ok_or_else(|| self.job.store.vanished()).and_then(|_| self.run())
    }

    /// A directory that is kept holds enough for any later job.
    fn kept(&self) -> Needs {
        if self.job.options.work.is_some() { Needs::ALL } else { self.needs }
    }

    /// The shards of a share that lack their table, or what a join that the job needs starts from.
    fn ungrouped(&self, catalog: &Catalog, share: TaskShare) -> Result<Vec<usize>> {
        let (store, count) = (&self.job.store, catalog.shards);
        let tables = store.list(GROUP)?;
        let lacks = |&shard: &usize| tables.binary_search(&shard_name(GROUP, shard)).is_err();
        let mut shards: BTreeSet<usize> = (0..count).filter(lacks).collect();
        for kind in JoinKind::kept(self.needs) {
            shards.extend(join::State::of(store, catalog, kind)?.unsent());
        }
        Ok(shards.into_iter().filter(|&shard| share.holds(shard as u64, count as u64)).collect())
    }

    /// The catalog, if the job can go on from it without reading.
    fn usable_catalog(&self) -> Result<Option<Catalog>> {
        let Some(catalog) = Catalog::find(&self.job.store)? else { return Ok(None) };
        let all =
            |kind| run::names(kind, &catalog.runs).iter().all(|name| self.job.store.contains(name));
        let can_group = catalog.starts.is_some() && all(run::SPILL);
        let usable =
            all(run::RUN) && (can_group || self.ungrouped(&catalog, TaskShare::ALL)?.is_empty());
        Ok(usable.then_some(catalog))
    }

    fn fingerprint(&self) -> u128 {
        let options = self.job.options;
        let mut hasher = xxhash_rust::xxh3::Xxh3Default::new();
        let format = options.format.map_or("", Format::name);
        let settings = [&options.type_predicate, &options.subclass_predicate, format];
        let settings = settings.into_iter().chain([options.base.as_deref().unwrap_or_default()]);
        let stamps = |(iri, path): &(String, std::path::PathBuf)| {
            let copies = Source::list(&[path], options).unwrap_or_default();
            copies.iter().fold(iri.clone(), |stamps, copy| stamps + &copy.stamp)
        };
        let contexts: Vec<String> = options.contexts.iter().map(stamps).collect();
        let strict = options.strict.then_some("strict");
        let language = Some(options.language.as_str()).filter(|&language| language != "en");
        for text in settings
            .chain(strict)
            .chain(language)
            .chain(options.direct_claims.then_some("direct claims"))
            .chain(self.sources.iter().map(|source| source.stamp.as_str()))
            .chain(contexts.iter().map(String::as_str))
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
        let has_same_inputs = inputs.description::<u128>()? == self.fingerprint();
        Ok(Some(has_same_inputs && read::are_contexts_unchanged(&self.job.store)?))
    }

    /// Why the work directory's format does not serve the job, if it does not. An earlier format
    /// serves if its reading is finished, and it holds all that the job needs.
    fn outdated(&self) -> Result<Option<&'static str>> {
        let store = &self.job.store;
        Ok(match Segment::find(store, INPUTS)?.map(|inputs| inputs.version()) {
            Some(1) if self.needs != Needs::PROPERTIES || self.usable_catalog()?.is_none() => {
                Some("format 1, which lacks the links, values and labels that this job keeps")
            }
            Some(1 | 2) if self.has_skolem_classes()? => {
                Some("an earlier format, which takes unknown values for classes")
            }
            Some(2) if self.job.options.direct_claims => {
                Some("format 2, which lacks the lexemes and the labels for all languages")
            }
            Some(2) if !self.format_2_serves()? => {
                Some("format 2, which lacks the common values of properties that have many")
            }
            Some(2) if self.needs.values && self.may_have_descriptions()? => {
                Some("format 2, which lacks the descriptions")
            }
            Some(2)
                if self.job.options.method == Method::Stated && self.has_unnamed_classes()? =>
            {
                Some("format 2, which lacks the instances of anonymous classes")
            }
            Some(_) if !self.pinned_values_serve()? => {
                Some("kept other values than those that this job looks at")
            }
            _ => None,
        })
    }

    fn has_unnamed_classes(&self) -> Result<bool> {
        let store = &self.job.store;
        let catalog = Catalog::open(store)?;
        Ok(store.list(GROUP)?.len() < catalog.shards
            || format2::has_unnamed_classes(store, &catalog)?)
    }

    fn has_skolem_classes(&self) -> Result<bool> {
        let Some(Catalog { vocabulary, .. }) = Catalog::find(&self.job.store)? else {
            return Ok(false);
        };
        Ok(vocabulary.class_items().iter().any(|class| rdf::is_skolem(vocabulary.term(class.term))))
    }

    fn pinned_values_serve(&self) -> Result<bool> {
        let stored = pinned::load(&self.job.store)?;
        let wanted = &self.job.options.pinned_values;
        if stored == *wanted {
            return Ok(true);
        }
        let Some(catalog) = self.usable_catalog()? else { return Ok(false) };
        Ok(!self.needs.reads_attributes() || pinned::makes_no_difference(&catalog, &stored, wanted))
    }

    fn may_have_descriptions(&self) -> Result<bool> {
        let terms = Catalog::open(&self.job.store)?.vocabulary.terms;
        let is_description = |term: &String| label::rank_of_description(term).is_some();
        Ok(terms.iter().any(is_description))
    }

    fn format_2_serves(&self) -> Result<bool> {
        let Some(catalog) = self.usable_catalog()? else { return Ok(false) };
        Ok(!self.needs.reads_attributes()
            || format2::has_all_attributes(&self.job.store, &catalog)?)
    }

    /// Empties the work directory unless it belongs to these inputs and options.
    pub fn prepare(&self) -> Result<()> {
        let (store, progress) = (&self.job.store, self.job.progress);
        read::remove_shared_copies(store)?;
        match self.matches() {
            Ok(Some(true)) => {
                let path = store.path().display();
                let Some(reason) = self.outdated()? else {
                    progress.note(&format!("reusing the work in {path}"));
                    if !store.contains(CATALOG) {
                        Survey::settle(store, &mut BTreeSet::new(), !self.job.options.keep_going)?;
                    }
                    return Ok(());
                };
                progress.note(&format!("the work in {path} has {reason}; reading the input again"));
            }
            Ok(Some(false)) => {
                progress.note("the inputs or their options have changed; starting afresh")
            }
            Ok(None) | Err(Error::Damaged { .. }) => {}
            Err(error) => return Err(error),
        }
        store.remove(INPUTS)?;
        store.remove_all("")?;
        pinned::save(store, &self.job.options.pinned_values)?;
        SegmentWriter::create(store, INPUTS)?.finish(&self.fingerprint())
    }

    /// For a cluster task: makes sure that [`Self::prepare`] has seen the same inputs.
    pub fn check_prepared(&self) -> Result<()> {
        if self.matches()? == Some(true) && self.outdated()?.is_none() {
            return Ok(());
        }
        let message = "it was not prepared for these inputs and options, or an input has changed \
                       since; run the job again from its first step";
        Err(Error::Work { path: self.job.store.path().to_owned(), message: message.into() })
    }

    /// Reads one share of the input.
    pub fn read_share(&self, share: TaskShare) -> Result<()> {
        if self.job.store.contains(CATALOG) {
            return Ok(());
        }
        self.read(&Survey::take(&self.job.store)?, &BTreeSet::new(), share)?;
        SegmentWriter::create(&self.job.store, &receipt(share))?.finish(&())
    }

    fn read(&self, survey: &Survey, in_order: &BTreeSet<u32>, share: TaskShare) -> Result<()> {
        let job = self.job;
        let owners = Source::deal(self.sources, share.count);
        let mut requests: Vec<Request<'_>> = (0..)
            .zip(self.sources)
            .filter(|&(number, _)| !survey.is_complete(number))
            .map(|(number, source)| {
                let owned = owners[number as usize] == share.index;
                Request {
                    number,
                    source,
                    in_order: in_order.contains(&number) || survey.is_in_order(number),
                    owned,
                }
            })
            .collect();
        // A run that holds blocks of a pipe cannot be dropped, so pipes wait until files are done.
        if requests.iter().any(|request| request.source.size.is_some()) {
            requests.retain(|request| request.source.size.is_some());
        }
        let total: Option<u64> = requests.iter().map(|request| request.source.size).sum();
        job.stage("read", total.map(|bytes| bytes / share.count as u64));
        let seen = Seen::new(job.limits);
        let (options, limits, progress) = (job.options, job.limits, job.progress);
        let (done, store) = (survey, &job.store);
        let reading =
            Reading { requests: &requests, share, done, options, limits, progress, store };
        let outcome = reading.run(|| Collector::new(job, self.kept(), &seen));
        requests.iter().try_for_each(|request| request.source.check_unchanged()).and(outcome)
    }

    /// Reads whatever is still unread, and returns the catalog.
    pub fn merge(&self) -> Result<Catalog> {
        let store = &self.job.store;
        if let Some(catalog) = self.usable_catalog()? {
            return Ok(catalog);
        }
        read::remove_shared_copies(store)?;
        store.remove(CATALOG)?;
        [PROFILES, GROUP, JoinKind::Links.prefix(), JoinKind::Values.prefix()]
            .iter()
            .try_for_each(|name| store.remove_all(name))?;
        let mut in_order = BTreeSet::new();
        let survey = loop {
            let survey = Survey::settle(store, &mut in_order, false)?;
            if let Some(source) = misdivided_source(store, &survey)?
                && in_order.insert(source)
            {
                continue;
            }
            if survey.has_failed() && !self.job.options.keep_going
                || (0..self.sources.len() as u32).all(|source| survey.is_complete(source))
            {
                break survey;
            }
            self.read(&survey, &in_order, TaskShare::ALL)?;
        };
        self.job.stage("ingest", None);
        store.remove_all(RECEIPT)?;
        Catalog::write(self.job, survey)?;
        Catalog::open(&self.job.store)
    }

    /// Groups one share of the partitions.
    pub fn group_share(&self, share: TaskShare) -> Result<()> {
        let catalog = Catalog::open(&self.job.store)?;
        group::group(self.job, &catalog, self.kept(), &self.ungrouped(&catalog, share)?)
    }

    /// Does one share of a pass of the join.
    pub fn join_share(&self, pass: Pass, share: TaskShare) -> Result<()> {
        let (store, catalog) = (&self.job.store, Catalog::open(&self.job.store)?);
        let ready = |state: &join::State| pass == Pass::Resolve || state.is_done(Pass::Resolve);
        let states = JoinKind::kept(self.needs).map(|kind| join::State::of(store, &catalog, kind));
        let states = states.collect::<Result<Vec<_>>>()?;
        if !self.ungrouped(&catalog, TaskShare::ALL)?.is_empty() || !states.iter().all(ready) {
            let message = "a task of an earlier step has not finished; run that step again".into();
            return Err(Error::Work { path: store.path().to_owned(), message });
        }
        store.remove_all(run::SPILL)?;
        states.iter().try_for_each(|state| state.run(self.job, &catalog, pass, share))
    }

    /// What is left to do for a job of `tasks` tasks.
    pub fn pending(&self, tasks: usize) -> Result<Pending> {
        let (store, catalog) = (&self.job.store, self.usable_catalog()?);
        let share = |index| TaskShare { index, count: tasks };
        let Some(catalog) = catalog else {
            store.remove(CATALOG)?;
            let joining = if self.needs.links { (0..tasks).collect() } else { Vec::new() };
            return Ok(Pending {
                reading: (0..tasks)
                    .filter(|&task| !store.contains(&receipt(share(task))))
                    .collect(),
                merged: false,
                grouping: (0..tasks).collect(),
                joining: [joining.clone(), joining],
            });
        };
        let owners = |shards: Vec<usize>| {
            let holds = |task, shard: usize| share(task).holds(shard as u64, catalog.shards as u64);
            (0..tasks).filter(|&task| shards.iter().any(|&shard| holds(task, shard))).collect()
        };
        let states = JoinKind::kept(self.needs).map(|kind| join::State::of(store, &catalog, kind));
        let states = states.collect::<Result<Vec<_>>>()?;
        let missing =
            |pass| states.iter().flat_map(|state| state.missing(pass, TaskShare::ALL)).collect();
        Ok(Pending {
            reading: Vec::new(),
            merged: true,
            grouping: owners(self.ungrouped(&catalog, TaskShare::ALL)?),
            joining: [Pass::Resolve, Pass::Gather].map(|pass| owners(missing(pass))),
        })
    }
}

/// The unfinished tasks of a cluster job.
pub(crate) struct Pending {
    pub reading: Vec<usize>,
    pub merged: bool,
    pub grouping: Vec<usize>,
    /// Those of each pass.
    pub joining: [Vec<usize>; 2],
}

/// A compressed source in which a stretch may have started at data that only looks like a member.
/// Reading it in order tells that from a true fault.
fn misdivided_source(store: &Store, survey: &Survey) -> Result<Option<u32>> {
    let mut buffer = Vec::new();
    for blocks in survey.blocks.chunk_by(|a, b| a.source == b.source) {
        let source = blocks[0].source;
        let mut seams = Vec::new();
        for marker in blocks.iter().filter(|block| block.is(flag::SEAM)) {
            let pieces = run::pieces(store, &survey.runs[marker.run as usize])?;
            let bytes = varint::take_bytes(&mut pieces.read(marker.names, &mut buffer)?);
            seams.extend(bytemuck::try_pod_read_unaligned::<SplitBoundary>(bytes));
        }
        let fails_in_stretch = |block: &StoredBlock| {
            block.is(flag::FATAL) && block.is(flag::TRUSTING) && block.is(flag::IN_TASK)
        };
        if blocks.iter().any(fails_in_stretch)
            || !SplitBoundary::all_fit(seams.into_iter()) && survey.is_complete(source)
        {
            return Ok(Some(source));
        }
    }
    Ok(None)
}

/// Says that a share has been read. It only saves a task: the merge checks the blocks themselves.
fn receipt(share: TaskShare) -> String {
    format!("{RECEIPT}{}-of-{}", share.index, share.count)
}
