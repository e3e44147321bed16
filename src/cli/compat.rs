//! `statix compat`: the flags of the original program.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use statix::compat::Request;
use statix::{Error, Similarity};

use crate::cli::progress::Reporter;
use crate::cli::summary::printable;
use crate::cli::values::{ResourceArgs, resolution};

/// So many of the most frequent properties are asked about.
const MOST_QUESTIONS: usize = 20;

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
    #[arg(short, long, value_name = "POLICY", value_parser = ["a", "m", "s", "ao", "mo", "so", "aw", "mw", "sw"], hide_possible_values = true)]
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

/// Joins `-b --`, whose dashes would otherwise end the options.
pub fn escape_dashes(args: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut args: Vec<OsString> = args.collect();
    let asks =
        |pair: &[OsString]| (pair[0] == "-b" || pair[0] == "--brief-hints") && pair[1] == "--";
    if let Some(at) = args.windows(2).position(asks).filter(|_| args[1] == "compat") {
        args.splice(at..at + 2, ["--brief-hints=--".into()]);
    }
    args
}

impl CompatArgs {
    /// The input's path with this in place of its endings.
    fn beside_input(&self, ending: &str) -> PathBuf {
        let compressed = self
            .input
            .extension()
            .is_some_and(|ending| ["gz", "bz2", "xz", "zst"].iter().any(|known| ending == *known));
        let plain = if compressed { self.input.with_extension("") } else { self.input.clone() };
        let mut path = plain.with_extension("").into_os_string();
        path.push(ending);
        path.into()
    }

    pub fn run(self) -> statix::Result<()> {
        let (mut options, mut request) = (self.resources.options(), Request::default());
        match self.brief_hints.as_ref().and_then(|hints| hints.to_str()?.strip_prefix('-')) {
            None => options.hints.clone_from(&self.brief_hints),
            Some(mode @ ("" | "-")) => {
                request.hints = Some(self.beside_input(".ipl"));
                request.ask = (mode == "-").then_some(ask);
            }
            Some(marks) => {
                let marks = marks.parse().ok().filter(|&marks| marks >= 2);
                let marks = marks.ok_or_else(|| {
                    Error::Usage("-b takes a file, `-`, `--`, or `-N` with N at least 2".into())
                })?;
                (request.hints, request.marks) =
                    (Some(self.beside_input(&format!("_{marks}.ipl"))), Some(marks));
            }
        }
        request.clusters = self.output.clone().or_else(|| {
            (self.network.is_none() && self.extract_groundtruth.is_none())
                .then(|| self.beside_input(".cnl"))
        });
        (request.names, request.network) = (self.id_name, self.network);
        (request.truth, request.truth_labels) = (self.extract_groundtruth, self.cl_label);
        (request.filter, request.self_links, request.cut_ratio) =
            (self.filter, self.weigh_instance, self.cut_ratio);
        (options.reduce, options.top_level) = (self.reduce.is_some(), !self.multi_level);
        options.similarity =
            if self.jaccard_similarity { Similarity::Jaccard } else { Similarity::Cosine };
        (options.resolution, options.sample) = (resolution(self.scale), self.groundtruth_sample);
        // A progress bar would draw over the questions.
        statix::compat::run(
            &self.input,
            &request,
            &options,
            &Reporter::new(self.quiet || request.ask.is_some()),
        )
    }
}

fn ask(properties: &[(&str, u64)]) -> Vec<(String, f64)> {
    let mut prompt = io::stderr();
    let _ = writeln!(
        prompt,
        "How much does each property say about a type, from 0 to 10? Enter passes, q ends."
    );
    let (mut weights, mut answers) = (Vec::new(), io::stdin().lines().map_while(Result::ok));
    for &(property, statements) in properties.iter().take(MOST_QUESTIONS) {
        loop {
            let _ = write!(prompt, "<{}> ({statements} statements): ", printable(property));
            match answers.next().as_deref().map(str::trim) {
                None | Some("q") => return weights,
                Some("") => break,
                Some(answer) => match answer.parse::<f64>() {
                    Ok(mark @ 0.0..=10.0) => {
                        break weights.push((property.to_owned(), mark / 10.0));
                    }
                    _ => drop(writeln!(prompt, "That is not a number from 0 to 10.")),
                },
            }
        }
    }
    weights
}
