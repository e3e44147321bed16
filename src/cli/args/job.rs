//! The flags that `infer`, `complete` and `assign` share, and the library's options and outputs
//! that they stand for. The `///` comments on fields are the help text.

use std::path::{Path, PathBuf};

use clap::Args;
use statix::{Content, Options, Output};

use super::cluster::ClusterArgs;
use super::reading::ReadingArgs;

#[derive(Args)]
pub struct JobArgs {
    /// RDF files, archives or folders; `-` is standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// A result: .tsv, .nt or .html, and except for `complete` also .cnl, .ttl, .shex or .json.
    /// .gz or .zst may follow. `infer` saves its types to .statix. `-` is standard output.
    /// May be repeated
    #[arg(short, long = "output", value_name = "FILE")]
    pub outputs: Vec<PathBuf>,
    /// What to write to an output whose name does not tell [default for `-`: tsv]
    #[arg(
        long,
        value_name = "ENDING",
        value_parser = ["tsv", "nt", "cnl", "ttl", "shex", "json", "html", "statix"]
    )]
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

impl JobArgs {
    pub fn options(&self) -> Options {
        let mut options = self.reading.options();
        options.labels_from = self.labels_from.clone();
        options
    }

    /// The files of `-o`, followed by the file of `--stats`.
    pub fn outputs(&self) -> statix::Result<Vec<Output>> {
        let mut outputs = Vec::new();
        for path in &self.outputs {
            outputs.push(self.output(path)?);
        }
        if let Some(path) = &self.stats {
            outputs.push(Output::with_content(path, Content::Stats));
        }
        Ok(outputs)
    }

    /// The ending of `path` decides what is written there. Without a known ending, `--to` does.
    fn output(&self, path: &Path) -> statix::Result<Output> {
        Output::new(path).or_else(|unknown_ending| {
            let content = match self.to.as_deref() {
                Some("nt") => Content::Statements,
                Some("cnl") => Content::Clusters,
                Some("ttl") => Content::Schema,
                Some("shex") => Content::Shex,
                Some("json") => Content::Json,
                Some("html") => Content::Html,
                Some("statix") => Content::Types,
                // clap lets only "tsv" get this far.
                Some(_) => Content::Table,
                None if path == Path::new("-") => Content::Table,
                None => return Err(unknown_ending),
            };
            Ok(Output::with_content(path, content))
        })
    }
}
