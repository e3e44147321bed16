//! The binary records that the map phase writes and grouping reads. Each record starts with the
//! key (hash) of the node that it is about, and is stored in that key's partition.
//!
//! A *subject record* holds consecutive statements with one subject, each as a [`Fact`]. An *object
//! record* says that a node is the object of some predicate.
//!
//! | record | what follows the key |
//! |---|---|
//! | subject | 2 × length of what follows + 1; block in the run; number in the block; facts |
//! | object | 2 × item |
//!
//! An *item* is a predicate or class with its [role](crate::ingest::Role), as the record's run
//! numbers them. All numbers are varints.

use crate::ingest::model::key::Key;
use crate::store::varint;

const NODE_BYTES: usize = Key::NODE_BYTES;
const VALUE_BYTES: usize = Key::VALUE_BYTES;
const FINGERPRINT_BYTES: usize = Key::FINGERPRINT_BYTES;
/// The most bytes that a record takes beside its facts: a key, and three varints of five bytes.
pub(crate) const LONGEST_HEADER: usize = NODE_BYTES + 3 * 5;

/// The `number` of a subject record that has only a description. Such a record does not make its
/// subject an instance, as the predicate of a description need not count as a property.
pub(crate) const UNNUMBERED: u64 = u32::MAX as u64;

/// A fact starts with a varint. Its two low bits are one of these tags, and its other bits are the
/// item.
mod tag {
    pub const BITS: u32 = 2;
    pub const MASK: u64 = (1 << BITS) - 1;
    pub const ITEM: u64 = 0;
    pub const VALUE: u64 = 1;
    pub const LINK: u64 = 2;
    /// The other bits are a [`subtag`](super::subtag), and not an item.
    pub const EXTENDED: u64 = 3;
}

mod subtag {
    pub const LABEL: u32 = 0;
    pub const UNNAMED_CLASS: u32 = 1;
    pub const DESCRIPTION: u32 = 2;
    /// The subtag of a fingerprint is this plus the item.
    pub const FIRST_FINGERPRINT: u32 = 3;
}

/// What is kept of one statement, apart from its subject. Each `u32` is an item.
#[derive(Clone, Copy)]
pub(crate) enum Fact<'a> {
    /// A stated class, or a predicate whose object the job has no use for.
    Item(u32),
    /// A predicate with the first 64 bits of its object's key.
    Value(u32, Key),
    /// A predicate with the whole key of an IRI or a blank node.
    Link(u32, Key),
    /// A predicate with just enough of its object's key to look it up among the common values.
    Fingerprint(u32, Key),
    /// A candidate for the subject's label, as a [ranked text](crate::ingest::model::label).
    Label(&'a [u8]),
    /// A candidate for the subject's description, as a ranked text.
    Description(&'a [u8]),
    /// A type statement whose object is a blank node, a Skolem IRI or a literal.
    UnnamedClass(Key),
}

#[inline(always)]
fn put_header(out: &mut Vec<u8>, number: u32, fact_tag: u64) {
    varint::put(out, u64::from(number) << tag::BITS | fact_tag)
}

impl<'a> Fact<'a> {
    #[inline(always)]
    pub fn put(self, out: &mut Vec<u8>) {
        match self {
            Self::Item(item) => put_header(out, item, tag::ITEM),
            Self::Value(item, key) => {
                put_header(out, item, tag::VALUE);
                key.put::<VALUE_BYTES>(out);
            }
            Self::Link(item, key) => {
                put_header(out, item, tag::LINK);
                key.put::<NODE_BYTES>(out);
            }
            Self::Label(ranked) => {
                put_header(out, subtag::LABEL, tag::EXTENDED);
                varint::put_bytes(out, ranked);
            }
            Self::Description(ranked) => {
                put_header(out, subtag::DESCRIPTION, tag::EXTENDED);
                varint::put_bytes(out, ranked);
            }
            Self::UnnamedClass(key) => {
                put_header(out, subtag::UNNAMED_CLASS, tag::EXTENDED);
                key.put::<VALUE_BYTES>(out);
            }
            Self::Fingerprint(item, key) => {
                put_header(out, subtag::FIRST_FINGERPRINT + item, tag::EXTENDED);
                key.put::<FINGERPRINT_BYTES>(out);
            }
        }
    }

    /// Reads a fact off the front of `input`.
    #[inline(always)]
    pub fn take(input: &mut &'a [u8]) -> Self {
        let header = varint::take(input);
        let number = (header >> tag::BITS) as u32;
        match header & tag::MASK {
            tag::ITEM => Self::Item(number),
            tag::VALUE => Self::Value(number, Key::take::<VALUE_BYTES>(input)),
            tag::LINK => Self::Link(number, Key::take::<NODE_BYTES>(input)),
            _ => match number {
                subtag::LABEL => Self::Label(varint::take_bytes(input)),
                subtag::UNNAMED_CLASS => Self::UnnamedClass(Key::take::<VALUE_BYTES>(input)),
                subtag::DESCRIPTION => Self::Description(varint::take_bytes(input)),
                _ => {
                    let item = number - subtag::FIRST_FINGERPRINT;
                    Self::Fingerprint(item, Key::take::<FINGERPRINT_BYTES>(input))
                }
            },
        }
    }
}

pub(crate) enum Record<'a> {
    /// `block` and `number` say where in the input the statements are. `facts` is encoded
    /// [`Fact`]s, end to end.
    Subject { block: u64, number: u64, facts: &'a [u8] },
    /// `item` is the incoming item of the predicate.
    Object { item: u32 },
}

impl<'a> Record<'a> {
    #[inline(always)]
    pub fn put(self, key: Key, out: &mut Vec<u8>) {
        key.put::<NODE_BYTES>(out);
        match self {
            Self::Object { item } => varint::put(out, u64::from(item) << 1),
            Self::Subject { block, number, facts } => {
                let length = varint::len(block) + varint::len(number) + facts.len();
                varint::put(out, (length as u64) << 1 | 1);
                varint::put(out, block);
                varint::put(out, number);
                out.extend_from_slice(facts);
            }
        }
    }

    /// Reads a record and its key off the front of `input`.
    #[inline(always)]
    pub fn take(input: &mut &'a [u8]) -> (Key, Self) {
        let key = Key::take::<NODE_BYTES>(input);
        let header = varint::take(input);
        if header & 1 == 0 {
            return (key, Self::Object { item: (header >> 1) as u32 });
        }
        let length = input.len().min((header >> 1) as usize);
        let mut body = input.split_off(..length).unwrap_or_default();
        let block = varint::take(&mut body);
        let number = varint::take(&mut body);
        (key, Self::Subject { block, number, facts: body })
    }
}
