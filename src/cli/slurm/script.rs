//! The shell scripts of a cluster job. Each runs the user's own command, or one step of it.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use clap::CommandFactory;
use clap::parser::ValueSource;

use crate::cli::Invocation;
use crate::cli::args::{CLUSTER_HEADING, Cli};

/// The step that is the plain command.
pub const FINISH: &str = "finish";

/// A word that the shell takes as it is.
pub fn quoted(word: impl AsRef<OsStr>) -> Vec<u8> {
    let word = word.as_ref().as_bytes();
    if !word.is_empty()
        && word.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_./=:,+".contains(byte))
    {
        return word.to_vec();
    }
    let parts: Vec<&[u8]> = word.split(|&byte| byte == b'\'').collect();
    [b"'", &parts.join(&br"'\''"[..])[..], b"'"].concat()
}

pub struct Scripts {
    folder: PathBuf,
    pub work: PathBuf,
    /// The program, the command and its options, without those of the cluster.
    command: Vec<u8>,
    inputs: Vec<u8>,
    tasks: usize,
}

impl Scripts {
    pub(super) fn new(
        Invocation { program, matches }: Invocation<'_>,
        work: &Path,
        tasks: usize,
    ) -> std::io::Result<Self> {
        let (name, matches) = matches.subcommand().unwrap_or(("", matches));
        let mut words = program.iter().map(quoted).chain([quoted(name)]).collect::<Vec<_>>();
        let (program, mut inputs) = (Cli::command(), vec![quoted("--")]);
        for argument in
            program.find_subcommand(name).into_iter().flat_map(clap::Command::get_arguments)
        {
            let id = argument.get_id().as_str();
            if matches.value_source(id) != Some(ValueSource::CommandLine)
                || argument.get_help_heading() == Some(CLUSTER_HEADING)
            {
                continue;
            }
            let values = matches.get_raw(id).into_iter().flatten().map(quoted);
            match argument.get_long() {
                None => inputs.extend(values),
                Some(flag) if !argument.get_action().takes_values() => {
                    words.push(format!("--{flag}").into())
                }
                Some(flag) => {
                    words.extend(values.map(|value| [format!("--{flag}=").into(), value].concat()))
                }
            }
        }
        let (folder, work) = (std::env::current_dir()?, std::path::absolute(work)?);
        Ok(Self { folder, work, command: words.join(&b' '), inputs: inputs.join(&b' '), tasks })
    }

    /// A task's `log`, or the file with its exit `status`.
    pub fn file(&self, step: &str, task: impl std::fmt::Display, ending: &str) -> PathBuf {
        self.work.join(format!("statix.{step}-{task}.{ending}"))
    }

    /// The script of an array whose index 0 is task `offset`.
    pub fn script(&self, step: &str, offset: usize) -> Vec<u8> {
        let flags = match step {
            FINISH => String::new(),
            "merge" | "train" => format!("--step={step} "),
            _ => format!("--step={step} --task=\"$task/{}\" ", self.tasks),
        };
        let parts: [&[u8]; 12] = [
            &format!("#!/bin/sh\ntask=$((SLURM_ARRAY_TASK_ID + {offset}))\nfiles=").into_bytes(),
            &quoted(self.work.join(format!("statix.{step}-"))),
            b"$task\nexec >>\"$files.log\" 2>&1\ncd ",
            &quoted(&self.folder),
            b" &&\n  ",
            &self.command,
            b" ",
            flags.as_bytes(),
            &self.inputs,
            if step == FINISH { b" >\"$files.txt\"" } else { b"" },
            b"\nstatus=$?\necho $status >\"$files.status\"\n",
            b"exit $status\n",
        ];
        parts.concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shell_gets_each_word_as_it_is() {
        for word in ["plain", "", "a b", "it's \"$HOME\" `id` \\ *\n;", "''"] {
            let line = [&b"printf %s "[..], &quoted(word)].concat();
            let output = std::process::Command::new("sh")
                .arg("-c")
                .arg(OsStr::from_bytes(&line))
                .output()
                .unwrap();
            assert_eq!(output.stdout, word.as_bytes());
        }
    }
}
