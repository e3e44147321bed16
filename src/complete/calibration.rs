//! Holds statements of the dump out, learns without them, and sees how the candidates fare.
//!
//! Four fifths of those instances teach the forests what each signal is worth. The rest are the
//! check that users are shown, which nothing has learned from.

use bytemuck::{Pod, Zeroable};
use rkyv::Archive;

use super::candidates::{Candidate, Corrector, Learned, Shortlist, Standing};
use super::cases::Cases;
use super::examples::{Examples, PATTERN_PARTS, PATTERN_TURNS};
use super::features::{GroupedFeatures, chance, mix};
use super::forest::Lesson;
use super::regression::logistic;
use super::superclasses::Superclasses;
use crate::error::Result;
use crate::ingest::Vocabulary;
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Array, Rows};

/// One checked instance in this many is kept from the forests.
const KEPT_APART: u64 = 5;
/// A wrong candidate that looks unlikely is kept with a chance of at least this, and weighs more.
const LEAST_KEPT: f32 = 0.04;
pub(super) const STANDINGS: [Standing; 3] = [Standing::Untyped, Standing::Typed, Standing::Object];
/// Confidences are counted in this many steps.
pub(super) const STEPS: usize = 100;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Trial {
    lesson: Lesson,
    standing: u8,
    is_vouched_for: u8,
    /// 1 for the check, and 2 for a statement of the check that was no candidate.
    apart: u16,
}

/// How the check came out for one standing.
#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, Clone, Default)]
pub(super) struct Outcome {
    pub held_out: u64,
    /// For each step of confidence, the wrong and the right candidates.
    pub steps: Vec<[f64; 2]>,
}

/// What the rounds so far have shown.
pub(super) struct Trials(Array<Trial>);

impl Trials {
    pub fn new(job: &Job<'_>) -> Result<Self> {
        Array::new(&job.store).map(Self)
    }

    /// Adds the checked ones of `examples`, from which `learned` was learned.
    pub fn add(
        &mut self,
        job: &Job<'_>,
        (vocabulary, superclasses): (&Vocabulary, &Superclasses),
        examples: &Examples<'_>,
        (learned, breadth): (Learned<'_>, usize),
    ) -> Result<()> {
        let (checked, cases): (_, &Cases) = (examples.checked(&job.store)?, examples.cases);
        let start = || (Shortlist::new(learned, breadth), Vec::new());
        let trials =
            Rows::build(&job.store, checked.len(), 32, start, |(list, incoming), at, out| {
                let (example, evidence) =
                    (examples.all()[checked[at] as usize], examples.evidence(checked[at] as usize));
                let (stated, shown) = (cases.classes(example.case), evidence.classes());
                let apart = u16::from(mix(example.draw, 3).is_multiple_of(KEPT_APART));
                // What the hierarchy implies is no prediction, and neither right nor wrong as one.
                let is_hidden = |class: &u32| {
                    stated.binary_search(class).is_ok() && shown.binary_search(class).is_err()
                };
                let counts = |class: &u32| {
                    !superclasses.implies(if is_hidden(class) { shown } else { stated }, *class)
                };
                let mut try_as = |standing: Standing, evidence: GroupedFeatures<'_>| {
                    let (mut missed, standing) = (
                        stated.iter().filter(|own| is_hidden(own) && counts(own)).count(),
                        standing as u8,
                    );
                    for Candidate { class, estimate, signals, is_vouched_for } in
                        list.candidates(evidence).filter(|own| counts(&own.class))
                    {
                        let right = is_hidden(&class);
                        let kept = if right || apart == 1 {
                            1.0
                        } else {
                            (LEAST_KEPT + 10.0 * logistic(estimate)).min(1.0)
                        };
                        missed -= usize::from(right);
                        if chance(mix(example.draw, u64::from(class) + 4)) < kept.into() {
                            let lesson = Lesson {
                                signals,
                                estimate,
                                label: right.into(),
                                weight: 1.0 / kept,
                            };
                            out.push(Trial {
                                lesson,
                                standing,
                                is_vouched_for: is_vouched_for.into(),
                                apart,
                            });
                        }
                    }
                    out.extend((0..missed * usize::from(apart)).map(|_| Trial {
                        standing,
                        apart: 2,
                        ..Trial::zeroed()
                    }));
                };
                try_as(
                    if shown.is_empty() { Standing::Untyped } else { Standing::Typed },
                    evidence,
                );
                let parts = (mix(example.draw, 0) % PATTERN_TURNS) as usize;
                if shown.is_empty() && apart == 0 && parts < PATTERN_PARTS {
                    try_as(Standing::Untyped, evidence.with_pattern(parts));
                }
                if shown.is_empty() && job.options.objects {
                    incoming.clear();
                    let all = evidence.0.into_iter().flatten();
                    incoming.extend(
                        all.filter(|&&feature| cases.meaning(vocabulary, feature).is_incoming()),
                    );
                    if !incoming.is_empty() {
                        try_as(Standing::Object, cases.layout.split(incoming));
                    }
                }
            })?;
        self.0.extend_from_slice(trials.view().values())
    }

    pub fn calibrate(&self, job: &Job<'_>, standing: Standing) -> Result<(Corrector, Outcome)> {
        let own = |apart: u16| {
            self.0
                .iter()
                .filter(move |trial| (trial.standing, trial.apart) == (standing as u8, apart))
        };
        let lessons = Array::collect(&job.store, own(0).map(|trial| trial.lesson))?;
        let (corrector, checks) = (
            Corrector::learn(&job.store, standing, &lessons)?,
            Array::collect(&job.store, own(1).copied())?,
        );
        let parts = parallel::pieces(checks.len(), |range| {
            let mut steps = vec![[0.0; 2]; STEPS];
            for trial in &checks[range] {
                let (Lesson { signals, estimate, label, .. }, is_vouched_for) =
                    (trial.lesson, trial.is_vouched_for == 1);
                let confidence = Candidate { class: 0, estimate, signals, is_vouched_for }
                    .confidence(&corrector);
                steps[((confidence * STEPS as f32) as usize).min(STEPS - 1)][label as usize] += 1.0;
            }
            Ok(steps)
        })?;
        let total =
            |step: usize| [0, 1].map(|label| parts.iter().map(|part| part[step][label]).sum());
        let steps: Vec<[f64; 2]> = (0..STEPS).map(total).collect();
        let held_out = own(2).count() as u64 + steps.iter().map(|step| step[1] as u64).sum::<u64>();
        Ok((corrector, Outcome { held_out, steps }))
    }
}
