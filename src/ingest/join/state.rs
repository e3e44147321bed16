//! Tells from the segments in the work directory how far a [join](super) has come, and runs what is
//! left of a pass. A pass is done shard by shard, where a *shard* is a range of keys.

use super::gather::gather;
use super::kind::{JoinKind, JoinSegment};
use super::resolve::resolve;
use crate::error::Result;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::model::needs::Needs;
use crate::job::Job;
use crate::read::TaskShare;
use crate::store::Store;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    /// Gives each object its id, and stores the rows by object.
    Resolve,
    /// Stores the rows by subject.
    Gather,
}

/// Which segments of one kind of join existed when the state was taken.
pub(crate) struct JoinState {
    kind: JoinKind,
    shards: usize,
    /// Whether the job ends after [`Pass::Resolve`], and so needs no replies.
    skips_gathering: bool,
    /// For each [`JoinSegment`], whether each shard has it.
    present: [Vec<bool>; 4],
}

impl JoinState {
    pub fn of(job: &Job<'_>, catalog: &Catalog, kind: JoinKind, needs: Needs) -> Result<Self> {
        let store = &job.store;
        // A later job in a kept directory could not gather, as the replies are made only once.
        let skips_gathering = !needs.outgoing_links && job.options.work.is_none();
        let stored_names = store.list(kind.prefix())?;
        let segments = [JoinSegment::Sent, JoinSegment::Back, JoinSegment::In, JoinSegment::Out];
        let present = segments.map(|segment| {
            let names = kind.segment_names(segment, catalog.shards);
            names.iter().map(|name| stored_names.binary_search(name).is_ok()).collect()
        });
        Ok(Self { kind, shards: catalog.shards, skips_gathering, present })
    }

    fn has(&self, segment: JoinSegment, shard: usize) -> bool {
        self.present[segment as usize][shard]
    }

    /// The shards of a cluster task's share that a pass has yet to do.
    pub fn missing_shards(&self, pass: Pass, share: TaskShare) -> Vec<usize> {
        // Gathering any one shard takes the replies of all shards.
        let lacks_rows = |shard| !self.skips_gathering && !self.has(JoinSegment::Out, shard);
        let needs_replies = (0..self.shards).any(lacks_rows);
        let is_missing = |&shard: &usize| match pass {
            Pass::Resolve => {
                !self.has(JoinSegment::In, shard)
                    || needs_replies && !self.has(JoinSegment::Back, shard)
            }
            Pass::Gather => lacks_rows(shard),
        };
        (0..self.shards)
            .filter(|&shard| share.holds(shard as u64, self.shards as u64))
            .filter(is_missing)
            .collect()
    }

    pub fn is_done(&self, pass: Pass) -> bool {
        self.missing_shards(pass, TaskShare::ALL).is_empty()
    }

    /// The shards that must be grouped, and so send their statements, before the join can go on.
    pub fn unsent_shards(&self) -> impl Iterator<Item = usize> {
        let is_resolved = self.is_done(Pass::Resolve);
        (0..self.shards).filter(move |&shard| !is_resolved && !self.has(JoinSegment::Sent, shard))
    }

    /// Does a share of a pass, after deleting the inputs of the passes that are done.
    pub fn run(
        &self,
        job: &Job<'_>,
        catalog: &Catalog,
        pass: Pass,
        share: TaskShare,
    ) -> Result<()> {
        self.remove_used_inputs(&job.store)?;
        let shards = self.missing_shards(pass, share);
        if shards.is_empty() {
            return Ok(());
        }
        job.stage("join", Some(shards.len() as u64));
        match pass {
            Pass::Resolve => resolve(job, catalog, self.kind, shards, !self.skips_gathering),
            Pass::Gather => gather(job, catalog, self.kind, shards),
        }
    }

    /// Deletes the input of each pass that is done.
    pub fn remove_used_inputs(&self, store: &Store) -> Result<()> {
        let inputs = [(Pass::Resolve, JoinSegment::Sent), (Pass::Gather, JoinSegment::Back)];
        for (pass, input) in inputs {
            if self.is_done(pass) && (0..self.shards).any(|shard| self.has(input, shard)) {
                store.remove_all(&self.kind.segment_prefix(input))?;
            }
        }
        Ok(())
    }
}
