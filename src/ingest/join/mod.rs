//! The join: turns the keys at the far ends of links and values into compact ids.
//!
//! Grouping *sends* each distinct statement to the unit of its object. Two sequential passes
//! follow, each in units that resume and that cluster tasks share:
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

use super::Needs;
use super::catalog::Catalog;
use super::table::unit_name;
use super::vocabulary::Role;
use crate::error::Result;
use crate::job::Job;
use crate::read::TaskShare;
use crate::store::Store;

/// What is joined. Each kind has its own segments, so a job that needs one pays for one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Links,
    Values,
}

/// The segments of a unit, in the order in which they are made.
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

impl Kind {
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

    fn name(self, product: Product, unit: usize) -> String {
        unit_name(&self.prefix_of(product), unit)
    }

    fn names(self, product: Product, units: usize) -> Vec<String> {
        (0..units).map(|unit| self.name(product, unit)).collect()
    }
}

/// How far the join of one kind has come.
pub(super) struct State {
    kind: Kind,
    /// For each product, whether each unit has it.
    present: [Vec<bool>; 4],
}

impl State {
    pub fn of(store: &Store, catalog: &Catalog, kind: Kind) -> Result<Self> {
        let names = store.list(kind.prefix())?;
        let present = [Product::Sent, Product::Back, Product::In, Product::Out].map(|product| {
            kind.names(product, catalog.units)
                .iter()
                .map(|name| names.binary_search(name).is_ok())
                .collect()
        });
        Ok(Self { kind, present })
    }

    fn has(&self, product: Product, unit: usize) -> bool {
        self.present[product as usize][unit]
    }

    /// The units that a pass has yet to do.
    pub fn missing(&self, pass: Pass, share: TaskShare) -> Vec<usize> {
        let (units, gathered) =
            (self.present[0].len(), !self.present[Product::Out as usize].contains(&false));
        let lacks = |&unit: &usize| match pass {
            Pass::Resolve => {
                !self.has(Product::In, unit) || !gathered && !self.has(Product::Back, unit)
            }
            Pass::Gather => !self.has(Product::Out, unit),
        };
        (0..units).filter(|&unit| share.holds(unit as u64, units as u64)).filter(lacks).collect()
    }

    pub fn is_done(&self, pass: Pass) -> bool {
        self.missing(pass, TaskShare::ALL).is_empty()
    }

    /// The units that must be grouped before the join can go on.
    pub fn unsent(&self) -> impl Iterator<Item = usize> {
        let units = if self.is_done(Pass::Resolve) { 0 } else { self.present[0].len() };
        (0..units).filter(|&unit| !self.has(Product::Sent, unit))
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
        let units = self.missing(pass, share);
        if units.is_empty() {
            return Ok(());
        }
        job.stage("join", Some(units.len() as u64));
        match pass {
            Pass::Resolve => resolve::resolve(job, catalog, self.kind, units),
            Pass::Gather => gather::gather(job, catalog, self.kind, units),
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
