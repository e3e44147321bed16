//! Explains the classes that `complete` adds to one instance, and the stated ones that it doubts
//! (the *suspects*). The instance is scored again with the stored model, and the features that
//! weigh most for each class, its *clues*, are put into words.

use super::explanation::ClassExplanation;
use crate::complete::additions::{Scorer, ScoringSettings};
use crate::complete::{Clue, Suspects, Wording, WordingSources};
use crate::error::Result;
use crate::job::Job;

#[derive(Default)]
pub(super) struct ExplainedClasses {
    pub added: Vec<ClassExplanation>,
    pub suspects: Vec<ClassExplanation>,
}

/// An added or doubted class, before its clues are put into words.
struct ScoredClass {
    class: u32,
    confidence: f32,
    /// Whether the class follows from another by the subclass statements. Then it has no clues.
    entailed: bool,
    clues: Vec<Clue>,
}

/// `node` is the number of the instance (a subject), or of an IRI that is only an object.
pub(super) fn explain_classes(
    job: &Job<'_>,
    sources: WordingSources<'_>,
    node: u64,
) -> Result<ExplainedClasses> {
    let WordingSources { dataset, model, display_names, .. } = sources;
    // Instances with the same features share one feature row, which is what the model scores.
    let feature_row = model.feature_rows.of_nodes[node as usize];
    let with_clues = |class: u32, confidence: f32, entailed: bool| {
        let clues = if entailed { Vec::new() } else { model.clues(feature_row, class) };
        ScoredClass { class, confidence, entailed, clues }
    };
    let mut scorer = Scorer::new(model, ScoringSettings::last(job, model)?);
    let mut added = Vec::new();
    for addition in scorer.score(feature_row) {
        added.push(with_clues(addition.class, addition.confidence, addition.is_entailed()));
    }
    let mut suspects = Vec::new();
    let profile = dataset.profiles.of_nodes().get(node as usize);
    if profile.is_some_and(|&profile| dataset.is_typed(profile)) {
        for suspect in Suspects::find(&job.store, model)?.of(feature_row) {
            suspects.push(with_clues(suspect.class, suspect.confidence, false));
        }
    }
    let all_clues = added.iter().chain(&suspects).flat_map(|scored| &scored.clues);
    let wording = Wording::new(sources, all_clues)?;
    let explain = |scored: &ScoredClass| ClassExplanation {
        class: dataset.vocabulary().class(scored.class).to_owned(),
        name: display_names.class(scored.class).to_owned(),
        confidence: scored.confidence.into(),
        entailed: scored.entailed,
        evidence: wording.evidence(node, &scored.clues),
    };
    Ok(ExplainedClasses {
        added: added.iter().map(explain).collect(),
        suspects: suspects.iter().map(explain).collect(),
    })
}
