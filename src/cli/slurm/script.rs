//! Writes the shell scripts that the tasks of a Slurm job run. A *task* is one of the processes
//! that share a *step* of the job, such as reading.
//!
//! Each script repeats the user's command line, with `--step` and `--task` in place of the cluster
//! flags. It keeps the output and the exit status in the work directory. Scripts are bytes and not
//! strings, as paths need not be UTF-8. This is the script of a step with four tasks:
//!
//! ```sh
//! #!/bin/sh
//! task=$((SLURM_ARRAY_TASK_ID + 0))
//! files=/home/ada/w/statix.read-$task
//! exec >>"$files.log" 2>&1
//! cd /home/ada &&
//!   /usr/bin/statix infer --work=w --step=read --task="$task/4" -- dump.nt
//! status=$?
//! echo $status >"$files.status"
//! exit $status
//! ```

use std::ffi::{OsStr, OsString};
use std::fmt::Display;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{ArgMatches, Command, CommandFactory};

use crate::cli::args::{CLUSTER_HEADING, Cli};

/// The name of the last step, which runs the command without `--step` and so writes the results.
pub const FINISH_STEP: &str = "finish";

/// How this process was called, so that a task can call it in the same way.
#[derive(Clone, Copy)]
pub struct Invocation<'a> {
    /// The words by which a shell starts this program.
    pub program: &'a [OsString],
    /// The parsed command line.
    pub matches: &'a ArgMatches,
}

/// What the scripts of all steps have in common.
pub struct Scripts {
    /// The directory that the user's relative paths start from.
    current_dir: PathBuf,
    /// The absolute path of the work directory.
    pub work: PathBuf,
    /// The program, the subcommand and all flags but the cluster's, quoted for the shell.
    command: Vec<u8>,
    /// `--` and the input paths, quoted for the shell.
    inputs: Vec<u8>,
    task_count: usize,
}

impl Scripts {
    pub fn new(invocation: Invocation<'_>, work: &Path, task_count: usize) -> io::Result<Self> {
        let (subcommand_name, matches) =
            invocation.matches.subcommand().unwrap_or(("", invocation.matches));
        let mut command: Vec<Vec<u8>> = invocation.program.iter().map(shell_quote).collect();
        command.push(shell_quote(subcommand_name));
        let mut inputs = vec![shell_quote("--")];

        let cli = Cli::command();
        let subcommand = cli.find_subcommand(subcommand_name);
        for argument in subcommand.into_iter().flat_map(Command::get_arguments) {
            let id = argument.get_id().as_str();
            let was_given = matches.value_source(id) == Some(ValueSource::CommandLine);
            if !was_given || argument.get_help_heading() == Some(CLUSTER_HEADING) {
                continue;
            }
            let values = matches.get_raw(id).into_iter().flatten().map(shell_quote);
            match argument.get_long() {
                None => inputs.extend(values),
                Some(flag) if argument.get_action().takes_values() => {
                    for value in values {
                        command.push([format!("--{flag}=").into_bytes(), value].concat());
                    }
                }
                Some(flag) => command.push(format!("--{flag}").into_bytes()),
            }
        }
        Ok(Self {
            current_dir: std::env::current_dir()?,
            work: std::path::absolute(work)?,
            command: command.join(&b' '),
            inputs: inputs.join(&b' '),
            task_count,
        })
    }

    /// The path of a file that a task's script writes. `ending` is `log` for its messages, `status`
    /// for its exit status, or `txt` for the summary that the last step prints.
    pub fn task_file(&self, step: &str, task: impl Display, ending: &str) -> PathBuf {
        self.work.join(format!("statix.{step}-{task}.{ending}"))
    }

    /// The script of a job array whose index 0 stands for the task `task_offset` of `step`.
    pub fn script(&self, step: &str, task_offset: usize) -> Vec<u8> {
        let step_flags = match step {
            FINISH_STEP => String::new(),
            // These steps have a single task.
            "merge" | "train" => format!("--step={step} "),
            _ => format!("--step={step} --task=\"$task/{}\" ", self.task_count),
        };
        let task_line = format!("task=$((SLURM_ARRAY_TASK_ID + {task_offset}))\n");
        let file_prefix = shell_quote(self.work.join(format!("statix.{step}-")));
        let redirection: &[u8] = if step == FINISH_STEP { b" >\"$files.txt\"" } else { b"" };
        let lines: &[&[&[u8]]] = &[
            &[b"#!/bin/sh\n"],
            &[task_line.as_bytes()],
            &[b"files=", &file_prefix, b"$task\n"],
            &[b"exec >>\"$files.log\" 2>&1\n"],
            &[b"cd ", &shell_quote(&self.current_dir), b" &&\n"],
            &[b"  ", &self.command, b" ", step_flags.as_bytes(), &self.inputs, redirection, b"\n"],
            &[b"status=$?\n"],
            &[b"echo $status >\"$files.status\"\n"],
            &[b"exit $status\n"],
        ];
        lines.concat().concat()
    }
}

/// Quotes `word` so that a POSIX shell reads it as one literal word. Plain words stay as they are.
pub fn shell_quote(word: impl AsRef<OsStr>) -> Vec<u8> {
    let word = word.as_ref().as_bytes();
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_./=:,+".contains(byte);
    if !word.is_empty() && word.iter().all(is_plain) {
        return word.to_vec();
    }
    let mut quoted = vec![b'\''];
    for &byte in word {
        match byte {
            // Nothing can be escaped within single quotes, so they are closed and opened again.
            b'\'' => quoted.extend_from_slice(br"'\''"),
            _ => quoted.push(byte),
        }
    }
    quoted.push(b'\'');
    quoted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shell_gets_each_word_as_it_is() {
        for word in ["plain", "", "a b", "it's \"$HOME\" `id` \\ *\n;", "''"] {
            let line = [&b"printf %s "[..], &shell_quote(word)].concat();
            let output = std::process::Command::new("sh")
                .arg("-c")
                .arg(OsStr::from_bytes(&line))
                .output()
                .unwrap();
            assert_eq!(output.stdout, word.as_bytes());
        }
    }
}
