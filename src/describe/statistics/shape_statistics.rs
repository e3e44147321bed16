//! The statistics that SHACL shapes are made of, which the `.json` and `.html` outputs also show.
//! They take a pass over the links of every instance.

use super::cardinalities::Cardinalities;
use super::link_targets::LinkTargets;
use super::typed_dataset::TypedDataset;
use super::value_counts::ValueStatistics;
use crate::error::Result;
use crate::ingest::{InstanceTable, NodeTable};
use crate::job::Job;

/// For each type and property: where it links to, how many values it has, and which ones.
pub(crate) struct ShapeStatistics<'a> {
    pub link_targets: LinkTargets<'a>,
    pub cardinalities: Cardinalities,
    pub values: &'a ValueStatistics,
    /// The keys and labels of the instances.
    pub nodes: NodeTable,
}

impl<'a> ShapeStatistics<'a> {
    /// `table` is needed only for [`LinkTargets::range`], which must know the invalid IRIs.
    pub fn new(
        job: &Job<'_>,
        typed: &'a TypedDataset<'a>,
        values: &'a ValueStatistics,
        table: Option<&InstanceTable<'_>>,
    ) -> Result<Self> {
        let nodes = NodeTable::open(&job.store, typed.dataset)?;
        let cardinalities = Cardinalities::count(job, typed)?;
        let link_targets = LinkTargets::count(job, typed, table)?;
        Ok(Self { link_targets, cardinalities, values, nodes })
    }
}
