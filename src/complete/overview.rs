//! What a person wants to see before loading a completion: by class, the spread of confidences and
//! a few examples with their evidence, and the plainest suspects.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::reasons::{Clue, Detail, Wording};
use super::{Completion, Suspect};
use crate::describe::Words;
use crate::error::Result;
use crate::ids::CaseId;
use crate::ingest::{Name, Nodes, Objects, OwnedName};
use crate::report::Evidence;
use crate::runtime::parallel::{self, lock};
use crate::store::Store;

const MOST_CLASSES: usize = 300;
const MOST_SUSPECTS: usize = 100;
pub(crate) const BANDS: usize = 10;

pub(crate) struct Specimen {
    pub name: OwnedName,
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
    pub examples: Vec<Specimen>,
}

pub(crate) struct Overview {
    pub classes: Vec<ClassOverview>,
    /// Each with the class that is expected instead, or `u32::MAX`.
    pub suspects: Vec<(Specimen, u32)>,
}

/// The statements in a band, and the confidence and the case of its least and its most sure.
type Band = (u64, [(f32, CaseId); 2]);
/// A confidence, a case, a class, and its clues.
type Pick = (f32, CaseId, u32, Vec<Clue>);

fn band(confidence: f32) -> usize {
    ((confidence * BANDS as f32) as usize).min(BANDS - 1)
}

/// The name and the label of one node of each of some cases.
fn representatives(
    store: &Store,
    found: &Completion<'_>,
    cases: impl Iterator<Item = CaseId>,
) -> Result<BTreeMap<CaseId, (OwnedName, Option<String>)>> {
    let (nodes, table) = (Nodes::open(store, found.dataset)?, &found.table);
    // The node decides, or the id for those whose node differs from reading to reading.
    let first: BTreeMap<CaseId, Mutex<Option<(u64, usize)>>> =
        cases.map(|case| (case, Mutex::default())).collect();
    parallel::pieces(table.len(), |ids| {
        for (id, node) in ids.map(|id| (id, table.node(id))) {
            if let Some(mut best) = first.get(&found.case(node)).map(lock) {
                let own = (if nodes.key(node).is_anonymous() { u64::MAX } else { node }, id);
                *best = Some(best.map_or(own, |best| best.min(own)));
            }
        }
        Ok(())
    })?;
    let mut names = BTreeMap::new();
    for (&case, best) in &first {
        if let Some((_, id)) = *lock(best) {
            table.visit(id..id + 1, |own| {
                names.insert(
                    case,
                    (own.name.into(), nodes.label(own.node).map(|label| label.text.to_owned())),
                );
                Ok(())
            })?;
        }
    }
    for (node, iri) in found
        .objects
        .iter()
        .flat_map(Objects::all)
        .filter(|&(node, _)| first.contains_key(&found.case(node)))
    {
        names.entry(found.case(node)).or_insert_with(|| (Name::Iri(iri).into(), None));
    }
    Ok(names)
}

impl Overview {
    pub fn new(store: &Store, found: &Completion<'_>, words: &Words<'_>) -> Result<Self> {
        let ranked: Vec<u32> =
            found.ranked_classes().iter().take(MOST_CLASSES).map(|own| own.0).collect();
        let places: BTreeMap<u32, usize> = ranked.iter().copied().zip(0..).collect();
        let mut bands = vec![
            [(0, [(f32::MAX, CaseId::default()), (0.0, CaseId::default())]); BANDS];
            ranked.len()
        ];
        let mut suspects: Vec<(Suspect, CaseId)> = Vec::new();
        for (case, &count) in
            (0..).map(CaseId).zip(found.nameable.iter()).filter(|(_, count)| **count > 0)
        {
            for own in found.additions.of(case).iter().filter(|own| !own.is_entailed()) {
                let Some(&place) = places.get(&own.class) else { continue };
                let (statements, [least, most]) = &mut bands[place][band(own.confidence)];
                *statements += count;
                *least = if own.confidence < least.0 { (own.confidence, case) } else { *least };
                *most = if own.confidence > most.0 { (own.confidence, case) } else { *most };
            }
            for &own in found.suspects_of(case) {
                suspects.insert(
                    suspects.partition_point(|other| other.0.confidence >= own.confidence),
                    (own, case),
                );
                suspects.truncate(MOST_SUSPECTS);
            }
        }
        let pick = |(bands, &class): (&[Band; BANDS], &u32)| -> Vec<Pick> {
            let used: Vec<_> = bands.iter().filter(|band| band.0 > 0).map(|band| band.1).collect();
            let mut picks: Vec<_> = [
                used.last().map(|own| own[1]),
                used.get(used.len() / 2).map(|own| own[0]),
                used.first().map(|own| own[0]),
            ]
            .into_iter()
            .flatten()
            .collect();
            picks.dedup();
            picks
                .into_iter()
                .map(|(confidence, case)| (confidence, case, class, found.model.clues(case, class)))
                .collect()
        };
        let picks: Vec<Vec<Pick>> = bands.iter().zip(&ranked).map(pick).collect();
        let doubt = |&(own, case): &(Suspect, CaseId)| {
            Some((
                own.confidence,
                case,
                own.class,
                found.suspects.as_ref()?.0.clues(case, own.class),
            ))
        };
        let doubts: Vec<Pick> = suspects.iter().filter_map(doubt).collect();

        let all = || picks.iter().flatten().chain(&doubts);
        let names = representatives(store, found, all().map(|own| own.1))?;
        let wording = Wording::new(
            store,
            &found.table,
            (found.dataset, found.model),
            (words, Detail::Words),
            all().flat_map(|own| &own.3),
        )?;
        let example = |&(confidence, case, class, ref clues): &Pick| {
            let (name, label) = names.get(&case)?.clone();
            let label = match name.borrow() {
                Name::Iri(iri) => words.labels.of(iri).map(str::to_owned),
                _ => label,
            };
            Some(Specimen { name, label, class, confidence, evidence: wording.evidence(clues) })
        };
        let class = |at: usize| ClassOverview {
            class: ranked[at],
            bands: bands[at].map(|band| band.0),
            examples: picks[at].iter().filter_map(example).collect(),
        };
        let suspects = doubts
            .iter()
            .zip(&suspects)
            .filter_map(|(own, (suspect, _))| Some((example(own)?, suspect.expected)));
        Ok(Self { classes: (0..ranked.len()).map(class).collect(), suspects: suspects.collect() })
    }
}
