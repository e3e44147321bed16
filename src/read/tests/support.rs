//! Runs the whole reader on a file or a text, and collects what it finds.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::Path;
use std::sync::Mutex;

use crate::error::Result;
use crate::options::Options;
use crate::read::agreement::{Plain, plain};
use crate::read::{
    BlockId, BlockReport, Consumer, Reading, Request, Sink, Source, Statement, TaskShare,
};
use crate::runtime::limits::Limits;
use crate::runtime::parallel::lock;
use crate::store::Store;

/// Unpacks a `.tar.gz` of `../shared/data` into a temporary folder.
pub(super) fn unpack_shared(name: &str) -> tempfile::TempDir {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name);
    let archive = File::open(path).unwrap();
    let folder = tempfile::tempdir().unwrap();
    tar::Archive::new(flate2::read::GzDecoder::new(archive)).unpack(&folder).unwrap();
    folder
}

/// What all blocks of a file come to, in the order of the file.
#[derive(Default)]
pub(super) struct Outcome {
    pub statements: Vec<Plain>,
    pub lines: u64,
    /// The numbers of the lines with problems, counted from 1.
    pub bad_lines: Vec<u64>,
    pub needs_order: bool,
}

struct Collector<'a> {
    current_block: Vec<Plain>,
    blocks: &'a Mutex<BTreeMap<BlockId, (Vec<Plain>, BlockReport)>>,
}

impl Sink for Collector<'_> {
    fn statement(&mut self, statement: Statement<'_>) {
        self.current_block.push(plain(statement));
    }
}

impl Consumer for Collector<'_> {
    fn begin(&mut self, _: u64) {}

    fn end(&mut self, id: BlockId, report: BlockReport) -> Result<()> {
        lock(self.blocks).insert(id, (std::mem::take(&mut self.current_block), report));
        Ok(())
    }

    fn finish(self) -> Result<()> {
        Ok(())
    }
}

/// Reads a file on two threads. With `in_order`, lines are cut as a stream, and not by byte range.
pub(super) fn read_file(path: &Path, options: &Options, in_order: bool) -> Result<Outcome> {
    let sources = Source::list(&[path], options)?;
    let reading = Reading {
        requests: &[Request { number: 0, source: &sources[0], in_order, owned: true }],
        share: TaskShare::ALL,
        done: &(),
        options,
        limits: Limits::for_test(64 << 20, 2),
        progress: &(),
        store: &Store::for_test(),
    };
    let blocks = Mutex::default();
    reading.run(|| Collector { current_block: Vec::new(), blocks: &blocks })?;
    let mut outcome = Outcome::default();
    for (statements, report) in blocks.into_inner().unwrap().into_values() {
        outcome.statements.extend(statements);
        for problem in &report.problems {
            outcome.bad_lines.push(outcome.lines + problem.line + 1);
        }
        outcome.lines += report.lines;
        outcome.needs_order |= report.needs_order;
    }
    Ok(outcome)
}

/// Like [`read_file`], for a text with the base `http://base/`.
pub(super) fn read_text(text: impl AsRef<[u8]>, in_order: bool) -> Outcome {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    let options = Options { base: Some("http://base/".into()), ..Options::default() };
    read_file(file.path(), &options, in_order).unwrap()
}

/// One of the choices, at random.
pub(super) fn pick<'a>(random: &mut fastrand::Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}
