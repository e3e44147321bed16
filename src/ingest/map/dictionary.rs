//! Interns the *terms* (predicates, classes and datatypes) and the *items* (terms with a
//! [`Role`]) that one thread meets during one run, and counts the statements of each item.
//!
//! Both are numbered in the order in which they come. Every statement needs a lookup, so a cache
//! stands in front of each of the two hash tables.

use std::hash::{BuildHasher, Hasher};

use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::literal::Literal;
use crate::ingest::model::key::{FIBONACCI_MULTIPLIER, Key};
use crate::ingest::model::lexical::LexicalSpace;
use crate::ingest::model::vocabulary::{Item, Role, Vocabulary};
use crate::ingest::model::vocabulary_size::VocabularySize;
use crate::rdf;

const NO_ITEM: u32 = u32::MAX;
/// The slots of the direct-mapped cache of terms.
const RECENT_TERM_SLOTS: usize = 4096;
/// An estimate of what an item takes in the vocabulary and in the hash table.
const BYTES_PER_ITEM: usize = 4 * size_of::<Item>();
const BYTES_PER_DATATYPE: usize = 3 * size_of::<Datatype>();

/// What is known of a datatype, so that no literal needs a look at the datatype's IRI.
#[derive(Clone, Copy)]
pub(super) struct Datatype {
    /// The index in [`Dictionary::datatypes`].
    index: u32,
    term: u32,
    pub lexical_space: LexicalSpace,
    /// The [seed](Key::literal_seed) of the keys of its literals.
    pub key_seed: u64,
}

/// A predicate with the datatype of one of its literals.
#[derive(Clone, Copy)]
pub(super) struct LiteralKind {
    pub predicate: u32,
    pub datatype: Datatype,
    /// The item of such literals with a valid text, or [`NO_ITEM`] if it must be looked up.
    valid_item: u32,
}

/// The datatype of a predicate's last literal.
#[derive(Clone, Copy)]
struct LastDatatype {
    /// The index in [`Dictionary::datatypes`].
    index: u32,
    /// The item of the predicate with valid literals of this datatype, or [`NO_ITEM`].
    valid_item: u32,
}

/// The items of one term that are found without hashing.
struct CachedItems {
    /// The items of the roles `Iri`, `Blank`, `Triple`, `Incoming` and `Class`, or [`NO_ITEM`].
    by_role: [u32; 5],
    /// For literals without and with a language, which many predicates have by turns.
    last_datatypes: [Option<LastDatatype>; 2],
}

#[derive(Default)]
pub(super) struct Dictionary {
    pub vocabulary: Vocabulary,
    /// Roughly what the dictionary takes of the heap.
    pub bytes: usize,
    hasher: RandomState,
    /// The numbers of all terms, hashed by their text.
    terms: HashTable<u32>,
    /// The number of the last term that had each [`recent_slot`].
    recent_terms: Vec<u32>,
    items: HashMap<(u32, Role), u32>,
    /// The cached items of each term.
    cached_items: Vec<CachedItems>,
    datatypes: Vec<Datatype>,
    /// The index in `datatypes`, by the datatype's term and by whether its literal has a language.
    datatype_indexes: HashMap<(u32, bool), u32>,
    pattern_item: Option<u32>,
}

#[inline]
fn hash_text(state: &RandomState, text: &str) -> u64 {
    let mut hasher = state.build_hasher();
    hasher.write(text.as_bytes());
    hasher.finish()
}

/// The same as `a == b`, but without a call for the usual lengths of IRIs. A window at each end
/// covers the text, and the two may overlap.
#[inline(always)]
pub(super) fn fast_eq(a: &str, b: &str) -> bool {
    #[inline(always)]
    fn ends_are_equal<const WIDTH: usize>(a: &[u8], b: &[u8]) -> bool {
        match (a.first_chunk::<WIDTH>(), b.first_chunk(), a.last_chunk::<WIDTH>(), b.last_chunk()) {
            (Some(a_head), Some(b_head), Some(a_tail), Some(b_tail)) => {
                (a_head == b_head) & (a_tail == b_tail)
            }
            _ => false,
        }
    }
    match a.len() {
        len if len != b.len() => false,
        32..=64 => ends_are_equal::<32>(a.as_bytes(), b.as_bytes()),
        16..32 => ends_are_equal::<16>(a.as_bytes(), b.as_bytes()),
        _ => a == b,
    }
}

/// A term's slot in the cache. It hashes only the length and the last 16 bytes, where IRIs differ
/// most.
#[inline(always)]
fn recent_slot(text: &str) -> usize {
    const SECOND_MULTIPLIER: u64 = 0xd6e8_feb8_6659_fd93;
    let tail = text.as_bytes().last_chunk().map_or(0, |&tail| u128::from_le_bytes(tail));
    let mixed =
        (tail as u64 ^ text.len() as u64).wrapping_mul(FIBONACCI_MULTIPLIER) ^ (tail >> 64) as u64;
    let hash = (mixed ^ mixed >> 32).wrapping_mul(SECOND_MULTIPLIER);
    (hash >> (u64::BITS - RECENT_TERM_SLOTS.ilog2())) as usize
}

impl Dictionary {
    /// The number of a term, which is added if it is new.
    #[inline(always)]
    pub fn term(&mut self, text: &str) -> u32 {
        self.recent_term(text).unwrap_or_else(|| self.intern_term(text))
    }

    #[inline(always)]
    fn recent_term(&self, text: &str) -> Option<u32> {
        let term = *self.recent_terms.get(recent_slot(text))?;
        fast_eq(self.vocabulary.term(term), text).then_some(term)
    }

    /// Finds or adds a term that is not in the cache, and puts it there.
    #[inline(never)]
    fn intern_term(&mut self, text: &str) -> u32 {
        let hash = hash_text(&self.hasher, text);
        let term = match self.terms.find(hash, |&term| self.vocabulary.term(term) == text) {
            Some(&term) => term,
            None => self.add_term(text, hash),
        };
        self.recent_terms.resize(RECENT_TERM_SLOTS, 0);
        self.recent_terms[recent_slot(text)] = term;
        term
    }

    #[cold]
    fn add_term(&mut self, text: &str, hash: u64) -> u32 {
        let term = self.cached_items.len() as u32;
        self.vocabulary.terms.push(text.to_owned());
        self.cached_items.push(CachedItems { by_role: [NO_ITEM; 5], last_datatypes: [None; 2] });
        let rehash = |&term: &u32| hash_text(&self.hasher, self.vocabulary.term(term));
        self.terms.insert_unique(hash, term, rehash);
        self.bytes += VocabularySize::bytes_of(text);
        term
    }

    #[inline(never)]
    fn intern_item(&mut self, term: u32, role: Role) -> u32 {
        *self.items.entry((term, role)).or_insert_with(|| {
            self.vocabulary.items.push(Item { term, role, statements: 0 });
            self.bytes += BYTES_PER_ITEM;
            self.vocabulary.items.len() as u32 - 1
        })
    }

    /// Counts a statement with `item`, and returns `item`.
    #[inline]
    fn count(&mut self, item: u32) -> u32 {
        self.vocabulary.items[item as usize].statements += 1;
        item
    }

    /// Counts a statement with this term and role, and returns the number of its item.
    #[inline(always)]
    pub fn count_item(&mut self, term: u32, role: Role) -> u32 {
        let slot = match role {
            Role::Iri => 0,
            Role::Blank => 1,
            Role::Triple => 2,
            Role::Incoming => 3,
            Role::Class => 4,
            Role::Literal(_) | Role::Unverified(_) | Role::Namespace(_) => {
                let item = self.intern_item(term, role);
                return self.count(item);
            }
        };
        if self.cached_items[term as usize].by_role[slot] == NO_ITEM {
            self.cached_items[term as usize].by_role[slot] = self.intern_item(term, role);
        }
        self.count(self.cached_items[term as usize].by_role[slot])
    }

    /// Counts a type statement, and returns its item. A Skolem IRI stands for a blank node, so it
    /// is no class and gets no item.
    #[inline(always)]
    pub fn count_class(&mut self, iri: &str) -> Option<u32> {
        let term = match self.recent_term(iri) {
            Some(term) => term,
            None if rdf::is_skolem(iri) => return None,
            None => self.intern_term(iri),
        };
        Some(self.count_item(term, Role::Class))
    }

    /// The item whose value is the pattern of the subject's IRI.
    #[inline]
    pub fn pattern_item(&mut self) -> u32 {
        self.pattern_item.unwrap_or_else(|| {
            let empty_term = self.term("");
            let item = self.intern_item(empty_term, Role::Namespace(0));
            *self.pattern_item.insert(item)
        })
    }

    /// Looks up the datatype of a literal of this predicate.
    #[inline(always)]
    pub fn literal_kind(&mut self, predicate: u32, literal: Literal<'_>) -> LiteralKind {
        if let Some(LastDatatype { index, valid_item }) = *self.last_datatype(predicate, literal) {
            let datatype = self.datatypes[index as usize];
            if fast_eq(self.vocabulary.term(datatype.term), literal.datatype) {
                return LiteralKind { predicate, datatype, valid_item };
            }
        }
        let datatype = self.intern_datatype(predicate, literal);
        LiteralKind { predicate, datatype, valid_item: NO_ITEM }
    }

    #[inline(always)]
    fn last_datatype(&mut self, predicate: u32, literal: Literal<'_>) -> &mut Option<LastDatatype> {
        let has_language = !literal.language.is_empty();
        &mut self.cached_items[predicate as usize].last_datatypes[usize::from(has_language)]
    }

    #[inline(never)]
    fn intern_datatype(&mut self, predicate: u32, literal: Literal<'_>) -> Datatype {
        let iri = literal.datatype;
        let term = self.term(iri);
        let has_language = !literal.language.is_empty();
        let index = *self.datatype_indexes.entry((term, has_language)).or_insert_with(|| {
            // No text is valid for these two datatypes without a language.
            let lacks_language =
                !has_language && [rdf::LANG_STRING, rdf::DIR_LANG_STRING].contains(&iri);
            let lexical_space =
                if lacks_language { LexicalSpace::Unchecked } else { LexicalSpace::of(iri) };
            let index = self.datatypes.len() as u32;
            let key_seed = Key::literal_seed(iri);
            self.datatypes.push(Datatype { index, term, lexical_space, key_seed });
            self.bytes += BYTES_PER_DATATYPE;
            index
        });
        *self.last_datatype(predicate, literal) = Some(LastDatatype { index, valid_item: NO_ITEM });
        self.datatypes[index as usize]
    }

    /// Counts a statement with a literal, and returns its item. The item depends on the datatype,
    /// and on whether the text is valid for that.
    #[inline(always)]
    pub fn count_literal(&mut self, kind: LiteralKind, literal: Literal<'_>) -> u32 {
        if !kind.datatype.lexical_space.verifies(literal.text) {
            return self.count_item(kind.predicate, Role::Unverified(kind.datatype.term));
        }
        let item = match kind.valid_item {
            NO_ITEM => self.intern_valid_item(kind, literal),
            item => item,
        };
        self.count(item)
    }

    /// Finds or adds the item of the valid literals of a kind, and caches it with the datatype.
    #[inline(never)]
    fn intern_valid_item(&mut self, kind: LiteralKind, literal: Literal<'_>) -> u32 {
        let item = self.intern_item(kind.predicate, Role::Literal(kind.datatype.term));
        let last = LastDatatype { index: kind.datatype.index, valid_item: item };
        *self.last_datatype(kind.predicate, literal) = Some(last);
        item
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_difference_in_any_byte_is_seen() {
        for len in 0..140 {
            let text = "a".repeat(len);
            assert!(fast_eq(&text, &text.clone()));
            assert!(!fast_eq(&text, &"a".repeat(len + 1)));
            for position in 0..len {
                let mut changed = text.clone();
                changed.replace_range(position..=position, "b");
                assert!(!fast_eq(&text, &changed), "{position} of {len}");
            }
        }
    }
}
