//! The text of objects, for the few that a result shows. It waits in `run-ID`, in the partition of
//! its key, and no pass moves it.
//!
//! Every IRI is kept. A literal is kept if it is short and has no language, or if its predicate has
//! few values: prose is most of a dump, and no result shows it. A record is a name as
//! [`run::put_name`] writes it, after the one before it in its chunk. An IRI's key follows from its
//! text. A literal's name is its key, its language or datatype, a space, and its text.

use foldhash::{HashMap, HashSet};

use super::Dataset;
use super::key::{Key, PARTITIONS};
use super::run::{self, NameKind};
use crate::error::Result;
use crate::read::Node;
use crate::store::{Bins, Scatter, SegmentWriter, Store};

/// A predicate with at most this many distinct values has few.
const FEW_VALUES: u16 = 256;
const SHORT: usize = 48;
/// A longer literal is cut after this many bytes.
const LONGEST: usize = 256;
/// Objects that were written lately are not written again.
const RECENT: usize = 1 << 14;
const XSD: &str = "http://www.w3.org/2001/XMLSchema";

/// The writing side, for one thread.
pub(super) struct TextWriter {
    scatter: Scatter,
    last_iris: Vec<Vec<u8>>,
    recent: Vec<u64>,
    /// The first values of each predicate that are not short, and how many those are.
    first_values: HashSet<u64>,
    counts: HashMap<u32, u16>,
    name: Vec<u8>,
}

impl TextWriter {
    pub fn new(store: &Store, budget: usize) -> Self {
        Self {
            scatter: Scatter::new(store, PARTITIONS, budget),
            last_iris: vec![Vec::new(); PARTITIONS],
            recent: vec![0; RECENT],
            first_values: HashSet::default(),
            counts: HashMap::default(),
            name: Vec::new(),
        }
    }

    /// What it takes of the heap beside its budget.
    pub fn bytes(&self) -> usize {
        24 * (self.first_values.len() + self.counts.len())
    }

    #[inline]
    fn is_recent(&mut self, key: Key) -> bool {
        std::mem::replace(&mut self.recent[key.hash() as usize % RECENT], key.hash()) == key.hash()
    }

    #[inline]
    pub fn iri(&mut self, key: Key, iri: &str, out: &mut SegmentWriter) -> Result<()> {
        if self.is_recent(key) {
            return Ok(());
        }
        let partition = key.bin(PARTITIONS);
        let bin = self.scatter.room(partition, iri.len() + 10, out)?;
        let last = &mut self.last_iris[partition];
        let before = if bin.is_empty() { &[] } else { &last[..] };
        run::put_name(bin, NameKind::Iri, iri.as_bytes(), before);
        iri.as_bytes()[..iri.len().min(LONGEST)].clone_into(last);
        Ok(())
    }

    /// `kind` is the language, if `tagged`, or else the datatype.
    #[inline]
    pub fn literal(
        &mut self,
        (predicate, key): (u32, Key),
        text: &str,
        (kind, tagged): (&str, bool),
        out: &mut SegmentWriter,
    ) -> Result<()> {
        if tagged || text.len() > SHORT {
            let count = self.counts.entry(predicate).or_default();
            if *count >= FEW_VALUES || !self.first_values.insert(key.hash() ^ u64::from(predicate))
            {
                return Ok(());
            }
            *count += 1;
        } else if self.is_recent(key) {
            return Ok(());
        }
        let (name, partition) = (&mut self.name, key.bin(PARTITIONS));
        name.clear();
        key.put::<{ Key::VALUE_BYTES }>(name);
        name.extend(tagged.then_some(b'@'));
        if kind != crate::rdf::STRING {
            name.extend_from_slice(kind.strip_prefix(XSD).unwrap_or(kind).as_bytes());
        }
        name.push(b' ');
        name.extend_from_slice(&text.as_bytes()[..text.ceil_char_boundary(LONGEST + 1)]);
        let bin = self.scatter.room(partition, name.len() + 10, out)?;
        if bin.is_empty() {
            self.last_iris[partition].clear();
        }
        run::put_name(bin, NameKind::Literal, name, &[]);
        Ok(())
    }

    /// Adds the section that lists the chunks, and starts over.
    pub fn finish(&mut self, out: &mut SegmentWriter) -> Result<()> {
        self.recent.fill(0);
        (self.first_values, self.counts) = Default::default();
        self.scatter.finish(out)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Text<'a> {
    Iri(&'a str),
    Literal {
        /// Only its start, if it has more than 256 bytes.
        text: &'a str,
        /// Otherwise, unless its predicate has few values, it is here by the luck of the order.
        always_kept: bool,
    },
}

/// The reading side.
pub(crate) struct Texts(Bins);

impl Texts {
    pub const PARTS: usize = PARTITIONS;

    pub fn open(store: &Store, dataset: &Dataset) -> Result<Self> {
        Bins::open(store, run::names(run::RUN, &dataset.catalog.runs), run::TEXTS, PARTITIONS)
            .map(Self)
    }

    /// The part that a key's text is in. Parts are ranges of keys, in ascending order.
    pub fn part_of(key: Key) -> usize {
        key.bin(PARTITIONS)
    }

    /// Visits the texts of a part, each at least once.
    pub fn visit(
        &self,
        part: usize,
        mut visit: impl FnMut(Key, Text<'_>) -> Result<()>,
    ) -> Result<()> {
        let (mut iri, mut literal) = (Vec::new(), Vec::new());
        self.0.read(part, |_, mut records| {
            while let Some(&head) = records.first() {
                if NameKind::of(head.into()) == NameKind::Iri {
                    run::take_name(&mut records, &mut iri);
                    let iri = simdutf8::basic::from_utf8(&iri).unwrap_or_default();
                    visit(Key::of(Node::Iri(iri), 0), Text::Iri(iri))?;
                } else {
                    run::take_name(&mut records, &mut literal);
                    let mut rest = &literal[..];
                    let key = Key::take::<{ Key::VALUE_BYTES }>(&mut rest);
                    let rest = simdutf8::basic::from_utf8(rest).unwrap_or_default();
                    let (kind, text) = rest.split_once(' ').unwrap_or_default();
                    visit(
                        key,
                        Text::Literal {
                            text,
                            always_kept: text.len() <= SHORT && !kind.starts_with('@'),
                        },
                    )?;
                }
            }
            Ok(())
        })
    }
}
