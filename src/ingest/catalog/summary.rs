//! A verdict on each document: what was read of it, what was not, and whether the job can go on.

use rkyv::Archive;

use crate::error::{Error, Result};
use crate::ingest::runs::segments::{self as run, MOST_FAILURES, StoredBlock, StoredProblem, flag};
use crate::options::Options;
use crate::read::{MOST_PROBLEMS, SplitBoundary};
use crate::store::{PieceReader, Store, varint};

/// A few bad lines do not condemn a short document.
const FEW_LINES: u64 = 10;

/// A line of the input that could not be read.
#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, serde::Serialize, Clone, Debug)]
#[non_exhaustive]
pub struct SkippedLine {
    /// The input, or `archive/member`.
    pub file: String,
    /// The line, counted from 1.
    pub line: u64,
    /// What is wrong with it.
    pub reason: String,
    /// How it starts.
    pub excerpt: String,
}

/// A file in a folder or an archive that is not RDF.
#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, serde::Serialize, Clone, Debug)]
#[non_exhaustive]
pub struct PassedOver {
    /// The file, or `archive/member`.
    pub file: String,
    /// What it is.
    pub reason: String,
}

#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, Clone, Default)]
pub(crate) struct InputSummary {
    pub documents: u64,
    pub triples: u64,
    pub skipped: u64,
    pub mended: u64,
    pub strays: u64,
    pub skipped_lines: Vec<SkippedLine>,
    pub passed_over: Vec<PassedOver>,
}

/// A file that could not be read to its end, under [`Options::keep_going`](crate::Options).
#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, serde::Serialize, Clone, Debug)]
#[non_exhaustive]
pub struct FailedFile {
    /// The file, or `archive/member`.
    pub file: String,
    /// What is wrong with it.
    pub reason: String,
    /// The statements that were read from it, and count.
    pub triples_kept: u64,
}

/// What format 1 does not record.
#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, Clone, Default)]
pub(crate) struct Faults {
    pub dropped: u64,
    pub failed: u64,
    pub failed_files: Vec<FailedFile>,
}

struct Summariser<'a> {
    store: &'a Store,
    runs: &'a [String],
    options: &'a Options,
    problems: Vec<StoredProblem>,
    open: Option<(u64, PieceReader)>,
    summary: InputSummary,
    faults: Faults,
}

pub(crate) fn summarise(
    store: &Store,
    runs: &[String],
    blocks: &[StoredBlock],
    options: &Options,
) -> Result<(InputSummary, Faults)> {
    let mut problems: Vec<StoredProblem> = Vec::new();
    for id in runs {
        problems.extend(run::open(store, run::RUN, id)?.description::<Vec<StoredProblem>>()?);
        StoredProblem::keep_first(&mut problems);
    }
    let (summary, faults) = Default::default();
    let mut all = Summariser { store, runs, options, problems, open: None, summary, faults };
    for source in blocks.chunk_by(|a, b| a.source == b.source) {
        let mut before = 0;
        for document in source.chunk_by(|a, b| a.document == b.document) {
            before += all.document(document, before)?;
        }
    }
    let Summariser { summary, faults, .. } = all;
    match (faults.failed_files.first(), summary.passed_over.first()) {
        (Some(FailedFile { file, reason, .. }), _) if summary.triples == 0 => {
            Err(Error::input(file, reason))
        }
        (_, Some(PassedOver { file, reason })) if summary.documents == 0 => Err(Error::input(
            file,
            format!("it is {reason}, and no other file of the input is RDF either"),
        )),
        _ => Ok((summary, faults)),
    }
}

/// The line of a problem, if it is in one of these blocks of a document.
fn line(blocks: &[StoredBlock], problem: &StoredProblem) -> Option<u64> {
    let at = blocks
        .binary_search_by_key(&(problem.source, problem.block), |block| (block.source, block.index))
        .ok()?;
    Some(blocks[..at].iter().map(|block| block.lines).sum::<u64>() + problem.line + 1)
}

impl Summariser<'_> {
    /// What a marker says.
    fn parts(&mut self, marker: &StoredBlock) -> Result<[Vec<u8>; 2]> {
        let (_, file) = match self.open.take_if(|own| own.0 == marker.run) {
            Some(same) => self.open.insert(same),
            None => self
                .open
                .insert((marker.run, run::pieces(self.store, &self.runs[marker.run as usize])?)),
        };
        let mut buffer = Vec::new();
        let mut bytes = file.read(marker.names, &mut buffer)?;
        Ok([(); 2].map(|()| varint::take_bytes(&mut bytes).to_vec()))
    }

    fn texts(&mut self, marker: &StoredBlock) -> Result<[String; 2]> {
        Ok(self.parts(marker)?.map(|part| String::from_utf8_lossy(&part).into_owned()))
    }

    /// Ends the job, or lists the file if it is to go on.
    fn fail(&mut self, error: Error, triples_kept: u64) -> Result<()> {
        let (file, reason) = match error {
            Error::Syntax { file, line, message } if self.options.keep_going => {
                (file, format!("line {line}: {message}"))
            }
            Error::Input { file, message } if self.options.keep_going => (file, message),
            error => return Err(error),
        };
        let listed = &mut self.faults.failed_files;
        if listed.last().is_none_or(|last| last.file != file) {
            self.faults.failed += 1;
            listed.extend((listed.len() < MOST_FAILURES).then_some(FailedFile {
                file,
                reason,
                triples_kept,
            }));
        }
        Ok(())
    }

    /// Why a document cannot be used, if it cannot. Its skipped lines are listed.
    fn fault(
        &mut self,
        blocks: &[StoredBlock],
        triples: u64,
        skipped: u64,
    ) -> Result<Option<Error>> {
        let mut seams = Vec::new();
        for marker in blocks.iter().filter(|block| block.is(flag::SEAM)) {
            seams
                .extend(bytemuck::try_pod_read_unaligned::<SplitBoundary>(&self.parts(marker)?[0]));
        }
        let is_fatal = blocks.iter().any(|block| block.is(flag::FATAL));
        // After a fatal problem, the stretches that follow it are not read.
        let is_cut_short = !self.options.keep_going && self.problems.iter().any(|own| own.fatal);
        let is_whole = is_cut_short || SplitBoundary::all_fit(seams.into_iter());
        if skipped == 0 && !is_fatal && is_whole {
            return Ok(None);
        }
        let [file, _] = self.texts(&blocks[0])?;
        let mut own =
            self.problems.iter().filter_map(|problem| Some((problem, line(blocks, problem)?)));
        let listed = own
            .clone()
            .filter(|own| !own.0.fatal)
            .take(MOST_PROBLEMS - self.summary.skipped_lines.len());
        self.summary.skipped_lines.extend(listed.map(
            |(StoredProblem { reason, excerpt, .. }, line)| SkippedLine {
                file: file.clone(),
                line,
                reason: reason.clone(),
                excerpt: excerpt.clone(),
            },
        ));
        let message = match own.clone().find(|own| own.0.fatal) {
            Some((StoredProblem { reason, excerpt, .. }, line)) => {
                let message = match excerpt.as_str() {
                    "" => reason.clone(),
                    text => {
                        format!(
                            "{reason}: {text}; mend the line, or leave out {} to skip it",
                            self.options.option_name("strict")
                        )
                    }
                };
                return Ok(Some(Error::Syntax { file, line, message }));
            }
            None if is_fatal => "it cannot be read to its end".to_owned(),
            None if !is_whole => {
                "the compressed data is damaged: its parts do not add up; fetch the file again"
                    .to_owned()
            }
            None if !is_cut_short
                && skipped > triples
                && (triples == 0 || skipped >= FEW_LINES) =>
            {
                let example = own
                    .next()
                    .map(|(bad, line)| format!(" (line {line}: {})", bad.reason))
                    .unwrap_or_default();
                format!(
                    "mostly unreadable: {skipped} lines skipped and {triples} statements read{example}; check that it is RDF, or name its syntax with {}",
                    self.options.option_name("format")
                )
            }
            None => return Ok(None),
        };
        Ok(Some(Error::Input { file, message }))
    }

    /// Takes the blocks from the start of a document up to the next. Its source has had `before`
    /// statements. Returns its own.
    fn document(&mut self, blocks: &[StoredBlock], before: u64) -> Result<u64> {
        let sum = |count: fn(&StoredBlock) -> u64| blocks.iter().map(count).sum::<u64>();
        let (triples, skipped) = (sum(|block| block.triples), sum(|block| block.skipped));
        self.fault(blocks, triples, skipped)?.map_or(Ok(()), |error| self.fail(error, triples))?;
        self.summary.documents += u64::from(blocks[0].is(flag::DOCUMENT));
        self.summary.triples += triples;
        self.summary.skipped += skipped;
        self.summary.mended += sum(|block| block.mended);
        self.faults.dropped += sum(|block| block.dropped);
        for marker in blocks.iter().filter(|block| block.is(flag::PASSED_OVER)) {
            self.summary.strays += 1;
            if self.summary.passed_over.len() < MOST_FAILURES {
                let [file, reason] = self.texts(marker)?;
                self.summary.passed_over.push(PassedOver { file, reason });
            }
        }
        for marker in blocks.iter().filter(|block| block.is(flag::FAILED)) {
            let ([file, reason], [document, _]) = (self.texts(marker)?, self.texts(&blocks[0])?);
            let kept = match document.strip_prefix(&file).filter(|_| blocks[0].is(flag::DOCUMENT)) {
                Some("") => triples,
                Some(member) if member.starts_with('/') => before + triples,
                _ => 0,
            };
            self.fail(Error::input(&file, reason), kept)?;
        }
        Ok(triples)
    }
}
