//! `statix compat`: takes the flags of the original StaTIX program, and runs the method of its
//! paper through `statix::compat`. The `///` comments on fields are the help text.
//!
//! The files are the original's too. A `.cnl` file has a line of instance ids for each cluster, an
//! `.rcg` file is a weighted graph, and an `.ipl` file has *hints*: weights of properties.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use statix::compat::Request;
use statix::{Error, Options, Similarity};

use crate::cli::args::ResourceArgs;
use crate::cli::args::values::resolution;
use crate::cli::progress::Reporter;
use crate::cli::summary::printable;

/// `-b --` asks the user to rate this many of the most frequent properties.
const MAX_QUESTIONS: usize = 20;
/// The rating that gives a property the full weight of 1.
const TOP_RATING: f64 = 10.0;
const COMPRESSION_ENDINGS: [&str; 4] = ["gz", "bz2", "xz", "zst"];

#[derive(Args)]
#[command(version, disable_version_flag = true)]
pub struct CompatArgs {
    /// An RDF file
    input: PathBuf,
    /// The types, as .cnl [default: the input with the ending .cnl]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Leave untyped instances out of the output, and set bit 31 of their ids in -n and -p
    #[arg(short, long)]
    filter: bool,
    /// Output subtypes too, and not only the top level
    #[arg(short, long)]
    multi_level: bool,
    /// Reduce the similarity matrix: a, m or s, and perhaps o or w. All run the paper's mw
    #[arg(
        short,
        long,
        value_name = "POLICY",
        value_parser = ["a", "m", "s", "ao", "mo", "so", "aw", "mw", "sw"],
        hide_possible_values = true
    )]
    reduce: Option<String>,
    /// The resolution of modularity; -1 estimates it, which is the original program's default
    #[arg(short, long, value_name = "R", default_value = "1", allow_negative_numbers = true)]
    scale: f64,
    /// Use weighted Jaccard similarity, not cosine
    #[arg(short, long)]
    jaccard_similarity: bool,
    /// Link each instance to itself
    #[arg(short, long)]
    weigh_instance: bool,
    /// Drop a node's links below min + R * (mean - min), where the other end agrees
    #[arg(short, long, value_name = "R", default_value = "0")]
    cut_ratio: f64,
    /// Promise that no triple is repeated. Repeats are handled at no cost, so it changes nothing
    #[arg(short, long)]
    unique_triples: bool,
    /// Write each instance's id, a tab and its subject
    #[arg(short = 'n', long, value_name = "FILE")]
    id_name: Option<PathBuf>,
    /// Write the stated classes, as .cnl. The input is then clustered only with -o
    #[arg(short, long, value_name = "FILE")]
    extract_groundtruth: Option<PathBuf>,
    /// Write the class of each line of -e
    #[arg(short = 'l', long, value_name = "FILE", requires = "extract_groundtruth")]
    cl_label: Option<PathBuf>,
    /// Write the similarity graph of the instances, as .rcg. It is clustered only with -o
    #[arg(short = 'p', long, value_name = "FILE")]
    network: Option<PathBuf>,
    /// Property weights: a file of `weight <property>` lines; `-` derives them from the stated
    /// types, `-N` rounds those to N marks, and `--` asks. They are saved beside the input as .ipl
    #[arg(short, long, value_name = "HINTS", allow_hyphen_values = true)]
    brief_hints: Option<PathBuf>,
    /// Learn property weights from this typed RDF sample
    #[arg(short, long, value_name = "FILE")]
    groundtruth_sample: Option<PathBuf>,
    /// Show no progress
    #[arg(long)]
    quiet: bool,
    /// Print the version
    #[arg(short, long, action = clap::ArgAction::Version)]
    version: Option<bool>,
    #[command(flatten)]
    resources: ResourceArgs,
}

/// Rewrites `-b --` in a `compat` command line as `--brief-hints=--`. Otherwise clap would take
/// the dashes for the end of the options.
pub fn escape_dashes(words: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut words: Vec<OsString> = words.collect();
    let is_compat = words.get(1).is_some_and(|subcommand| subcommand == "compat");
    let flag_index = words
        .array_windows()
        .position(|[flag, value]| (flag == "-b" || flag == "--brief-hints") && value == "--");
    if is_compat && let Some(index) = flag_index {
        words.splice(index..index + 2, ["--brief-hints=--".into()]);
    }
    words
}

impl CompatArgs {
    pub fn run(self) -> statix::Result<()> {
        let mut options = self.resources.options();
        let mut request = Request::default();
        self.apply_hints(&mut options, &mut request)?;

        request.clusters = self.clusters_path();
        request.names = self.id_name;
        request.network = self.network;
        request.truth = self.extract_groundtruth;
        request.truth_labels = self.cl_label;
        request.filter = self.filter;
        request.self_links = self.weigh_instance;
        request.cut_ratio = self.cut_ratio;

        options.reduce = self.reduce.is_some();
        options.top_level = !self.multi_level;
        options.similarity =
            if self.jaccard_similarity { Similarity::Jaccard } else { Similarity::Cosine };
        options.resolution = resolution(self.scale);
        options.sample = self.groundtruth_sample;

        // A progress bar would draw over the questions.
        let reporter = Reporter::new(self.quiet || request.ask.is_some());
        statix::compat::run(&self.input, &request, &options, &reporter)
    }

    /// Interprets `-b`. Its value is a file to read, unless it starts with a dash.
    fn apply_hints(&self, options: &mut Options, request: &mut Request) -> statix::Result<()> {
        let after_dash =
            self.brief_hints.as_ref().and_then(|value| value.to_str()?.strip_prefix('-'));
        match after_dash {
            None => options.hints.clone_from(&self.brief_hints),
            Some("") => request.hints = Some(self.beside_input(".ipl")),
            Some("-") => {
                request.hints = Some(self.beside_input(".ipl"));
                request.ask = Some(ask_for_weights);
            }
            Some(digits) => {
                let marks = digits.parse().ok().filter(|&marks| marks >= 2).ok_or_else(|| {
                    Error::Usage("-b takes a file, `-`, `--`, or `-N` with N at least 2".into())
                })?;
                request.hints = Some(self.beside_input(&format!("_{marks}.ipl")));
                request.marks = Some(marks);
            }
        }
        Ok(())
    }

    /// Where the clusters are written. With `-p` or `-e` but no `-o`, nothing is clustered.
    fn clusters_path(&self) -> Option<PathBuf> {
        let has_other_output = self.network.is_some() || self.extract_groundtruth.is_some();
        match &self.output {
            Some(path) => Some(path.clone()),
            None if has_other_output => None,
            None => Some(self.beside_input(".cnl")),
        }
    }

    /// The input's path with `suffix` in place of its endings: `a.nt.gz` and `.cnl` give `a.cnl`.
    fn beside_input(&self, suffix: &str) -> PathBuf {
        let is_compressed = self
            .input
            .extension()
            .is_some_and(|ending| COMPRESSION_ENDINGS.iter().any(|known| ending == *known));
        let plain = if is_compressed { self.input.with_extension("") } else { self.input.clone() };
        let mut path = plain.with_extension("").into_os_string();
        path.push(suffix);
        path.into()
    }
}

/// Asks the user to rate properties, which come with their numbers of statements. Returns a weight
/// from 0 to 1 for each property that was rated.
fn ask_for_weights(properties: &[(&str, u64)]) -> Vec<(String, f64)> {
    let mut prompt = io::stderr();
    let _ = writeln!(
        prompt,
        "How much does each property say about a type, from 0 to 10? Enter passes, q ends."
    );
    let mut weights = Vec::new();
    let mut answers = io::stdin().lines().map_while(Result::ok);
    for &(property, statements) in properties.iter().take(MAX_QUESTIONS) {
        // The question is repeated until its answer is valid.
        loop {
            let _ = write!(prompt, "<{}> ({statements} statements): ", printable(property));
            let rating = match answers.next().as_deref().map(str::trim) {
                None | Some("q") => return weights,
                Some("") => break,
                Some(answer) => answer.parse::<f64>(),
            };
            if let Ok(rating @ 0.0..=TOP_RATING) = rating {
                weights.push((property.to_owned(), rating / TOP_RATING));
                break;
            }
            let _ = writeln!(prompt, "That is not a number from 0 to 10.");
        }
    }
    weights
}
