//! What a job tells its caller when it is done.

use serde::Serialize;

use crate::ingest::{FailedFile, PassedOver, SkippedLine};
use crate::runtime::monitor::StageStats;
use crate::saved::Drift;

/// The outcome of [`infer`](crate::infer), [`complete`](crate::complete) or [`assign`](crate::assign).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Counts and costs.
    pub stats: Stats,
    /// The discovered types, each followed by its subtypes. `complete` discovers none.
    pub types: Vec<Type>,
    /// The classes that `complete` adds, each with its number of statements, most first.
    pub added: Vec<(String, u64)>,
    /// The label or the local name of each of those classes.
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
    /// Those of them that the evidence predicts.
    pub predicted: u64,
    /// The others, which the subclass statements imply from a stated or a predicted class.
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
    /// Those of them that have no property at all, such as Wikidata's items with only a label.
    pub without_properties: u64,
    /// What [`assign`](crate::assign) finds changed since the types were saved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drift: Option<Drift>,
}

/// The precision and recall to expect of the predicted statements, from hiding stated ones.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// What was asked about: `untyped instances`, `typed instances` or `objects`.
    pub nodes: &'static str,
    /// The least confidence of the predictions that count.
    pub min_confidence: f64,
    /// The hidden statements.
    pub held_out: u64,
    /// The share of the predictions, if there were any, that are hidden statements. One that the
    /// dump really lacks counts as wrong.
    pub precision: Option<f64>,
    /// The share of the hidden statements that were predicted.
    pub recall: f64,
}

/// A fact about an instance that speaks for or against a class.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evidence {
    /// In words, such as `has <http://example.org/born>`.
    pub fact: String,
    /// What it adds to the log-odds of the class. It is negative if it speaks against it.
    pub weight: f64,
}

/// A discovered type.
#[derive(Clone, Debug, Serialize, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[non_exhaustive]
pub struct Type {
    /// Its IRI, which comes from its typical properties, or is the stated class's.
    pub iri: String,
    /// A name for people, which no other type has.
    pub name: String,
    /// Its instances, those of subtypes included.
    pub instances: u64,
    /// The places of its direct supertypes in the list of types.
    #[serde(skip)]
    pub parents: Vec<usize>,
    /// The class that it matches. A type without one is new.
    pub class: Option<ClassMatch>,
    /// The properties and values that set it apart, in words, the most telling first.
    pub distinctive: Vec<String>,
}

/// How well a type agrees with a class.
#[derive(
    Clone, Debug, Serialize, serde::Deserialize, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize,
)]
#[non_exhaustive]
pub struct ClassMatch {
    /// The class.
    pub iri: String,
    /// Its label, or else its local name.
    pub name: String,
    /// What the match rests on.
    pub source: MatchSource,
    /// The share of the type's classified instances that have the class.
    pub precision: f64,
    /// The share of the class's instances that are of the type.
    pub recall: f64,
    /// Their harmonic mean.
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
    /// Those of another knowledge base, for instances with the same IRI or an `owl:sameAs` link.
    Linked,
    /// A class of another knowledge base with the same properties. Precision and recall then
    /// count properties, not instances.
    Profile,
}

impl ClassMatch {
    /// From how much the two have in common, and how much each has.
    pub(crate) fn new(
        iri: &str,
        source: MatchSource,
        common: f64,
        of_type: f64,
        of_class: f64,
    ) -> Self {
        let f1 = 2.0 * common / (of_type + of_class);
        Self {
            iri: iri.to_owned(),
            name: String::new(),
            source,
            precision: common / of_type,
            recall: common / of_class,
            f1,
        }
    }
}
