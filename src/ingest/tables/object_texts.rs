//! The text of objects, for the few that a result shows. It waits in `run-ID`, in a bin by its key,
//! and no pass moves it.
//!
//! The values of attributes have bins of their own. The other bins, if the job keeps them, have every
//! IRI and the short literals without a language: prose is most of a dump, and no result shows it.
//!
//! A record is a name as [`run::put_name`] writes it, after the one before it in its chunk. An IRI's
//! key follows from its text. A literal's name is its key, its language or datatype, a space, and
//! its text.

use crate::error::Result;
use crate::ingest::Dataset;
use crate::ingest::model::key::{Key, PARTITIONS};
use crate::ingest::runs::segments::{self as run, NameKind};
use crate::read::Node;
use crate::store::{Bins, Scatter, SegmentWriter, Store};

const ATTRIBUTE_BINS: usize = 32;
const BINS: usize = PARTITIONS + ATTRIBUTE_BINS;
pub(crate) const SHORT: usize = 48;
/// A longer literal is cut after this many bytes.
const LONGEST: usize = 256;
/// ObjectOnlyIris that were written lately are not written again.
const RECENT: usize = 1 << 14;
const XSD: &str = "http://www.w3.org/2001/XMLSchema";

/// Which bins a text goes to.
#[derive(Clone, Copy)]
pub(crate) enum Shelf {
    Objects,
    Attributes,
}

impl Shelf {
    #[inline]
    fn bin(self, key: Key) -> usize {
        match self {
            Self::Objects => key.bin(PARTITIONS),
            Self::Attributes => PARTITIONS + key.bin(ATTRIBUTE_BINS),
        }
    }
}

/// The writing side, for one thread.
pub(crate) struct TextWriter {
    scatter: Scatter,
    last_iris: Vec<Vec<u8>>,
    /// For each shelf.
    recent: [Vec<u64>; 2],
    name: Vec<u8>,
}

impl TextWriter {
    pub fn new(store: &Store, budget: usize) -> Self {
        Self {
            scatter: Scatter::new(store, BINS, budget),
            last_iris: vec![Vec::new(); BINS],
            recent: [(); 2].map(|()| vec![0; RECENT]),
            name: Vec::new(),
        }
    }

    /// Whether a text must be written.
    #[inline]
    pub fn is_new(&mut self, shelf: Shelf, key: Key) -> bool {
        let slot = &mut self.recent[shelf as usize][key.hash() as usize % RECENT];
        std::mem::replace(slot, key.hash()) != key.hash()
    }

    pub fn put(
        &mut self,
        shelf: Shelf,
        key: Key,
        text: ObjectText<'_>,
        out: &mut SegmentWriter,
    ) -> Result<()> {
        let (name, number) = (&mut self.name, shelf.bin(key));
        let last = &mut self.last_iris[number];
        match text {
            ObjectText::Iri(iri) => {
                let bin = self.scatter.room(number, iri.len() + 10, out)?;
                let before = if bin.is_empty() { &[] } else { &last[..] };
                run::put_name(bin, NameKind::Iri, iri.as_bytes(), before);
                iri.as_bytes()[..iri.len().min(LONGEST)].clone_into(last);
            }
            ObjectText::Literal { text, language, datatype } => {
                name.clear();
                key.put::<{ Key::VALUE_BYTES }>(name);
                if !language.is_empty() {
                    name.extend(b"@".iter().chain(language.as_bytes()));
                } else if datatype != crate::rdf::STRING {
                    let short = datatype.strip_prefix(XSD).filter(|rest| rest.starts_with('#'));
                    name.extend_from_slice(short.unwrap_or(datatype).as_bytes());
                }
                name.push(b' ');
                name.extend_from_slice(&text.as_bytes()[..text.ceil_char_boundary(LONGEST)]);
                let bin = self.scatter.room(number, name.len() + 10, out)?;
                if bin.is_empty() {
                    last.clear();
                }
                run::put_name(bin, NameKind::Literal, name, &[]);
            }
        }
        Ok(())
    }

    /// Adds the section that lists the chunks, and starts over.
    pub fn finish(&mut self, out: &mut SegmentWriter) -> Result<()> {
        self.recent.iter_mut().for_each(|recent| recent.fill(0));
        self.scatter.finish(out)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ObjectText<'a> {
    Iri(&'a str),
    /// Once stored, it has only the start of a text of over 256 bytes.
    Literal {
        text: &'a str,
        language: &'a str,
        datatype: &'a str,
    },
}

impl ObjectText<'_> {
    /// It differs from the key that the text was stored under if the text is cut.
    pub fn key(self) -> Key {
        match self {
            Self::Iri(iri) => Key::of(Node::Iri(iri), 0),
            Self::Literal { text, language: "", datatype } => Key::of_literal(text, datatype),
            Self::Literal { text, language, .. } => Key::of_literal(text, language),
        }
    }
}

/// The reading side.
pub(crate) struct ObjectTexts(Bins);

impl ObjectTexts {
    pub const PARTS: usize = PARTITIONS;

    pub fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        Bins::open(store, run::names(run::RUN, &dataset.catalog.runs), run::TEXTS, BINS).map(Self)
    }

    /// The part that an object's text is in. Parts are ranges of keys, in ascending order.
    pub fn part_of(key: Key) -> usize {
        Shelf::Objects.bin(key)
    }

    /// The same for the value of an attribute, by its hash.
    pub fn part_of_attribute(hash: u64) -> usize {
        Shelf::Attributes.bin(Key::of_hash(hash))
    }

    /// Visits the texts of a part, each at least once.
    pub fn visit(
        &self,
        part: usize,
        mut visit: impl FnMut(Key, ObjectText<'_>) -> Result<()>,
    ) -> Result<()> {
        let (mut iri, mut literal, mut long) = (Vec::new(), Vec::new(), XSD.to_owned());
        self.0.read(part, |_, mut records| {
            while let Some(&head) = records.first() {
                if NameKind::of(head.into()) == NameKind::Iri {
                    run::take_name(&mut records, &mut iri);
                    let text =
                        ObjectText::Iri(simdutf8::basic::from_utf8(&iri).unwrap_or_default());
                    visit(text.key(), text)?;
                    continue;
                }
                run::take_name(&mut records, &mut literal);
                let mut rest = &literal[..];
                let key = Key::take::<{ Key::VALUE_BYTES }>(&mut rest);
                let rest = simdutf8::basic::from_utf8(rest).unwrap_or_default();
                let (kind, text) = rest.split_once(' ').unwrap_or_default();
                let (language, datatype) = match kind.as_bytes().first() {
                    None => ("", crate::rdf::STRING),
                    Some(b'@') => (&kind[1..], crate::rdf::LANG_STRING),
                    Some(b'#') => {
                        long.replace_range(XSD.len().., kind);
                        ("", long.as_str())
                    }
                    _ => ("", kind),
                };
                visit(key, ObjectText::Literal { text, language, datatype })?;
            }
            Ok(())
        })
    }
}
