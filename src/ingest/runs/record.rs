//! The records of a run's spill, each in the partition of its key.
//!
//! | record | content |
//! |---|---|
//! | subject | key; twice the length of the rest, plus 1; its block in the run; its number in the block; facts |
//! | object | key; twice the item |
//!
//! A subject record is a stretch of statements with one subject. A *fact* is an item times 4 plus a
//! kind, and then what that kind has. Items are numbered within the run, and numbers are varints.

use crate::ingest::model::key::Key;
use crate::store::varint;

const NODE: usize = Key::NODE_BYTES;
const VALUE: usize = Key::VALUE_BYTES;
const FINGERPRINT: usize = Key::FINGERPRINT_BYTES;
/// The most that a record takes beside its facts.
pub(crate) const LONGEST_HEAD: usize = NODE + 3 * 5;

/// The number of a record that has only a description. Such a record makes no instance, as the
/// description need not be a property.
pub(crate) const UNNUMBERED: u64 = u32::MAX as u64;

#[derive(Clone, Copy)]
pub(crate) enum Fact<'a> {
    /// An item that is the whole statement, or whose value the job has no use for.
    Item(u32),
    Value(u32, Key),
    Link(u32, Key),
    /// A value that the job only looks up among the common ones. Just the start of its key is kept.
    Fingerprint(u32, Key),
    /// A candidate for the subject's label, as [`crate::ingest::model::label`] ranks it.
    Label(&'a [u8]),
    /// The same for its description.
    Description(&'a [u8]),
    /// A type statement whose object is no class: a blank node, a Skolem IRI or a literal.
    UnnamedClass(Key),
}

impl<'a> Fact<'a> {
    #[inline(always)]
    pub fn put(self, out: &mut Vec<u8>) {
        let mut head = |item: u32, kind: u64| varint::put(out, u64::from(item) << 2 | kind);
        match self {
            Self::Item(item) => head(item, 0),
            Self::Value(item, key) => {
                head(item, 1);
                key.put::<VALUE>(out);
            }
            Self::Link(item, key) => {
                head(item, 2);
                key.put::<NODE>(out);
            }
            Self::Label(ranked) => {
                head(0, 3);
                varint::put_bytes(out, ranked);
            }
            Self::Description(ranked) => {
                head(2, 3);
                varint::put_bytes(out, ranked);
            }
            Self::UnnamedClass(key) => {
                head(1, 3);
                key.put::<VALUE>(out);
            }
            Self::Fingerprint(item, key) => {
                head(item + 3, 3);
                key.put::<FINGERPRINT>(out);
            }
        }
    }

    #[inline(always)]
    pub fn take(input: &mut &'a [u8]) -> Self {
        let head = varint::take(input);
        match ((head >> 2) as u32, head & 3) {
            (item, 0) => Self::Item(item),
            (item, 1) => Self::Value(item, Key::take::<VALUE>(input)),
            (item, 2) => Self::Link(item, Key::take::<NODE>(input)),
            (0, _) => Self::Label(varint::take_bytes(input)),
            (1, _) => Self::UnnamedClass(Key::take::<VALUE>(input)),
            (2, _) => Self::Description(varint::take_bytes(input)),
            (shifted, _) => Self::Fingerprint(shifted - 3, Key::take::<FINGERPRINT>(input)),
        }
    }
}

pub(crate) enum Record<'a> {
    Subject { block: u64, number: u64, facts: &'a [u8] },
    Object { item: u32 },
}

impl<'a> Record<'a> {
    #[inline(always)]
    pub fn put(self, key: Key, out: &mut Vec<u8>) {
        key.put::<NODE>(out);
        match self {
            Self::Object { item } => varint::put(out, u64::from(item) << 1),
            Self::Subject { block, number, facts } => {
                let len = varint::len(block) + varint::len(number) + facts.len();
                [(len as u64) << 1 | 1, block, number]
                    .into_iter()
                    .for_each(|n| varint::put(out, n));
                out.extend_from_slice(facts);
            }
        }
    }

    #[inline(always)]
    pub fn take(input: &mut &'a [u8]) -> (Key, Self) {
        let (key, head) = (Key::take::<NODE>(input), varint::take(input));
        if head & 1 == 0 {
            return (key, Self::Object { item: (head >> 1) as u32 });
        }
        let mut facts =
            input.split_off(..input.len().min((head >> 1) as usize)).unwrap_or_default();
        let (block, number) = (varint::take(&mut facts), varint::take(&mut facts));
        (key, Self::Subject { block, number, facts })
    }
}
