//! Decides which class statements to add, and stores them in the work directory.
//!
//! The model predicts classes for each *feature row*, a set of features that some nodes have. The
//! predictions with enough confidence become [`Addition`]s, and so do the superclasses of the
//! stated and the predicted classes. Those superclasses are *entailed*.
//!
//! The feature rows are scored in up to 512 *chunks*, each of which is stored in a separate file.
//! So an interrupted job resumes, and the tasks of a compute cluster can share the work.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};
use foldhash::HashSet;

use super::learning::candidates::CandidateFinder;
use super::model::{Model, Prediction};
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::job::Job;
use crate::read::TaskShare;
use crate::runtime::parallel;
use crate::store::{
    Provenance, RowsWriter, Segment, SegmentWriter, Store, StoredResult, StoredRows,
};

const MAX_CHUNKS: usize = 512;
const MIN_ROWS_PER_CHUNK: usize = 256;

/// A class to add to the nodes of a feature row.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Addition {
    /// The number of the class among the dump's classes.
    pub class: u32,
    pub confidence: f32,
    /// It is 1 if the class is a superclass of a stated or another added class, and else 0.
    entailed: u32,
}

impl Addition {
    pub fn is_entailed(&self) -> bool {
        self.entailed == 1
    }
}

/// The model and the options that decide the additions. Each chunk is stored with them, and is
/// scored again if a job wants others.
#[derive(Clone, Copy, Debug, PartialEq, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct ScoringSettings {
    model_provenance: Provenance,
    min_confidence: f64,
    /// The most additions that a node may get.
    top: Option<u64>,
    includes_entailed: bool,
}

impl ScoringSettings {
    fn by_job(job: &Job<'_>, model: &Model) -> Self {
        Self {
            model_provenance: model.provenance(),
            min_confidence: job.options.min_confidence,
            top: job.options.top.map(|top| top as u64),
            includes_entailed: job.options.entailed,
        }
    }

    /// What a chunk was scored with, if it is in the work directory.
    fn stored_with(store: &Store, chunk: usize) -> Result<Option<Self>> {
        Segment::find(store, &segment_name(chunk))?.map(|segment| segment.description()).transpose()
    }

    /// What the stored additions were scored with or, if there are none, what `job` wants.
    pub fn last(job: &Job<'_>, model: &Model) -> Result<Self> {
        Ok(Self::stored_with(&job.store, 0)?.unwrap_or_else(|| Self::by_job(job, model)))
    }
}

/// Finds the additions of feature rows. Each thread has one, and reuses its buffers.
pub(crate) struct Scorer<'a> {
    model: &'a Model,
    wanted: ScoringSettings,
    finder: CandidateFinder<'a>,
    /// The row's predictions with enough confidence, sorted by class.
    predictions: Vec<Prediction>,
    /// The predicted classes that are superclasses of a stated or another predicted class.
    entailed_predictions: HashSet<u32>,
    additions: Vec<Addition>,
}

impl<'a> Scorer<'a> {
    pub fn new(model: &'a Model, wanted: ScoringSettings) -> Self {
        Self {
            model,
            wanted,
            finder: CandidateFinder::new(model.classifier()),
            predictions: Vec::new(),
            entailed_predictions: HashSet::default(),
            additions: Vec::new(),
        }
    }

    /// The additions of a feature row. They are sorted by class or, with `--top`, by confidence.
    pub fn score(&mut self, row: FeatureRowId) -> &[Addition] {
        let stated_classes = self.model.feature_rows.classes(row);
        self.predictions.clear();
        self.model.predict_missing(row, &mut self.finder, &mut self.predictions);
        self.predictions.retain(|prediction| {
            let confidence = f64::from(prediction.confidence);
            confidence >= self.wanted.min_confidence && confidence > 0.0
        });
        self.predictions.sort_unstable_by_key(|prediction| prediction.class);
        self.find_entailed_predictions(stated_classes);

        self.additions.clear();
        for &Prediction { class, confidence } in &self.predictions {
            let entailed = self.entailed_predictions.contains(&class).into();
            self.additions.push(Addition { class, confidence, entailed });
        }
        if self.wanted.includes_entailed {
            self.add_superclasses(stated_classes);
        } else {
            self.additions.retain(|addition| !addition.is_entailed());
        }
        if let Some(top) = self.wanted.top {
            // Floats that are not negative sort as their bits do.
            self.additions.sort_by_key(|addition| {
                (Reverse(addition.confidence.to_bits()), addition.entailed)
            });
            self.additions.truncate(top as usize);
        }
        &self.additions
    }

    /// Fills `entailed_predictions`. A class's list of superclasses includes the indirect ones, so
    /// no search through the hierarchy is needed.
    fn find_entailed_predictions(&mut self, stated_classes: &[u32]) {
        let superclasses = &self.model.superclasses;
        self.entailed_predictions.clear();
        if self.predictions.is_empty() {
            return;
        }
        let predictions = &self.predictions;
        let is_predicted = |class: &u32| {
            predictions.binary_search_by_key(class, |prediction| prediction.class).is_ok()
        };
        let predicted_superclasses =
            |class: u32| superclasses.of(class).iter().copied().filter(is_predicted);
        for &class in stated_classes {
            self.entailed_predictions.extend(predicted_superclasses(class));
        }
        for &Prediction { class, .. } in predictions {
            for superclass in predicted_superclasses(class) {
                // Of classes that are subclasses of each other, the one with the lowest number is
                // not marked as entailed.
                if superclass > class || !superclasses.implies(&[superclass], class) {
                    self.entailed_predictions.insert(superclass);
                }
            }
        }
    }

    /// Adds the unstated superclasses of the stated and the predicted classes, each with the
    /// confidence of its subclass.
    fn add_superclasses(&mut self, stated_classes: &[u32]) {
        let stated = stated_classes.iter().map(|&class| Prediction { class, confidence: 1.0 });
        for Prediction { class, confidence } in stated.chain(self.predictions.iter().copied()) {
            for superclass in self.model.superclasses.to_add(class) {
                if stated_classes.binary_search(&superclass).is_err() {
                    self.additions.push(Addition { class: superclass, confidence, entailed: 1 });
                }
            }
        }
        // A class that is there several times keeps its highest confidence. It is entailed only if
        // all its copies are.
        self.additions.sort_unstable_by_key(|addition| {
            (addition.class, Reverse(addition.confidence.to_bits()))
        });
        self.additions.dedup_by(|next, kept| {
            let is_copy = next.class == kept.class;
            if is_copy {
                kept.entailed &= next.entailed;
            }
            is_copy
        });
    }
}

fn segment_name(chunk: usize) -> String {
    format!("added-{chunk:03}")
}

fn rows_per_chunk(model: &Model) -> usize {
    model.feature_rows.len().div_ceil(MAX_CHUNKS).max(MIN_ROWS_PER_CHUNK)
}

fn chunk_count(model: &Model) -> usize {
    model.feature_rows.len().div_ceil(rows_per_chunk(model))
}

/// The chunks in a task's `share` of the work that are not yet stored with this job's options.
pub(crate) fn unscored_chunks(
    job: &Job<'_>,
    model: &Model,
    share: TaskShare,
) -> Result<Vec<usize>> {
    let chunk_count = chunk_count(model);
    let wanted = ScoringSettings::by_job(job, model);
    let mut unscored_chunks = Vec::new();
    for chunk in 0..chunk_count {
        if share.holds(chunk as u64, chunk_count as u64)
            && ScoringSettings::stored_with(&job.store, chunk)? != Some(wanted)
        {
            unscored_chunks.push(chunk);
        }
    }
    Ok(unscored_chunks)
}

/// Scores and stores the [`unscored_chunks`] in a task's `share` of the work.
pub(crate) fn score(job: &Job<'_>, model: &Model, share: TaskShare) -> Result<()> {
    let store = &job.store;
    let wanted = ScoringSettings::by_job(job, model);
    let chunks = unscored_chunks(job, model, share)?;
    if chunks.is_empty() {
        return Ok(());
    }
    job.stage("score", Some(chunks.len() as u64));
    let new_thread_state =
        || (Scorer::new(model, wanted), RowsWriter::new(store, job.limits.per_thread() / 4));
    parallel::fold(chunks.len(), new_thread_state, |(scorer, writer), index| {
        let chunk = chunks[index];
        for row in parallel::piece(chunk, rows_per_chunk(model), model.feature_rows.len()) {
            writer.push(scorer.score(FeatureRowId::at(row)))?;
        }
        let mut segment = SegmentWriter::create(store, &segment_name(chunk))?;
        writer.save(&mut segment)?;
        job.progress.advance(1);
        segment.finish(&wanted)
    })?;
    Ok(())
}

/// The stored additions of all feature rows.
pub(crate) struct Additions {
    rows_per_chunk: usize,
    chunks: Vec<StoredRows<Addition>>,
}

impl Additions {
    /// Opens the chunks, all of which must have been scored.
    pub fn open(store: &Store, model: &Model) -> Result<Self> {
        let load = |chunk| StoredRows::load(&Segment::open(store, &segment_name(chunk))?, 0);
        let chunks = parallel::map(chunk_count(model), load)?;
        Ok(Self { rows_per_chunk: rows_per_chunk(model), chunks })
    }

    #[inline]
    pub fn of(&self, row: FeatureRowId) -> &[Addition] {
        let chunk = &self.chunks[row.index() / self.rows_per_chunk];
        chunk.view().row(row.index() % self.rows_per_chunk)
    }
}
