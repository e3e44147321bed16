//! HDT: a dictionary of terms, and the triples as lists of their ids. A copy of the file is mapped,
//! and any thread reads a slice of the triples.

mod container;
mod copy;
mod dictionary;
mod error;

use std::ops::{Deref, Range};
use std::sync::Arc;

use self::container::Layout;
pub(crate) use self::copy::remove_shared_copies;
pub(super) use self::copy::stable_copy;
use self::dictionary::Strings;
use self::error::HdtError;
use crate::options::Options;
use crate::rdf;
use crate::read::block::BlockReport;
use crate::read::statement::{Node, Object, Sink, Statement};
use crate::store::Store;

pub(super) const MAGIC: &[u8] = b"$HDT";
/// What messages call the file that HDT tools leave beside one that they have searched.
pub(super) const INDEX: &str = "the index of an HDT file";
const SLICE_TRIPLES: usize = 16 << 10;
const DAMAGED: &str = "the HDT file is damaged: an id has no term; fetch the file again";
const CUT_LITERAL: &str = "a literal has no closing quote, as where hdt-cpp has cut it at a NUL";

pub(super) type Bytes = Box<dyn Deref<Target = [u8]> + Send + Sync>;

/// Whether a file starts with control information of the kind 5, or as qEndpoint's indexes do.
pub(super) fn is_index(head: &[u8]) -> bool {
    matches!(head.strip_prefix(MAGIC), Some([5, ..] | [b'I', b'D', b'X', ..]))
}

/// Finds the faults that the start of a file shows, before all of it is copied.
pub(super) fn check_head(head: &[u8]) -> std::io::Result<()> {
    match Layout::of(head) {
        Ok(_) | Err(HdtError::Truncated) => Ok(()),
        Err(error) => Err(std::io::Error::other(error)),
    }
}

pub(super) struct File {
    bytes: Bytes,
    layout: Layout,
}

pub(super) struct Slice {
    file: Arc<File>,
    triples: Range<usize>,
    /// The places of the first triple's subject, and of its pair of subject and predicate.
    subject: usize,
    pair: usize,
}

impl Slice {
    /// Its share of the file.
    pub fn bytes(&self) -> u64 {
        (self.file.bytes.len() as u128 * self.triples.len() as u128
            / self.file.layout.objects.len.max(1) as u128) as u64
    }
}

impl File {
    pub fn open(bytes: Bytes) -> std::io::Result<Self> {
        Ok(Self { layout: Layout::of(&bytes).map_err(std::io::Error::other)?, bytes })
    }

    pub fn verify(&self, store: &Store) -> std::io::Result<()> {
        self.layout
            .verify(&self.bytes, |len| store.release_behind(len))
            .map_err(std::io::Error::other)
    }

    pub fn slices(self) -> impl ExactSizeIterator<Item = Slice> {
        let (file, mut subject, mut pair) = (Arc::new(self), 0, 0);
        let Layout { last_pairs, last_objects, objects, .. } = file.layout;
        (0..objects.len).step_by(SLICE_TRIPLES).map(move |start| {
            let slice = Slice {
                file: Arc::clone(&file),
                triples: start..objects.len.min(start + SLICE_TRIPLES),
                subject,
                pair,
            };
            let pairs = last_objects.ones(&file.bytes, slice.triples.clone());
            subject += last_pairs.ones(&file.bytes, pair..pair + pairs);
            pair += pairs;
            slice
        })
    }
}

#[inline]
fn node(term: &str) -> Node<'_> {
    term.strip_prefix("_:").map_or(Node::Iri(term), Node::Blank)
}

/// It is `None` for a literal without its closing quote.
#[inline]
fn object(term: &str) -> Option<Object<'_>> {
    let Some(rest) = term.strip_prefix('"') else { return Some(Object::Node(node(term))) };
    let (text, suffix) = rest.rsplit_once('"')?;
    let is_in_tag = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
    let literal = |datatype, language| Object::Literal { text, escaped: false, datatype, language };
    match suffix.as_bytes() {
        [] => Some(literal(rdf::STRING, "")),
        [b'@', tag @ ..] if tag.iter().all(is_in_tag) => {
            Some(literal(rdf::LANG_STRING, &suffix[1..]))
        }
        [b'^', b'^', ..] => {
            Some(literal(suffix[2..].trim_start_matches('<').trim_end_matches('>'), ""))
        }
        // That quote is part of the text.
        _ => None,
    }
}

/// hdt-cpp cuts a literal at its first NUL, so its language or datatype is lost too.
#[cold]
fn cut_literal(term: &str) -> Object<'_> {
    Object::Literal { text: &term[1..], escaped: false, datatype: rdf::STRING, language: "" }
}

fn read(
    slice: &Slice,
    options: &Options,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) -> Option<()> {
    let (bytes, layout) = (&slice.file.bytes[..], &slice.file.layout);
    let [shared, subjects, predicates, objects] = &layout.dictionary;
    let mut subjects = Strings::new(bytes, [Some(shared), Some(subjects)], 1);
    let mut predicates = Strings::new(bytes, [None, Some(predicates)], 256);
    let mut objects = Strings::new(bytes, [Some(shared), Some(objects)], 2048);
    let (mut subject, mut pair, mut ids) = (slice.subject, slice.pair, [0; 64]);
    for start in slice.triples.clone().step_by(ids.len()) {
        let ids = &mut ids[..(slice.triples.end - start).min(64)];
        ids.iter_mut().zip(start..).for_each(|(id, at)| *id = layout.objects.get(bytes, at));
        objects.prefetch(ids);
        for (&id, at) in ids.iter().zip(start..) {
            let term = objects.get(id)?;
            let object = object(term).unwrap_or_else(|| {
                report.mended += 1;
                if options.strict {
                    refuse_unmended(CUT_LITERAL, options, report);
                }
                cut_literal(term)
            });
            sink.statement(Statement {
                subject: node(subjects.get(subject + 1)?),
                predicate: predicates.get(layout.predicates.get(bytes, pair))?,
                object,
            });
            if layout.last_objects.get(bytes, at) == 1 {
                subject += layout.last_pairs.get(bytes, pair);
                pair += 1;
            }
        }
    }
    report.mended += subjects.mended + predicates.mended + objects.mended;
    Some(())
}

fn refuse_unmended(fault: &str, options: &Options, report: &mut BlockReport) {
    report.refuse(0, &format!("{fault}; leave out {} to mend it", options.option_name("strict")));
}

pub(super) fn parse(
    slice: &Slice,
    options: &Options,
    sink: &mut impl Sink,
    report: &mut BlockReport,
) {
    if read(slice, options, sink, report).is_none() {
        report.refuse(0, DAMAGED);
    } else if options.strict && report.mended > 0 {
        refuse_unmended("a term is not UTF-8", options, report);
    }
}
