//! What each shape of dump must provide: the statements of any subject, on demand.

use std::ops::Range;

/// The start of all generated IRIs.
pub const HOST: &str = "http://data.example.org";

/// A dump as a table with a row for each subject. Its columns are *slots*: a slot stands for one
/// statement that a subject may have, such as its class or its French label. Many cells are empty.
pub trait Statements {
    fn subject_count(&self) -> u64;

    /// The number of slots of each subject. Slot 0 states an instance's main class.
    fn slot_count(&self) -> usize;

    /// Appends the statements in some slots of `subject` to `out`, as N-Triples.
    fn append(&self, subject: u64, slots: Range<usize>, out: &mut Vec<u8>);
}
