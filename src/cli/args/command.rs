//! The program and its subcommands, as clap declarations. The `///` comments are the help text.

use std::path::PathBuf;

use clap::{Parser, Subcommand};

use super::subcommands::{AssignArgs, CompleteArgs, EvalArgs, InferArgs};
use crate::cli::compat::CompatArgs;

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

Exit status: 0 done, 1 failed, 2 wrong usage, 3 violations under --fail-on-violations."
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
  statix infer dump.nt.gz --violations errors.tsv -o report.html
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
