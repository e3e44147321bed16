//! All that `complete` has found, and its counts.

use super::additions::Additions;
use super::model::Model;
use super::suspects::{Suspect, Suspects};
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::ingest::{Dataset, InstanceTable, ObjectOnlyIris};
use crate::job::Job;
use crate::store::Array;

pub(crate) struct Completion<'a> {
    pub dataset: &'a Dataset,
    pub model: &'a Model,
    pub table: InstanceTable<'a>,
    pub objects: Option<ObjectOnlyIris>,
    pub additions: Additions,
    /// If they were asked for.
    suspects: Option<Suspects>,
    /// For each case, its nodes that a statement can name. Blank objects have no name.
    pub nameable: Array<u64>,
    /// For each class, the predicted and the entailed statements.
    pub by_class: Vec<[u64; 2]>,
}

impl<'a> Completion<'a> {
    /// The cases must have been scored. All segments are checked here, before anything is streamed.
    pub fn open(
        job: &Job<'_>,
        dataset: &'a Dataset,
        model: &'a Model,
        suspects: bool,
    ) -> Result<Self> {
        let store = &job.store;
        let cases = &model.cases;
        let judge = || {
            job.stage("suspects", None);
            Suspects::find(store, model)
        };
        let suspects = suspects.then(judge).transpose()?;
        job.stage("write", None);
        let table = InstanceTable::open(store, dataset)?;
        let additions = Additions::open(store, model)?;
        table.check_names()?;
        let objects =
            job.options.objects.then(|| ObjectOnlyIris::open(store, dataset)).transpose()?;
        let mut nameable = Array::build(store, cases.len(), |case| cases.counts[case])?;
        cases.of_nodes[table.len()..].iter().for_each(|&case| nameable[case.index()] -= 1);
        for (node, _) in objects.iter().flat_map(ObjectOnlyIris::all) {
            nameable[cases.of_nodes[node as usize].index()] += 1;
        }
        let mut by_class = vec![[0; 2]; dataset.vocabulary().class_items().len()];
        for (case, count) in (0..).map(FeatureRowId).zip(nameable.iter()) {
            for added in additions.of(case) {
                by_class[added.class as usize][usize::from(added.is_entailed())] += count;
            }
        }
        Ok(Self { dataset, model, table, objects, additions, suspects, nameable, by_class })
    }

    #[inline]
    pub fn feature_row(&self, node: u64) -> FeatureRowId {
        self.model.cases.of_nodes[node as usize]
    }

    pub fn suspects_of(&self, case: FeatureRowId) -> &[Suspect] {
        self.suspects.as_ref().map_or(&[], |suspects| suspects.of(case))
    }

    /// The predicted and the entailed statements.
    pub fn added(&self) -> [u64; 2] {
        [0, 1].map(|kind| self.by_class.iter().map(|counts| counts[kind]).sum())
    }

    pub fn suspect_count(&self) -> u64 {
        let count =
            |(case, count): (FeatureRowId, &u64)| count * self.suspects_of(case).len() as u64;
        (0..).map(FeatureRowId).zip(self.nameable.iter()).map(count).sum()
    }

    /// The classes that get statements, from the most down.
    pub fn ranked_classes(&self) -> Vec<(u32, u64)> {
        let counts = (0..).zip(&self.by_class).map(|(class, counts)| (class, counts.iter().sum()));
        let mut ranked: Vec<(u32, u64)> = counts.filter(|&(_, count)| count > 0).collect();
        ranked.sort_by_key(|&(_, count)| !count);
        ranked
    }
}
