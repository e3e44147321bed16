//! The options of a job, their defaults, and their validation.
//!
//! In these docs an *instance* is an RDF subject, a *class* is what the dump states with
//! `rdf:type`, and a *type* is a group of instances that statix discovers.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::rdf;
use crate::runtime::cancel::Cancel;
use crate::setting::{Setting, library_name};

/// How types are discovered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Average-linkage clustering by incoming and outgoing properties and by some values. The
    /// number of types and the depth of their hierarchy are chosen from the data.
    #[default]
    Auto,
    /// The method of the StaTIX paper: modularity clustering by outgoing properties. Its cost is
    /// quadratic in the number of distinct sets of properties.
    Paper,
    /// No discovery: the types are the classes that the dump states, each with the instances of its
    /// subclasses.
    Stated,
}

/// Settings for a kind of dump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    /// Wikidata, truthy or full. P31 states classes and P279 superclasses. Only direct claims,
    /// the parts of lexemes and labels are read, so statements, references, values and sitelinks
    /// are not instances.
    Wikidata,
}

/// How alike two instances are, under [`Method::Paper`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Similarity {
    /// The cosine of their weighted property vectors.
    #[default]
    Cosine,
    /// The weight of the properties that both have, over that of those that either has.
    Jaccard,
}

/// The resolution of modularity, under [`Method::Paper`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Resolution {
    /// A given resolution. The paper's is 1, and a larger one gives smaller types.
    Fixed(f64),
    /// A resolution that is estimated from a first clustering.
    Automatic,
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
    /// JSON-LD. Contexts are never fetched.
    JsonLd,
    /// HDT.
    Hdt,
}

impl Format {
    /// The name of the syntax as a value of `--format`.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::NTriples => "ntriples",
            Self::NQuads => "nquads",
            Self::Turtle => "turtle",
            Self::TriG => "trig",
            Self::RdfXml => "rdfxml",
            Self::JsonLd => "jsonld",
            Self::Hdt => "hdt",
        }
    }
}

/// For each predicate, the hashes of some of its values, in ascending order.
pub(crate) type PinnedValues = BTreeMap<String, Vec<u64>>;

/// The options of a job. Start from [`Options::default`] and set the fields that you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How types are discovered. [`complete`](crate::complete()) takes only the method's features and
    /// weights.
    pub method: Method,
    /// Whether the weak links of the similarity matrix are dropped before clustering.
    pub reduce: bool,
    /// Whether [`Method::Auto`] also looks at the values of properties and the patterns of IRIs.
    pub values: bool,
    /// Whether only the coarsest types are kept.
    pub top_level: bool,
    /// How alike two instances are.
    pub similarity: Similarity,
    /// The resolution of modularity.
    pub resolution: Resolution,
    /// A file of `weight <property>` lines.
    pub hints: Option<PathBuf>,
    /// A typed RDF sample, from which property weights are learned.
    pub sample: Option<PathBuf>,
    /// Another knowledge base, which lends its labels, and whose classes name the types that no
    /// stated class matches.
    pub labels_from: Option<PathBuf>,
    /// The least confidence of a statement that [`complete`](crate::complete()) adds.
    pub min_confidence: f64,
    /// How many statements [`complete`](crate::complete()) adds for an instance at most. It adds the
    /// likeliest ones, best first.
    pub top: Option<usize>,
    /// Whether [`complete`](crate::complete()) also types the IRIs that are never a subject.
    pub objects: bool,
    /// Whether [`complete`](crate::complete()) also adds what the subclass statements imply.
    pub entailed: bool,
    /// The share of a type's instances that may break a constraint of its shape. `None` is 0, or 0.01
    /// in a job that looks for violations. [`assign`](crate::assign) then takes the saved shapes.
    pub tolerance: Option<f64>,
    /// Whether [`Stats::validation`](crate::Stats) is wanted, even if no output lists the violations.
    pub check_shapes: bool,
    /// Whether [`infer`](crate::infer) must fill [`Report::types`](crate::Report). If not, a job whose
    /// outputs show no names is faster, and leaves that list empty.
    pub name_types: bool,
    /// The IRI of the predicate that states an instance's class.
    pub type_predicate: String,
    /// The IRI of the predicate that states a class's superclass.
    pub subclass_predicate: String,
    /// The preferred language of labels, as a tag. The fallbacks are `mul`, English, untagged text,
    /// and then any other language.
    pub language: String,
    /// The syntax of every input. `None` recognises each by its content.
    pub format: Option<Format>,
    /// Whether anything that breaks the syntax's specification stops the job.
    pub strict: bool,
    /// Whether a file that cannot be read to its end is listed in
    /// [`Stats::failed_files`](crate::Stats), and does not stop the job.
    pub keep_going: bool,
    /// Local copies of JSON-LD contexts, each with its IRI. The copy for an IRI that ends in `/`
    /// may be a folder.
    pub contexts: Vec<(String, PathBuf)>,
    /// The base of relative IRIs. `None` is each file's own URL.
    pub base: Option<String>,
    /// The heap budget in bytes. `None` is half of what the machine, cgroup or Slurm job allows.
    pub memory: Option<u64>,
    /// The number of threads. `None` is one for each core that the process may use.
    pub threads: Option<usize>,
    /// A work directory to keep and resume from. `None` is a temporary one.
    pub work: Option<PathBuf>,
    /// Stops the job from another thread. A clone of the options shares it.
    pub cancel: Cancel,
    /// Names the settings that errors and warnings point to. A command-line front end can return
    /// the names of its flags.
    pub setting_names: fn(Setting<'_>) -> String,
    /// Whether only the direct claims of a Wikibase count as properties. The preset sets this.
    pub(crate) direct_claims: bool,
    /// The values that saved types use as features. Reading keeps them, however rare they are.
    pub(crate) pinned_values: PinnedValues,
    /// Whether each instance is linked to itself, as under `-w` of the original StaTIX program.
    pub(crate) self_links: bool,
    /// The `-c` of the original StaTIX program. See [`crate::matrix::reduce::ratio_threshold`].
    pub(crate) cut_ratio: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::default(),
            reduce: true,
            values: true,
            direct_claims: false,
            pinned_values: PinnedValues::new(),
            top_level: false,
            similarity: Similarity::default(),
            resolution: Resolution::Fixed(1.0),
            hints: None,
            sample: None,
            labels_from: None,
            min_confidence: 0.45,
            top: None,
            objects: false,
            entailed: true,
            tolerance: None,
            check_shapes: false,
            name_types: true,
            self_links: false,
            cut_ratio: 0.0,
            type_predicate: rdf::TYPE.to_owned(),
            subclass_predicate: rdf::SUBCLASS_OF.to_owned(),
            language: "en".to_owned(),
            format: None,
            strict: false,
            keep_going: false,
            contexts: Vec::new(),
            base: None,
            memory: None,
            threads: None,
            work: None,
            cancel: Cancel::default(),
            setting_names: library_name,
        }
    }
}

impl Options {
    /// Applies a preset. Fields that are set afterwards win.
    pub fn use_preset(&mut self, preset: Preset) {
        let Preset::Wikidata = preset;
        rdf::wikibase::INSTANCE_OF.clone_into(&mut self.type_predicate);
        rdf::wikibase::SUBCLASS_OF.clone_into(&mut self.subclass_predicate);
        self.direct_claims = true;
    }

    /// The sorted hashes of the values of `predicate` that reading must keep.
    pub(crate) fn pinned_values_of(&self, predicate: &str) -> &[u64] {
        self.pinned_values.get(predicate).map_or(&[], Vec::as_slice)
    }

    /// Whether type discovery looks at values. Only the default method can.
    pub(crate) fn uses_values(&self) -> bool {
        self.values && self.method == Method::Auto
    }

    /// What messages call a setting.
    pub(crate) fn name_of(&self, setting: Setting<'_>) -> String {
        (self.setting_names)(setting)
    }

    /// What messages call the field of this struct that is named `field`.
    pub(crate) fn option_name(&self, field: &str) -> String {
        self.name_of(Setting::Option(field))
    }

    /// Refuses values that are out of range, and options that contradict each other.
    pub(crate) fn validate(&self) -> Result<()> {
        let refuse = |field: &str, rule: &str| {
            Err(Error::Usage(format!("{} {rule}", self.option_name(field))))
        };
        let has_paper_options =
            self.similarity != Similarity::Cosine || self.resolution != Resolution::Fixed(1.0);
        if has_paper_options && self.method != Method::Paper {
            let resolution = self.option_name("resolution");
            let paper = self.name_of(Setting::Method("paper"));
            return refuse("similarity", &format!("and {resolution} need {paper}"));
        }
        if let Resolution::Fixed(value) = self.resolution
            && !(value > 0.0 && value.is_finite())
        {
            let message = "the resolution must be above 0, or -1 for an automatic one";
            return Err(Error::Usage(message.into()));
        }
        let shares = [("min_confidence", self.min_confidence), ("cut_ratio", self.cut_ratio)];
        for (field, share) in shares {
            if !(0.0..=1.0).contains(&share) {
                return refuse(field, "must be from 0 to 1");
            }
        }
        if oxrdf::Literal::new_language_tagged_literal("", &self.language).is_err() {
            return refuse("language", "needs a tag such as en or pt-BR");
        }
        if self.tolerance.is_some_and(|share| !(0.0..1.0).contains(&share)) {
            return refuse("tolerance", "must be a share from 0 to below 1, such as 0.01");
        }
        if self.top == Some(0) {
            return refuse("top", "must be at least 1");
        }
        let iris = [
            ("type_predicate", Some(&self.type_predicate)),
            ("subclass_predicate", Some(&self.subclass_predicate)),
            ("base", self.base.as_ref()),
        ];
        for (field, iri) in iris {
            if let Some(iri) = iri
                && let Err(error) = oxiri::Iri::parse(iri.as_str())
            {
                return refuse(field, &format!("needs a full IRI, not {iri:?}: {error}"));
            }
        }
        Ok(())
    }
}
