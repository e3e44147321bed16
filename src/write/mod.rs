//! Results to files, streamed by joining the instance table to what is known of each profile.

pub(crate) mod clusters;
mod destination;
pub(crate) mod hints;
pub(crate) mod html;
pub(crate) mod json;
pub(crate) mod network;
mod output;
pub(crate) mod schema;
pub(crate) mod statements;
mod terms;

pub(crate) use destination::{Destination, Destinations, Writer};
pub use output::{Content, Output};
pub(crate) use terms::{Style, put_instance};

use crate::describe::Census;
use crate::ingest::{Dataset, InstanceTable};
use crate::job::Job;
use crate::report::Type;
use crate::select::Types;

/// All that `infer` has found.
pub(crate) struct Findings<'a> {
    pub job: &'a Job<'a>,
    pub dataset: &'a Dataset,
    pub types: &'a Types,
    pub named: &'a [Type],
    /// A group for each type, and one of all instances.
    pub census: &'a Census<'a>,
    pub all: &'a Census<'a>,
}

/// Writes the text that `render` gives each instance, in the order of the instances.
pub(crate) fn each_instance(
    job: &Job<'_>,
    table: &InstanceTable<'_>,
    out: &mut Writer,
    render: impl Fn(crate::ingest::Instance<'_>, &mut Vec<u8>) + Sync,
) -> crate::Result<()> {
    job.progress.stage("write", Some(table.stripes() as u64));
    let produce = |text: &mut Vec<u8>, stripe| {
        text.clear();
        job.progress.advance(1);
        table.visit(stripe, |instance| {
            render(instance, text);
            Ok(())
        })
    };
    crate::runtime::parallel::ordered(table.stripes(), Vec::new, produce, |text| out.put(text))
}
