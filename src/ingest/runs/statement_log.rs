//! The format of the *statement log*, which keeps the text of every object.
//!
//! The rest of ingest turns objects into hashes, but a list of violations must quote the offending
//! value. Few values are ever quoted, so the log is neither sorted nor indexed. Each block of input
//! has one piece of it, which is written as the block is parsed and later scanned whole.
//!
//! A piece is a list of entries. Each starts with a varint: 0, or an item's number in the run plus 1.
//!
//! | entry | content |
//! |---|---|
//! | 0 | the hash of the subject of the entries that follow |
//! | an item of IRIs | the IRI, [front-coded](super::front_coding) against the piece's last IRI |
//! | an item of literals | the text, the language, and the hash if the text was cut |
//! | an item of blank nodes or triple terms | the hash, and the label if there is one |

use super::front_coding::{self, NameKind};
use crate::ingest::model::key::Key;
use crate::ingest::model::object_text::ObjectText;
use crate::ingest::model::vocabulary::{Role, Vocabulary};
use crate::store::varint;

/// A literal of more bytes than this is cut.
const LONGEST_LOGGED_LITERAL: usize = 512;
const NEW_SUBJECT: u64 = 0;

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
    pub piece: Vec<u8>,
    subject: Option<Key>,
    last_iri: Vec<u8>,
}

impl LogWriter {
    pub fn begin_block(&mut self) {
        self.piece.clear();
        self.subject = None;
        self.last_iri.clear();
    }

    #[inline]
    fn begin_entry(&mut self, subject: Key, item: u32) {
        if self.subject.replace(subject) != Some(subject) {
            varint::put(&mut self.piece, NEW_SUBJECT);
            self.piece.extend(subject.hash().to_le_bytes());
        }
        varint::put(&mut self.piece, u64::from(item) + 1);
    }

    pub fn add_text(&mut self, subject: Key, item: u32, object: Key, text: ObjectText<'_>) {
        self.begin_entry(subject, item);
        match text {
            ObjectText::Iri(iri) => {
                front_coding::put_name(
                    &mut self.piece,
                    NameKind::Iri,
                    iri.as_bytes(),
                    &self.last_iri,
                );
                iri.as_bytes().clone_into(&mut self.last_iri);
            }
            ObjectText::Literal { text, language, .. } => {
                let kept = &text.as_bytes()[..text.floor_char_boundary(LONGEST_LOGGED_LITERAL)];
                let is_cut = kept.len() < text.len();
                varint::put(&mut self.piece, (kept.len() as u64) << 1 | u64::from(is_cut));
                self.piece.extend_from_slice(kept);
                varint::put_bytes(&mut self.piece, language.as_bytes());
                if is_cut {
                    self.piece.extend(object.hash().to_le_bytes());
                }
            }
        }
    }

    /// Adds a blank node or a triple term.
    pub fn add_unnamed(&mut self, subject: Key, item: u32, object: Key, label: &str) {
        self.begin_entry(subject, item);
        self.piece.extend(object.hash().to_le_bytes());
        varint::put_bytes(&mut self.piece, label.as_bytes());
    }
}

fn take_hash(input: &mut &[u8]) -> u64 {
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
    #[inline]
    fn take<'p: 'a>(piece: &mut &'p [u8], role: Role, last_iri: &'a mut Vec<u8>) -> Self {
        if role == Role::Iri {
            front_coding::take_name(piece, last_iri);
            return Self { text: last_iri, ..Self::default() };
        }
        if !role.is_literal() {
            let stored_hash = Some(take_hash(piece));
            return Self { stored_hash, text: varint::take_bytes(piece), language: &[] };
        }
        let header = varint::take(piece);
        let text = piece.split_off(..(header >> 1) as usize).unwrap_or_default();
        let language = varint::take_bytes(piece);
        Self { text, language, stored_hash: (header & 1 == 1).then(|| take_hash(piece)) }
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

/// Decodes a piece. `merged_items` has the vocabulary's number of each item of the piece's run.
///
/// `select` gets the hash of each statement's subject and its predicate. If it returns a tag, `visit`
/// gets that tag, the number of the item and the object.
pub(crate) fn scan_piece<T>(
    mut piece: &[u8],
    vocabulary: &Vocabulary,
    merged_items: &[u32],
    mut select: impl FnMut(u64, u32) -> Option<T>,
    mut visit: impl FnMut(T, u32, LoggedObject<'_>),
) {
    let mut subject = 0;
    let mut last_iri = Vec::new();
    while !piece.is_empty() {
        let header = varint::take(&mut piece);
        if header == NEW_SUBJECT {
            subject = take_hash(&mut piece);
            continue;
        }
        let item_number = merged_items[header as usize - 1];
        let item = &vocabulary.items[item_number as usize];
        let raw = RawObject::take(&mut piece, item.role, &mut last_iri);
        if let Some(tag) = select(subject, item.term) {
            visit(tag, item_number, raw.decode(item.role, vocabulary));
        }
    }
}
