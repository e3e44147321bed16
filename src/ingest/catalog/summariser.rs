//! Checks each document once the input is read: what was read of it, what was not, and whether the
//! job can go on.
//!
//! In go the [blocks](crate::ingest::runs::block) of all sources, in input order. A *source* is a
//! file or a pipe, and holds one document or, as an archive, several. Out comes the
//! [summary](super::summary), or the error that ends the job. Line numbers are worked out only
//! here, because a thread that parses a block does not know how many lines came before it.

use super::summary::{FailedFile, Faults, InputSummary, PassedOver, SkippedLine};
use crate::error::{Error, Result};
use crate::ingest::runs::block::{MOST_FAILURES, PayloadReader, StoredBlock, StoredProblem, flag};
use crate::ingest::runs::segments::{self, RUN};
use crate::options::Options;
use crate::read::{MOST_PROBLEMS, SplitBoundary};
use crate::store::Store;

/// A document with any statement is "mostly unreadable" only from this many skipped lines on.
const FEWEST_SKIPPED_TO_REFUSE: u64 = 10;

pub(super) fn summarise(
    store: &Store,
    run_ids: &[String],
    blocks: &[StoredBlock],
    options: &Options,
) -> Result<(InputSummary, Faults)> {
    let mut problems: Vec<StoredProblem> = Vec::new();
    for run_id in run_ids {
        problems.extend(segments::open(store, RUN, run_id)?.description::<Vec<StoredProblem>>()?);
        StoredProblem::keep_first(&mut problems);
    }
    let mut summariser = Summariser {
        options,
        problems: &problems,
        payloads: PayloadReader::new(store, run_ids),
        summary: InputSummary::default(),
        faults: Faults::default(),
    };
    for source_blocks in blocks.chunk_by(|a, b| a.source == b.source) {
        let mut earlier_triples = 0;
        for blocks in source_blocks.chunk_by(|a, b| a.document == b.document) {
            let document = Document::new(blocks);
            summariser.add_document(&document, earlier_triples)?;
            earlier_triples += document.triples;
        }
    }
    let Summariser { summary, faults, .. } = summariser;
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

/// The blocks from the *marker* (a block without statements) that starts a document up to the next
/// such marker. The first blocks of a source may lack that marker.
struct Document<'a> {
    blocks: &'a [StoredBlock],
    triples: u64,
    skipped: u64,
}

impl<'a> Document<'a> {
    fn new(blocks: &'a [StoredBlock]) -> Self {
        Self {
            blocks,
            triples: blocks.iter().map(|block| block.triples).sum(),
            skipped: blocks.iter().map(|block| block.skipped).sum(),
        }
    }

    fn has_start_marker(&self) -> bool {
        self.blocks[0].has(flag::DOCUMENT)
    }

    fn blocks_with(&self, flag: u32) -> impl Iterator<Item = &'a StoredBlock> + use<'a> {
        self.blocks.iter().filter(move |block| block.has(flag))
    }

    fn is_mostly_unreadable(&self) -> bool {
        self.skipped > self.triples
            && (self.triples == 0 || self.skipped >= FEWEST_SKIPPED_TO_REFUSE)
    }

    /// The line of a problem, counted from 1, if the problem is in this document.
    fn line_of(&self, problem: &StoredProblem) -> Option<u64> {
        let block_id = (problem.source, problem.block);
        let index = self
            .blocks
            .binary_search_by_key(&block_id, |block| (block.source, block.index))
            .ok()?;
        let earlier_lines: u64 = self.blocks[..index].iter().map(|block| block.lines).sum();
        Some(earlier_lines + problem.line + 1)
    }
}

struct Summariser<'a> {
    options: &'a Options,
    /// The first lines of the whole input that could not be read.
    problems: &'a [StoredProblem],
    payloads: PayloadReader<'a>,
    summary: InputSummary,
    faults: Faults,
}

impl Summariser<'_> {
    /// `earlier_triples` is the number of statements that the document's source has before it.
    fn add_document(&mut self, document: &Document<'_>, earlier_triples: u64) -> Result<()> {
        if let Some(error) = self.check_document(document)? {
            self.fail(error, document.triples)?;
        }
        self.summary.documents += u64::from(document.has_start_marker());
        self.summary.triples += document.triples;
        self.summary.skipped += document.skipped;
        for block in document.blocks {
            self.summary.mended += block.mended;
            self.faults.dropped += block.dropped;
        }
        for marker in document.blocks_with(flag::PASSED_OVER) {
            self.summary.passed_over_count += 1;
            if self.summary.passed_over.len() < MOST_FAILURES {
                let (file, reason) = self.payloads.name_and_reason(marker)?;
                self.summary.passed_over.push(PassedOver { file, reason });
            }
        }
        for marker in document.blocks_with(flag::FAILED) {
            let (file, reason) = self.payloads.name_and_reason(marker)?;
            let name = self.name_of(document)?;
            // The failed file is this document, the archive that holds it, or a later file.
            let suffix = name.strip_prefix(&file).filter(|_| document.has_start_marker());
            let triples_kept = match suffix {
                Some("") => document.triples,
                Some(member) if member.starts_with('/') => earlier_triples + document.triples,
                _ => 0,
            };
            self.fail(Error::input(&file, reason), triples_kept)?;
        }
        Ok(())
    }

    fn name_of(&mut self, document: &Document<'_>) -> Result<String> {
        let (name, _) = self.payloads.name_and_reason(&document.blocks[0])?;
        Ok(name)
    }

    /// Lists a document's skipped lines, and returns why it cannot be used, if it cannot.
    fn check_document(&mut self, document: &Document<'_>) -> Result<Option<Error>> {
        let boundaries = self.payloads.split_boundaries(document.blocks)?;
        let is_fatal = document.blocks_with(flag::FATAL).next().is_some();
        // Reading stops after a fatal problem, so then some parts of a compressed file are missing.
        let is_cut_short =
            !self.options.keep_going && self.problems.iter().any(|problem| problem.fatal);
        let is_whole = is_cut_short || SplitBoundary::all_fit(boundaries.into_iter());
        if document.skipped == 0 && !is_fatal && is_whole {
            return Ok(None);
        }
        let file = self.name_of(document)?;
        let mut problems =
            self.problems.iter().filter_map(|problem| Some((problem, document.line_of(problem)?)));
        let room = MOST_PROBLEMS - self.summary.skipped_lines.len();
        for (problem, line) in problems.clone().filter(|(problem, _)| !problem.fatal).take(room) {
            self.summary.skipped_lines.push(SkippedLine {
                file: file.clone(),
                line,
                reason: problem.reason.clone(),
                excerpt: problem.excerpt.clone(),
            });
        }
        if let Some((problem, line)) = problems.clone().find(|(problem, _)| problem.fatal) {
            return Ok(Some(Error::Syntax { file, line, message: self.syntax_message(problem) }));
        }
        let message = if is_fatal {
            "it cannot be read to its end".to_owned()
        } else if !is_whole {
            "the compressed data is damaged: its parts do not add up; fetch the file again".into()
        } else if !is_cut_short && document.is_mostly_unreadable() {
            let example = problems
                .next()
                .map(|(problem, line)| format!(" (line {line}: {})", problem.reason));
            self.unreadable_message(document, &example.unwrap_or_default())
        } else {
            return Ok(None);
        };
        Ok(Some(Error::Input { file, message }))
    }

    fn syntax_message(&self, StoredProblem { reason, excerpt, .. }: &StoredProblem) -> String {
        if excerpt.is_empty() {
            return reason.clone();
        }
        let strict_option = self.options.option_name("strict");
        format!("{reason}: {excerpt}; mend the line, or leave out {strict_option} to skip it")
    }

    fn unreadable_message(&self, document: &Document<'_>, example: &str) -> String {
        let Document { triples, skipped, .. } = document;
        let format_option = self.options.option_name("format");
        format!(
            "mostly unreadable: {skipped} lines skipped and {triples} statements read{example}; \
             check that it is RDF, or name its syntax with {format_option}"
        )
    }

    /// Returns `error`, which ends the job. With `keep_going`, it lists the file as failed instead.
    fn fail(&mut self, error: Error, triples_kept: u64) -> Result<()> {
        let (file, reason) = match error {
            Error::Syntax { file, line, message } if self.options.keep_going => {
                (file, format!("line {line}: {message}"))
            }
            Error::Input { file, message } if self.options.keep_going => (file, message),
            error => return Err(error),
        };
        let failed_files = &mut self.faults.failed_files;
        if failed_files.last().is_none_or(|last| last.file != file) {
            self.faults.failed += 1;
            if failed_files.len() < MOST_FAILURES {
                failed_files.push(FailedFile { file, reason, triples_kept });
            }
        }
        Ok(())
    }
}
