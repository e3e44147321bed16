//! Chooses and numbers the *features* by which instances (RDF subjects) are compared.
//!
//! Reading a dump gives each instance a *profile*, which is a set of *items*. An item is an IRI
//! with a role: "`name` with a string", "`name` with an IRI", "object of `author`", "class `Book`".
//! The dump's [`Vocabulary`] numbers the items and their IRIs, which it calls *terms*.
//!
//! Features are coarser. Both `name` items become the feature `name`, the third item becomes the
//! incoming feature `author`, and a class is no feature. A *value feature* is a predicate with one
//! particular value, such as "`genre` is `jazz`".
//!
//! [`Features::project`] maps a profile to its set of features, which is called its *signature*.

use rkyv::{Archive, Deserialize, Serialize};

use crate::ingest::{Item, ProfileEntry, Role, Value, Vocabulary};
use crate::options::Method;
use crate::rdf;

const NO_FEATURE: u32 = u32::MAX;

/// Which predicates of an instance are features.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    /// The predicates of which the instance is the subject, as in the StaTIX paper.
    Outgoing,
    /// Also the predicates of which it is the object. The container members `rdf:_1`, `rdf:_2` and
    /// so on are one feature in each direction, because a long list is the same kind of thing as a
    /// short one. That feature has the term of the first of them.
    BothWays,
}

impl Scope {
    pub fn of(method: Method) -> Self {
        if method == Method::Paper { Self::Outgoing } else { Self::BothWays }
    }
}

/// A predicate and its direction.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Feature {
    /// Whether the instance is the object of the predicate, and not its subject.
    pub incoming: bool,
    /// The number of the predicate's IRI in the vocabulary.
    pub term: u32,
}

impl Feature {
    /// The predicate of an item. `None` for an item that is not a predicate, such as a class.
    pub fn of(item: &Item) -> Option<Self> {
        // The roles of predicates are declared first, and `Incoming` is the last of them.
        (item.role <= Role::Incoming)
            .then_some(Self { incoming: item.role == Role::Incoming, term: item.term })
    }
}

/// The numbered features of a dump. The predicates come first, in the order of their items, and
/// then the value features.
pub(crate) struct Features {
    /// Each feature's predicate.
    pub list: Vec<Feature>,
    /// The values of the last `values.len()` features.
    pub values: Vec<Value>,
    /// How many statements have each feature. Value features have no entry.
    pub statements: Vec<u64>,
    /// Each item's feature, or [`NO_FEATURE`].
    feature_of_item: Vec<u32>,
}

impl Features {
    /// Makes a feature of each predicate in `scope` whose IRI `is_wanted`.
    pub fn new(vocabulary: &Vocabulary, scope: Scope, is_wanted: impl Fn(&str) -> bool) -> Self {
        let is_included = |feature: &Feature| {
            let is_in_scope = !feature.incoming || scope == Scope::BothWays;
            is_in_scope && is_wanted(vocabulary.term(feature.term))
        };
        let is_merged_member = |feature: Feature| {
            scope == Scope::BothWays && rdf::is_member(vocabulary.term(feature.term))
        };
        let mut list: Vec<Feature> = Vec::new();
        let mut statements = Vec::new();
        let mut feature_of_item = Vec::new();
        for item in &vocabulary.items {
            let Some(feature) = Feature::of(item).filter(is_included) else {
                feature_of_item.push(NO_FEATURE);
                continue;
            };
            // The items are sorted, so those of one feature are next to each other.
            let continues_last = list.last().is_some_and(|&last| {
                last == feature
                    || (last.incoming == feature.incoming
                        && is_merged_member(last)
                        && is_merged_member(feature))
            });
            if !continues_last {
                list.push(feature);
                statements.push(0);
            }
            let number = list.len() - 1;
            statements[number] += item.statements;
            feature_of_item.push(number as u32);
        }
        Self { list, values: Vec::new(), statements, feature_of_item }
    }

    /// Appends a value feature for each of `values`.
    pub fn add_values(&mut self, values: &[Value]) {
        self.list.extend(values.iter().map(|value| Feature { incoming: false, term: value.term }));
        self.values.extend(values);
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// The value of a value feature, or `None` for a plain predicate.
    pub fn value(&self, feature: usize) -> Option<Value> {
        let first_value = self.list.len() - self.values.len();
        feature.checked_sub(first_value).map(|index| self.values[index])
    }

    /// A hash of a feature's IRI, direction and value. It is the same in every dump.
    pub fn hash(&self, vocabulary: &Vocabulary, feature: usize) -> u64 {
        let Feature { incoming, term } = self.list[feature];
        let iri = vocabulary.term(term);
        // Which `rdf:_N` stands for all members depends on the dump, so `rdf:_1` is hashed.
        let iri = if rdf::is_member(iri) { rdf::FIRST_MEMBER } else { iri };
        let seed = self.value(feature).map_or(incoming.into(), Value::hash);
        xxhash_rust::xxh3::xxh3_64_with_seed(iri.as_bytes(), seed)
    }

    /// The number of the feature that an item belongs to, if any.
    #[inline]
    pub fn of_item(&self, item: usize) -> Option<u32> {
        Some(self.feature_of_item[item]).filter(|&feature| feature != NO_FEATURE)
    }

    /// Sets `signature` to the features of a profile, in ascending order. `entries` are the sorted
    /// items of the profile, each as a [`ProfileEntry`].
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
        let member = |position: u32| rdf::FIRST_MEMBER.replace("_1", &format!("_{position}"));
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
