//! Decides how much of the work directory a job can reuse.
//!
//! The segment `inputs` holds a *fingerprint*, a hash of the input files' stamps and of the options
//! that affect reading. A job reuses the directory if it has the same fingerprint, and if the
//! directory's format holds all that the job needs. Otherwise the job empties it and starts afresh.

use std::collections::BTreeSet;

use xxhash_rust::xxh3::Xxh3Default;

use super::catalog::segment::{CATALOG, Catalog};
use super::catalog::survey::Survey;
use super::join::{JoinKind, JoinState};
use super::legacy::format2;
use super::model::needs::Needs;
use super::pinned;
use super::runs::segments::{self, RUN, SPILL};
use super::shards::shard::{GROUP, shard_name};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::options::{Format, Method, Options};
use crate::rdf;
use crate::read::{self, Source, TaskShare};
use crate::store::{Segment, SegmentWriter};

const INPUTS: &str = "inputs";

/// How a job's inputs and options compare with those that the work directory was prepared for.
#[derive(PartialEq, Eq)]
enum Inputs {
    NotRecorded,
    Unchanged,
    Changed,
}

/// The work directory, as seen by a job with these sources and needs.
pub(super) struct StoredWork<'a> {
    pub job: &'a Job<'a>,
    pub sources: &'a [Source],
    pub needs: Needs,
}

impl StoredWork<'_> {
    /// Empties the work directory unless the job can reuse it.
    pub fn reuse_or_reset(&self) -> Result<()> {
        let store = &self.job.store;
        let options = self.job.options;
        let progress = self.job.progress;
        read::remove_shared_copies(store)?;
        match self.compare_inputs() {
            Ok(Inputs::Unchanged) => {
                let path = store.path().display();
                let Some(reason) = self.reason_to_read_again()? else {
                    progress.note(&format!("reusing the work in {path}"));
                    if !store.contains(CATALOG) {
                        let retry_failures = !options.keep_going;
                        Survey::take_consistent(store, &mut BTreeSet::new(), retry_failures)?;
                    }
                    return Ok(());
                };
                progress.note(&format!("the work in {path} has {reason}; reading the input again"));
            }
            Ok(Inputs::Changed) => {
                progress.note("the inputs or their options have changed; starting afresh")
            }
            Ok(Inputs::NotRecorded) | Err(Error::Damaged { .. }) => {}
            Err(error) => return Err(error),
        }
        // The fingerprint goes first, so that a half-emptied directory is never reused.
        store.remove(INPUTS)?;
        store.remove_all("")?;
        pinned::save(store, &options.pinned_values)?;
        SegmentWriter::create(store, INPUTS)?.finish(&fingerprint(self.sources, options))
    }

    /// Whether the work directory belongs to the job's inputs and options, and serves the job.
    pub fn is_reusable(&self) -> Result<bool> {
        Ok(self.compare_inputs()? == Inputs::Unchanged && self.reason_to_read_again()?.is_none())
    }

    /// The catalog, if the job can go on from it without reading the input.
    pub fn usable_catalog(&self) -> Result<Option<Catalog>> {
        let store = &self.job.store;
        let Some(catalog) = Catalog::find(store)? else { return Ok(None) };
        let has_all = |prefix| {
            catalog.runs.iter().all(|run_id| store.contains(&segments::name(prefix, run_id)))
        };
        let can_group = !catalog.is_format_1() && has_all(SPILL);
        let is_usable = has_all(RUN)
            && (can_group || self.ungrouped_shards(&catalog, TaskShare::ALL)?.is_empty());
        Ok(is_usable.then_some(catalog))
    }

    /// The shards (ranges of keys) of a cluster task's share that must still be grouped. Such a
    /// shard lacks its part of the instance table, or the input of a join that the job needs.
    pub fn ungrouped_shards(&self, catalog: &Catalog, share: TaskShare) -> Result<Vec<usize>> {
        let store = &self.job.store;
        let tables = store.list(GROUP)?;
        let lacks_table = |&shard: &usize| tables.binary_search(&shard_name(GROUP, shard)).is_err();
        let mut shards: BTreeSet<usize> = (0..catalog.shards).filter(lacks_table).collect();
        for kind in JoinKind::needed(self.needs) {
            shards.extend(JoinState::of(self.job, catalog, kind, self.needs)?.unsent_shards());
        }
        let is_in_share = |&shard: &usize| share.holds(shard as u64, catalog.shards as u64);
        Ok(shards.into_iter().filter(is_in_share).collect())
    }

    fn compare_inputs(&self) -> Result<Inputs> {
        let store = &self.job.store;
        let Some(inputs) = Segment::find(store, INPUTS)? else { return Ok(Inputs::NotRecorded) };
        let is_unchanged = inputs.description::<u128>()?
            == fingerprint(self.sources, self.job.options)
            && read::are_contexts_unchanged(store)?;
        Ok(if is_unchanged { Inputs::Unchanged } else { Inputs::Changed })
    }

    /// Why work on the same inputs does not serve the job, as words that follow "the work has". An
    /// earlier format serves if its reading is finished, and it holds all that the job needs.
    fn reason_to_read_again(&self) -> Result<Option<&'static str>> {
        let store = &self.job.store;
        let options = self.job.options;
        let format = Segment::find(store, INPUTS)?.map(|inputs| inputs.version());
        Ok(match format {
            Some(1) if self.needs.exceed_format_1() || self.usable_catalog()?.is_none() => {
                Some("format 1, which lacks the links, values and labels that this job keeps")
            }
            Some(1 | 2) if self.has_skolem_classes()? => {
                Some("an earlier format, which takes unknown values for classes")
            }
            Some(2) if options.direct_claims => {
                Some("format 2, which lacks the lexemes and the labels for all languages")
            }
            Some(2) if self.needs.statement_log => {
                Some("format 2, which lacks the values that violations quote")
            }
            Some(2) if !self.format_2_has_needed_attributes()? => {
                Some("format 2, which lacks the common values of properties that have many")
            }
            Some(2)
                if self.needs.shared_literals
                    && format2::may_have_descriptions(&Catalog::open(store)?) =>
            {
                Some("format 2, which lacks the descriptions")
            }
            Some(2)
                if options.method == Method::Stated
                    && format2::may_have_unnamed_classes(store, &Catalog::open(store)?)? =>
            {
                Some("format 2, which lacks the instances of anonymous classes")
            }
            Some(_) if !self.has_needed_pinned_values()? => {
                Some("kept other values than those that this job looks at")
            }
            _ => None,
        })
    }

    /// Whether a Skolem IRI, which stands for an unknown value, was stored as a class.
    fn has_skolem_classes(&self) -> Result<bool> {
        let Some(Catalog { vocabulary, .. }) = Catalog::find(&self.job.store)? else {
            return Ok(false);
        };
        Ok(vocabulary.class_items().iter().any(|class| rdf::is_skolem(vocabulary.term(class.term))))
    }

    fn format_2_has_needed_attributes(&self) -> Result<bool> {
        let Some(catalog) = self.usable_catalog()? else { return Ok(false) };
        Ok(!self.needs.reads_attributes()
            || format2::has_all_attributes(&self.job.store, &catalog)?)
    }

    fn has_needed_pinned_values(&self) -> Result<bool> {
        let stored = pinned::load(&self.job.store)?;
        let wanted = &self.job.options.pinned_values;
        if stored == *wanted {
            return Ok(true);
        }
        let Some(catalog) = self.usable_catalog()? else { return Ok(false) };
        Ok(!self.needs.reads_attributes() || pinned::makes_no_difference(&catalog, &stored, wanted))
    }
}

/// A hash of the sources' stamps and of the options that affect reading. It is part of the stored
/// format.
fn fingerprint(sources: &[Source], options: &Options) -> u128 {
    let mut hasher = Xxh3Default::new();
    let mut add_line = |text: &str| {
        hasher.update(text.as_bytes());
        hasher.update(b"\n");
    };
    add_line(&options.type_predicate);
    add_line(&options.subclass_predicate);
    add_line(options.format.map_or("", Format::name));
    add_line(options.base.as_deref().unwrap_or_default());
    if options.strict {
        add_line("strict");
    }
    if options.language != "en" {
        add_line(&options.language);
    }
    if options.direct_claims {
        add_line("direct claims");
    }
    for source in sources {
        add_line(&source.stamp);
    }
    // These are the local copies of JSON-LD contexts.
    for (iri, path) in &options.contexts {
        let mut line = iri.clone();
        for copy in Source::list(&[path], options).unwrap_or_default() {
            line.push_str(&copy.stamp);
        }
        add_line(&line);
    }
    // Nothing tells whether a pipe brings the same data again, so its fingerprint is random.
    let has_pipe = sources.iter().any(|source| source.size.is_none());
    hasher.digest128() ^ if has_pipe { fastrand::u128(..) } else { 0 }
}
