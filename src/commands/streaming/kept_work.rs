//! The work directory that a `Runner` leaves behind, and how to tell that it still holds those
//! results. It is not locked between uses, so another job may replace its contents.

use crate::commands::tasks::Task;
use crate::complete::Model;
use crate::error::Result;
use crate::ingest::Dataset;
use crate::job::Job;
use crate::options::Options;
use crate::select::Types;
use crate::store::cleanup::Temporary;
use crate::store::{Provenance, StoredResult, if_current};

/// All that is needed to open a finished job's work directory again.
pub(super) struct KeptWork {
    pub task: Task,
    /// The options of the job. `work` is always set.
    pub options: Options,
    pub id: ResultId,
    /// If the work directory is a temporary one, dropping this deletes it.
    pub _temporary: Option<Temporary>,
}

/// Tells a job's results from any that a later job may put in their place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ResultId {
    /// A hash that differs each time that input is read.
    pub reading_id: u64,
    /// A hash of the options that the types or the model were made with.
    provenance: Provenance,
}

impl ResultId {
    /// The result that the work directory has, if it is the one with this id.
    pub fn matching<T: StoredResult>(self, dataset: &Dataset, found: Option<T>) -> Option<T> {
        if_current(found, self.provenance).filter(|_| dataset.reading_id() == self.reading_id)
    }

    /// The id of the results of `task` that the work directory holds now.
    pub fn current(job: &Job<'_>, task: &Task) -> Result<Self> {
        let store = &job.store;
        let dataset = Dataset::open(store)?;
        let provenance = match task {
            Task::Complete => Model::find(store, &dataset)?.map(|model| model.provenance()),
            Task::Infer | Task::Assign(_) => {
                Types::find(store, &dataset)?.map(|types| types.provenance)
            }
        };
        let provenance = provenance.ok_or_else(|| store.vanished_error())?;
        Ok(Self { reading_id: dataset.reading_id(), provenance })
    }
}
