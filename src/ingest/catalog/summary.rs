//! What was read of the input and what was not, as it is stored and reported to the user. The
//! [summariser](super::summariser) fills these types in.

use rkyv::Archive;

/// A line of the input that could not be read.
#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, serde::Serialize, Clone, Debug)]
#[non_exhaustive]
pub struct SkippedLine {
    /// The input, or `archive/member`.
    pub file: String,
    /// The line, counted from 1.
    pub line: u64,
    /// What is wrong with the line.
    pub reason: String,
    /// The start of the line.
    pub excerpt: String,
}

/// A file in a folder or an archive that is not RDF.
#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, serde::Serialize, Clone, Debug)]
#[non_exhaustive]
pub struct PassedOver {
    /// The file, or `archive/member`.
    pub file: String,
    /// What kind of file it is.
    pub reason: String,
}

/// A file that could not be read to its end, under [`Options::keep_going`](crate::Options).
#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, serde::Serialize, Clone, Debug)]
#[non_exhaustive]
pub struct FailedFile {
    /// The file, or `archive/member`.
    pub file: String,
    /// What is wrong with the file.
    pub reason: String,
    /// How many statements were read from the file. They count as any others do.
    pub triples_kept: u64,
}

/// The totals of a reading.
#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, Clone, Default)]
pub(crate) struct InputSummary {
    pub documents: u64,
    /// How many statements were read, repeated ones included.
    pub triples: u64,
    /// How many lines could not be read.
    pub skipped: u64,
    /// How many lines were read after a repair.
    pub mended: u64,
    /// How many files were passed over because they are not RDF.
    pub passed_over_count: u64,
    /// The first of the lines that could not be read.
    pub skipped_lines: Vec<SkippedLine>,
    /// The first of the files that were passed over.
    pub passed_over: Vec<PassedOver>,
}

/// Further totals. They are stored apart from [`InputSummary`], because format 1 of the work
/// directory lacks them.
#[derive(Archive, rkyv::Serialize, rkyv::Deserialize, Clone, Default)]
pub(crate) struct Faults {
    /// How many statements JSON-LD says to leave out.
    pub dropped: u64,
    /// How many files could not be read to their end.
    pub failed: u64,
    /// The first of those files.
    pub failed_files: Vec<FailedFile>,
}
