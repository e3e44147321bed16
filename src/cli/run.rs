//! The entry point: turns a command line into a call of its subcommand, and the outcome into an
//! exit status.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::{ArgMatches, CommandFactory, FromArgMatches};
use statix::{Error, Input, Output, Runner, SavedTypes};

use crate::cli::args::{Cli, Command, EvalArgs};
use crate::cli::job::{self, JobKind};
use crate::cli::outcome::{Failure, print};
use crate::cli::progress::Reporter;
use crate::cli::slurm::Invocation;
use crate::cli::{compat, man, signals, summary};

const DEMO_DUMP: &str = include_str!("demo.ttl");

const EXIT_SUCCESS: u8 = 0;
const EXIT_FAILURE: u8 = 1;
const EXIT_WRONG_USAGE: u8 = 2;
const EXIT_VIOLATIONS: u8 = 3;

/// Runs the command line `words`, and returns the exit status.
///
/// `program` is the command by which a shell can start this program again, which Slurm tasks do.
/// It is the path of the binary, or a Python interpreter with its arguments.
pub fn main(words: impl Iterator<Item = OsString>, program: &[OsString]) -> u8 {
    let matches = Cli::command().get_matches_from(compat::escape_dashes(words));
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    signals::install();
    let Err(failure) = dispatch(cli.command, Invocation { program, matches: &matches }) else {
        return EXIT_SUCCESS;
    };
    let message = summary::printable(&failure.to_string());
    let advice = if keep_going_would_help(&failure, &matches) {
        "; --keep-going goes on past a file that cannot be read"
    } else {
        ""
    };
    let _ = writeln!(io::stderr(), "error: {message}{advice}");
    match failure {
        Failure::Library(Error::Usage(_)) => EXIT_WRONG_USAGE,
        Failure::Violations(_) => EXIT_VIOLATIONS,
        _ => EXIT_FAILURE,
    }
}

/// Whether an input could not be read, in a job that was run without `--keep-going`.
fn keep_going_would_help(failure: &Failure, matches: &ArgMatches) -> bool {
    let Some(("infer" | "complete" | "assign", job_matches)) = matches.subcommand() else {
        return false;
    };
    matches!(failure, Failure::Library(Error::Syntax { .. } | Error::Input { .. }))
        && !job_matches.get_flag("keep_going")
}

fn dispatch(command: Command, invocation: Invocation<'_>) -> Result<(), Failure> {
    match command {
        Command::Demo { outputs } => demo(&outputs),
        Command::Infer(args) => {
            job::run(JobKind::Infer(&args.shapes), &args.job, &args.options(), invocation)
        }
        Command::Complete(args) => {
            let kind = JobKind::Complete { suspects: args.suspects.as_deref() };
            job::run(kind, &args.job, &args.options(), invocation)
        }
        Command::Assign(args) => {
            let types =
                SavedTypes::open(&args.types).map_err(|error| Failure::Other(error.to_string()))?;
            let mut options = args.job.options();
            args.shapes.apply_to(&mut options);
            types.apply_to(&mut options);
            job::run(JobKind::Assign(&types, &args.shapes), &args.job, &options, invocation)
        }
        Command::Eval(args) => evaluate(&args),
        Command::Explain { work, instance } => {
            let explanation = statix::explain(&work, &instance)?;
            print(summary::explanation(&instance, &explanation))
        }
        Command::Compat(args) => Ok(args.run()?),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "statix", &mut script);
            print(script)
        }
        Command::Man => print(man::page().map_err(|error| Failure::Other(error.to_string()))?),
    }
}

/// Runs `infer` and `complete` on the embedded example, and prints both summaries.
fn demo(output_paths: &[PathBuf]) -> Result<(), Failure> {
    let outputs = output_paths.iter().map(Output::new).collect::<Result<Vec<_>, _>>()?;
    let discovered = Runner::default().infer([Input::slice(DEMO_DUMP)])?.write(&outputs, &())?;
    let completed = Runner::default().complete([Input::slice(DEMO_DUMP)])?;
    print(format!(
        "An example about a small town's library. Many of its type statements are missing, \
         and Ines both writes books\nand plays music.\n\n\
         $ statix infer example.ttl\n{}\n\
         $ statix complete example.ttl\n{}\n\
         On your own data: statix infer DUMP -o report.html\n",
        summary::types(&discovered),
        summary::completion(completed.report())
    ))
}

fn evaluate(args: &EvalArgs) -> Result<(), Failure> {
    let scores =
        statix::evaluate(&args.truth, &args.found, &args.options(), &Reporter::new(args.quiet))?;
    if args.json {
        print(format!("{}\n", serde_json::json!(scores)))
    } else {
        print(summary::scores(&scores))
    }
}
