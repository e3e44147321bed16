//! Types to what people want to know of them: their properties, their classes and a name.

mod borrowed;
mod census;
mod examples;
mod names;
mod targets;

pub(crate) use borrowed::{borrow_classes, keep_borrowed, last_borrowed};
pub(crate) use census::{Census, Property};
pub(crate) use names::{name_types, stated_classes};

use crate::error::Result;
use crate::ingest::{Dataset, InstanceTable};
use crate::job::Job;
use crate::select::Types;

/// What only a look at the instances and their links tells about the types.
pub(crate) struct Details {
    pub examples: Vec<Vec<examples::Example>>,
    pub targets: targets::Targets,
}

impl Details {
    pub fn new(
        job: &Job<'_>,
        dataset: &Dataset,
        types: &Types,
        table: &InstanceTable<'_>,
    ) -> Result<Self> {
        let examples = examples::choose(&job.store, dataset, types, table)?;
        Ok(Self { examples, targets: targets::Targets::count(job, dataset, types)? })
    }
}
