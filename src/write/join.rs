//! Renders all instances in parallel, and writes them in order.

use super::Writer;
use crate::error::Result;
use crate::ingest::{Instance, InstanceTable};
use crate::job::Job;
use crate::runtime::parallel;

/// Writes the text that `render` gives each instance, in the order of the instances.
pub(super) fn each_instance(
    job: &Job<'_>,
    table: &InstanceTable<'_>,
    out: &mut Writer,
    render: impl Fn(Instance<'_>, &mut Vec<u8>) + Sync,
) -> Result<()> {
    job.progress.stage("write", Some(table.stripes() as u64));
    let produce = |text: &mut Vec<u8>, stripe| {
        text.clear();
        job.progress.advance(1);
        table.visit(stripe, |instance| {
            render(instance, text);
            Ok(())
        })
    };
    parallel::ordered(table.stripes(), Vec::new, produce, |text| out.put(text))
}
