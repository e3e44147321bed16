//! Finds the text of some values, which all other stages know only by their hashes.
//!
//! Ingest has stored the texts in parts, by ranges of hashes. Each part that holds a wanted hash is
//! scanned once, and the texts that match are copied into a table that is sorted by hash.

use crate::describe::display::{DisplayNames, shortened};
use crate::error::Result;
use crate::ingest::{Dataset, Key, ObjectText, ObjectTexts, Value};
use crate::runtime::parallel;
use crate::store::{Array, Rows, Store, varint};

/// An encoded text is this many strings, each after its length: the text, the language and the
/// datatype. The last two are empty for an IRI.
const FIELDS: usize = 3;
const TEXTS_PER_BATCH: usize = 1024;

/// The texts of some values.
pub(crate) struct ValueTexts {
    /// The hashes of the values, in ascending order.
    hashes: Array<u64>,
    /// The encoded text for each hash. A row is empty if the text was not found.
    texts: Rows<u8>,
}

impl ValueTexts {
    pub fn new(
        store: &Store,
        dataset: &Dataset,
        values: impl Iterator<Item = Value>,
    ) -> Result<Self> {
        let mut hashes = Array::collect(store, values.map(Value::hash))?;
        parallel::sort(&mut hashes, Ord::cmp)?;
        hashes.dedup();
        let records = scan_for_texts(store, dataset, &hashes)?;
        let texts = sort_records(store, records.view().values(), hashes.len())?;
        Ok(Self { hashes, texts })
    }

    /// The text of a value. A value whose text is unknown gives an empty IRI.
    pub fn get(&self, value: Value) -> ObjectText<'_> {
        let position = self.hashes.binary_search(&value.hash());
        let mut encoded = position.map_or(&[][..], |position| self.texts.view().row(position));
        let fields: [&str; FIELDS] = std::array::from_fn(|_| {
            std::str::from_utf8(varint::take_bytes(&mut encoded)).unwrap_or_default()
        });
        match fields {
            [iri, _, ""] => ObjectText::Iri(iri),
            [text, language, datatype] => ObjectText::Literal { text, language, datatype },
        }
    }

    /// The short text that people read for a value.
    pub fn display_name(&self, display_names: &DisplayNames<'_>, value: Value) -> String {
        match self.get(value) {
            // The pattern of an instance's IRI is stored as a value of the empty predicate.
            ObjectText::Iri(pattern) if display_names.term(value.term).is_empty() => {
                shortened(path_or_host(pattern))
            }
            ObjectText::Iri(iri) => display_names.iri(iri),
            ObjectText::Literal { text, .. } => shortened(text),
        }
    }
}

/// Makes one record for each of the sorted `hashes` that has a text: its position in `hashes`, and
/// then the encoded text. The records are in no particular order.
fn scan_for_texts(store: &Store, dataset: &Dataset, hashes: &[u64]) -> Result<Rows<u8>> {
    let stored = (!hashes.is_empty()).then(|| ObjectTexts::open(store, dataset)).transpose()?;
    let part_of = ObjectTexts::part_of_attribute;
    let hashes_by_part: Vec<&[u64]> =
        hashes.chunk_by(|&left, &right| part_of(left) == part_of(right)).collect();
    Rows::try_build(store, hashes_by_part.len(), 1, Vec::new, |is_copied, index, out| {
        let Some(stored) = &stored else { return Ok(()) };
        let wanted = hashes_by_part[index];
        let first_position = hashes.partition_point(|&hash| hash < wanted[0]);
        is_copied.clear();
        is_copied.resize(wanted.len(), false);
        stored.visit(part_of(wanted[0]), |key: Key, text: ObjectText<'_>| {
            if let Ok(offset) = wanted.binary_search(&key.hash())
                && !std::mem::replace(&mut is_copied[offset], true)
            {
                varint::put(out, (first_position + offset) as u64);
                encode_text(text, out);
            }
            Ok(())
        })
    })
}

fn encode_text(text: ObjectText<'_>, out: &mut Vec<u8>) {
    let fields: [&str; FIELDS] = match text {
        ObjectText::Iri(iri) => [iri, "", ""],
        ObjectText::Literal { text, language, datatype } => [text, language, datatype],
    };
    for field in fields {
        varint::put_bytes(out, field.as_bytes());
    }
}

/// Makes `count` rows, and puts the text of each record into the row that the record names.
fn sort_records(store: &Store, records: &[u8], count: usize) -> Result<Rows<u8>> {
    let mut spans = Array::filled(store, count, [0u64; 2])?;
    let mut unread = records;
    while !unread.is_empty() {
        let position = varint::take(&mut unread);
        let start = records.len() - unread.len();
        for _ in 0..FIELDS {
            varint::take_bytes(&mut unread);
        }
        let end = records.len() - unread.len();
        spans[position as usize] = [start as u64, end as u64];
    }
    Rows::from_fn(store, count, TEXTS_PER_BATCH, |position, out| {
        let [start, end] = spans[position];
        out.extend_from_slice(&records[start as usize..end as usize]);
    })
}

/// The path of an IRI pattern, such as `/person/`. If the path has no letter, the host is included.
fn path_or_host(pattern: &str) -> &str {
    let after_scheme = pattern.split_once("://").map_or(pattern, |(_, after_scheme)| after_scheme);
    let path = after_scheme.find('/').map(|start| &after_scheme[start..]);
    path.filter(|path| path.contains(char::is_alphabetic)).unwrap_or(after_scheme)
}
