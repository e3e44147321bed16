//! The *terms* of a dump, which are its predicates, classes and datatypes, and its *items*.
//!
//! An item is a term with a role: one thing that an instance (a subject) can have.
//!
//! | statement | item | of |
//! |---|---|---|
//! | `:ada :name "Ada"` | `:name` as `Literal(xsd:string)` | `:ada` |
//! | `:ada a :Person` | `:Person` as `Class` | `:ada` |
//! | `:notes :author :ada` | `:author` as `Iri` | `:notes` |
//! | | `:author` as `Incoming` | `:ada` |
//!
//! A *profile* is the set of an instance's items, stored as a sorted list of [`ProfileEntry`]s.

use rkyv::{Archive, Deserialize, Serialize};

/// How an instance relates to a term. The order of the variants is part of the stored format.
#[derive(
    Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash,
)]
pub(crate) enum Role {
    /// The term is a predicate of the instance, with an IRI as its object.
    Iri,
    /// The term is a predicate of the instance, with a blank node as its object.
    Blank,
    /// The term is a predicate of the instance, with an RDF 1.2 triple term as its object.
    Triple,
    /// The term is a predicate of the instance, with a literal as its object. The number is the
    /// term of the datatype.
    Literal(u32),
    /// Like `Literal`, but the text is not known to be valid for the datatype.
    Unverified(u32),
    /// The term is a predicate that has the instance as its object.
    Incoming,
    /// The instance has an IRI, and so a [pattern](super::iri_pattern). The term is empty. The
    /// number is 0, except in format 1, where it is a hash of the namespace.
    Namespace(u8),
    /// The term is a stated class of the instance.
    Class,
}

impl Role {
    /// Whether the term is a predicate that has the instance as its subject.
    pub fn is_outgoing(self) -> bool {
        self < Self::Incoming
    }

    pub fn is_literal(self) -> bool {
        matches!(self, Self::Literal(_) | Self::Unverified(_))
    }

    /// Whether the object is an IRI or a literal, and so can be the value of an attribute.
    pub fn has_named_value(self) -> bool {
        matches!(self, Self::Iri | Self::Literal(_) | Self::Unverified(_))
    }
}

/// A term with a role.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Item {
    pub term: u32,
    pub role: Role,
    /// How many statements have the item, repeated statements included.
    pub statements: u64,
}

impl Item {
    /// The same item in a vocabulary that numbers its terms differently.
    pub(in crate::ingest) fn renumbered(self, new_number: impl Fn(u32) -> u32) -> Self {
        let role = match self.role {
            Role::Literal(datatype) => Role::Literal(new_number(datatype)),
            Role::Unverified(datatype) => Role::Unverified(new_number(datatype)),
            role => role,
        };
        Self { term: new_number(self.term), role, ..self }
    }

    /// Outgoing items sort first, by predicate. Then come incoming items, the namespace and the
    /// classes.
    pub(in crate::ingest) fn sort_key(&self) -> (Option<Role>, u32, Role) {
        ((!self.role.is_outgoing()).then_some(self.role), self.term, self.role)
    }
}

/// An item of an instance: twice the item's number, plus 1 if the instance has the item with
/// several distinct values.
#[derive(Clone, Copy)]
pub(crate) struct ProfileEntry(pub u32);

impl ProfileEntry {
    pub(in crate::ingest) fn new(item: u32, is_repeated: bool) -> Self {
        Self(item << 1 | u32::from(is_repeated))
    }

    pub fn item(self) -> usize {
        self.0 as usize >> 1
    }

    pub fn is_repeated(self) -> bool {
        self.0 & 1 == 1
    }
}

/// Terms and items, each known by its index.
///
/// While a thread reads, it numbers them as they come. In the merged vocabulary of the whole dump,
/// terms are sorted by text and items by [`Item::sort_key`], so their numbers depend on the graph
/// alone. All methods that search need the merged vocabulary.
#[derive(Archive, Serialize, Deserialize, Default)]
pub(crate) struct Vocabulary {
    pub terms: Vec<String>,
    pub items: Vec<Item>,
}

impl Vocabulary {
    #[inline]
    pub fn term(&self, id: u32) -> &str {
        &self.terms[id as usize]
    }

    /// Whether a term stands for the pattern of an IRI, in place of a predicate.
    pub fn is_pattern(&self, id: u32) -> bool {
        self.term(id).is_empty()
    }

    /// The number of the term with this IRI.
    pub fn find(&self, iri: &str) -> Option<u32> {
        self.terms.binary_search_by(|term| term.as_str().cmp(iri)).ok().map(|id| id as u32)
    }

    /// The item of a [`ProfileEntry`].
    pub fn item(&self, entry: u32) -> &Item {
        &self.items[ProfileEntry(entry).item()]
    }

    /// The terms of the stated classes among a profile's entries, in ascending order.
    pub fn classes<'a>(&'a self, entries: &'a [u32]) -> impl Iterator<Item = u32> + Clone + 'a {
        let first_class = entries.partition_point(|&entry| self.item(entry).role != Role::Class);
        entries[first_class..].iter().map(|&entry| self.item(entry).term)
    }

    /// The items of all stated classes, sorted by IRI. A class's *number* is its index here.
    pub fn class_items(&self) -> &[Item] {
        &self.items[self.first_class_item() as usize..]
    }

    /// The number of the item of the class with the number 0.
    pub(in crate::ingest) fn first_class_item(&self) -> u32 {
        self.items.partition_point(|item| item.role != Role::Class) as u32
    }

    /// The IRI of the class with this number.
    pub fn class(&self, number: u32) -> &str {
        self.term(self.class_items()[number as usize].term)
    }

    /// The numbers of the stated classes among a profile's entries, in ascending order.
    pub fn class_numbers<'a>(&self, entries: &'a [u32]) -> impl Iterator<Item = u32> + use<'a> {
        let first_class_item = self.first_class_item();
        let item_of = |entry: u32| ProfileEntry(entry).item() as u32;
        let first_class = entries.partition_point(|&entry| item_of(entry) < first_class_item);
        entries[first_class..].iter().map(move |&entry| item_of(entry) - first_class_item)
    }

    /// The outgoing items of a predicate: one for each kind of object that it has.
    pub fn outgoing_items(&self, predicate: u32) -> &[Item] {
        let outgoing = &self.items[..self.items.partition_point(|item| item.role.is_outgoing())];
        let start = outgoing.partition_point(|item| item.term < predicate);
        &outgoing[start..outgoing.partition_point(|item| item.term <= predicate)]
    }

    /// The number of a predicate's incoming item. The predicate must have a node as an object.
    pub fn incoming_item(&self, predicate: u32) -> usize {
        let wanted = Item { term: predicate, role: Role::Incoming, statements: 0 }.sort_key();
        self.items.partition_point(|item| item.sort_key() < wanted)
    }
}
