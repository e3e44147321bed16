//! The `statix` command: arguments, progress and messages around the library.

pub mod args;
mod compat;
mod flags;
mod man;
mod outcome;
mod progress;
mod signals;
mod slurm;
mod summary;
pub mod values;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{ArgMatches, CommandFactory, FromArgMatches};
use statix::{Content, Error, Goal, Input, Options, Output, Progress, Runner, SavedTypes};

use self::args::{Cli, Command, JobArgs, StepName};
use self::outcome::{Failure, print};
use self::progress::Reporter;

const DEMO: &str = include_str!("demo.ttl");

/// Runs a command line, and returns the exit status. `program` is what a shell runs this with.
pub fn main(words: impl Iterator<Item = OsString>, program: &[OsString]) -> u8 {
    let matches = Cli::command().get_matches_from(compat::escape_dashes(words));
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    signals::install();
    let Err(failure) = run(cli.command, Invocation { program, matches: &matches }) else {
        return 0;
    };
    let is_input = matches!(failure, Failure::Library(Error::Syntax { .. } | Error::Input { .. }));
    let command =
        matches.subcommand().filter(|own| matches!(own.0, "infer" | "complete" | "assign"));
    let may_go_on = is_input && command.is_some_and(|own| !own.1.get_flag("keep_going"));
    let remedy =
        if may_go_on { "; --keep-going goes on past a file that cannot be read" } else { "" };
    let _ = writeln!(io::stderr(), "error: {}{remedy}", summary::printable(&failure.to_string()));
    if matches!(failure, Failure::Library(Error::Usage(_))) { 2 } else { 1 }
}

/// How the command was called, for cluster tasks to call it again.
#[derive(Clone, Copy)]
struct Invocation<'a> {
    program: &'a [OsString],
    matches: &'a ArgMatches,
}

enum Verb<'a> {
    Infer,
    Complete { suspects: Option<&'a Path> },
    Assign(&'a SavedTypes),
}

fn run(command: Command, invocation: Invocation<'_>) -> Result<(), Failure> {
    match command {
        Command::Demo { outputs } => demo(&outputs),
        Command::Infer(args) => job(&args.job, &args.options(), Verb::Infer, invocation),
        Command::Complete(args) => job(
            &args.job,
            &args.options(),
            Verb::Complete { suspects: args.suspects.as_deref() },
            invocation,
        ),
        Command::Assign(args) => {
            let types =
                SavedTypes::open(&args.types).map_err(|error| Failure::Other(error.to_string()))?;
            let mut options = args.job.options();
            types.apply_to(&mut options);
            job(&args.job, &options, Verb::Assign(&types), invocation)
        }
        Command::Eval(args) => {
            let scores = statix::evaluate(
                &args.truth,
                &args.found,
                &args.options(),
                &Reporter::new(args.quiet),
            )?;
            print(if args.json {
                format!("{}\n", serde_json::json!(scores))
            } else {
                summary::scores(&scores)
            })
        }
        Command::Explain { work, instance } => {
            print(summary::explanation(&instance, &statix::explain(&work, &instance)?))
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

fn demo(outputs: &[PathBuf]) -> Result<(), Failure> {
    let outputs = outputs.iter().map(Output::new).collect::<Result<Vec<_>, _>>()?;
    let discovered = Runner::default().infer([Input::slice(DEMO)])?.write(&outputs, &())?;
    let completed = Runner::default().complete([Input::slice(DEMO)])?;
    print(format!(
        "An example about a small town's library. Many of its type statements are missing, and Ines \
         both writes books\nand plays music.\n\n$ statix infer example.ttl\n{}\n$ statix complete example.ttl\n{}\n\
         On your own data: statix infer DUMP -o report.html\n",
        summary::types(&discovered),
        summary::added(completed.report())
    ))
}

/// Runs a job whole, on Slurm, or one step of it.
fn job(
    args: &JobArgs,
    options: &Options,
    verb: Verb<'_>,
    invocation: Invocation<'_>,
) -> Result<(), Failure> {
    let (goal, suspects) = match verb {
        Verb::Complete { suspects } => (Goal::Complete, suspects),
        _ => (Goal::Infer, None),
    };
    let mut outputs = args.outputs()?;
    outputs.extend(suspects.map(|path| Output::with_content(path, Content::Suspects)));
    let mut paths = args.outputs.iter().chain(&args.stats).map(PathBuf::as_path).chain(suspects);
    let streams = paths.any(|path| path == Path::new("-") || path == Path::new("/dev/stdout"));
    let (inputs, reporter) = (&args.inputs, Reporter::new(args.quiet));
    if let Some(tasks) = args.cluster.slurm {
        if streams {
            return Err(Error::Usage(
                "a cluster job cannot write to standard output; give -o a file".into(),
            )
            .into());
        }
        return slurm::run(args, goal, tasks.into(), &outputs, options, invocation, &reporter);
    }
    match args.cluster.step.map(StepName::step) {
        Some(Some(step)) => {
            return Ok(statix::run_step(inputs, step, args.cluster.task, options, &reporter)?);
        }
        Some(None) => {
            return Ok(statix::pending_steps_for(goal, inputs, &outputs, 1, options, &reporter)
                .map(drop)?);
        }
        None => {}
    }
    let summary = match verb {
        Verb::Complete { .. } => {
            summary::added(&statix::complete(inputs, &outputs, options, &reporter)?)
        }
        Verb::Assign(types) => {
            summary::types(&statix::assign(types, inputs, &outputs, options, &reporter)?)
        }
        Verb::Infer => summary::types(&statix::infer(inputs, &outputs, options, &reporter)?),
    };
    reporter.finish();
    if streams {
        summary.lines().for_each(|line| reporter.note(line));
    } else if !args.quiet || args.outputs.is_empty() {
        print(summary)?;
    }
    Ok(())
}
