//! Times each stage of a job on generated dumps.
//!
//! Each time is also given as a ratio to the time that oxttl takes to parse the same file in the
//! same run, which depends less on the machine. `cargo bench` runs all cases, and
//! `cargo bench -- shuffled` runs those with that word in their name.

#[path = "../tools/generate/dump.rs"]
mod dump;

use std::error::Error;
use std::fs::File;
use std::io;
use std::path::Path;
use std::time::Instant;

use clap::Parser;
use statix::{Method, Options, Output, StageStats};

/// Each case is run this often, and the best time of each stage counts.
const ROUNDS: usize = 3;
/// The name of each case, and the generator's flags for its dump. The name also selects the job.
const CASES: [(&str, &str); 5] = [
    ("infer grouped", "--triples 4000000"),
    ("infer shuffled", "--triples 4000000 --shuffled"),
    ("infer signatures", "--triples 2000000 --optional 20"),
    ("infer paper", "--triples 500000"),
    ("complete", "--triples 2000000 --optional 8 --typed 0.8"),
];

fn main() -> Result<(), Box<dyn Error>> {
    let filter = std::env::args().skip(1).find(|arg| !arg.starts_with('-')).unwrap_or_default();
    let folder = tempfile::tempdir()?;
    let dump_path = folder.path().join("dump.nt");
    let outputs = [Output::new(folder.path().join("out.tsv"))?];
    println!("{:18}{:10}{:>9}{:>10}{:>11}", "case", "stage", "seconds", "of oxttl", "heap MiB");
    for (case, flags) in CASES.into_iter().filter(|(case, _)| case.contains(&filter)) {
        let args = dump::Args::parse_from(["generate"].into_iter().chain(flags.split(' ')));
        dump::Dump::new(args).write(&mut File::create(&dump_path)?)?;
        run_case(case, &dump_path, &outputs)?;
    }
    Ok(())
}

/// Runs the job of `case`, and prints a row for each of its stages.
fn run_case(case: &str, dump_path: &Path, outputs: &[Output]) -> Result<(), Box<dyn Error>> {
    let job = if case == "complete" { statix::complete } else { statix::infer };
    let mut options = Options::default();
    options.method = if case.ends_with("paper") { Method::Paper } else { Method::Auto };
    let mut oxttl_seconds = f64::MAX;
    let mut fastest_stages: Vec<StageStats> = Vec::new();
    for _ in 0..ROUNDS {
        oxttl_seconds = oxttl_seconds.min(time_oxttl(dump_path)?);
        let mut stages = job(&[dump_path], outputs, &options, &())?.stats.stages;
        for (stage, fastest) in stages.iter_mut().zip(fastest_stages) {
            if fastest.seconds < stage.seconds {
                *stage = fastest;
            }
        }
        fastest_stages = stages;
    }
    for StageStats { name, seconds, peak_heap_bytes, .. } in fastest_stages {
        let ratio = seconds / oxttl_seconds;
        let heap_mib = peak_heap_bytes >> 20;
        println!("{case:18}{name:10}{seconds:9.3}{ratio:10.3}{heap_mib:11}");
    }
    Ok(())
}

/// The seconds that one thread of oxttl takes to parse a file of N-Triples.
fn time_oxttl(path: &Path) -> io::Result<f64> {
    let started = Instant::now();
    let triples = oxttl::NTriplesParser::new().lenient().for_reader(File::open(path)?);
    std::hint::black_box(triples.count());
    Ok(started.elapsed().as_secs_f64())
}
