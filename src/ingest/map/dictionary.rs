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
use crate::ingest::model::key::FIBONACCI_MULTIPLIER;
use crate::ingest::model::lexical::LexicalSpace;
use crate::ingest::model::vocabulary::{Item, Role, Vocabulary};
use crate::ingest::model::vocabulary_size::VocabularySize;
use crate::rdf;

const NO_ITEM: u32 = u32::MAX;
/// The slots of the direct-mapped cache of terms.
const RECENT_TERM_SLOTS: usize = 4096;
/// An estimate of what an item takes in the vocabulary and in the hash table.
const BYTES_PER_ITEM: usize = 4 * size_of::<Item>();

/// The datatype of a predicate's last valid literal.
#[derive(Clone, Copy)]
struct LastDatatype {
    term: u32,
    lexical_space: LexicalSpace,
    /// The item of the predicate with this datatype.
    item: u32,
}

/// The items of one term that are found without hashing.
struct CachedItems {
    /// The items of the roles `Iri`, `Blank`, `Triple`, `Incoming` and `Class`, or [`NO_ITEM`].
    by_role: [u32; 5],
    last_datatype: Option<LastDatatype>,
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
    pattern_item: Option<u32>,
}

#[inline]
fn hash_text(state: &RandomState, text: &str) -> u64 {
    let mut hasher = state.build_hasher();
    hasher.write(text.as_bytes());
    hasher.finish()
}

/// The same as `a == b`, but faster for IRIs of 32 to 64 bytes, which is the usual length. Their
/// first and last 32 bytes cover them, and are compared without a call or a branch.
#[inline(always)]
pub(super) fn fast_eq(a: &str, b: &str) -> bool {
    let a = a.as_bytes();
    let b = b.as_bytes();
    match (a.first_chunk::<32>(), b.first_chunk::<32>(), a.last_chunk::<32>(), b.last_chunk::<32>())
    {
        _ if a.len() != b.len() => false,
        (Some(a_head), Some(b_head), Some(a_tail), Some(b_tail)) if a.len() <= 64 => {
            (a_head == b_head) & (a_tail == b_tail)
        }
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
        let cached = self.recent_terms.get(recent_slot(text)).copied();
        cached.filter(|&term| fast_eq(self.vocabulary.term(term), text))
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
        self.cached_items.push(CachedItems { by_role: [NO_ITEM; 5], last_datatype: None });
        let rehash = |&term: &u32| hash_text(&self.hasher, self.vocabulary.term(term));
        self.terms.insert_unique(hash, term, rehash);
        self.bytes += VocabularySize::bytes_of(text);
        term
    }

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

    /// Counts a statement with a literal, and returns its item. The item depends on the datatype,
    /// and on whether the text is valid for that.
    #[inline(always)]
    pub fn count_literal(&mut self, predicate: u32, literal: Literal<'_>) -> u32 {
        let Literal { text, language, datatype } = literal;
        // These two datatypes are invalid without a language. The suffix is a cheap first test.
        if language.is_empty()
            && datatype.ends_with("angString")
            && [rdf::LANG_STRING, rdf::DIR_LANG_STRING].contains(&datatype)
        {
            let datatype = self.term(datatype);
            return self.count_item(predicate, Role::Unverified(datatype));
        }
        if let Some(last) = self.cached_items[predicate as usize].last_datatype
            && fast_eq(self.vocabulary.term(last.term), datatype)
            && last.lexical_space.verifies(text)
        {
            return self.count(last.item);
        }
        self.count_uncached_literal(predicate, text, datatype)
    }

    #[inline(never)]
    fn count_uncached_literal(&mut self, predicate: u32, text: &str, datatype: &str) -> u32 {
        let lexical_space = LexicalSpace::of(datatype);
        let term = self.term(datatype);
        if !lexical_space.verifies(text) {
            return self.count_item(predicate, Role::Unverified(term));
        }
        let item = self.count_item(predicate, Role::Literal(term));
        self.cached_items[predicate as usize].last_datatype =
            Some(LastDatatype { term, lexical_space, item });
        item
    }
}
