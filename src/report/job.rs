//! The public results of a job: a [`Report`] with the types or added classes, and its [`Stats`].
//!
//! These are plain data, which the stages fill in. An *instance* is a subject of the input, a
//! *class* is what the input states for it, and a *type* is a group of instances that statix has
//! found. Field names are keys of the JSON outputs, and [`Type`] is also stored in the work
//! directory.

use bytemuck::{Pod, Zeroable};
use serde::Serialize;

use super::validation::Validation;
use crate::ingest::{FailedFile, PassedOver, SkippedLine};
use crate::runtime::monitor::StageStats;

/// The outcome of [`infer`](crate::infer), [`complete`](crate::complete()) or
/// [`assign`](crate::assign).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Counts and costs.
    pub stats: Stats,
    /// The discovered types, each followed by its subtypes. `complete` discovers none.
    pub types: Vec<Type>,
    /// The classes that `complete` adds, each with its number of statements, most first.
    pub added: Vec<(String, u64)>,
    /// The label or the local name of each class in `added`.
    pub added_names: Vec<String>,
}

/// Counts and costs of a job, as `--stats` writes them.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// RDF documents read. An archive may hold many.
    pub documents: u64,
    /// Statements read, repeated ones included.
    pub triples: u64,
    /// Lines that could not be read.
    pub skipped: u64,
    /// Lines that were read after their encoding or escapes were mended.
    pub mended: u64,
    /// Statements of JSON-LD that were left out, as no context maps their key to an IRI.
    pub dropped: u64,
    /// Files that could not be read to their end.
    pub failed: u64,
    /// Files that are not RDF.
    pub passed_over: u64,
    /// Distinct subjects.
    pub instances: u64,
    /// Distinct feature sets. For `complete`, classes and links are features too.
    pub signatures: u64,
    /// Types discovered or, for `complete`, classes that the data uses.
    pub types: u64,
    /// Type statements that `complete` adds.
    pub added: u64,
    /// The added statements that the model predicts.
    pub predicted: u64,
    /// The added statements that follow from a stated or predicted class and the subclass
    /// statements.
    pub entailed: u64,
    /// How `complete` fared on statements of the dump that it was not shown.
    pub checks: Vec<Check>,
    /// Stated types that `complete` finds contradicted, if an output asks for them.
    pub suspects: u64,
    /// The memory budget.
    pub memory_bytes: u64,
    /// The threads used.
    pub threads: u64,
    /// What each stage cost.
    pub stages: Vec<StageStats>,
    /// The first 100 skipped lines.
    pub skipped_lines: Vec<SkippedLine>,
    /// The first 1,000 files that are not RDF.
    pub passed_over_files: Vec<PassedOver>,
    /// The first 1,000 files that could not be read to their end.
    pub failed_files: Vec<FailedFile>,
    /// Instances whose statements an `.nt` output leaves out, as no other file can name them.
    pub unnameable: u64,
    /// Instances that [`infer`](crate::infer) or [`assign`](crate::assign) gives no type.
    pub untyped: u64,
    /// The untyped instances that have no property at all, such as Wikidata's items with only a
    /// label.
    pub without_properties: u64,
    /// What [`assign`](crate::assign) finds changed since the types were saved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drift: Option<Drift>,
    /// What checking the instances against their shapes has found, if the job has done that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub validation: Option<Validation>,
}

/// The precision and recall to expect of the predicted statements, from hiding stated ones.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// What was asked about: `untyped instances`, `typed instances` or `objects`.
    pub nodes: &'static str,
    /// The least confidence of the predictions that count.
    pub min_confidence: f64,
    /// How many statements were hidden.
    pub held_out: u64,
    /// The share of the predictions, if there were any, that are hidden statements. A prediction
    /// that is true but was never in the dump counts as wrong.
    pub precision: Option<f64>,
    /// The share of the hidden statements that were predicted.
    pub recall: f64,
}

/// A fact about an instance that speaks for or against a class.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evidence {
    /// The fact in words, such as `has <http://example.org/born>`.
    pub fact: String,
    /// What the fact adds to the log-odds of the class. A fact against the class is negative.
    pub weight: f64,
}

/// A discovered type.
#[derive(Clone, Debug, Serialize, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[non_exhaustive]
pub struct Type {
    /// The type's IRI: a hash of its typical properties or, for a stated class, that class's IRI.
    pub iri: String,
    /// A name for people, which no other type has.
    pub name: String,
    /// How many instances the type has, those of subtypes included.
    pub instances: u64,
    /// The positions of the type's direct supertypes in the list of types.
    #[serde(skip)]
    pub parents: Vec<usize>,
    /// The class that the type matches. A type without one is new.
    pub class: Option<ClassMatch>,
    /// The properties and values that set the type apart, in words, the most telling first.
    pub distinctive: Vec<String>,
}

/// How well a type agrees with a class.
#[derive(
    Clone, Debug, Serialize, serde::Deserialize, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize,
)]
#[non_exhaustive]
pub struct ClassMatch {
    /// The IRI of the class.
    pub iri: String,
    /// The label of the class, or else its local name.
    pub name: String,
    /// What the match rests on.
    pub source: MatchSource,
    /// The share of the type's classified instances that have the class.
    pub precision: f64,
    /// The share of the class's instances that are of the type.
    pub recall: f64,
    /// The harmonic mean of precision and recall.
    pub f1: f64,
}

/// What a [`ClassMatch`] rests on.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    serde::Deserialize,
    rkyv::Archive,
    rkyv::Serialize,
    rkyv::Deserialize,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MatchSource {
    /// The dump's own type statements.
    Stated,
    /// The type statements of another knowledge base, for instances with the same IRI or an
    /// `owl:sameAs` link.
    Linked,
    /// A class of another knowledge base with the same properties. Precision and recall then
    /// count properties, not instances.
    Profile,
}

/// The sizes of a type, a class and their intersection, in instances or in weights of properties.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Overlap {
    pub common: f64,
    pub type_size: f64,
    pub class_size: f64,
}

impl Overlap {
    pub fn f1(&self) -> f64 {
        2.0 * self.common / (self.type_size + self.class_size)
    }
}

impl ClassMatch {
    /// Scores a match. Its name is left empty until the types are named.
    pub(crate) fn new(iri: &str, source: MatchSource, overlap: Overlap) -> Self {
        Self {
            iri: iri.to_owned(),
            name: String::new(),
            source,
            precision: overlap.common / overlap.type_size,
            recall: overlap.common / overlap.class_size,
            f1: overlap.f1(),
        }
    }
}

/// How the data of [`assign`](crate::assign) differs from the data that the types were saved from.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Drift {
    /// How many instances the data had that the types were saved from.
    pub saved_instances: u64,
    /// The types that have changed, sorted by how far their share of all instances has moved.
    pub types: Vec<TypeDrift>,
    /// The 1,000 commonest properties that are new.
    pub new_properties: Vec<NewProperty>,
}

/// A saved type that has changed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TypeDrift {
    /// The type's IRI.
    pub iri: String,
    /// The type's name.
    pub name: String,
    /// How the type has changed.
    pub change: Change,
    /// How many instances the type had when it was saved.
    pub saved_instances: u64,
    /// How many instances the type has in the new data.
    pub instances: u64,
}

/// What has become of a type's share of all instances.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Change {
    /// The share is clearly larger.
    Grew,
    /// The share is clearly smaller.
    Shrank,
    /// No instance has the type.
    Vanished,
}

/// A property that no instance had when the types were saved.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NewProperty {
    /// The property's IRI.
    pub iri: String,
    /// How many instances have the property.
    pub instances: u64,
}
