//! The join: turns the keys at the far ends of links and values into compact ids.
//!
//! Grouping *sends* each distinct statement to the shard of its object. Two sequential passes
//! follow, each in shards that resume and that cluster tasks share:
//!
//! | pass | reads | leaves |
//! |---|---|---|
//! | [`resolve`] | `KIND-sent-*`: object key, predicate, subject | `KIND-in-*`: the rows by object; `KIND-back-*`: subject, predicate, object |
//! | [`gather`] | `KIND-back-*` | `KIND-out-*`: the rows by subject |
//!
//! An *end* that is an instance has that instance's node. The other ends, *outsiders*, follow the
//! instances in the order of their keys: nodes that are never a subject or, among the values, those
//! that several instances have for one predicate. A value of one instance alone gets no id.

mod gather;
mod graph;
#[cfg(test)]
mod oracle;
mod resolve;

pub(crate) use graph::{Edge, Graph, Incoming};
pub(super) use resolve::Sender;

use crate::error::Result;
use crate::ingest::Needs;
use crate::ingest::catalog::segment::Catalog;
use crate::ingest::model::vocabulary::Role;
use crate::ingest::shards::shard::shard_name;
use crate::job::Job;
use crate::read::TaskShare;
use crate::store::Store;

/// What is joined. Each kind has its own segments, so a job that needs one pays for one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum JoinKind {
    Links,
    Values,
}

/// The segments of a shard, in the order in which they are made.
#[derive(Clone, Copy)]
pub(super) enum Product {
    Sent,
    Back,
    In,
    Out,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    Resolve,
    Gather,
}

impl JoinKind {
    #[inline]
    pub(super) fn of(role: Role) -> Self {
        if matches!(role, Role::Iri | Role::Blank) { Self::Links } else { Self::Values }
    }

    pub(super) fn kept(needs: Needs) -> impl Iterator<Item = Self> + Clone {
        needs.links.then_some(Self::Links).into_iter().chain(needs.values.then_some(Self::Values))
    }

    /// What the names of its segments start with.
    pub(super) fn prefix(self) -> &'static str {
        ["links-", "values-"][self as usize]
    }

    fn prefix_of(self, product: Product) -> String {
        format!("{}{}-", self.prefix(), ["sent", "back", "in", "out"][product as usize])
    }

    fn name(self, product: Product, shard: usize) -> String {
        shard_name(&self.prefix_of(product), shard)
    }

    fn names(self, product: Product, shards: usize) -> Vec<String> {
        (0..shards).map(|shard| self.name(product, shard)).collect()
    }
}

/// How far the join of one kind has come.
pub(super) struct State {
    kind: JoinKind,
    /// For each product, whether each shard has it.
    present: [Vec<bool>; 4],
}

impl State {
    pub fn of(store: &Store, catalog: &Catalog, kind: JoinKind) -> Result<Self> {
        let names = store.list(kind.prefix())?;
        let present = [Product::Sent, Product::Back, Product::In, Product::Out].map(|product| {
            kind.names(product, catalog.shards)
                .iter()
                .map(|name| names.binary_search(name).is_ok())
                .collect()
        });
        Ok(Self { kind, present })
    }

    fn has(&self, product: Product, shard: usize) -> bool {
        self.present[product as usize][shard]
    }

    /// The shards that a pass has yet to do.
    pub fn missing(&self, pass: Pass, share: TaskShare) -> Vec<usize> {
        let (shards, gathered) =
            (self.present[0].len(), !self.present[Product::Out as usize].contains(&false));
        let lacks = |&shard: &usize| match pass {
            Pass::Resolve => {
                !self.has(Product::In, shard) || !gathered && !self.has(Product::Back, shard)
            }
            Pass::Gather => !self.has(Product::Out, shard),
        };
        (0..shards)
            .filter(|&shard| share.holds(shard as u64, shards as u64))
            .filter(lacks)
            .collect()
    }

    pub fn is_done(&self, pass: Pass) -> bool {
        self.missing(pass, TaskShare::ALL).is_empty()
    }

    /// The shards that must be grouped before the join can go on.
    pub fn unsent(&self) -> impl Iterator<Item = usize> {
        let shards = if self.is_done(Pass::Resolve) { 0 } else { self.present[0].len() };
        (0..shards).filter(|&shard| !self.has(Product::Sent, shard))
    }

    /// Does a share of a pass, after deleting what the passes before it have used up.
    pub fn run(
        &self,
        job: &Job<'_>,
        catalog: &Catalog,
        pass: Pass,
        share: TaskShare,
    ) -> Result<()> {
        self.tidy(&job.store)?;
        let shards = self.missing(pass, share);
        if shards.is_empty() {
            return Ok(());
        }
        job.stage("join", Some(shards.len() as u64));
        match pass {
            Pass::Resolve => resolve::resolve(job, catalog, self.kind, shards),
            Pass::Gather => gather::gather(job, catalog, self.kind, shards),
        }
    }

    pub fn tidy(&self, store: &Store) -> Result<()> {
        for (pass, product) in [(Pass::Resolve, Product::Sent), (Pass::Gather, Product::Back)] {
            if self.is_done(pass) && self.present[product as usize].contains(&true) {
                store.remove_all(&self.kind.prefix_of(product))?;
            }
        }
        Ok(())
    }
}
