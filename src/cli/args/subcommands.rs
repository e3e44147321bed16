//! The arguments of `infer`, `complete`, `assign` and `eval`, and the library's options that they
//! stand for. The `///` comments on fields are the help text.

use std::path::PathBuf;

use clap::Args;
use statix::{Options, Similarity};

use super::job::JobArgs;
use super::method::MethodArgs;
use super::reading::ReadingArgs;
use super::shapes::ShapeArgs;
use super::values::resolution;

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
    #[command(flatten)]
    pub shapes: ShapeArgs,
}

impl InferArgs {
    pub fn options(&self) -> Options {
        let mut options = self.job.options();
        self.method.apply_to(&mut options);
        self.shapes.apply_to(&mut options);
        options.values = !self.no_values;
        options.reduce = !self.no_reduce;
        options.top_level = self.top_level;
        options.similarity = if self.jaccard { Similarity::Jaccard } else { Similarity::Cosine };
        options.resolution = resolution(self.resolution);
        options
    }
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

impl CompleteArgs {
    pub fn options(&self) -> Options {
        let mut options = self.job.options();
        self.method.apply_to(&mut options);
        options.min_confidence = self.min_confidence;
        options.top = self.top;
        options.objects = self.objects;
        options.entailed = !self.no_entailed;
        options
    }
}

#[derive(Args)]
pub struct AssignArgs {
    /// The types, as `infer -o FILE.statix` has saved them
    #[arg(long, value_name = "FILE")]
    pub types: PathBuf,
    #[command(flatten)]
    pub job: JobArgs,
    #[command(flatten)]
    pub shapes: ShapeArgs,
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

impl EvalArgs {
    pub fn options(&self) -> Options {
        self.reading.options()
    }
}
