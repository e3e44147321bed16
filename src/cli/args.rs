//! The command line.

use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand, ValueEnum};
use statix::{Content, Format, Method, Options, Output, Preset, Similarity, Step};

use crate::cli::compat::CompatArgs;
use crate::cli::values::{ResourceArgs, context, iri, resolution, task};

/// Finds the types and subtypes in an RDF dump, with no training and no tuning.
#[derive(Parser)]
#[command(
    name = "statix",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  statix demo
  statix infer dump.nt.gz -o report.html
  statix complete dump.nt.gz -o missing.nt

Exit status: 0 done, 1 failed, 2 wrong usage."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the main job on a small embedded example
    Demo {
        /// Also write the example's types, as `infer` would
        #[arg(short, long = "output", value_name = "FILE")]
        outputs: Vec<PathBuf>,
    },
    /// Discover types and subtypes
    #[command(after_help = "\
Examples:
  statix infer dump.nt.gz                               print a summary
  statix infer downloads/ -o report.html -o types.nt.gz
  zcat dump.nt.gz | statix infer - --memory 1G -o shapes.ttl
  statix infer dump.nt.gz --method stated -o shapes.ttl   for its own classes
  statix infer dump.nt --work /scratch/w --slurm 32 --partition short -o types.tsv.zst")]
    Infer(InferArgs),
    /// Find missing rdf:type statements, in the data's own classes
    #[command(after_help = "\
Examples:
  statix complete dump.nt.gz -o missing.nt --min-confidence 0.9
  statix complete dump.nt.gz -o report.html --suspects doubtful.tsv
  statix complete wikidata.nt.bz2 -o missing.nt.gz --preset wikidata")]
    Complete(CompleteArgs),
    /// Give new data the types that `infer` has saved, and show what has changed
    #[command(after_help = "\
Example:
  statix infer dump.nt.gz -o types.statix
  statix assign --types types.statix today.nt.gz -o today-types.nt")]
    Assign(AssignArgs),
    /// Score discovered types against a ground truth
    #[command(after_help = "Example:\n  statix eval --truth dump.nt.gz found.cnl")]
    Eval(EvalArgs),
    /// Show an instance's types and its missing or doubtful classes, with the evidence
    #[command(after_help = "\
Example:
  statix infer dump.nt.gz --work w
  statix explain --work w http://example.org/ada")]
    Explain {
        /// The work directory of an earlier `infer` or `complete`
        #[arg(long, value_name = "DIR")]
        work: PathBuf,
        /// The instance
        #[arg(value_name = "IRI")]
        instance: String,
    },
    /// Take the flags of the original StaTIX program
    #[command(after_help = "Example:\n  statix compat -f -m -r mw -o out.cnl lsr.nq")]
    Compat(CompatArgs),
    /// Print a script that completes commands in a shell
    #[command(after_help = "Example:\n  source <(statix completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    #[command(after_help = "Example:\n  statix man | man -l -")]
    Man,
}

#[derive(Args)]
pub struct JobArgs {
    /// RDF files, archives or folders; `-` is standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// A result: .tsv, .nt or .html, and except for `complete` also .cnl, .ttl or .json. .gz or .zst
    /// may follow. `infer` saves its types to .statix. `-` is standard output. May be repeated
    #[arg(short, long = "output", value_name = "FILE")]
    pub outputs: Vec<PathBuf>,
    /// What to write to an output whose name does not tell [default for `-`: tsv]
    #[arg(long, value_name = "ENDING", value_parser = ["tsv", "nt", "cnl", "ttl", "json", "html", "statix"])]
    to: Option<String>,
    /// Write counts, and each stage's time, memory and disk, as JSON
    #[arg(long, value_name = "FILE")]
    pub stats: Option<PathBuf>,
    /// Print only warnings and errors, and the summary if there is no -o
    #[arg(short, long)]
    pub quiet: bool,
    /// Take labels from another knowledge base too. `infer` also borrows its classes as names
    #[arg(long, value_name = "FILE")]
    labels_from: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    pub cluster: ClusterArgs,
}

#[derive(Args)]
struct MethodArgs {
    /// How instances are compared and grouped
    #[arg(long, default_value = "auto", help_heading = "Method")]
    method: MethodName,
    /// Property weights, as `weight <property>` lines
    #[arg(long, value_name = "FILE", help_heading = "Method")]
    hints: Option<PathBuf>,
    /// Learn property weights from this typed RDF sample
    #[arg(long, value_name = "FILE", help_heading = "Method")]
    sample: Option<PathBuf>,
}

#[derive(Args)]
struct ReadingArgs {
    /// Settings for a kind of dump. Other flags win
    #[arg(long, value_name = "NAME", help_heading = "Input")]
    preset: Option<PresetName>,
    /// The syntax of the inputs [default: told by their content]
    #[arg(long, value_name = "NAME", help_heading = "Input", ignore_case = true)]
    format: Option<FormatName>,
    /// Stop at the first line that breaks the syntax, and do not skip or mend it
    #[arg(long, help_heading = "Input")]
    strict: bool,
    /// Report a file that cannot be read to its end, keep what was read of it, and go on
    #[arg(long, help_heading = "Input")]
    keep_going: bool,
    /// A local copy of a JSON-LD context, or a folder for an IRI that ends in /. May be repeated
    #[arg(long, value_name = "IRI=FILE", help_heading = "Input", value_parser = context)]
    context: Vec<(String, PathBuf)>,
    /// The base of relative IRIs [default: each file's URL]
    #[arg(long, value_name = "IRI", help_heading = "Input", value_parser = iri)]
    base: Option<String>,
    /// The predicate that states a class [default: rdf:type]
    #[arg(long, value_name = "IRI", help_heading = "Input", value_parser = iri)]
    type_predicate: Option<String>,
    /// The predicate that states a superclass [default: rdfs:subClassOf]
    #[arg(long, value_name = "IRI", help_heading = "Input", value_parser = iri)]
    subclass_predicate: Option<String>,
    /// The language of labels [default: en, then mul, then untagged, then any]
    #[arg(long, value_name = "TAG", help_heading = "Input")]
    language: Option<String>,
    #[command(flatten)]
    resources: ResourceArgs,
}

pub const CLUSTER_HEADING: &str = "Cluster";

#[derive(Args)]
pub struct ClusterArgs {
    /// Run as Slurm job arrays of this many tasks, over a shared --work
    #[arg(long, value_name = "TASKS", help_heading = CLUSTER_HEADING, requires = "work", value_parser = clap::value_parser!(u16).range(1..))]
    pub slurm: Option<u16>,
    /// The Slurm partition
    #[arg(long, value_name = "NAME", help_heading = CLUSTER_HEADING, requires = "slurm")]
    pub partition: Option<String>,
    /// The Slurm account
    #[arg(long, value_name = "NAME", help_heading = CLUSTER_HEADING, requires = "slurm")]
    pub account: Option<String>,
    /// The time limit of each task, as sbatch takes it
    #[arg(long, value_name = "TIME", help_heading = CLUSTER_HEADING, requires = "slurm")]
    pub time: Option<String>,
    /// Any other option for sbatch, such as --sbatch=--qos=long. May be repeated
    #[arg(long, value_name = "OPTION", help_heading = CLUSTER_HEADING, requires = "slurm", allow_hyphen_values = true)]
    pub sbatch: Vec<String>,
    /// Submit the jobs, and do not wait for them
    #[arg(long, help_heading = CLUSTER_HEADING, requires = "slurm")]
    pub detach: bool,
    /// Print the job scripts, and submit nothing
    #[arg(long, help_heading = CLUSTER_HEADING, requires = "slurm", visible_alias = "dry-run")]
    pub print_scripts: bool,
    /// Run one step of a cluster job, for any scheduler. The plain command then finishes it
    #[arg(long, help_heading = CLUSTER_HEADING, requires = "work", conflicts_with = "slurm")]
    pub step: Option<StepName>,
    /// Which of the step's tasks to run, counted from 0
    #[arg(long, value_name = "I/N", help_heading = CLUSTER_HEADING, requires = "step", default_value = "0/1", value_parser = task)]
    pub task: (usize, usize),
}

#[derive(Args)]
pub struct InferArgs {
    #[command(flatten)]
    pub job: JobArgs,
    #[command(flatten)]
    method: MethodArgs,
    /// Discover from properties alone, not from their values or the patterns of IRIs
    #[arg(long, help_heading = "Method")]
    no_values: bool,
    /// Do not reduce the similarity matrix
    #[arg(long, help_heading = "Method")]
    no_reduce: bool,
    /// Keep only the coarsest types
    #[arg(long, help_heading = "Method")]
    top_level: bool,
    /// With --method paper: use weighted Jaccard similarity, not cosine
    #[arg(long, help_heading = "Method")]
    jaccard: bool,
    /// With --method paper: the resolution of modularity; -1 estimates it
    #[arg(
        long,
        value_name = "R",
        help_heading = "Method",
        default_value = "1",
        allow_negative_numbers = true
    )]
    resolution: f64,
}

#[derive(Args)]
pub struct CompleteArgs {
    #[command(flatten)]
    pub job: JobArgs,
    #[command(flatten)]
    method: MethodArgs,
    /// Add only statements that are at least this likely
    #[arg(long, value_name = "P", default_value_t = Options::default().min_confidence)]
    min_confidence: f64,
    /// Add only each instance's N likeliest classes, the best first
    #[arg(long, value_name = "N")]
    top: Option<usize>,
    /// Also type the IRIs that are never a subject
    #[arg(long)]
    objects: bool,
    /// Leave out what rdfs:subClassOf already implies
    #[arg(long)]
    no_entailed: bool,
    /// List the stated types that the evidence contradicts, as a table
    #[arg(long, value_name = "FILE")]
    pub suspects: Option<PathBuf>,
}

#[derive(Args)]
pub struct AssignArgs {
    /// The types, as `infer -o FILE.statix` has saved them
    #[arg(long, value_name = "FILE")]
    pub types: PathBuf,
    #[command(flatten)]
    pub job: JobArgs,
}

#[derive(Args)]
pub struct EvalArgs {
    /// The true classes: a .cnl file, or the RDF that the types were found in
    #[arg(long, value_name = "FILE")]
    pub truth: PathBuf,
    /// The discovered types, as .cnl
    pub found: PathBuf,
    /// Print the scores as JSON
    #[arg(long)]
    pub json: bool,
    /// Show no progress
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    reading: ReadingArgs,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum MethodName {
    /// Incoming and outgoing properties, telling values, and levels chosen from the data; near-linear
    Auto,
    /// The StaTIX paper's: outgoing properties only; `infer` is quadratic in the number of signatures
    Paper,
    /// For `infer`: no discovery, but the same results for the dump's own classes
    Stated,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum PresetName {
    /// Truthy or full dumps: P31 and P279, and only the direct claims
    Wikidata,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FormatName {
    #[value(aliases = ["nt", "n-triples"])]
    Ntriples,
    #[value(aliases = ["nq", "n-quads"])]
    Nquads,
    #[value(aliases = ["ttl", "n3"])]
    Turtle,
    Trig,
    #[value(aliases = ["rdf", "xml", "rdf-xml", "rdf/xml"])]
    Rdfxml,
    #[value(alias = "json-ld")]
    Jsonld,
    Hdt,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum StepName {
    Prepare,
    Read,
    Merge,
    Group,
    Resolve,
    Gather,
    Train,
    Score,
}

impl From<MethodName> for Method {
    fn from(name: MethodName) -> Self {
        match name {
            MethodName::Auto => Method::Auto,
            MethodName::Paper => Method::Paper,
            MethodName::Stated => Method::Stated,
        }
    }
}

impl From<FormatName> for Format {
    fn from(name: FormatName) -> Self {
        match name {
            FormatName::Ntriples => Format::NTriples,
            FormatName::Nquads => Format::NQuads,
            FormatName::Turtle => Format::Turtle,
            FormatName::Trig => Format::TriG,
            FormatName::Rdfxml => Format::RdfXml,
            FormatName::Jsonld => Format::JsonLd,
            FormatName::Hdt => Format::Hdt,
        }
    }
}

impl StepName {
    /// The library's step. Preparing is none of them.
    pub fn step(self) -> Option<Step> {
        match self {
            Self::Prepare => None,
            Self::Read => Some(Step::Read),
            Self::Merge => Some(Step::Merge),
            Self::Group => Some(Step::Group),
            Self::Resolve => Some(Step::Resolve),
            Self::Gather => Some(Step::Gather),
            Self::Train => Some(Step::Train),
            Self::Score => Some(Step::Score),
        }
    }
}

impl ReadingArgs {
    fn options(&self) -> Options {
        let mut options = self.resources.options();
        if let Some(PresetName::Wikidata) = self.preset {
            options.use_preset(Preset::Wikidata);
        }
        options.format = self.format.map(Format::from);
        (options.strict, options.base) = (self.strict, self.base.clone());
        (options.keep_going, options.contexts) = (self.keep_going, self.context.clone());
        options.type_predicate = self.type_predicate.clone().unwrap_or(options.type_predicate);
        options.language = self.language.clone().unwrap_or(options.language);
        options.subclass_predicate =
            self.subclass_predicate.clone().unwrap_or(options.subclass_predicate);
        options
    }
}

impl MethodArgs {
    fn apply(&self, mut options: Options) -> Options {
        options.method = self.method.into();
        (options.hints, options.sample) = (self.hints.clone(), self.sample.clone());
        options
    }
}

impl JobArgs {
    pub fn options(&self) -> Options {
        let mut options = self.reading.options();
        options.labels_from = self.labels_from.clone();
        options
    }

    pub fn outputs(&self) -> statix::Result<Vec<Output>> {
        let output = |path: &PathBuf| {
            Output::new(path).or_else(|error| {
                let content = match self
                    .to
                    .as_deref()
                    .or((path == Path::new("-")).then_some("tsv"))
                    .ok_or(error)?
                {
                    "nt" => Content::Statements,
                    "cnl" => Content::Clusters,
                    "ttl" => Content::Schema,
                    "json" => Content::Json,
                    "html" => Content::Html,
                    "statix" => Content::Types,
                    _ => Content::Table,
                };
                Ok(Output::with_content(path, content))
            })
        };
        self.outputs
            .iter()
            .map(output)
            .chain(self.stats.iter().map(|path| Ok(Output::with_content(path, Content::Stats))))
            .collect()
    }
}

impl InferArgs {
    pub fn options(&self) -> Options {
        let mut options = self.method.apply(self.job.options());
        (options.reduce, options.top_level) = (!self.no_reduce, self.top_level);
        options.similarity = if self.jaccard { Similarity::Jaccard } else { Similarity::Cosine };
        (options.resolution, options.values) = (resolution(self.resolution), !self.no_values);
        options
    }
}

impl CompleteArgs {
    pub fn options(&self) -> Options {
        let mut options = self.method.apply(self.job.options());
        (options.min_confidence, options.top) = (self.min_confidence, self.top);
        (options.objects, options.entailed) = (self.objects, !self.no_entailed);
        options
    }
}

impl EvalArgs {
    pub fn options(&self) -> Options {
        self.reading.options()
    }
}
