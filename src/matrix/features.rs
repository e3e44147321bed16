//! What a method looks at: the features that it makes of a profile's items.

use rkyv::{Archive, Deserialize, Serialize};

use crate::ingest::{Item, ProfileEntry, Role, Value, Vocabulary};
use crate::options::Method;
use crate::rdf;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    /// The predicates that an instance has, as in the paper.
    Outgoing,
    /// Also those of which it is the object. All `rdf:_N` are one feature each way, which has the
    /// first of their terms: a long list is no other kind of thing than a short one.
    BothWays,
}

impl Scope {
    pub fn of(method: Method) -> Self {
        if method == Method::Paper { Self::Outgoing } else { Self::BothWays }
    }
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

/// Features are numbered in the order of their items. Those that are a value come last.
pub(crate) struct Features {
    pub list: Vec<Feature>,
    pub values: Vec<Value>,
    /// How many statements have each.
    pub statements: Vec<u64>,
    of_item: Vec<u32>,
}

impl Features {
    pub fn new(vocabulary: &Vocabulary, scope: Scope, wanted: impl Fn(&str) -> bool) -> Self {
        let mut features = Self {
            list: Vec::new(),
            values: Vec::new(),
            statements: Vec::new(),
            of_item: Vec::new(),
        };
        let is_member =
            |own: &Feature| scope != Scope::Outgoing && rdf::is_member(vocabulary.term(own.term));
        for item in &vocabulary.items {
            let in_scope = |own: &Feature| {
                (!own.incoming || scope == Scope::BothWays) && wanted(vocabulary.term(own.term))
            };
            let Some(feature) = Feature::of(item).filter(in_scope) else {
                features.of_item.push(NONE);
                continue;
            };
            let joins = |last: &Feature| {
                *last == feature
                    || last.incoming == feature.incoming && is_member(last) && is_member(&feature)
            };
            if !features.list.last().is_some_and(joins) {
                features.list.push(feature);
                features.statements.push(0);
            }
            features.statements[features.list.len() - 1] += item.statements;
            features.of_item.push(features.list.len() as u32 - 1);
        }
        features
    }

    pub fn add_values(&mut self, values: &[Value]) {
        self.list.extend(values.iter().map(|value| Feature { incoming: false, term: value.term }));
        self.values.extend(values);
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// The value that a feature is, if it is one.
    pub fn value(&self, feature: usize) -> Option<Value> {
        let first_value = self.list.len() - self.values.len();
        feature.checked_sub(first_value).map(|place| self.values[place])
    }

    /// A hash of a feature's IRI, direction and value.
    pub fn hash(&self, vocabulary: &Vocabulary, feature: usize) -> u64 {
        let Feature { incoming, term } = self.list[feature];
        let iri = vocabulary.term(term);
        // Which member of a list comes first depends on the dump.
        let iri = if rdf::is_member(iri) { rdf::FIRST_MEMBER } else { iri };
        let seed = self.value(feature).map_or(incoming.into(), Value::hash);
        xxhash_rust::xxh3::xxh3_64_with_seed(iri.as_bytes(), seed)
    }

    #[inline]
    pub fn of_item(&self, item: usize) -> Option<u32> {
        Some(self.of_item[item]).filter(|&feature| feature != NONE)
    }

    /// Sets `signature` to the features of a profile, in ascending order.
    #[inline]
    pub fn project(&self, entries: &[u32], signature: &mut Vec<u32>) {
        signature.clear();
        signature
            .extend(entries.iter().filter_map(|&entry| self.of_item(ProfileEntry(entry).item())));
        signature.dedup();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_members_of_a_list_are_one_feature_except_in_the_paper() {
        let member = |n: u32| rdf::FIRST_MEMBER.replace("_1", &format!("_{n}"));
        let items =
            [(0, Role::Iri), (0, Role::Blank), (1, Role::Iri), (2, Role::Iri), (0, Role::Incoming)];
        let vocabulary = Vocabulary {
            terms: vec!["a:p".to_owned(), member(1), member(2)],
            items: items.map(|(term, role)| Item { term, role, statements: 1 }).into(),
        };
        let numbers = |scope| {
            let features = Features::new(&vocabulary, scope, |_| true);
            [0, 1, 2, 3, 4].map(|item| features.of_item(item).map_or(-1, i64::from))
        };
        assert_eq!(numbers(Scope::BothWays), [0, 0, 1, 1, 2]);
        assert_eq!(numbers(Scope::Outgoing), [0, 0, 1, 2, -1]);
    }
}
