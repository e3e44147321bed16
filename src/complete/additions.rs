//! Scores the cases: the statements to add, in units that resume and that cluster tasks share.

use bytemuck::{Pod, Zeroable};
use foldhash::HashSet;

use super::learning::candidates::CandidateFinder;
use super::model::{Model, Prediction};
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::job::Job;
use crate::read::TaskShare;
use crate::runtime::parallel;
use crate::store::{RowsWriter, Segment, SegmentWriter, Store, StoredRows};

const ADDED: &str = "added-";
const MOST_UNITS: usize = 512;
const LEAST_UNIT: usize = 256;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Addition {
    /// Its place among the classes.
    pub class: u32,
    pub confidence: f32,
    /// 1 if it follows by the hierarchy from a stated class or from another addition.
    entailed: u32,
}

impl Addition {
    pub fn is_entailed(&self) -> bool {
        self.entailed == 1
    }
}

/// Which statements are wanted.
#[derive(Clone, Copy, Debug, PartialEq, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Wanted {
    model: u64,
    min_confidence: f64,
    top: Option<u64>,
    entailed: bool,
}

impl Wanted {
    fn of(job: &Job<'_>, model: &Model) -> Self {
        let options = job.options;
        let model = model.settings();
        let top = options.top.map(|top| top as u64);
        Self { model, min_confidence: options.min_confidence, top, entailed: options.entailed }
    }

    /// That of the last job, or else the present one's.
    pub fn last(job: &Job<'_>, model: &Model) -> Result<Self> {
        let stored =
            Segment::find(&job.store, &name(0))?.map(|unit| unit.description()).transpose()?;
        Ok(stored.unwrap_or_else(|| Self::of(job, model)))
    }
}

/// What a thread needs to score cases.
pub(crate) struct Scorer<'a> {
    model: &'a Model,
    wanted: Wanted,
    finder: CandidateFinder<'a>,
    predictions: Vec<Prediction>,
    /// The classes that follow from a stated or a predicted one.
    entailed: HashSet<u32>,
    additions: Vec<Addition>,
}

impl<'a> Scorer<'a> {
    pub fn new(model: &'a Model, wanted: Wanted) -> Self {
        Self {
            model,
            wanted,
            finder: CandidateFinder::new(model.classifier()),
            predictions: Vec::new(),
            entailed: HashSet::default(),
            additions: Vec::new(),
        }
    }

    /// A case's additions: by class or, if only the top ones are wanted, the best first.
    pub fn score(&mut self, case: FeatureRowId) -> &[Addition] {
        let stated = self.model.cases.classes(case);
        self.predictions.clear();
        self.model.predict_missing(case, &mut self.finder, &mut self.predictions);
        self.predictions.retain(|prediction| {
            let confidence = f64::from(prediction.confidence);
            confidence >= self.wanted.min_confidence && confidence > 0.0
        });
        self.predictions.sort_unstable_by_key(|prediction| prediction.class);
        self.find_entailed(stated);

        let additions = &mut self.additions;
        additions.clear();
        additions.extend(self.predictions.iter().map(|&Prediction { class, confidence }| {
            Addition { class, confidence, entailed: self.entailed.contains(&class).into() }
        }));
        if self.wanted.entailed {
            let certain = stated.iter().map(|&class| Prediction { class, confidence: 1.0 });
            for Prediction { class, confidence } in certain.chain(self.predictions.iter().copied())
            {
                let above = self.model.superclasses.to_add(class);
                let lacking = above.filter(|class| stated.binary_search(class).is_err());
                additions.extend(lacking.map(|class| Addition { class, confidence, entailed: 1 }));
            }
            // A class has its highest confidence, and is entailed unless it is predicted and first.
            additions.sort_unstable_by_key(|added| (added.class, !added.confidence.to_bits()));
            additions.dedup_by(|next, kept| {
                let is_repeat = next.class == kept.class;
                kept.entailed &= if is_repeat { next.entailed } else { 1 };
                is_repeat
            });
        } else {
            additions.retain(|added| !added.is_entailed());
        }
        if let Some(top) = self.wanted.top {
            additions.sort_by_key(|added| (!added.confidence.to_bits(), added.entailed));
            additions.truncate(top as usize);
        }
        additions
    }

    /// The rows of superclasses are transitive, so one look at each class's row finds all.
    fn find_entailed(&mut self, stated: &[u32]) {
        let superclasses = &self.model.superclasses;
        self.entailed.clear();
        if self.predictions.is_empty() {
            return;
        }
        let predictions = &self.predictions;
        let is_predicted =
            |class: &&u32| predictions.binary_search_by_key(*class, |found| found.class).is_ok();
        for &class in stated {
            self.entailed.extend(superclasses.of(class).iter().filter(is_predicted));
        }
        for &Prediction { class, .. } in predictions {
            // Of predicted classes that imply each other, the first stands for the rest.
            let is_above = |&&other: &&u32| other > class || !superclasses.implies(&[other], class);
            self.entailed
                .extend(superclasses.of(class).iter().filter(is_predicted).filter(is_above));
        }
    }
}

fn name(unit: usize) -> String {
    format!("{ADDED}{unit:03}")
}

fn unit_size(model: &Model) -> usize {
    model.cases.len().div_ceil(MOST_UNITS).max(LEAST_UNIT)
}

/// The units of a share that the work directory lacks for these options.
pub(crate) fn unscored(job: &Job<'_>, model: &Model, share: TaskShare) -> Result<Vec<usize>> {
    let units = model.cases.len().div_ceil(unit_size(model));
    let mut missing = Vec::new();
    for unit in (0..units).filter(|&unit| share.holds(unit as u64, units as u64)) {
        let stored =
            Segment::find(&job.store, &name(unit))?.map(|unit| unit.description()).transpose()?;
        missing.extend((stored != Some(Wanted::of(job, model))).then_some(unit));
    }
    Ok(missing)
}

pub(crate) fn score(job: &Job<'_>, model: &Model, share: TaskShare) -> Result<()> {
    let store = &job.store;
    let wanted = Wanted::of(job, model);
    let units = unscored(job, model, share)?;
    if units.is_empty() {
        return Ok(());
    }
    job.stage("score", Some(units.len() as u64));
    let start =
        || (Scorer::new(model, wanted), RowsWriter::new(store, job.limits.per_thread() / 4));
    parallel::fold(units.len(), start, |(scorer, rows), index| {
        let mut cases = parallel::piece(units[index], unit_size(model), model.cases.len());
        cases.try_for_each(|case| rows.push(scorer.score(FeatureRowId::at(case))))?;
        let mut out = SegmentWriter::create(store, &name(units[index]))?;
        rows.save(&mut out)?;
        job.progress.advance(1);
        out.finish(&wanted)
    })
    .map(drop)
}

/// The additions of all cases.
pub(crate) struct Additions {
    size: usize,
    units: Vec<StoredRows<Addition>>,
}

impl Additions {
    pub fn open(store: &Store, model: &Model) -> Result<Self> {
        let size = unit_size(model);
        let load = |unit| StoredRows::load(&Segment::open(store, &name(unit))?, 0);
        Ok(Self { size, units: parallel::map(model.cases.len().div_ceil(size), load)? })
    }

    #[inline]
    pub fn of(&self, case: FeatureRowId) -> &[Addition] {
        self.units[case.index() / self.size].view().row(case.index() % self.size)
    }
}
