//! Times each stage on generated dumps, as a ratio to oxttl parsing the same file in the same run.
//!
//! `cargo bench` runs all cases, and `cargo bench -- shuffled` those with that in their name.

#[path = "../tools/generate/dump.rs"]
mod dump;

use std::error::Error;
use std::fs::File;
use std::time::Instant;

use clap::Parser;
use statix::{Method, Options, Output, StageStats};

const ROUNDS: usize = 3;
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
    let (inputs, outputs) =
        ([folder.path().join("dump.nt")], [Output::new(folder.path().join("out.tsv"))?]);
    println!("{:18}{:10}{:>9}{:>10}{:>11}", "case", "stage", "seconds", "of oxttl", "heap MiB");
    for (name, flags) in CASES.into_iter().filter(|(name, _)| name.contains(&filter)) {
        let args = dump::Args::parse_from(["generate"].into_iter().chain(flags.split(' ')));
        dump::Dump::new(args).write(&mut File::create(&inputs[0])?)?;
        let mut options = Options::default();
        options.method = if name.ends_with("paper") { Method::Paper } else { Method::Auto };
        let (mut baseline, mut best) = (f64::MAX, Vec::<StageStats>::new());
        for _ in 0..ROUNDS {
            let started = Instant::now();
            std::hint::black_box(
                oxttl::NTriplesParser::new().lenient().for_reader(File::open(&inputs[0])?).count(),
            );
            baseline = baseline.min(started.elapsed().as_secs_f64());
            let job = if name == "complete" { statix::complete } else { statix::infer };
            let stages = job(&inputs, &outputs, &options, &())?.stats.stages;
            let faster = |(at, stage): (usize, StageStats)| {
                best.get(at).filter(|old| old.seconds < stage.seconds).cloned().unwrap_or(stage)
            };
            best = stages.into_iter().enumerate().map(faster).collect();
        }
        for StageStats { name: stage, seconds, peak_heap_bytes, .. } in best {
            println!(
                "{name:18}{stage:10}{seconds:9.3}{:10.3}{:11}",
                seconds / baseline,
                peak_heap_bytes >> 20
            );
        }
    }
    Ok(())
}
