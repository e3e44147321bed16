//! The predicates, classes and datatypes of a dump, and the *items* made of them.
//!
//! An item is one thing that an instance can have, such as "a `name` that is a string", "is the
//! object of `author`" or "is stated to be a `Person`".

use std::hash::BuildHasher;
use std::sync::Mutex;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use rkyv::{Archive, Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::runtime::limits::Limits;
use crate::runtime::parallel::{self, lock};
use crate::store::{Rows, Store};
use crate::units::Bytes;

/// What a term and its items take in all the tables of a job, beside twice its text.
const BYTES_PER_TERM: usize = 160;
/// Threads merge into this many tables, each with a lock of its own.
const SHARDS: usize = 256;

#[derive(
    Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash,
)]
pub(crate) enum Role {
    /// The term is a predicate of the instance, with an IRI as its object.
    Iri,
    Blank,
    Triple,
    /// The object is a literal of this datatype.
    Literal(u32),
    /// The same, but its text is not known to be valid for the datatype.
    Unverified(u32),
    /// The instance is an object of the predicate.
    Incoming,
    /// The instance has an IRI, and so a pattern. The term is empty. The number is 0, but in
    /// format 1 a hash of the namespace.
    Namespace(u8),
    /// The term is a stated class of the instance.
    Class,
}

impl Role {
    pub fn is_outgoing(self) -> bool {
        self < Self::Incoming
    }

    /// Whether the object is an IRI or a literal, and so can be the value of an attribute.
    pub fn has_named_value(self) -> bool {
        matches!(self, Self::Iri | Self::Literal(_) | Self::Unverified(_))
    }
}

#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Item {
    pub term: u32,
    pub role: Role,
    /// How many statements have it, repeated ones included.
    pub statements: u64,
}

impl Item {
    fn renumbered(self, term: impl Fn(u32) -> u32) -> Self {
        let role = match self.role {
            Role::Literal(datatype) => Role::Literal(term(datatype)),
            Role::Unverified(datatype) => Role::Unverified(term(datatype)),
            role => role,
        };
        Self { term: term(self.term), role, ..self }
    }

    /// Outgoing items come first, then incoming ones, the namespace and classes.
    fn order(&self) -> (Option<Role>, u32, Role) {
        ((!self.role.is_outgoing()).then_some(self.role), self.term, self.role)
    }
}

/// An item of an instance, and whether the instance has it with several distinct values.
#[derive(Clone, Copy)]
pub(crate) struct ProfileEntry(pub u32);

impl ProfileEntry {
    pub(in crate::ingest) fn new(item: u32, repeated: bool) -> Self {
        Self(item << 1 | u32::from(repeated))
    }

    pub fn item(self) -> usize {
        self.0 as usize >> 1
    }

    pub fn is_repeated(self) -> bool {
        self.0 & 1 == 1
    }
}

/// Once merged, terms are sorted by text and items by [`Item::order`], so their numbers depend on
/// the graph alone.
#[derive(Archive, Serialize, Deserialize, Default)]
pub(crate) struct Vocabulary {
    pub terms: Vec<String>,
    pub items: Vec<Item>,
}

impl Vocabulary {
    pub fn term(&self, id: u32) -> &str {
        &self.terms[id as usize]
    }

    /// Whether a term stands for the pattern of an IRI, in place of a predicate.
    pub fn is_pattern(&self, id: u32) -> bool {
        self.term(id).is_empty()
    }

    pub fn find(&self, term: &str) -> Option<u32> {
        self.terms.binary_search_by(|own| own.as_str().cmp(term)).ok().map(|id| id as u32)
    }

    pub fn item(&self, entry: u32) -> &Item {
        &self.items[ProfileEntry(entry).item()]
    }

    /// The stated classes among a profile's entries, in ascending order.
    pub fn classes<'a>(&'a self, entries: &'a [u32]) -> impl Iterator<Item = u32> + Clone + 'a {
        let first = entries.partition_point(|&entry| self.item(entry).role != Role::Class);
        entries[first..].iter().map(|&entry| self.item(entry).term)
    }

    /// The stated classes, by IRI. A class's *number* is its place among them.
    pub fn class_items(&self) -> &[Item] {
        &self.items[self.items.partition_point(|item| item.role != Role::Class)..]
    }

    /// The IRI of the class with this number.
    pub fn class(&self, number: u32) -> &str {
        self.term(self.class_items()[number as usize].term)
    }

    /// Like [`Self::classes`], as numbers.
    pub fn class_numbers<'a>(&self, entries: &'a [u32]) -> impl Iterator<Item = u32> + use<'a> {
        let first = (self.items.len() - self.class_items().len()) as u32;
        entries[entries.partition_point(|&entry| entry >> 1 < first)..]
            .iter()
            .map(move |entry| (entry >> 1) - first)
    }

    /// The items of having a predicate: one for each kind of object that it has.
    pub(in crate::ingest) fn outgoing_items(&self, predicate: u32) -> &[Item] {
        let outgoing = &self.items[..self.items.partition_point(|item| item.role.is_outgoing())];
        let start = outgoing.partition_point(|item| item.term < predicate);
        &outgoing[start..outgoing.partition_point(|item| item.term <= predicate)]
    }

    /// The item of being an object of a predicate that has nodes as objects.
    pub fn incoming_item(&self, predicate: u32) -> usize {
        self.items.partition_point(|item| {
            item.order() < (Some(Role::Incoming), predicate, Role::Incoming)
        })
    }

    /// Merges the vocabularies of `runs` runs, which `load` gives twice each. It also returns the
    /// new numbers of each run's items.
    pub(in crate::ingest) fn merge(
        store: &Store,
        runs: usize,
        load: impl Fn(usize) -> Result<Self> + Sync,
        size: Size,
    ) -> Result<(Self, Rows<u32>)> {
        // Until they are sorted, a term's number is its place in its shard and then the shard.
        let terms: Vec<Mutex<HashMap<String, u32>>> =
            (0..SHARDS).map(|_| Mutex::default()).collect();
        let items: Vec<Mutex<HashMap<(u32, Role), u64>>> =
            (0..SHARDS).map(|_| Mutex::default()).collect();
        let (size, shard) =
            (Mutex::new(size), |term: &str| FixedState::default().hash_one(term) as usize % SHARDS);
        let number = |term: String| {
            let (shard, mut known) = (shard(&term), lock(&terms[shard(&term)]));
            if let Some(&number) = known.get(&term) {
                return Ok(number);
            }
            lock(&size).add(&term)?;
            let number = (known.len() * SHARDS + shard) as u32;
            Ok(*known.entry(term).or_insert(number))
        };
        parallel::map(runs, |run| {
            let local = load(run)?;
            let numbers = local.terms.into_iter().map(number).collect::<Result<Vec<u32>>>()?;
            for item in local.items.iter().map(|item| item.renumbered(|id| numbers[id as usize])) {
                *lock(&items[item.term as usize % SHARDS])
                    .entry((item.term, item.role))
                    .or_default() += item.statements;
            }
            Ok(())
        })?;
        let mut sorted: Vec<(String, u32)> =
            terms.iter().flat_map(|shard| std::mem::take(&mut *lock(shard))).collect();
        parallel::sort(&mut sorted, Ord::cmp)?;
        let mut ranks = vec![0; sorted.iter().map(|&(_, id)| id as usize + 1).max().unwrap_or(0)];
        (0..).zip(&sorted).for_each(|(rank, &(_, id))| ranks[id as usize] = rank);
        let item = |((term, role), statements)| {
            Item { term, role, statements }.renumbered(|id| ranks[id as usize])
        };
        let mut items: Vec<Item> =
            items.iter().flat_map(|shard| std::mem::take(&mut *lock(shard))).map(item).collect();
        parallel::sort(&mut items, |a, b| a.order().cmp(&b.order()))?;
        let merged = Self { terms: sorted.into_iter().map(|(term, _)| term).collect(), items };

        let ids: HashMap<&str, u32> = merged.terms.iter().map(String::as_str).zip(0..).collect();
        let numbers = Rows::try_build(
            store,
            runs,
            1,
            || (),
            |(), run, out| {
                let local = load(run)?;
                let terms: Vec<u32> = local.terms.iter().map(|term| ids[term.as_str()]).collect();
                out.extend(local.items.iter().map(|item| {
                    let order = item.renumbered(|id| terms[id as usize]).order();
                    merged.items.partition_point(|other| other.order() < order) as u32
                }));
                Ok(())
            },
        )?;
        drop(ids);
        Ok((merged, numbers))
    }
}

/// Keeps a vocabulary within its share of the memory.
pub(crate) struct Size {
    terms: usize,
    bytes: usize,
    limits: Limits,
}

impl Size {
    pub fn new(limits: Limits) -> Self {
        Self { terms: 0, bytes: 0, limits }
    }

    pub fn of(term: &str) -> usize {
        BYTES_PER_TERM + 2 * term.len()
    }

    pub fn add(&mut self, term: &str) -> Result<()> {
        self.terms += 1;
        self.bytes += Self::of(term);
        if self.bytes <= self.limits.vocabulary() && self.terms < 1 << 27 {
            return Ok(());
        }
        Err(Error::Limit(format!(
            "the input has more than {} distinct predicates, classes and datatypes, which is \
             beyond the limit of {}, a quarter of {memory}; raise {memory}",
            self.terms - 1,
            Bytes(self.limits.vocabulary() as u64),
            memory = self.limits.memory_option()
        )))
    }
}
