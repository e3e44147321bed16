//! Selects what the HTML page of `complete` shows, so that a person can judge the results.
//!
//! A [`Completion`] goes in. For each of the classes with most additions, a histogram of the
//! confidences comes out, with up to three examples and their evidence. So do the *suspects*
//! (stated classes that look wrong) with the highest confidence.
//!
//! Results belong to *feature rows*, each of which stands for all nodes with equal features. An
//! example shows one of those nodes.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::clues::Clue;
use super::completion::Completion;
use super::suspects::Suspect;
use super::wording::{Detail, Wording, WordingSources};
use crate::describe::DisplayNames;
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::ingest::{InstanceName, NodeTable, ObjectOnlyIris, OwnedInstanceName};
use crate::report::Evidence;
use crate::runtime::parallel::{self, lock};
use crate::store::Store;

const MAX_CLASSES: usize = 300;
const MAX_SUSPECTS: usize = 100;
/// The histogram divides the confidences from 0 to 1 into this many *bands*.
pub(crate) const BANDS: usize = 10;

/// A predicted or a suspect class of one node, with the reasons.
pub(crate) struct Example {
    pub name: OwnedInstanceName,
    pub label: Option<String>,
    pub class: u32,
    pub confidence: f32,
    pub evidence: Vec<Evidence>,
}

pub(crate) struct ClassOverview {
    pub class: u32,
    /// The number of predicted statements in each band of confidence.
    pub bands: [u64; BANDS],
    /// The most confident prediction, a middling one and the least confident.
    pub examples: Vec<Example>,
}

pub(crate) struct Overview {
    pub classes: Vec<ClassOverview>,
    /// Each suspect, with the class that is expected instead or `u32::MAX` if there is none.
    pub suspects: Vec<(Example, u32)>,
}

impl Overview {
    pub fn new(
        store: &Store,
        completion: &Completion<'_>,
        display_names: &DisplayNames<'_>,
    ) -> Result<Self> {
        let ranked_classes = completion.ranked_classes().into_iter();
        let classes: Vec<u32> = ranked_classes.take(MAX_CLASSES).map(|(class, _)| class).collect();
        let histograms = confidence_histograms(completion, &classes);
        let examples_by_class: Vec<Vec<Statement>> = histograms.iter().map(pick_examples).collect();
        let suspects = top_suspects(completion);

        let mut shown: Vec<Statement> = examples_by_class.concat();
        shown.extend(suspects.iter().map(|suspect| suspect.statement));
        let maker = ExampleMaker::new(store, completion, display_names, &shown)?;

        let class_overview = |index: usize| ClassOverview {
            class: classes[index],
            bands: histograms[index].map(|band| band.statements),
            examples: examples_by_class[index]
                .iter()
                .filter_map(|shown| maker.make(shown))
                .collect(),
        };
        let suspect_example = |suspect: &SuspectStatement| {
            Some((maker.make(&suspect.statement)?, suspect.expected_class))
        };
        Ok(Self {
            classes: (0..classes.len()).map(class_overview).collect(),
            suspects: suspects.iter().filter_map(suspect_example).collect(),
        })
    }
}

/// A class statement about the nodes of a feature row.
#[derive(Clone, Copy, Default, PartialEq)]
struct Statement {
    row: FeatureRowId,
    class: u32,
    confidence: f32,
}

struct SuspectStatement {
    statement: Statement,
    expected_class: u32,
}

/// The predicted statements of one class in one band of confidence.
#[derive(Clone, Copy, Default)]
struct Band {
    statements: u64,
    least_confident: Statement,
    most_confident: Statement,
}

impl Band {
    fn add(&mut self, statement: Statement, node_count: u64) {
        if self.statements == 0 || statement.confidence < self.least_confident.confidence {
            self.least_confident = statement;
        }
        if statement.confidence > self.most_confident.confidence {
            self.most_confident = statement;
        }
        self.statements += node_count;
    }
}

/// For each of `classes`, its predicted statements by band. Those that only follow from the
/// subclass statements do not count.
fn confidence_histograms(completion: &Completion<'_>, classes: &[u32]) -> Vec<[Band; BANDS]> {
    let index_of_class: BTreeMap<u32, usize> = classes.iter().copied().zip(0..).collect();
    let mut histograms = vec![[Band::default(); BANDS]; classes.len()];
    for (row, node_count) in completion.rows_with_nameable_counts() {
        if node_count == 0 {
            continue;
        }
        for addition in completion.additions.of(row).iter().filter(|added| !added.is_entailed()) {
            let Some(&index) = index_of_class.get(&addition.class) else { continue };
            let band = ((addition.confidence * BANDS as f32) as usize).min(BANDS - 1);
            let statement =
                Statement { row, class: addition.class, confidence: addition.confidence };
            histograms[index][band].add(statement, node_count);
        }
    }
    histograms
}

/// The most confident prediction of a class, a middling one and the least confident.
fn pick_examples(histogram: &[Band; BANDS]) -> Vec<Statement> {
    let bands: Vec<&Band> = histogram.iter().filter(|band| band.statements > 0).collect();
    let Some(highest) = bands.last() else { return Vec::new() };
    let middle = bands[bands.len() / 2];
    let lowest = bands[0];
    let mut examples = vec![highest.most_confident, middle.least_confident, lowest.least_confident];
    examples.dedup();
    examples
}

/// The suspects that are most likely to be wrong, from the highest confidence down.
fn top_suspects(completion: &Completion<'_>) -> Vec<SuspectStatement> {
    let mut top: Vec<SuspectStatement> = Vec::new();
    for row in (0..completion.model.feature_rows.len()).map(FeatureRowId::at) {
        for &Suspect { class, confidence, expected } in completion.suspects_of(row) {
            let rank = top.partition_point(|listed| listed.statement.confidence >= confidence);
            let statement = Statement { row, class, confidence };
            top.insert(rank, SuspectStatement { statement, expected_class: expected });
            top.truncate(MAX_SUSPECTS);
        }
    }
    top
}

/// Turns a statement about a feature row into an [`Example`] about one node.
struct ExampleMaker<'a> {
    sources: WordingSources<'a>,
    wording: Wording<'a>,
    representatives: BTreeMap<FeatureRowId, Representative>,
}

impl<'a> ExampleMaker<'a> {
    /// Looks up the nodes and the names that the statements in `shown` need.
    fn new(
        store: &'a Store,
        completion: &'a Completion<'a>,
        display_names: &'a DisplayNames<'a>,
        shown: &[Statement],
    ) -> Result<Self> {
        let Completion { dataset, model, ref table, .. } = *completion;
        let clues: Vec<Clue> = shown
            .iter()
            .flat_map(|statement| model.clues(statement.row, statement.class))
            .collect();
        let rows = shown.iter().map(|statement| statement.row);
        let representatives = find_representatives(store, completion, rows)?;
        let sources =
            WordingSources { store, dataset, table, model, display_names, detail: Detail::Words };
        Ok(Self { sources, wording: Wording::new(sources, clues.iter())?, representatives })
    }

    /// Returns `None` if no node of the statement's feature row has a name.
    fn make(&self, statement: &Statement) -> Option<Example> {
        let Statement { row, class, confidence } = *statement;
        let Representative { node, name, label } = self.representatives.get(&row)?.clone();
        let label = match name.borrow() {
            InstanceName::Iri(iri) => self.sources.display_names.labels.of(iri).map(str::to_owned),
            _ => label,
        };
        let evidence = self.wording.evidence(node, &self.sources.model.clues(row, class));
        Some(Example { name, label, class, confidence, evidence })
    }
}

/// The node that is shown for a feature row.
#[derive(Clone)]
struct Representative {
    node: u64,
    name: OwnedInstanceName,
    label: Option<String>,
}

/// The instance with the lowest rank represents its feature row.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct InstanceRank {
    /// The node number, which does not depend on the order of the input. That is not so for a blank
    /// node without a label, which therefore has `u64::MAX` here.
    stable_node: u64,
    /// The instance's position in the order of the input.
    id: usize,
}

/// Picks a node for each of `rows`: an instance, or else an IRI that is never a subject.
fn find_representatives(
    store: &Store,
    completion: &Completion<'_>,
    rows: impl Iterator<Item = FeatureRowId>,
) -> Result<BTreeMap<FeatureRowId, Representative>> {
    let nodes = NodeTable::open(store, completion.dataset)?;
    let table = &completion.table;
    let lowest_ranks: BTreeMap<FeatureRowId, Mutex<Option<InstanceRank>>> =
        rows.map(|row| (row, Mutex::default())).collect();
    parallel::pieces(table.len(), |ids| {
        for id in ids {
            let node = table.node(id);
            if let Some(mut lowest) = lowest_ranks.get(&completion.feature_row(node)).map(lock) {
                let stable_node = if nodes.key(node).is_anonymous() { u64::MAX } else { node };
                let rank = InstanceRank { stable_node, id };
                *lowest = Some(lowest.map_or(rank, |lowest| lowest.min(rank)));
            }
        }
        Ok(())
    })?;

    let mut representatives = BTreeMap::new();
    for (&row, lowest) in &lowest_ranks {
        let Some(InstanceRank { id, .. }) = *lock(lowest) else { continue };
        table.visit(id..id + 1, |instance| {
            let node = instance.node;
            let label = nodes.label(node).map(|label| label.text.to_owned());
            representatives.insert(row, Representative { node, name: instance.name.into(), label });
            Ok(())
        })?;
    }
    for (node, iri) in completion.objects.iter().flat_map(ObjectOnlyIris::all) {
        let row = completion.feature_row(node);
        if lowest_ranks.contains_key(&row) {
            representatives.entry(row).or_insert_with(|| Representative {
                node,
                name: InstanceName::Iri(iri).into(),
                label: None,
            });
        }
    }
    Ok(representatives)
}
