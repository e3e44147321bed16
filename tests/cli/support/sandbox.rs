//! A temporary folder in which a test writes files and runs shell commands.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

const PROGRAM: &str = env!("CARGO_BIN_EXE_statix");
/// The exit status of a job that fails.
const JOB_FAILURE: i32 = 1;
/// The exit status for a wrong command line.
const USAGE_ERROR: i32 = 2;

/// A folder that is deleted when it is dropped. Its subfolder `tmp` is the commands' `TMPDIR`.
///
/// All file names that its methods take are relative to the folder.
pub struct Sandbox {
    folder: TempDir,
}

/// What a finished command has left.
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// Whether the log has a line such as `[ 0.1s] read`. A stage that is reused is not logged.
    pub fn ran_stage(&self, stage: &str) -> bool {
        self.stderr.contains(&format!("] {stage}"))
    }
}

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self { folder: tempfile::tempdir().unwrap() };
        fs::create_dir(sandbox.path("tmp")).unwrap();
        sandbox
    }

    /// A sandbox that holds one file.
    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        let sandbox = Self::new();
        sandbox.put(name, content);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, and creates the folders above it.
    pub fn put(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn remove(&self, name: &str) {
        fs::remove_file(self.path(name)).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    /// The sorted names in a folder. A folder that does not exist has none.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten().flatten();
        let mut names: Vec<String> =
            entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
        names.sort();
        names
    }

    /// A shell command, in which the first `statix ` stands for the program under test.
    ///
    /// The program replaces the shell, so a signal to the child process reaches the program.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", &line.replacen("statix ", "exec \"$0\" ", 1), PROGRAM]);
        command.current_dir(self.folder.path());
        command.env("TMPDIR", self.path("tmp"));
        command.stdin(Stdio::null());
        command
    }

    /// Runs a command, which may succeed or fail.
    pub fn run(&self, line: &str) -> Outcome {
        let output = self.command(line).output().unwrap();
        let stdout = String::from_utf8(output.stdout).unwrap();
        // Whether there is a warning about a temporary folder in memory depends on the machine.
        let stderr = String::from_utf8(output.stderr)
            .unwrap()
            .split_inclusive('\n')
            .filter(|line| !line.contains("RAM-backed"))
            .collect();
        Outcome { status: output.status.code(), stdout, stderr }
    }

    /// Runs a command that must succeed, and returns its standard output.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let outcome = self.run(line);
        assert_eq!(outcome.status, Some(0), "{line}: {}", outcome.stderr);
        outcome.stdout
    }

    /// Runs `job` once for each of `steps`, as the tasks of a cluster job would.
    ///
    /// A step is what follows `--step`, such as `merge` or `read --task 0/2`.
    #[track_caller]
    pub fn run_steps(&self, job: &str, steps: &[&str]) {
        for step in steps {
            self.ok(&format!("{job} --step {step}"));
        }
    }

    /// Runs a job that must fail, print all of `phrases` and leave no file behind.
    /// Returns its standard error.
    #[track_caller]
    pub fn fails(&self, line: &str, phrases: &[&str]) -> String {
        self.fails_with_status(line, JOB_FAILURE, phrases)
    }

    /// The same as [`Self::fails`], for a command line that must be refused as a usage error.
    #[track_caller]
    pub fn refuses(&self, line: &str, phrases: &[&str]) -> String {
        self.fails_with_status(line, USAGE_ERROR, phrases)
    }

    #[track_caller]
    fn fails_with_status(&self, line: &str, status: i32, phrases: &[&str]) -> String {
        let files = || [self.list("."), self.list("tmp")];
        let files_before = files();
        let outcome = self.run(line);
        assert_eq!(outcome.status, Some(status), "{line}: {}", outcome.stderr);
        for phrase in phrases {
            assert!(outcome.stderr.contains(phrase), "{line}: {}", outcome.stderr);
        }
        assert_eq!(files(), files_before, "{line}");
        outcome.stderr
    }

    /// One figure of `statix eval`, for the types in one file against the classes in another.
    ///
    /// The usual `metric` is `f1h`, an F1 score that is 1 if the types are the classes.
    pub fn score(&self, truth_file: &str, types_file: &str, metric: &str) -> f64 {
        let printed = self.ok(&format!("statix eval --json --truth {truth_file} {types_file}"));
        let scores: Value = serde_json::from_str(&printed).unwrap();
        scores[metric].as_f64().unwrap()
    }

    /// Saves the types of `input` to `types.statix`, assigns them to the same input, and returns
    /// the F1 score of the assigned memberships against the inferred ones.
    pub fn score_reassignment(&self, input: &str, infer_flags: &str) -> f64 {
        self.ok(&format!("statix infer {input} {infer_flags} -o types.statix -o inferred.cnl"));
        self.ok(&format!("statix assign --types types.statix {input} -o assigned.cnl"));
        self.score("inferred.cnl", "assigned.cnl", "f1h")
    }
}
