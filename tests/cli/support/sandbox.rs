//! A folder to run the program in, and the data that the tests share.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use clap::Parser;
use serde_json::Value;

use crate::dump::{Args, Dump};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_statix");
pub const TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";

pub struct Sandbox(tempfile::TempDir);

pub struct Outcome {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        fs::create_dir(sandbox.path("tmp")).unwrap();
        sandbox
    }

    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        let sandbox = Self::new();
        sandbox.put(name, content);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    /// The names in a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten().flatten();
        BTreeSet::from_iter(entries.map(|entry| entry.file_name().to_string_lossy().into_owned()))
            .into_iter()
            .collect()
    }

    /// A shell command, in which `statix` is the program.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", &line.replacen("statix ", "exec \"$0\" ", 1), PROGRAM]);
        command.current_dir(self.0.path()).env("TMPDIR", self.path("tmp")).stdin(Stdio::null());
        command
    }

    pub fn run(&self, line: &str) -> Outcome {
        let output = self.command(line).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        // Whether the temporary folder is on a disk depends on the machine.
        let err = text(output.stderr)
            .split_inclusive('\n')
            .filter(|line| !line.contains("RAM-backed"))
            .collect();
        Outcome { status: output.status.code(), out: text(output.stdout), err }
    }

    /// Runs a command that must succeed, and returns what it prints.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let outcome = self.run(line);
        assert_eq!(outcome.status, Some(0), "{line}: {}", outcome.err);
        outcome.out
    }

    /// Runs a command that must end with this status, say these things and leave nothing behind.
    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, says: &[&str]) -> String {
        let (before, outcome) = ((self.list("."), self.list("tmp")), self.run(line));
        assert_eq!(outcome.status, Some(status), "{line}: {}", outcome.err);
        assert!(says.iter().all(|words| outcome.err.contains(words)), "{line}: {}", outcome.err);
        assert_eq!((self.list("."), self.list("tmp")), before, "{line}");
        outcome.err
    }

    pub fn score(&self, truth: &str, found: &str, name: &str) -> f64 {
        let scores: Value =
            serde_json::from_str(&self.ok(&format!("statix eval --json --truth {truth} {found}")))
                .unwrap();
        scores[name].as_f64().unwrap()
    }
}

/// A dump from the generator, with its flags.
pub fn generated(flags: &str) -> String {
    let mut text = Vec::new();
    Dump::new(Args::parse_from(["generate"].into_iter().chain(flags.split(' '))))
        .write(&mut text)
        .unwrap();
    String::from_utf8(text).unwrap()
}

/// `count` instances called `name` and a number, with these classes and literal properties.
pub fn things(name: &str, count: usize, classes: &str, properties: &str) -> String {
    let instance = |n| {
        let types =
            classes.split_whitespace().map(|class| format!("{TYPE} <http://e.org/{class}>"));
        let values = properties
            .split_whitespace()
            .map(|property| format!("<http://e.org/{property}> \"v\""));
        types
            .chain(values)
            .map(|rest| format!("<http://e.org/{name}{n}> {rest} .\n"))
            .collect::<String>()
    };
    (0..count).map(instance).collect()
}

/// Statements from `subject predicate object` lines, in which a bare word is under `http://e.org/`.
pub fn triples(lines: impl IntoIterator<Item = String>) -> String {
    let term = |word: &str| match word {
        "a" => TYPE.to_owned(),
        "label" | "subClassOf" => format!("<http://www.w3.org/2000/01/rdf-schema#{word}>"),
        _ if word.starts_with(['<', '"', '_']) => word.to_owned(),
        _ => format!("<http://e.org/{word}>"),
    };
    let statement =
        |line: String| line.splitn(3, ' ').map(|word| term(word) + " ").collect::<String>() + ".\n";
    lines.into_iter().map(statement).collect()
}

/// The entry of a list that has this value for a key.
#[track_caller]
pub fn entry<'a>(list: &'a Value, key: &str, value: &str) -> &'a Value {
    let found = list.as_array().unwrap().iter().find(|own| own[key] == value);
    found.unwrap_or_else(|| panic!("no {key} is {value} in {list}"))
}

/// Twenty people, ten cities, and two people without a class.
pub fn people_and_cities() -> String {
    [
        things("person", 20, "Person", "name born knows"),
        things("city", 10, "City", "mayor area"),
        things("new", 2, "", "name born knows"),
    ]
    .concat()
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn sorted_lines(text: &str) -> BTreeSet<&str> {
    text.lines().collect()
}

/// The lines of a `.cnl` file as sets.
pub fn clusters(text: &str) -> BTreeSet<BTreeSet<u64>> {
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| line.split_whitespace().map(|id| id.parse().unwrap()).collect()).collect()
}

/// `../shared/data`. The tests that need it are ignored unless they are asked for.
pub fn shared_data() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../shared/data")
        .canonicalize()
        .expect("../shared/data is absent")
}
