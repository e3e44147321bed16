//! The format of the *statement log*, which keeps the text of every object.
//!
//! The rest of ingest turns objects into hashes, but a list of violations must quote the offending
//! value. Few values are ever quoted, so the log is not sorted. Each block of input has one piece
//! of it, which is written as the block is parsed.
//!
//! A piece has three parts: an entry for each statement, an index of the subjects, and the length of
//! the entries in 8 bytes. For each stretch of entries with one subject, the index has the subject's
//! hash and the length of those entries. So a scan skips the subjects that it does not want.
//!
//! An entry starts with the number in the run of the statement's item (predicate and kind of object).
//!
//! | item of | the entry goes on with |
//! |---|---|
//! | IRIs | the length of a prefix that is left out, where the piece has that prefix, and the rest |
//! | literals | the text, the language, and the hash if the text was cut |
//! | blank nodes or triple terms | the hash, and the label if there is one |

use std::ops::Range;

use super::front_coding::shared_prefix_length;
use crate::ingest::model::key::Key;
use crate::ingest::model::object_text::ObjectText;
use crate::ingest::model::vocabulary::{Role, Vocabulary};
use crate::store::varint;

/// A literal of more bytes than this is cut.
const LONGEST_LOGGED_LITERAL: usize = 512;
/// Items whose numbers differ by a multiple of this share a base.
const BASE_SLOTS: usize = 512;
/// An IRI that shares no more than this with its base is on another host.
const SCHEME_BYTES: usize = "https://www.".len();

/// The object of a logged statement.
#[derive(Clone, Copy)]
pub(crate) struct LoggedObject<'a> {
    pub role: Role,
    /// An IRI, the text of a literal, or the label of a blank node.
    pub text: &'a str,
    pub language: &'a str,
    /// The first 64 bits of the object's [`Key`].
    pub hash: u64,
    /// Whether `text` is only the start of a literal.
    pub is_cut: bool,
}

/// Builds the piece of the current block.
#[derive(Default)]
pub(crate) struct LogWriter {
    entries: Vec<u8>,
    index: Vec<u8>,
    /// The subject of the last entries, which are not in the index yet.
    subject: Option<Key>,
    /// Where that subject's entries start.
    subject_start: usize,
    /// For each item its *base*: where `entries` has a whole IRI, whose prefix later IRIs leave out.
    bases: Vec<Range<usize>>,
}

impl LogWriter {
    /// Completes the piece. [`Self::begin_block`] must come before the next statement.
    pub fn finish_piece(&mut self) -> &[u8] {
        self.change_subject(None);
        let entries_len = self.entries.len() as u64;
        self.entries.extend_from_slice(&self.index);
        self.entries.extend(entries_len.to_le_bytes());
        &self.entries
    }

    pub fn begin_block(&mut self) {
        self.entries.clear();
        self.index.clear();
        self.bases.clear();
    }

    #[inline(never)]
    fn change_subject(&mut self, next: Option<Key>) {
        if let Some(subject) = std::mem::replace(&mut self.subject, next) {
            self.index.extend(subject.hash().to_le_bytes());
            varint::put(&mut self.index, (self.entries.len() - self.subject_start) as u64);
        }
        self.subject_start = self.entries.len();
    }

    #[inline(always)]
    fn begin_entry(&mut self, subject: Key, item: u32) {
        if self.subject != Some(subject) {
            self.change_subject(Some(subject));
        }
        varint::put(&mut self.entries, item.into());
    }

    #[inline(always)]
    fn put_iri(&mut self, item: u32, iri: &[u8]) {
        self.bases.resize(BASE_SLOTS, 0..0);
        let base = &mut self.bases[item as usize % BASE_SLOTS];
        let shared = shared_prefix_length(iri, &self.entries[base.clone()]);
        if shared > SCHEME_BYTES {
            varint::put(&mut self.entries, shared as u64);
            varint::put(&mut self.entries, base.start as u64);
            varint::put_bytes(&mut self.entries, &iri[shared..]);
        } else {
            varint::put(&mut self.entries, 0);
            varint::put_bytes(&mut self.entries, iri);
            *base = self.entries.len() - iri.len()..self.entries.len();
        }
    }

    pub fn add_text(&mut self, subject: Key, item: u32, object: Key, text: ObjectText<'_>) {
        self.begin_entry(subject, item);
        match text {
            ObjectText::Iri(iri) => self.put_iri(item, iri.as_bytes()),
            ObjectText::Literal { text, language, .. } => {
                let kept = &text.as_bytes()[..text.floor_char_boundary(LONGEST_LOGGED_LITERAL)];
                let is_cut = kept.len() < text.len();
                varint::put(&mut self.entries, (kept.len() as u64) << 1 | u64::from(is_cut));
                self.entries.extend_from_slice(kept);
                varint::put_bytes(&mut self.entries, language.as_bytes());
                if is_cut {
                    self.entries.extend(object.hash().to_le_bytes());
                }
            }
        }
    }

    /// Adds a blank node or a triple term.
    pub fn add_unnamed(&mut self, subject: Key, item: u32, object: Key, label: &str) {
        self.begin_entry(subject, item);
        self.entries.extend(object.hash().to_le_bytes());
        varint::put_bytes(&mut self.entries, label.as_bytes());
    }
}

fn take_word(input: &mut &[u8]) -> u64 {
    let bytes = input.split_off(..size_of::<u64>()).and_then(|bytes| bytes.try_into().ok());
    bytes.map_or(0, u64::from_le_bytes)
}

/// One entry as it is stored, before its text is checked and hashed.
#[derive(Default)]
struct RawObject<'a> {
    text: &'a [u8],
    language: &'a [u8],
    stored_hash: Option<u64>,
}

impl<'a> RawObject<'a> {
    /// Takes an entry, from after its item, off the front of `unread`. That is a part of `piece`.
    fn take<'p: 'a>(unread: &mut &'p [u8], piece: &[u8], role: Role, iri: &'a mut Vec<u8>) -> Self {
        if role == Role::Iri {
            let shared = varint::take(unread) as usize;
            let base = if shared > 0 { varint::take(unread) as usize } else { 0 };
            iri.clear();
            iri.extend_from_slice(piece.get(base..base + shared).unwrap_or_default());
            iri.extend_from_slice(varint::take_bytes(unread));
            return Self { text: iri, ..Self::default() };
        }
        if !role.is_literal() {
            let stored_hash = Some(take_word(unread));
            return Self { stored_hash, text: varint::take_bytes(unread), language: &[] };
        }
        let header = varint::take(unread);
        let text = unread.split_off(..(header >> 1) as usize).unwrap_or_default();
        let language = varint::take_bytes(unread);
        Self { text, language, stored_hash: (header & 1 == 1).then(|| take_word(unread)) }
    }

    fn decode(self, role: Role, vocabulary: &Vocabulary) -> LoggedObject<'a> {
        let text = std::str::from_utf8(self.text).unwrap_or_default();
        let language = std::str::from_utf8(self.language).unwrap_or_default();
        let whole = match role {
            Role::Literal(datatype) | Role::Unverified(datatype) => {
                ObjectText::Literal { text, language, datatype: vocabulary.term(datatype) }
            }
            _ => ObjectText::Iri(text),
        };
        let hash = self.stored_hash.unwrap_or_else(|| whole.key().hash());
        LoggedObject {
            role,
            text,
            language,
            hash,
            is_cut: role.is_literal() && self.stored_hash.is_some(),
        }
    }
}

/// A stored piece.
#[derive(Clone, Copy)]
pub(crate) struct LogPiece<'a> {
    pub bytes: &'a [u8],
    pub vocabulary: &'a Vocabulary,
    /// The vocabulary's number of each item of the piece's run.
    pub merged_items: &'a [u32],
}

impl<'a> LogPiece<'a> {
    /// The hash of each subject, with its entries. A subject may come more than once.
    pub fn subjects(self) -> impl Iterator<Item = (u64, &'a [u8])> {
        let parts = self.bytes.split_last_chunk().and_then(|(parts, &entries_len)| {
            parts.split_at_checked(u64::from_le_bytes(entries_len) as usize)
        });
        let (mut entries, mut index) = parts.unwrap_or_default();
        std::iter::from_fn(move || {
            let subject = (!index.is_empty()).then(|| take_word(&mut index))?;
            Some((subject, entries.split_off(..varint::take(&mut index) as usize)?))
        })
    }

    /// Decodes the entries of one of [`Self::subjects`]. `select` gets each statement's predicate.
    /// If it returns a tag, `visit` gets that tag, the number of the item and the object.
    pub fn visit<T>(
        self,
        mut entries: &[u8],
        mut select: impl FnMut(u32) -> Option<T>,
        mut visit: impl FnMut(T, u32, LoggedObject<'_>),
    ) {
        let mut iri = Vec::new();
        while !entries.is_empty() {
            let item_number = self.merged_items[varint::take(&mut entries) as usize];
            let item = &self.vocabulary.items[item_number as usize];
            let raw = RawObject::take(&mut entries, self.bytes, item.role, &mut iri);
            if let Some(tag) = select(item.term) {
                visit(tag, item_number, raw.decode(item.role, self.vocabulary));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ingest::model::vocabulary::Item;

    #[test]
    fn any_subject_is_decoded_without_the_others() {
        let mut random = fastrand::Rng::with_seed(1);
        let item_count = 2 * BASE_SLOTS as u32;
        let items = (0..item_count).map(|term| Item { term, role: Role::Iri, statements: 0 });
        let vocabulary = &Vocabulary { terms: Vec::new(), items: items.collect() };
        let merged_items = &Vec::from_iter(0..item_count);
        let starts =
            ["", "a:", "https://www.one.org/", "https://www.two.org/é", "https://www.two.org/è"];
        let mut writer = LogWriter::default();
        for statement_count in [3000, 0, 1, 500] {
            let mut expected = Vec::new();
            for _ in 0..statement_count {
                let subject = Key::of_hash(random.u64(..3));
                let item = random.u32(..item_count);
                let iri = format!("{}{}", starts[random.usize(..starts.len())], random.u8(..));
                writer.add_text(subject, item, subject, ObjectText::Iri(&iri));
                if subject.hash() == 1 {
                    expected.push((item, iri));
                }
            }
            let piece = LogPiece { bytes: writer.finish_piece(), vocabulary, merged_items };
            let mut found = Vec::new();
            for (_, entries) in piece.subjects().filter(|&(subject, _)| subject == 1) {
                piece.visit(entries, Some, |_, item, object| {
                    found.push((item, object.text.to_owned()))
                });
            }
            assert_eq!(found, expected);
            writer.begin_block();
        }
    }
}
