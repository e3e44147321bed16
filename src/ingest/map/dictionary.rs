//! Gives the terms and items of one run their compact ids.

use std::hash::Hasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::ingest::model::lexical::Lexical;
use crate::ingest::model::vocabulary::{Item, Role, Size, Vocabulary};

use crate::rdf;

const NONE: u32 = u32::MAX;
const RECENT_TERMS: usize = 4096;

/// A term's usual items, found without a second lookup.
struct Shortcuts {
    /// For `Iri`, `Blank`, `Triple`, `Incoming` and `Class`.
    plain: [u32; 5],
    /// The datatype that the predicate had last, with its check and its item.
    literal: Option<(u32, Lexical, u32)>,
}

#[derive(Default)]
pub(crate) struct Dictionary {
    pub vocabulary: Vocabulary,
    /// Roughly what it takes of the heap.
    pub bytes: usize,
    hasher: RandomState,
    terms: HashTable<u32>,
    recent: Vec<u32>,
    shortcuts: Vec<Shortcuts>,
    pattern: Option<u32>,
    items: HashMap<(u32, Role), u32>,
}

#[inline]
fn hash(hasher: &RandomState, text: &str) -> u64 {
    let mut hasher = std::hash::BuildHasher::build_hasher(hasher);
    hasher.write(text.as_bytes());
    hasher.finish()
}

/// Compares two IRIs. For the usual lengths it takes no call and no branch on their bytes.
#[inline(always)]
pub(crate) fn same(a: &str, b: &str) -> bool {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    match (a.first_chunk::<32>(), b.first_chunk::<32>(), a.last_chunk::<32>(), b.last_chunk::<32>())
    {
        _ if a.len() != b.len() => false,
        (Some(head), Some(other_head), Some(tail), Some(other_tail)) if a.len() <= 64 => {
            (head == other_head) & (tail == other_tail)
        }
        _ => a == b,
    }
}

/// A place among the recent terms, from a term's length and its end, where terms differ most.
#[inline(always)]
fn recent_slot(text: &str) -> usize {
    let end = text.as_bytes().last_chunk().map_or(0, |&end| u128::from_le_bytes(end));
    let mixed =
        (end as u64 ^ text.len() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ (end >> 64) as u64;
    ((mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93) >> (64 - RECENT_TERMS.ilog2()))
        as usize
}

impl Dictionary {
    #[inline(always)]
    pub fn term(&mut self, text: &str) -> u32 {
        self.recent_term(text).unwrap_or_else(|| self.look_up(text))
    }

    #[inline(always)]
    fn recent_term(&self, text: &str) -> Option<u32> {
        self.recent
            .get(recent_slot(text))
            .copied()
            .filter(|&id| same(self.vocabulary.term(id), text))
    }

    #[inline(never)]
    fn look_up(&mut self, text: &str) -> u32 {
        let hash = hash(&self.hasher, text);
        let id = match self.terms.find(hash, |&id| self.vocabulary.term(id) == text) {
            Some(&id) => id,
            None => self.new_term(text, hash),
        };
        self.recent.resize(RECENT_TERMS, 0);
        self.recent[recent_slot(text)] = id;
        id
    }

    #[cold]
    fn new_term(&mut self, text: &str, hashed: u64) -> u32 {
        let id = self.shortcuts.len() as u32;
        self.vocabulary.terms.push(text.to_owned());
        self.shortcuts.push(Shortcuts { plain: [NONE; 5], literal: None });
        self.terms.insert_unique(hashed, id, |&id| hash(&self.hasher, self.vocabulary.term(id)));
        self.bytes += Size::of(text);
        id
    }

    fn find_item(&mut self, term: u32, role: Role) -> u32 {
        *self.items.entry((term, role)).or_insert_with(|| {
            self.vocabulary.items.push(Item { term, role, statements: 0 });
            self.bytes += 4 * size_of::<Item>();
            self.vocabulary.items.len() as u32 - 1
        })
    }

    #[inline]
    fn counted(&mut self, item: u32) -> u32 {
        self.vocabulary.items[item as usize].statements += 1;
        item
    }

    /// Counts a statement with this item, and returns the item's id.
    #[inline(always)]
    pub fn item(&mut self, term: u32, role: Role) -> u32 {
        let slot = match role {
            Role::Iri => 0,
            Role::Blank => 1,
            Role::Triple => 2,
            Role::Incoming => 3,
            Role::Class => 4,
            Role::Literal(_) | Role::Unverified(_) | Role::Namespace(_) => {
                let item = self.find_item(term, role);
                return self.counted(item);
            }
        };
        if self.shortcuts[term as usize].plain[slot] == NONE {
            self.shortcuts[term as usize].plain[slot] = self.find_item(term, role);
        }
        self.counted(self.shortcuts[term as usize].plain[slot])
    }

    /// Counts a type statement, and returns its item. A Skolem IRI is no class, and gets none.
    #[inline(always)]
    pub fn class(&mut self, iri: &str) -> Option<u32> {
        let term = match self.recent_term(iri) {
            Some(term) => term,
            None if rdf::is_skolem(iri) => return None,
            None => self.look_up(iri),
        };
        Some(self.item(term, Role::Class))
    }

    /// The item whose value is the pattern of the subject's IRI.
    #[inline]
    pub fn pattern(&mut self) -> u32 {
        self.pattern.unwrap_or_else(|| {
            let empty = self.term("");
            let item = self.find_item(empty, Role::Namespace(0));
            *self.pattern.insert(item)
        })
    }

    /// Like [`Self::item`], for a statement with a literal.
    #[inline(always)]
    pub fn literal(&mut self, predicate: u32, [text, language, datatype]: [&str; 3]) -> u32 {
        if language.is_empty()
            && datatype.ends_with("angString")
            && [rdf::LANG_STRING, rdf::DIR_LANG_STRING].contains(&datatype)
        {
            let datatype = self.term(datatype);
            return self.item(predicate, Role::Unverified(datatype));
        }
        if let Some((last, lexical, item)) = self.shortcuts[predicate as usize].literal
            && same(self.vocabulary.term(last), datatype)
            && lexical.verifies(text)
        {
            return self.counted(item);
        }
        self.other_literal(predicate, text, datatype)
    }

    #[inline(never)]
    fn other_literal(&mut self, predicate: u32, text: &str, datatype: &str) -> u32 {
        let (lexical, datatype) = (Lexical::of(datatype), self.term(datatype));
        if !lexical.verifies(text) {
            return self.item(predicate, Role::Unverified(datatype));
        }
        let item = self.item(predicate, Role::Literal(datatype));
        self.shortcuts[predicate as usize].literal = Some((datatype, lexical, item));
        item
    }
}
