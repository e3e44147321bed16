//! The generator's command line. The `///` comments on the declarations are the help text.

use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Shape {
    /// A few classes with properties of their own, and ten triples an instance
    Plain,
    /// 10,000 shared predicates, a deep tree of classes, hubs, many languages, and fifty triples
    /// an instance. Classes 2 and 3 of each 20 differ only in a value, and 6 and 7 only in their
    /// neighbours' classes
    Wikidata,
}

/// Write a synthetic N-Triples dump with planted classes to standard output
#[derive(Parser)]
pub struct Args {
    /// About how many triples to write
    #[arg(long, default_value_t = 1_000_000)]
    pub triples: u64,
    /// What the dump is like
    #[arg(long, default_value = "plain")]
    pub shape: Shape,
    /// Classes, of sizes 1, 1/2, 1/3 and so on [default: 20, and at most 400; for wikidata 100,000]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=2_000_000))]
    pub classes: Option<u64>,
    /// For plain: optional properties of each class, half of them shared. Each one doubles the
    /// signatures
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u64).range(..=40))]
    pub optional: u64,
    /// For plain: the share of instances that have a second class
    #[arg(long, default_value_t = 0.01)]
    pub several: f64,
    /// For plain: the share of statements that are dropped; half as many get a wrong predicate
    #[arg(long, default_value_t = 0.001)]
    pub noise: f64,
    /// The share of instances whose classes are stated
    #[arg(long, default_value_t = 1.0)]
    pub typed: f64,
    /// Scatter the statements of each subject over the whole dump
    #[arg(long)]
    pub shuffled: bool,
    /// Write only each instance's main class, to score a result against
    #[arg(long)]
    pub classes_only: bool,
    /// Another seed gives another dump
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

impl Args {
    /// The number of classes, with the shape's default and limit applied.
    pub fn class_count(&self) -> u64 {
        match self.shape {
            Shape::Plain => self.classes.unwrap_or(20).min(400),
            Shape::Wikidata => self.classes.unwrap_or(100_000),
        }
    }
}
