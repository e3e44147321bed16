//! What a caller can ask of a job.

use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::rdf;

/// How types are discovered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Incoming and outgoing properties, bounded rows, and a hierarchy chosen from the data.
    #[default]
    Auto,
    /// The method of the StaTIX paper. Its cost is quadratic in the number of signatures.
    Paper,
}

/// An RDF syntax.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// N-Triples.
    NTriples,
    /// N-Quads. Graph names are ignored.
    NQuads,
    /// Turtle, or the Turtle subset of N3.
    Turtle,
    /// TriG. Graph names are ignored.
    TriG,
    /// RDF/XML, without external entities.
    RdfXml,
    /// JSON-LD, without remote contexts.
    JsonLd,
}

impl Format {
    /// The name by which `--format` knows it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::NTriples => "ntriples",
            Self::NQuads => "nquads",
            Self::Turtle => "turtle",
            Self::TriG => "trig",
            Self::RdfXml => "rdfxml",
            Self::JsonLd => "jsonld",
        }
    }
}

/// The options of a job. Start from [`Options::default`] and set the fields that you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How types are discovered.
    pub method: Method,
    /// Whether the similarity matrix is reduced before clustering.
    pub reduce: bool,
    /// Whether only the coarsest types are kept.
    pub top_level: bool,
    /// The IRI of the predicate that states an instance's class.
    pub type_predicate: String,
    /// The IRI of the predicate that states a class's superclass.
    pub subclass_predicate: String,
    /// The syntax of every input. `None` recognises each by its content.
    pub format: Option<Format>,
    /// Whether anything that breaks the syntax's specification stops the job.
    pub strict: bool,
    /// The base of relative IRIs. `None` is each file's own URL.
    pub base: Option<String>,
    /// The heap budget in bytes. `None` is half of what the machine, cgroup or Slurm job allows.
    pub memory: Option<u64>,
    /// The number of threads. `None` is one for each core that the process may use.
    pub threads: Option<usize>,
    /// A work directory to keep and resume from. `None` is a temporary one.
    pub work: Option<PathBuf>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::default(),
            reduce: true,
            top_level: false,
            type_predicate: rdf::TYPE.to_owned(),
            subclass_predicate: rdf::SUBCLASS_OF.to_owned(),
            format: None,
            strict: false,
            base: None,
            memory: None,
            threads: None,
            work: None,
        }
    }
}

impl Options {
    pub(crate) fn validate(&self) -> Result<()> {
        let iris = [
            ("--type-predicate", Some(&self.type_predicate)),
            ("--subclass-predicate", Some(&self.subclass_predicate)),
            ("--base", self.base.as_ref()),
        ];
        for (flag, iri) in iris {
            if let Some(iri) = iri
                && let Err(error) = oxiri::Iri::parse(iri.as_str())
            {
                return Err(Error::Usage(format!("{flag} needs a full IRI, not {iri:?}: {error}")));
            }
        }
        Ok(())
    }
}
