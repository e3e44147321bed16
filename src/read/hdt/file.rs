//! Opens an HDT file, and divides its triples into *slices* that threads can read side by side.
//!
//! The file does not store each triple's subject and predicate; a reader finds them by counting the
//! set bits of two bitmaps (see [`Triples`]). So each slice comes with those counts at its first
//! triple.

use std::io;
use std::ops::{Deref, Range};
use std::sync::Arc;

use super::container::{Layout, MAGIC, Triples};
use super::error::HdtError;
use crate::store::Store;

/// What messages call the file that HDT tools leave beside one that they have searched.
pub(in crate::read) const INDEX: &str = "the index of an HDT file";
/// The kind of control information that such a file starts with.
const INDEX_KIND: u8 = 5;
const TRIPLES_PER_SLICE: usize = 16 << 10;

/// The content of a file, which is mapped except in tests.
type Bytes = Box<dyn Deref<Target = [u8]> + Send + Sync>;

/// Whether a file starts as an index does: with the usual kind, or with qEndpoint's `IDX`.
pub(in crate::read) fn is_index(head: &[u8]) -> bool {
    matches!(head.strip_prefix(MAGIC), Some([INDEX_KIND, ..] | [b'I', b'D', b'X', ..]))
}

/// Finds the faults that the start of a file shows, before all of it is copied.
pub(in crate::read) fn check_head(head: &[u8]) -> io::Result<()> {
    match Layout::of(head) {
        Ok(_) | Err(HdtError::Truncated) => Ok(()),
        Err(error) => Err(io::Error::other(error)),
    }
}

pub(in crate::read) struct HdtFile {
    pub(super) bytes: Bytes,
    pub(super) layout: Layout,
}

/// Some consecutive triples of a file.
pub(in crate::read) struct Slice {
    pub(super) file: Arc<HdtFile>,
    pub(super) triples: Range<usize>,
    /// The number of the first triple's subject, from 0.
    pub(super) first_subject: usize,
    /// The number of the first triple's pair of subject and predicate, from 0.
    pub(super) first_pair: usize,
}

impl Slice {
    /// The file's size times the fraction of its triples that are in the slice.
    pub fn share_of_bytes(&self) -> u64 {
        let all_triples = self.file.layout.triples.objects.len.max(1);
        (self.file.bytes.len() as u128 * self.triples.len() as u128 / all_triples as u128) as u64
    }
}

impl HdtFile {
    /// Finds the parts of a file. The checksums of their data are left to [`Self::verify`].
    pub fn open(bytes: Bytes) -> io::Result<Self> {
        Ok(Self { layout: Layout::of(&bytes).map_err(io::Error::other)?, bytes })
    }

    /// Verifies all checksums. The pages that this reads are released through `store`.
    pub fn verify(&self, store: &Store) -> io::Result<()> {
        self.layout.verify(&self.bytes, |len| store.release_behind(len)).map_err(io::Error::other)
    }

    pub fn slices(self) -> impl ExactSizeIterator<Item = Slice> {
        let file = Arc::new(self);
        let Triples { ends_subject, ends_pair, objects, .. } = file.layout.triples;
        let mut subject = 0;
        let mut pair = 0;
        (0..objects.len).step_by(TRIPLES_PER_SLICE).map(move |start| {
            let slice = Slice {
                file: Arc::clone(&file),
                triples: start..objects.len.min(start + TRIPLES_PER_SLICE),
                first_subject: subject,
                first_pair: pair,
            };
            let ended_pairs = ends_pair.count_ones(&file.bytes, slice.triples.clone());
            subject += ends_subject.count_ones(&file.bytes, pair..pair + ended_pairs);
            pair += ended_pairs;
            slice
        })
    }
}
