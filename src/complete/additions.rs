//! Scores the cases: the statements to add, in units that resume and that cluster tasks share.

use bytemuck::{Pod, Zeroable};

use super::candidates::Shortlist;
use super::model::Model;
use crate::error::Result;
use crate::ids::CaseId;
use crate::job::Job;
use crate::read::Share;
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
        let (options, model) = (job.options, model.settings());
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
    selection: Wanted,
    list: Shortlist<'a>,
    found: Vec<Addition>,
    classes: Vec<u32>,
}

impl<'a> Scorer<'a> {
    pub fn new(model: &'a Model, selection: Wanted) -> Self {
        let breadth = model.breadth().max(selection.top.unwrap_or(0).min(1 << 12) as usize);
        Self {
            model,
            selection,
            list: Shortlist::new(model.learned(), breadth),
            found: Vec::new(),
            classes: Vec::new(),
        }
    }

    /// A case's additions: by class or, if only the top ones are wanted, the best first.
    pub fn score(&mut self, case: CaseId) -> &[Addition] {
        let Self { model, selection, list, found, classes } = self;
        let (evidence, superclasses) = (model.cases.evidence(case), &model.superclasses);
        let stated = evidence.classes();
        found.clear();
        if let Some(corrector) = model.corrector(case) {
            let familiarity = if stated.is_empty() { model.familiarity(case) } else { 1.0 };
            let scored = list.candidates(evidence).map(|own| Addition {
                class: own.class,
                confidence: familiarity * own.confidence(corrector),
                entailed: 0,
            });
            found.extend(scored.filter(|own| {
                f64::from(own.confidence) >= selection.min_confidence && own.confidence > 0.0
            }));
        }
        let above = |class: u32, confidence: f32| {
            superclasses.to_add(class).map(move |class| Addition { class, confidence, entailed: 1 })
        };
        for at in 0..found.len() {
            found.extend(above(found[at].class, found[at].confidence));
        }
        found.extend(stated.iter().flat_map(|&class| above(class, 1.0)));
        found.retain(|own| stated.binary_search(&own.class).is_err());
        found.sort_unstable_by_key(|own| (own.class, !own.confidence.to_bits()));
        found.dedup_by_key(|own| own.class);

        // Of classes that imply each other, the first stands for the rest.
        classes.clear();
        for own in found.iter() {
            let is_above =
                |&&other: &&u32| other > own.class || !superclasses.implies(&[other], own.class);
            classes.extend(superclasses.of(own.class).iter().filter(is_above));
        }
        classes.extend(stated.iter().flat_map(|&class| superclasses.of(class)));
        classes.sort_unstable();
        found
            .iter_mut()
            .for_each(|own| own.entailed = classes.binary_search(&own.class).is_ok().into());
        found.retain(|own| selection.entailed || !own.is_entailed());
        if let Some(top) = selection.top {
            found.sort_by_key(|own| (!own.confidence.to_bits(), own.entailed));
            found.truncate(top as usize);
        }
        found
    }
}

fn name(unit: usize) -> String {
    format!("{ADDED}{unit:03}")
}

fn unit_size(model: &Model) -> usize {
    model.cases.len().div_ceil(MOST_UNITS).max(LEAST_UNIT)
}

/// The units of a share that the work directory lacks for these options.
pub(crate) fn unscored(job: &Job<'_>, model: &Model, share: Share) -> Result<Vec<usize>> {
    let (units, mut missing) = (model.cases.len().div_ceil(unit_size(model)), Vec::new());
    for unit in (0..units).filter(|&unit| share.holds(unit as u64, units as u64)) {
        let stored =
            Segment::find(&job.store, &name(unit))?.map(|unit| unit.description()).transpose()?;
        missing.extend((stored != Some(Wanted::of(job, model))).then_some(unit));
    }
    Ok(missing)
}

pub(crate) fn score(job: &Job<'_>, model: &Model, share: Share) -> Result<()> {
    let (store, selection, units) =
        (&job.store, Wanted::of(job, model), unscored(job, model, share)?);
    if units.is_empty() {
        return Ok(());
    }
    job.stage("score", Some(units.len() as u64));
    let start =
        || (Scorer::new(model, selection), RowsWriter::new(store, job.limits.per_thread() / 4));
    parallel::fold(units.len(), start, |(scorer, rows), index| {
        let mut cases = parallel::piece(units[index], unit_size(model), model.cases.len());
        cases.try_for_each(|case| rows.push(scorer.score(CaseId::at(case))))?;
        let mut out = SegmentWriter::create(store, &name(units[index]))?;
        rows.save(&mut out)?;
        job.progress.advance(1);
        out.finish(&selection)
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
    pub fn of(&self, case: CaseId) -> &[Addition] {
        self.units[case.index() / self.size].view().row(case.index() % self.size)
    }
}
