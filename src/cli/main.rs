//! The `statix` command: arguments, progress and messages around the library.

mod args;
mod compat;
mod man;
mod outcome;
mod progress;
mod signals;
mod slurm;
mod summary;
mod values;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches};
use statix::{Content, Error, Goal, Options, Output, Progress};

use self::args::{Cli, Command, JobArgs, StepName};
use self::outcome::{Failure, print};
use self::progress::Reporter;

const DEMO: &str = include_str!("demo.ttl");

fn main() -> ExitCode {
    let matches = Cli::command().get_matches_from(compat::escape_dashes(std::env::args_os()));
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    signals::install();
    match run(cli.command, &matches) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            let is_input =
                matches!(failure, Failure::Library(Error::Syntax { .. } | Error::Input { .. }));
            let command = matches.subcommand().filter(|own| matches!(own.0, "infer" | "complete"));
            let may_go_on = is_input && command.is_some_and(|own| !own.1.get_flag("keep_going"));
            let remedy = if may_go_on {
                "; --keep-going goes on past a file that cannot be read"
            } else {
                ""
            };
            let _ = writeln!(
                io::stderr(),
                "error: {}{remedy}",
                summary::printable(&failure.to_string())
            );
            ExitCode::from(if matches!(failure, Failure::Library(Error::Usage(_))) { 2 } else { 1 })
        }
    }
}

fn run(command: Command, matches: &ArgMatches) -> Result<(), Failure> {
    match command {
        Command::Demo { outputs } => demo(&outputs),
        Command::Infer(args) => job(&args.job, &args.options(), None, matches),
        Command::Complete(args) => {
            job(&args.job, &args.options(), Some(args.suspects.as_deref()), matches)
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
    let failed = |error: io::Error| {
        Failure::Other(format!("cannot write the example to a temporary folder: {error}"))
    };
    let mut example = tempfile::Builder::new()
        .prefix("statix-demo-")
        .suffix(".ttl")
        .tempfile()
        .map_err(failed)?;
    example.write_all(DEMO.as_bytes()).map_err(failed)?;
    let outputs = outputs.iter().map(Output::new).collect::<Result<Vec<_>, _>>()?;
    let (inputs, options) = ([example.path()], Options::default());
    let discovered = statix::infer(&inputs, &outputs, &options, &())?;
    let completed = statix::complete(&inputs, &[], &options, &())?;
    print(format!(
        "An example about a small town's library. Many of its type statements are missing, and Ines \
         both writes books\nand plays music.\n\n$ statix infer example.ttl\n{}\n$ statix complete example.ttl\n{}\n\
         On your own data: statix infer DUMP -o report.html\n",
        summary::types(&discovered),
        summary::added(&completed)
    ))
}

/// Runs `infer` or, given where its suspects go, `complete`: whole, on Slurm, or one step of it.
fn job(
    args: &JobArgs,
    options: &Options,
    completing: Option<Option<&Path>>,
    matches: &ArgMatches,
) -> Result<(), Failure> {
    let mut outputs = args.outputs()?;
    outputs.extend(completing.flatten().map(|path| Output::with_content(path, Content::Suspects)));
    let mut paths =
        args.outputs.iter().chain(&args.stats).map(PathBuf::as_path).chain(completing.flatten());
    let streams = paths.any(|path| path == Path::new("-") || path == Path::new("/dev/stdout"));
    let goal = if completing.is_some() { Goal::Complete } else { Goal::Infer };
    let (inputs, reporter) = (&args.inputs, Reporter::new(args.quiet));
    if let Some(tasks) = args.cluster.slurm {
        if streams {
            return Err(Error::Usage(
                "a cluster job cannot write to standard output; give -o a file".into(),
            )
            .into());
        }
        return slurm::run(args, goal, tasks.into(), &outputs, options, matches, &reporter);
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
    let summary = match completing {
        Some(_) => summary::added(&statix::complete(inputs, &outputs, options, &reporter)?),
        None => summary::types(&statix::infer(inputs, &outputs, options, &reporter)?),
    };
    reporter.finish();
    if streams {
        summary.lines().for_each(|line| reporter.note(line));
    } else if !args.quiet || args.outputs.is_empty() {
        print(summary)?;
    }
    Ok(())
}
