//! The steps of a cluster job, and what such a job requires.
//!
//! Each step but merging and training can be divided among *tasks*: separate processes, on any
//! machines that share the work directory. Each task does a fixed share of its step.

use crate::error::{Error, Result};
use crate::options::Options;
use crate::read::Source;

/// A step of a cluster job. Each waits for the one before, and [`infer`](crate::infer) or
/// [`complete`](crate::complete()) on the same work directory ends the job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// Parses a share of the input. Any number of tasks run side by side.
    Read,
    /// Merges the predicates, classes and datatypes that the reading tasks found, and reads
    /// whatever is still unread. It is one task.
    Merge,
    /// Groups the statements by subject, for a share of the subjects. Any number of tasks run side
    /// by side.
    Group,
    /// Replaces the hashes of a share of the objects by compact ids. Any number of tasks run side
    /// by side. This step and the next may be left out: a job that needs the links between subjects
    /// and objects then does both steps itself.
    Resolve,
    /// Sorts the links of a share of the subjects. Any number of tasks run side by side.
    Gather,
    /// Trains the model of [`complete`](crate::complete()). It is one task. This step and the next
    /// may be left out too.
    Train,
    /// Finds the missing classes of a share of the instances. Any number of tasks run side by side.
    Score,
}

/// The function that ends a cluster job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Goal {
    /// [`infer`](crate::infer).
    Infer,
    /// [`complete`](crate::complete()).
    Complete,
}

/// Refuses a job that separate processes cannot share.
pub(crate) fn check_cluster_job(options: &Options, sources: &[Source]) -> Result<()> {
    if options.work.is_none() {
        return Err(Error::Usage(format!(
            "a cluster job needs {}, on a file system that all nodes share",
            options.option_name("work")
        )));
    }
    if let Some(pipe) = sources.iter().find(|source| source.size.is_none()) {
        let name = &pipe.name;
        return Err(Error::Usage(format!("a cluster job cannot read {name}; save it to a file")));
    }
    Ok(())
}
