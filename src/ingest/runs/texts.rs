//! How the text of objects is stored. Everything else in ingest knows an object only by its key
//! (hash), and a result that shows an object looks its text up here.
//!
//! The texts are in the segment `run-ID`, in bins by key. No later phase moves them. A bin is
//! written in chunks, and the IRIs of a chunk are [front-coded](super::front_coding). An IRI's key
//! is not stored, as it follows from the text. A literal may be cut, so it is stored as its key,
//! its kind, a space and its text:
//!
//! | literal | after the key |
//! |---|---|
//! | `"jazz"` | ` jazz` |
//! | `"jazz"@en` | `@en jazz` |
//! | `"12"^^xsd:integer` | `#integer 12` |
//! | `"12"^^<http://e.org/metre>` | `http://e.org/metre 12` |

use super::front_coding::{self, MOST_OVERHEAD, NameKind};
use crate::error::Result;
use crate::ingest::model::key::{Key, PARTITIONS};
use crate::ingest::model::object_text::ObjectText;
use crate::rdf;
use crate::store::{BinWriter, SegmentWriter, Store};

const ATTRIBUTE_BINS: usize = 32;
pub(crate) const BINS: usize = PARTITIONS + ATTRIBUTE_BINS;
/// The most bytes of a literal in [`TextSet::Objects`].
pub(crate) const LONGEST_SHORT_LITERAL: usize = 48;
/// A longer literal is cut after this many bytes, and an IRI shares at most this many with the
/// next.
const LONGEST_TEXT: usize = 256;
/// The slots of the direct-mapped cache that keeps a text from being written again and again.
const RECENT_SLOTS: usize = 1 << 14;
const XSD: &str = "http://www.w3.org/2001/XMLSchema";

/// The two sets of texts, each with separate bins.
#[derive(Clone, Copy)]
pub(crate) enum TextSet {
    /// Every IRI, and the short literals without a language, if the job keeps the texts. Prose is
    /// left out, as it is most of a dump and no result shows it.
    Objects,
    /// The values that may be attributes, the patterns of IRIs, and the superclasses.
    Attributes,
}

impl TextSet {
    #[inline]
    pub fn bin(self, key: Key) -> usize {
        match self {
            Self::Objects => key.bin(PARTITIONS),
            Self::Attributes => PARTITIONS + key.bin(ATTRIBUTE_BINS),
        }
    }
}

/// Writes the texts of one thread.
pub(crate) struct TextWriter {
    scatter: BinWriter,
    /// For each bin, the start of the last IRI in it.
    last_iris: Vec<Vec<u8>>,
    /// For each [`TextSet`], the hashes of the texts that were written lately.
    recent: [Vec<u64>; 2],
    encoded_literal: Vec<u8>,
}

impl TextWriter {
    pub fn new(store: &Store, budget: usize) -> Self {
        Self {
            scatter: BinWriter::new(store, BINS, budget),
            last_iris: vec![Vec::new(); BINS],
            recent: std::array::from_fn(|_| vec![0; RECENT_SLOTS]),
            encoded_literal: Vec::new(),
        }
    }

    /// Notes a key as recent, and returns whether it was not, in which case its text must be put.
    #[inline]
    pub fn note_key(&mut self, set: TextSet, key: Key) -> bool {
        let slot = &mut self.recent[set as usize][key.hash() as usize % RECENT_SLOTS];
        std::mem::replace(slot, key.hash()) != key.hash()
    }

    pub fn put(
        &mut self,
        set: TextSet,
        key: Key,
        text: ObjectText<'_>,
        out: &mut SegmentWriter,
    ) -> Result<()> {
        let bin = set.bin(key);
        let last_iri = &mut self.last_iris[bin];
        match text {
            ObjectText::Iri(iri) => {
                let chunk = self.scatter.buffer_for(bin, iri.len() + MOST_OVERHEAD, out)?;
                let previous = if chunk.is_empty() { &[] } else { &last_iri[..] };
                front_coding::put_name(chunk, NameKind::Iri, iri.as_bytes(), previous);
                iri.as_bytes()[..iri.len().min(LONGEST_TEXT)].clone_into(last_iri);
            }
            ObjectText::Literal { text, language, datatype } => {
                let encoded = &mut self.encoded_literal;
                encoded.clear();
                key.put::<{ Key::VALUE_BYTES }>(encoded);
                if !language.is_empty() {
                    encoded.push(b'@');
                    encoded.extend_from_slice(language.as_bytes());
                } else if datatype != rdf::STRING {
                    let fragment = datatype.strip_prefix(XSD).filter(|tail| tail.starts_with('#'));
                    encoded.extend_from_slice(fragment.unwrap_or(datatype).as_bytes());
                }
                encoded.push(b' ');
                let kept_length = text.ceil_char_boundary(LONGEST_TEXT);
                encoded.extend_from_slice(&text.as_bytes()[..kept_length]);
                let chunk = self.scatter.buffer_for(bin, encoded.len() + MOST_OVERHEAD, out)?;
                // The next IRI must not refer to one in an earlier chunk.
                if chunk.is_empty() {
                    last_iri.clear();
                }
                front_coding::put_name(chunk, NameKind::Literal, encoded, &[]);
            }
        }
        Ok(())
    }

    /// Adds the section that lists the chunks, and makes the writer ready for the next run.
    pub fn finish(&mut self, out: &mut SegmentWriter) -> Result<()> {
        for recent in &mut self.recent {
            recent.fill(0);
        }
        self.scatter.finish(out)
    }
}

/// Decodes what a [`TextWriter`] wrote.
pub(crate) struct TextDecoder {
    last_iri: Vec<u8>,
    encoded_literal: Vec<u8>,
    /// The namespace [`XSD`], followed by the last fragment that was decoded.
    xsd_datatype: String,
}

impl TextDecoder {
    pub fn new() -> Self {
        Self { last_iri: Vec::new(), encoded_literal: Vec::new(), xsd_datatype: XSD.to_owned() }
    }

    /// Reads a text and its key off the front of a chunk, unless the chunk is empty.
    #[inline]
    pub fn take(&mut self, chunk: &mut &[u8]) -> Option<(Key, ObjectText<'_>)> {
        if NameKind::of(u64::from(*chunk.first()?)) == NameKind::Iri {
            front_coding::take_name(chunk, &mut self.last_iri);
            let iri = simdutf8::basic::from_utf8(&self.last_iri).unwrap_or_default();
            let text = ObjectText::Iri(iri);
            return Some((text.key(), text));
        }
        front_coding::take_name(chunk, &mut self.encoded_literal);
        let mut encoded = &self.encoded_literal[..];
        let key = Key::take::<{ Key::VALUE_BYTES }>(&mut encoded);
        let kind_and_text = simdutf8::basic::from_utf8(encoded).unwrap_or_default();
        let (kind, text) = kind_and_text.split_once(' ').unwrap_or_default();
        let (language, datatype) = match kind.as_bytes().first() {
            None => ("", rdf::STRING),
            Some(b'@') => (&kind[1..], rdf::LANG_STRING),
            Some(b'#') => {
                self.xsd_datatype.replace_range(XSD.len().., kind);
                ("", self.xsd_datatype.as_str())
            }
            _ => ("", kind),
        };
        Some((key, ObjectText::Literal { text, language, datatype }))
    }
}
