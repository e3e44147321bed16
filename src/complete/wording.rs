//! The evidence for and against a class, in the dump's own terms.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::evidence::{End, Group, KeyKind, Meaning, Side, words};
use super::learning::weights::{self, ClassWeights};
use super::model::Model;
use crate::describe::Words;
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::ingest::{
    Dataset, InstanceName, InstanceNames, InstanceTable, JoinKind, Key, NodeTable, ObjectText,
    ObjectTexts, Role,
};
use crate::report::Evidence;
use crate::runtime::parallel::{self, lock};
use crate::store::Store;

/// So many features are given for a class, and as many against it.
const MOST_REASONS: usize = 5;
/// A smaller weight would be shown as 0.00.
const LEAST_WEIGHT: f32 = 0.005;

/// A feature, and what it adds to the log-odds of a class.
#[derive(Clone, Copy)]
pub(crate) struct Clue {
    feature: u32,
    weight: f32,
}

impl Model {
    /// The largest terms of a class's regression. A class that the case states is judged as if it
    /// stated none, as suspects are.
    pub fn clues(&self, case: FeatureRowId, class: u32) -> Vec<Clue> {
        let classifier = self.classifier();
        let stated = self.cases.classes(case);
        let is_typed = !stated.is_empty() && !stated.contains(&class);
        let unused_group = if is_typed { Group::Pattern } else { Group::Class };
        let features = self.cases.features(case).truncated(unused_group, 0);
        let mut inputs = Vec::new();
        weights::inputs(features, classifier.counts.features, &mut inputs);
        let class_weights = ClassWeights::new(classifier.weights.row(class as usize));
        let clues = inputs.iter().map(|&input| Clue {
            feature: input.feature,
            weight: class_weights.term(input, self.lane(case)).log_odds(is_typed),
        });
        let mut clues: Vec<Clue> = clues.filter(|clue| clue.weight.abs() >= LEAST_WEIGHT).collect();
        clues.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        let against = clues.split_off(clues.partition_point(|clue| clue.weight > 0.0));
        clues.truncate(MOST_REASONS);
        clues.extend(against.into_iter().rev().take(MOST_REASONS));
        clues
    }
}

/// How a term is written.
#[derive(Clone, Copy)]
pub(crate) enum Detail {
    Words,
    /// As its IRI, with its label if it has one.
    Iris,
}

/// Where the names in clues come from. The job must have kept the texts.
#[derive(Clone, Copy)]
pub(crate) struct WordingSources<'a> {
    pub store: &'a Store,
    pub dataset: &'a Dataset,
    pub table: &'a InstanceTable<'a>,
    pub model: &'a Model,
    pub words: &'a Words<'a>,
    pub detail: Detail,
}

/// Puts features into words.
pub(crate) struct Wording<'a> {
    sources: WordingSources<'a>,
    nodes: NodeTable,
    /// The names of the ends among the features.
    end_names: BTreeMap<u32, String>,
}

impl WordingSources<'_> {
    fn written(&self, iri: &str) -> String {
        match (self.detail, self.words.labels.of(iri)) {
            (Detail::Words, _) => format!("“{}”", self.words.iri(iri)),
            (Detail::Iris, Some(label)) => format!("<{iri}> ({label})"),
            (Detail::Iris, None) => format!("<{iri}>"),
        }
    }

    fn meaning(&self, feature: u32) -> Meaning<'_> {
        self.model.cases.meaning(self.dataset.vocabulary(), feature)
    }

    /// Looks up the names of the ends among `features`, in one pass.
    fn end_names(&self, features: impl Iterator<Item = u32>) -> Result<BTreeMap<u32, String>> {
        let Self { store, dataset, table, .. } = *self;
        let links = dataset.graph(store, JoinKind::Links)?;
        let values = dataset.graph(store, JoinKind::Values)?;
        let mut features_by_node = BTreeMap::<u64, Vec<u32>>::new();
        let mut features_by_key = BTreeMap::<Key, Vec<u32>>::new();
        for feature in features {
            let Meaning::End(end) = self.meaning(feature) else { continue };
            let graph = if end.is(Side::Value) { &values } else { &links };
            match end.edge.end().checked_sub(dataset.profiles.instances) {
                None => features_by_node.entry(end.edge.end()).or_default(),
                Some(outsider) => features_by_key.entry(graph.outsider_key(outsider)?).or_default(),
            }
            .push(feature);
        }
        let end_names = Mutex::new(BTreeMap::new());
        let name = |features: &[u32], text: String| {
            lock(&end_names).extend(features.iter().map(|&feature| (feature, text.clone())));
        };
        let names = InstanceNames::new(store, table, features_by_node.keys().copied())?;
        for (&node, features) in &features_by_node {
            if let InstanceName::Iri(iri) = names.get(node) {
                name(features, self.written(iri));
            }
        }
        let mut parts: Vec<usize> =
            features_by_key.keys().map(|&key| ObjectTexts::part_of(key)).collect();
        parts.dedup();
        let texts = ObjectTexts::open(store, dataset)?;
        parallel::map(parts.len(), |place| {
            texts.visit(parts[place], |key, text| {
                match (features_by_key.get(&key), text) {
                    (Some(features), ObjectText::Iri(iri)) => name(features, self.written(iri)),
                    (Some(features), ObjectText::Literal { text, .. }) => {
                        name(features, format!("\"{text}\""))
                    }
                    _ => {}
                }
                Ok(())
            })
        })?;
        Ok(std::mem::take(&mut *lock(&end_names)))
    }
}

impl<'a> Wording<'a> {
    /// It can then word any of `clues`.
    pub fn new<'c>(
        sources: WordingSources<'a>,
        clues: impl Iterator<Item = &'c Clue>,
    ) -> Result<Self> {
        let end_names = sources.end_names(clues.map(|clue| clue.feature))?;
        Ok(Self {
            sources,
            nodes: NodeTable::with_descriptions(sources.store, sources.dataset)?,
            end_names,
        })
    }

    /// `node` is one that has the clues.
    pub fn evidence(&self, node: u64, clues: &[Clue]) -> Vec<Evidence> {
        let evidence = |clue: &Clue| Evidence {
            fact: self.fact(node, clue.feature),
            weight: clue.weight.into(),
        };
        clues.iter().map(evidence).collect()
    }

    fn fact(&self, node: u64, feature: u32) -> String {
        let vocabulary = self.sources.dataset.vocabulary();
        let written = |term: u32| self.sources.written(vocabulary.term(term));
        let meaning = self.sources.meaning(feature);
        let predicate = meaning.predicate().map(written).unwrap_or_default();
        let key = match meaning {
            Meaning::Class(term) => return format!("is a {}", written(term)),
            Meaning::Property { item, .. } if item.role == Role::Incoming => {
                return format!("is an object of {predicate}");
            }
            Meaning::Property { repeated: true, .. } => return format!("has several {predicate}"),
            Meaning::Property { .. } => return format!("has {predicate}"),
            Meaning::End(end) => return self.fact_of_end(end, feature, &predicate),
            Meaning::Keyed(key) => key,
        };
        let class = || self.sources.written(vocabulary.class(key.class()));
        // Only the hash of a word is kept, so it is found again in the node's text.
        let word = || {
            let mut found = String::new();
            words::each_word_of_node(
                &self.nodes,
                node,
                |_| true,
                &mut String::new(),
                |other, word| {
                    if other == key {
                        word.clone_into(&mut found);
                    }
                },
            );
            found
        };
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

    fn fact_of_end(&self, end: End, feature: u32, predicate: &str) -> String {
        let unnamed = if end.is(Side::Value) {
            "a text that others have too"
        } else {
            "a certain blank node"
        };
        let name = self.end_names.get(&feature).map_or(unnamed, String::as_str);
        if end.is(Side::Subject) {
            format!("is the {predicate} of {name}")
        } else {
            format!("has as {predicate} {name}")
        }
    }
}
