//! What a method looks at: the features that it makes of a profile's items.

use rkyv::{Archive, Deserialize, Serialize};

use crate::ingest::{Entry, Item, Role, Vocabulary};
use crate::rdf;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Scope {
    /// The predicates that an instance has, as in the paper.
    Outgoing,
    /// Also those of which it is the object. All `rdf:_N` are one feature each way, which has the
    /// first of their terms: a long list is no other kind of thing than a short one.
    BothWays,
    /// Also whether a predicate repeats, and the namespace of the IRI. These help to predict
    /// classes, but depend on more than the shape of the graph, so discovery does without.
    Everything,
}

#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Feature {
    pub incoming: bool,
    pub term: u32,
}

impl Feature {
    /// The property that an item is a case of, if any.
    pub fn of(item: &Item) -> Option<Self> {
        (item.role <= Role::Incoming)
            .then_some(Self { incoming: item.role == Role::Incoming, term: item.term })
    }
}

/// Features are numbered in the order of their items.
pub(crate) struct Features {
    pub list: Vec<Feature>,
    /// How many statements have each.
    pub statements: Vec<u64>,
    of_item: Vec<u32>,
    /// Each outgoing feature is followed by one that says that it repeats.
    repeats: bool,
}

impl Features {
    pub fn new(vocabulary: &Vocabulary, scope: Scope, wanted: impl Fn(&str) -> bool) -> Self {
        let repeats = scope == Scope::Everything;
        let mut features =
            Self { list: Vec::new(), statements: Vec::new(), of_item: Vec::new(), repeats };
        let mut first = 0;
        for item in &vocabulary.items {
            let (needed, alone) = match item.role {
                Role::Class => (None, true),
                Role::Namespace(_) => (Some(Scope::Everything), true),
                Role::Incoming => (Some(Scope::BothWays), true),
                _ => (Some(Scope::Outgoing), false),
            };
            if needed.is_none_or(|needed| needed > scope) || !wanted(vocabulary.term(item.term)) {
                features.of_item.push(NONE);
                continue;
            }
            let feature = Feature { incoming: item.role == Role::Incoming, term: item.term };
            let is_member = |own: &Feature| rdf::is_member(vocabulary.term(own.term));
            let joins = |last: &Feature| {
                let members = scope != Scope::Outgoing && is_member(last) && is_member(&feature);
                last.incoming == feature.incoming && (members || !alone && *last == feature)
            };
            if !features.list.last().is_some_and(joins) {
                first = features.list.len();
                features.list.resize(first + 1 + usize::from(repeats && !alone), feature);
                features.statements.resize(features.list.len(), 0);
            }
            features.statements[first] += item.statements;
            features.of_item.push(first as u32);
        }
        features
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    #[inline]
    pub fn of_item(&self, item: usize) -> Option<u32> {
        Some(self.of_item[item]).filter(|&feature| feature != NONE)
    }

    /// Sets `signature` to the features of a profile, in ascending order.
    #[inline]
    pub fn project(&self, entries: &[u32], signature: &mut Vec<u32>) {
        signature.clear();
        signature.extend(entries.iter().filter_map(|&entry| self.of_item(Entry(entry).item())));
        if self.repeats {
            let repeated =
                entries.iter().map(|&entry| Entry(entry)).filter(|entry| entry.is_repeated());
            signature.extend(repeated.filter_map(|entry| Some(self.of_item(entry.item())? + 1)));
            signature.sort_unstable();
        }
        signature.dedup();
    }
}
