//! The results of `complete`, opened for the code that writes the outputs, with the totals of the
//! summary.
//!
//! The classes to add and the *suspects* (stated classes that look wrong) are kept for each
//! *feature row*, a set of features that some nodes share. A writer looks up the feature row of a
//! node, and then the results of that row.

use std::cmp::Reverse;

use super::additions::Additions;
use super::evidence::FeatureRows;
use super::model::Model;
use super::suspects::{Suspect, Suspects};
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::ingest::{Dataset, InstanceTable, ObjectOnlyIris};
use crate::job::Job;
use crate::store::{Array, Store};

pub(crate) struct Completion<'a> {
    pub dataset: &'a Dataset,
    pub model: &'a Model,
    pub table: InstanceTable<'a>,
    /// The IRIs that are never a subject, if `--objects` asks for their classes.
    pub objects: Option<ObjectOnlyIris>,
    pub additions: Additions,
    /// It is `None` if no output shows the suspects.
    suspects: Option<Suspects>,
    /// For each feature row, how many of its nodes an output can name.
    nameable_counts: Array<u64>,
    /// For each class, the numbers of `[predicted, entailed]` statements that are added. An
    /// *entailed* one follows from a stated or another added class by the subclass statements.
    pub by_class: Vec<[u64; 2]>,
}

impl<'a> Completion<'a> {
    /// Opens the results of [`super::additions::score`], and finds the suspects if they are wanted.
    ///
    /// All stored files are verified here, so that damage is found before any output is written.
    pub fn open(
        job: &Job<'_>,
        dataset: &'a Dataset,
        model: &'a Model,
        wants_suspects: bool,
    ) -> Result<Self> {
        let store = &job.store;
        let suspects = if wants_suspects {
            job.stage("suspects", None);
            Some(Suspects::find(store, model)?)
        } else {
            None
        };
        job.stage("write", None);
        let table = InstanceTable::open(store, dataset)?;
        let additions = Additions::open(store, model)?;
        table.check_names()?;
        let objects =
            job.options.objects.then(|| ObjectOnlyIris::open(store, dataset)).transpose()?;
        let nameable_counts =
            count_nameable(store, &model.feature_rows, table.len(), objects.as_ref())?;
        let mut by_class = vec![[0; 2]; dataset.vocabulary().class_items().len()];
        for (row, node_count) in (0..).map(FeatureRowId).zip(nameable_counts.iter()) {
            for addition in additions.of(row) {
                let [predicted, entailed] = &mut by_class[addition.class as usize];
                let total = if addition.is_entailed() { entailed } else { predicted };
                *total += node_count;
            }
        }
        Ok(Self { dataset, model, table, objects, additions, suspects, nameable_counts, by_class })
    }

    #[inline]
    pub fn feature_row(&self, node: u64) -> FeatureRowId {
        self.model.feature_rows.of_nodes[node as usize]
    }

    /// Each feature row, with the count of its nodes that an output can name.
    pub(super) fn rows_with_nameable_counts(&self) -> impl Iterator<Item = (FeatureRowId, u64)> {
        (0..).map(FeatureRowId).zip(self.nameable_counts.iter().copied())
    }

    pub fn suspects_of(&self, row: FeatureRowId) -> &[Suspect] {
        self.suspects.as_ref().map_or(&[], |suspects| suspects.of(row))
    }

    /// The numbers of `[predicted, entailed]` statements that are added.
    pub fn added(&self) -> [u64; 2] {
        let predicted = self.by_class.iter().map(|[predicted, _]| predicted).sum();
        let entailed = self.by_class.iter().map(|[_, entailed]| entailed).sum();
        [predicted, entailed]
    }

    /// The number of class statements that are suspects.
    pub fn suspect_count(&self) -> u64 {
        self.rows_with_nameable_counts()
            .map(|(row, node_count)| node_count * self.suspects_of(row).len() as u64)
            .sum()
    }

    /// Each class that gets statements, with their number, from the most down.
    pub fn ranked_classes(&self) -> Vec<(u32, u64)> {
        let mut ranked: Vec<(u32, u64)> = (0..)
            .zip(&self.by_class)
            .map(|(class, [predicted, entailed])| (class, predicted + entailed))
            .filter(|&(_, statements)| statements > 0)
            .collect();
        ranked.sort_by_key(|&(_, statements)| Reverse(statements));
        ranked
    }
}

/// For each feature row, counts its instances and its object-only nodes (never a subject) that have
/// an IRI. A blank node that is never a subject has no name to write.
fn count_nameable(
    store: &Store,
    feature_rows: &FeatureRows,
    instance_count: usize,
    object_only_iris: Option<&ObjectOnlyIris>,
) -> Result<Array<u64>> {
    let mut counts = Array::build(store, feature_rows.len(), |row| feature_rows.node_counts[row])?;
    // All object-only nodes are taken out, and then those with an IRI are put back.
    for row in &feature_rows.of_nodes[instance_count..] {
        counts[row.index()] -= 1;
    }
    for (node, _) in object_only_iris.into_iter().flat_map(ObjectOnlyIris::all) {
        counts[feature_rows.of_nodes[node as usize].index()] += 1;
    }
    Ok(counts)
}
