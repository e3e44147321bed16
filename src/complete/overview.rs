//! What a person wants to see before loading a completion: by class, the spread of confidences and
//! a few examples with their evidence, and the plainest suspects.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::wording::{Clue, Detail, Wording, WordingSources};
use super::{Completion, Suspect};
use crate::describe::Words;
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::ingest::{InstanceName, NodeTable, ObjectOnlyIris, OwnedInstanceName};
use crate::report::Evidence;
use crate::runtime::parallel::{self, lock};
use crate::store::Store;

const MOST_CLASSES: usize = 300;
const MOST_SUSPECTS: usize = 100;
pub(crate) const BANDS: usize = 10;

pub(crate) struct Example {
    pub name: OwnedInstanceName,
    pub label: Option<String>,
    pub class: u32,
    pub confidence: f32,
    pub evidence: Vec<Evidence>,
}

pub(crate) struct ClassOverview {
    pub class: u32,
    /// The predicted statements in each tenth of confidence.
    pub bands: [u64; BANDS],
    /// The surest prediction, a middling one and the least sure.
    pub examples: Vec<Example>,
}

pub(crate) struct Overview {
    pub classes: Vec<ClassOverview>,
    /// Each with the class that is expected instead, or `u32::MAX`.
    pub suspects: Vec<(Example, u32)>,
}

/// A class statement about a case.
#[derive(Clone, Copy, Default, PartialEq)]
struct Statement {
    case: FeatureRowId,
    class: u32,
    confidence: f32,
}

/// The predicted statements of one class in one tenth of confidence.
#[derive(Clone, Copy, Default)]
struct Band {
    statements: u64,
    least_sure: Statement,
    surest: Statement,
}

impl Band {
    fn add(&mut self, statement: Statement, nodes: u64) {
        if self.statements == 0 || statement.confidence < self.least_sure.confidence {
            self.least_sure = statement;
        }
        if statement.confidence > self.surest.confidence {
            self.surest = statement;
        }
        self.statements += nodes;
    }
}

/// The surest prediction, a middling one and the least sure.
fn examples_of(bands: &[Band; BANDS]) -> Vec<Statement> {
    let used: Vec<&Band> = bands.iter().filter(|band| band.statements > 0).collect();
    let surest = used.last().map(|band| band.surest);
    let others = [used.get(used.len() / 2), used.first()].map(|band| band.map(|at| at.least_sure));
    let mut examples: Vec<Statement> =
        surest.into_iter().chain(others.into_iter().flatten()).collect();
    examples.dedup();
    examples
}

/// One node of a case.
#[derive(Clone)]
struct Representative {
    node: u64,
    name: OwnedInstanceName,
    label: Option<String>,
}

fn representatives(
    store: &Store,
    found: &Completion<'_>,
    cases: impl Iterator<Item = FeatureRowId>,
) -> Result<BTreeMap<FeatureRowId, Representative>> {
    let nodes = NodeTable::open(store, found.dataset)?;
    let table = &found.table;
    // The node decides, or the id for those whose node differs from reading to reading.
    let first_by_case: BTreeMap<FeatureRowId, Mutex<Option<(u64, usize)>>> =
        cases.map(|case| (case, Mutex::default())).collect();
    parallel::pieces(table.len(), |ids| {
        for id in ids {
            let node = table.node(id);
            if let Some(mut first) = first_by_case.get(&found.feature_row(node)).map(lock) {
                let rank = (if nodes.key(node).is_anonymous() { u64::MAX } else { node }, id);
                *first = Some(first.map_or(rank, |first| first.min(rank)));
            }
        }
        Ok(())
    })?;
    let mut representatives = BTreeMap::new();
    for (&case, first) in &first_by_case {
        let Some((_, id)) = *lock(first) else { continue };
        table.visit(id..id + 1, |instance| {
            let node = instance.node;
            let label = nodes.label(node).map(|label| label.text.to_owned());
            representatives
                .insert(case, Representative { node, name: instance.name.into(), label });
            Ok(())
        })?;
    }
    for (node, iri) in found.objects.iter().flat_map(ObjectOnlyIris::all) {
        if first_by_case.contains_key(&found.feature_row(node)) {
            let object =
                || Representative { node, name: InstanceName::Iri(iri).into(), label: None };
            representatives.entry(found.feature_row(node)).or_insert_with(object);
        }
    }
    Ok(representatives)
}

/// For each of `classes`.
fn bands_of(found: &Completion<'_>, classes: &[u32]) -> Vec<[Band; BANDS]> {
    let places: BTreeMap<u32, usize> = classes.iter().copied().zip(0..).collect();
    let mut bands = vec![[Band::default(); BANDS]; classes.len()];
    for (case, &nodes) in
        (0..).map(FeatureRowId).zip(found.nameable.iter()).filter(|(_, at)| **at > 0)
    {
        for added in found.additions.of(case).iter().filter(|added| !added.is_entailed()) {
            let Some(&place) = places.get(&added.class) else { continue };
            let band = ((added.confidence * BANDS as f32) as usize).min(BANDS - 1);
            let statement = Statement { case, class: added.class, confidence: added.confidence };
            bands[place][band].add(statement, nodes);
        }
    }
    bands
}

/// The plainest first, each with the class that is expected instead.
fn plainest_suspects(found: &Completion<'_>) -> Vec<(Statement, u32)> {
    let mut plainest: Vec<(Statement, u32)> = Vec::new();
    for case in (0..found.nameable.len()).map(FeatureRowId::at) {
        for &Suspect { class, confidence, expected } in found.suspects_of(case) {
            let place = plainest.partition_point(|(other, _)| other.confidence >= confidence);
            plainest.insert(place, (Statement { case, class, confidence }, expected));
            plainest.truncate(MOST_SUSPECTS);
        }
    }
    plainest
}

impl Overview {
    pub fn new(store: &Store, found: &Completion<'_>, words: &Words<'_>) -> Result<Self> {
        let classes: Vec<u32> =
            found.ranked_classes().iter().take(MOST_CLASSES).map(|&(class, _)| class).collect();
        let bands = bands_of(found, &classes);
        let examples: Vec<Vec<Statement>> = bands.iter().map(examples_of).collect();
        let suspects = plainest_suspects(found);

        let shown = || examples.iter().flatten().chain(suspects.iter().map(|(suspect, _)| suspect));
        let clues_of = |statement: &Statement| found.model.clues(statement.case, statement.class);
        let all_clues: Vec<Clue> = shown().flat_map(clues_of).collect();
        let representatives = representatives(store, found, shown().map(|shown| shown.case))?;
        let Completion { dataset, model, ref table, .. } = *found;
        let sources = WordingSources { store, dataset, table, model, words, detail: Detail::Words };
        let wording = Wording::new(sources, all_clues.iter())?;
        let specimen = |statement: &Statement| {
            let Representative { node, name, label } =
                representatives.get(&statement.case)?.clone();
            let label = match name.borrow() {
                InstanceName::Iri(iri) => words.labels.of(iri).map(str::to_owned),
                _ => label,
            };
            let Statement { class, confidence, .. } = *statement;
            let evidence = wording.evidence(node, &clues_of(statement));
            Some(Example { name, label, class, confidence, evidence })
        };
        let class = |place: usize| ClassOverview {
            class: classes[place],
            bands: bands[place].map(|band| band.statements),
            examples: examples[place].iter().filter_map(specimen).collect(),
        };
        let suspects =
            suspects.iter().filter_map(|(suspect, expected)| Some((specimen(suspect)?, *expected)));
        Ok(Self { classes: (0..classes.len()).map(class).collect(), suspects: suspects.collect() })
    }
}
