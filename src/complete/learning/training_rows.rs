//! Chooses the cases that each class's regression learns from: those that have the class, and those
//! that have it only on their short list. Both are sampled, with weights that undo the sampling.

use bytemuck::{Pod, Zeroable};

use super::counts::Counts;
use super::shortlist::{Query, Shortlist};
use crate::complete::evidence::{Cases, chance, mix};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::store::{Rows, Store};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct TrainingRow {
    pub case: FeatureRowId,
    /// The inverse of the chance that it was drawn with.
    pub sampling_weight: f32,
    /// A random number over the case's instances. Rows are learned from the lowest up, so a case of
    /// many instances is not missed by a fit that stops early.
    pub priority: f32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Drawn {
    /// Twice the class, plus 1 for a case that lacks it.
    list: u32,
    row: TrainingRow,
}

pub(in crate::complete) struct TrainingRows(Rows<TrainingRow>);

impl TrainingRows {
    pub fn new(
        store: &Store,
        cases: &Cases,
        counts: Counts<'_>,
        shortlist_length: usize,
    ) -> Result<Self> {
        let start = || Shortlist::new(counts, shortlist_length).with_unrelated_classes();
        let drawn = Rows::build(store, cases.len(), 512, start, |shortlist, case, out| {
            draw(cases, counts, FeatureRowId::at(case), shortlist, out);
        })?;
        let drawn = drawn.view().values();
        let lists = 2 * cases.layout.classes();
        Rows::group(store, lists, drawn.len(), |at| [(drawn[at].list as usize, drawn[at].row)])
            .map(Self)
    }

    /// The rows that have a class, and those that lack it.
    pub(super) fn of_class(&self, class: usize) -> [&[TrainingRow]; 2] {
        [2 * class, 2 * class + 1].map(|list| self.0.view().row(list))
    }
}

fn draw(
    cases: &Cases,
    counts: Counts<'_>,
    case: FeatureRowId,
    shortlist: &mut Shortlist<'_>,
    out: &mut Vec<Drawn>,
) {
    let classes = cases.classes(case);
    let class_cases = classes.iter().map(|&class| counts.classes[class as usize].cases);
    let Some(cases_of_rarest_class) = class_cases.reduce(f32::min) else { return };
    let hash = cases.hash(case);
    let instances = cases.count(case) as f32;
    let mut add = |class: u32, lacks: bool, case_chance: f32, row_chance: f32| {
        let draw = mix(mix(hash, 2), class.into());
        if chance(draw) < row_chance.into() {
            let sampling_weight = 1.0 / (case_chance * row_chance);
            let priority = chance(mix(draw, 1)) as f32 / instances;
            let row = TrainingRow { case, sampling_weight, priority };
            out.push(Drawn { list: 2 * class + u32::from(lacks), row });
        }
    };
    let chance_to_be_among = |most: usize, cases: f32| (instances * most as f32 / cases).min(1.0);
    for &class in classes {
        let class_cases = counts.classes[class as usize].cases;
        add(class, false, 1.0, chance_to_be_among(HYPERPARAMETERS.most_rows, class_cases));
    }
    // The short lists are most of the cost here.
    let case_chance = chance_to_be_among(HYPERPARAMETERS.most_listed_cases, cases_of_rarest_class);
    if chance(mix(hash, 1)) >= case_chance.into() {
        return;
    }
    let features = cases.features(case);
    shortlist.fill(Query { features, counted_classes: classes, shown_classes: classes });
    for support in &shortlist.listed {
        let of_one_instance = HYPERPARAMETERS.least_negative_chance
            + HYPERPARAMETERS.negative_chance_per_score * support.score;
        add(support.class, true, case_chance, (instances * of_one_instance).min(1.0));
    }
}
