//! Puts the reasons for a prediction into words.
//!
//! A [`Clue`] goes in, which is the number of a feature with its weight. A phrase about the node
//! comes out, such as `has as “birth place” “Paris”` or `has "river" in its label`.
//!
//! Predicates and classes are named from the dump's vocabulary. The names of *targets*, the nodes
//! and values that links lead to, are spread over the work directory. So [`Wording::new`] is given
//! all clues in advance, and looks those names up in one pass.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::clues::Clue;
use super::evidence::{FeatureKey, KeyKind, Meaning, Target, TargetKind, for_each_word_of_node};
use super::model::Model;
use crate::describe::DisplayNames;
use crate::error::Result;
use crate::ingest::{
    Dataset, InstanceName, InstanceNames, InstanceTable, JoinKind, Key, Label, NodeTable,
    ObjectText, ObjectTexts, Role,
};
use crate::report::Evidence;
use crate::runtime::parallel::{self, lock};
use crate::store::Store;

/// How an IRI is written.
#[derive(Clone, Copy)]
pub(crate) enum Detail {
    /// By its display name, in quotation marks.
    Words,
    /// In full, followed by its label if it has one.
    Iris,
}

/// Where the names in the phrases come from. Ingest must have kept the texts of objects.
#[derive(Clone, Copy)]
pub(crate) struct WordingSources<'a> {
    pub store: &'a Store,
    pub dataset: &'a Dataset,
    pub table: &'a InstanceTable<'a>,
    pub model: &'a Model,
    /// The display names of IRIs.
    pub display_names: &'a DisplayNames<'a>,
    pub detail: Detail,
}

/// The name of the target of each feature, by the feature's number.
type TargetNames = BTreeMap<u32, String>;

/// The features whose targets need a name, by where that name is stored.
#[derive(Default)]
struct TargetLookups {
    /// The name of an instance is found by its node number.
    by_instance: BTreeMap<u64, Vec<u32>>,
    /// The text of a value, or of a node that is never a subject, is found by its hash.
    by_key: BTreeMap<Key, Vec<u32>>,
}

impl WordingSources<'_> {
    fn format_iri(&self, iri: &str) -> String {
        match (self.detail, self.display_names.labels.of(iri)) {
            (Detail::Words, _) => format!("“{}”", self.display_names.iri(iri)),
            (Detail::Iris, Some(label)) => format!("<{iri}> ({label})"),
            (Detail::Iris, None) => format!("<{iri}>"),
        }
    }

    fn meaning(&self, feature: u32) -> Meaning<'_> {
        self.model.feature_rows.meaning(self.dataset.vocabulary(), feature)
    }

    fn target_lookups(&self, features: impl Iterator<Item = u32>) -> Result<TargetLookups> {
        let links = self.dataset.graph(self.store, JoinKind::Links)?;
        let values = self.dataset.graph(self.store, JoinKind::Values)?;
        let mut lookups = TargetLookups::default();
        for feature in features {
            let Meaning::Target(target) = self.meaning(feature) else { continue };
            let node = target.edge.end();
            // Values and object-only nodes are both numbered after the instances.
            if let Some(offset) = node.checked_sub(self.dataset.profiles.instances) {
                let graph = if target.is(TargetKind::Value) { &values } else { &links };
                lookups.by_key.entry(graph.object_only_key(offset)?).or_default().push(feature);
            } else {
                lookups.by_instance.entry(node).or_default().push(feature);
            }
        }
        Ok(lookups)
    }

    /// Names the targets among `features`. Blank nodes, and texts that were not kept, get no name.
    fn target_names(&self, features: impl Iterator<Item = u32>) -> Result<TargetNames> {
        let TargetLookups { by_instance, by_key } = self.target_lookups(features)?;
        let target_names = Mutex::new(TargetNames::new());
        let set_name = |features: &[u32], name: String| {
            lock(&target_names).extend(features.iter().map(|&feature| (feature, name.clone())));
        };

        let instance_names =
            InstanceNames::new(self.store, self.table, by_instance.keys().copied())?;
        for (&node, features) in &by_instance {
            if let InstanceName::Iri(iri) = instance_names.get(node) {
                set_name(features, self.format_iri(iri));
            }
        }

        // The texts are stored in parts by key. Only the parts with a wanted key are read.
        let mut parts: Vec<usize> = by_key.keys().map(|&key| ObjectTexts::part_of(key)).collect();
        parts.dedup();
        let texts = ObjectTexts::open(self.store, self.dataset)?;
        parallel::map(parts.len(), |index| {
            texts.visit(parts[index], |key, text| {
                match (by_key.get(&key), text) {
                    (Some(features), ObjectText::Iri(iri)) => {
                        set_name(features, self.format_iri(iri));
                    }
                    (Some(features), ObjectText::Literal { text, .. }) => {
                        set_name(features, format!("\"{text}\""));
                    }
                    _ => {}
                }
                Ok(())
            })
        })?;
        Ok(std::mem::take(&mut *lock(&target_names)))
    }
}

/// Turns clues into phrases.
pub(crate) struct Wording<'a> {
    sources: WordingSources<'a>,
    /// The labels and descriptions of the instances.
    texts: NodeTable,
    target_names: TargetNames,
}

impl<'a> Wording<'a> {
    /// `clues` must include every clue that will be given to [`Self::evidence`].
    pub fn new<'c>(
        sources: WordingSources<'a>,
        clues: impl Iterator<Item = &'c Clue>,
    ) -> Result<Self> {
        let target_names = sources.target_names(clues.map(|clue| clue.feature))?;
        let texts = NodeTable::with_descriptions(sources.store, sources.dataset)?;
        Ok(Self { sources, texts, target_names })
    }

    /// A phrase and a weight for each of `clues`, which must be features of `node`.
    pub fn evidence(&self, node: u64, clues: &[Clue]) -> Vec<Evidence> {
        let to_evidence = |clue: &Clue| Evidence {
            fact: self.phrase(node, clue.feature),
            weight: clue.weight.into(),
        };
        clues.iter().map(to_evidence).collect()
    }

    fn phrase(&self, node: u64, feature: u32) -> String {
        let vocabulary = self.sources.dataset.vocabulary();
        let format_term = |term: u32| self.sources.format_iri(vocabulary.term(term));
        let meaning = self.sources.meaning(feature);
        let predicate = meaning.predicate().map(format_term).unwrap_or_default();
        match meaning {
            Meaning::Class(term) => format!("is a {}", format_term(term)),
            Meaning::Property { item, .. } if item.role == Role::Incoming => {
                format!("is an object of {predicate}")
            }
            Meaning::Property { repeated: true, .. } => format!("has several {predicate}"),
            Meaning::Property { .. } => format!("has {predicate}"),
            Meaning::Target(target) => self.target_phrase(target, feature, &predicate),
            Meaning::Keyed(key) => self.key_phrase(node, key, &predicate),
        }
    }

    fn key_phrase(&self, node: u64, key: FeatureKey, predicate: &str) -> String {
        let class =
            || self.sources.format_iri(self.sources.dataset.vocabulary().class(key.class()));
        let word = || self.find_word(node, key);
        match key.kind() {
            KeyKind::OutgoingSignature => "has just these outgoing properties".to_owned(),
            KeyKind::Signature => "has just these properties, incoming ones too".to_owned(),
            KeyKind::Namespace => "has this namespace".to_owned(),
            KeyKind::NameStart => "has a name that starts this way".to_owned(),
            KeyKind::ObjectClass => format!("has as {predicate} a {}", class()),
            KeyKind::SubjectClass => format!("is the {predicate} of a {}", class()),
            KeyKind::LabelWord => format!("has \"{}\" in its label", word()),
            KeyKind::DescriptionWord => format!("has \"{}\" in its description", word()),
        }
    }

    /// A key has only the hash of its word, so the word is looked for in the node's texts.
    fn find_word(&self, node: u64, wanted_key: FeatureKey) -> String {
        let mut matching_word = String::new();
        let any_text = |_: &Label<'_>| true;
        for_each_word_of_node(&self.texts, node, any_text, &mut String::new(), |key, word| {
            if key == wanted_key {
                word.clone_into(&mut matching_word);
            }
        });
        matching_word
    }

    fn target_phrase(&self, target: Target, feature: u32, predicate: &str) -> String {
        let fallback = if target.is(TargetKind::Value) {
            "a text that others have too"
        } else {
            "a certain blank node"
        };
        let name = self.target_names.get(&feature).map_or(fallback, String::as_str);
        if target.is(TargetKind::Subject) {
            format!("is the {predicate} of {name}")
        } else {
            format!("has as {predicate} {name}")
        }
    }
}
