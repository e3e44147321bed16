//! The evidence for and against a class, in the dump's own terms.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::cases::Assertion;
use super::features::{End, kind};
use super::model::Model;
use super::regression::{self, BIAS};
use super::suspects::Critic;
use crate::describe::Words;
use crate::error::Result;
use crate::ids::CaseId;
use crate::ingest::{Dataset, InstanceTable, Key, Kind, Name, Names, Role, Text, Texts};
use crate::report::Evidence;
use crate::runtime::parallel::{self, lock};
use crate::store::Store;

/// So many features are given for a class, and as many against it.
const MOST_REASONS: usize = 5;

/// A feature, and what it adds to the log-odds of a class.
pub(crate) type Clue = (u32, f32);

fn strongest(mut clues: Vec<Clue>) -> Vec<Clue> {
    clues.retain(|clue| clue.1.abs() >= 0.005);
    clues.sort_by(|a, b| b.1.total_cmp(&a.1));
    let against = clues.split_off(clues.partition_point(|clue| clue.1 > 0.0));
    clues.truncate(MOST_REASONS);
    clues.extend(against.into_iter().rev().take(MOST_REASONS));
    clues
}

impl Model {
    /// The terms of the regression for a class that a case lacks.
    pub fn clues(&self, case: CaseId, class: u32) -> Vec<Clue> {
        let (learned, evidence, mut clues) =
            (self.learned(), self.cases.evidence(case), Vec::new());
        let typed = !evidence.classes().is_empty();
        regression::each_term(
            learned.weights.row(class as usize),
            evidence,
            learned.scales,
            class,
            |feature, term| {
                clues.extend((feature != BIAS).then_some((feature, term.odds(typed))));
            },
        );
        strongest(clues)
    }
}

impl Critic<'_> {
    /// For a class that a case states: how much commoner it is with each feature than anywhere.
    pub fn clues(&self, case: CaseId, class: u32) -> Vec<Clue> {
        let (mut clues, usual) = (Vec::new(), self.share_of(class));
        self.each_count(
            self.model().cases.evidence(case),
            class,
            class,
            |_, feature, others, both| {
                clues.push((feature, ((both + 0.5) / (others * usual + 0.5)).ln()));
            },
        );
        strongest(clues)
    }
}

/// How a term is written.
#[derive(Clone, Copy)]
pub(crate) enum Detail {
    Words,
    /// As its IRI, with its label if it has one.
    Iris,
}

/// Puts features into words. The job must have kept the texts.
pub(crate) struct Wording<'a> {
    dataset: &'a Dataset,
    model: &'a Model,
    style: (&'a Words<'a>, Detail),
    /// The names of the ends among the features.
    ends: BTreeMap<u32, String>,
}

fn written((words, detail): (&Words<'_>, Detail), iri: &str) -> String {
    match (detail, words.labels.of(iri)) {
        (Detail::Words, _) => format!("“{}”", words.iri(iri)),
        (Detail::Iris, Some(label)) => format!("<{iri}> ({label})"),
        (Detail::Iris, None) => format!("<{iri}>"),
    }
}

impl<'a> Wording<'a> {
    /// Looks up the names that some clues need, in one pass.
    pub fn new(
        store: &Store,
        table: &InstanceTable<'_>,
        (dataset, model): (&'a Dataset, &'a Model),
        style: (&'a Words<'a>, Detail),
        clues: impl Iterator<Item = &'a Clue>,
    ) -> Result<Self> {
        let graphs = [dataset.graph(store, Kind::Links)?, dataset.graph(store, Kind::Values)?];
        let (mut by_node, mut by_key) =
            (BTreeMap::<u64, Vec<u32>>::new(), BTreeMap::<Key, Vec<u32>>::new());
        for &(feature, _) in clues {
            let Assertion::End(End { edge, side }) =
                model.cases.meaning(dataset.vocabulary(), feature)
            else {
                continue;
            };
            match edge.end().checked_sub(dataset.profiles.instances) {
                None => by_node.entry(edge.end()).or_default(),
                Some(outsider) => by_key
                    .entry(graphs[usize::from(side == End::VALUE)].outsider_key(outsider)?)
                    .or_default(),
            }
            .push(feature);
        }
        let ends = Mutex::new(BTreeMap::new());
        let name = |features: &[u32], text: String| {
            lock(&ends).extend(features.iter().map(|&own| (own, text.clone())))
        };
        let names = Names::new(store, table, by_node.keys().copied())?;
        for (&node, features) in &by_node {
            if let Name::Iri(iri) = names.get(node) {
                name(features, written(style, iri));
            }
        }
        let mut parts: Vec<usize> = by_key.keys().map(|&key| Texts::part_of(key)).collect();
        parts.dedup();
        let texts = Texts::open(store, dataset)?;
        parallel::map(parts.len(), |at| {
            texts.visit(parts[at], |key, text| {
                match (by_key.get(&key), text) {
                    (Some(features), Text::Iri(iri)) => name(features, written(style, iri)),
                    (Some(features), Text::Literal { text, .. }) => {
                        name(features, format!("\"{text}\""))
                    }
                    _ => {}
                }
                Ok(())
            })
        })?;
        Ok(Self { dataset, model, style, ends: std::mem::take(&mut *lock(&ends)) })
    }

    pub fn evidence(&self, clues: &[Clue]) -> Vec<Evidence> {
        clues
            .iter()
            .map(|&(feature, weight)| Evidence { fact: self.fact(feature), weight: weight.into() })
            .collect()
    }

    fn fact(&self, feature: u32) -> String {
        let vocabulary = self.dataset.vocabulary();
        let meaning = self.model.cases.meaning(vocabulary, feature);
        let predicate = meaning
            .predicate()
            .map(|term| written(self.style, vocabulary.term(term)))
            .unwrap_or_default();
        let class = |class: u32| written(self.style, vocabulary.class(class));
        match meaning {
            Assertion::Class(term) => {
                format!("is a {}", written(self.style, vocabulary.term(term)))
            }
            Assertion::Property { item, .. } if item.role == Role::Incoming => {
                format!("is an object of {predicate}")
            }
            Assertion::Property { repeated: true, .. } => format!("has several {predicate}"),
            Assertion::Property { .. } => format!("has {predicate}"),
            Assertion::Keyed([kind::OUTGOING_SIGNATURE, ..]) => {
                "has just these outgoing properties".to_owned()
            }
            Assertion::Keyed([kind::SIGNATURE, ..]) => {
                "has just these properties, incoming ones too".to_owned()
            }
            Assertion::Keyed([kind::NAMESPACE, ..]) => "has this namespace".to_owned(),
            Assertion::Keyed([kind::NAME, ..]) => "has a name that starts this way".to_owned(),
            Assertion::Keyed([kind::OBJECT_CLASS, _, own]) => {
                format!("has as {predicate} a {}", class(own))
            }
            Assertion::Keyed([_, _, own]) => format!("is the {predicate} of a {}", class(own)),
            Assertion::End(End { side, .. }) => {
                let unnamed = if side == End::VALUE {
                    "a text that others have too"
                } else {
                    "a certain blank node"
                };
                let end = self.ends.get(&feature).map_or(unnamed, String::as_str);
                if side == End::SUBJECT {
                    format!("is the {predicate} of {end}")
                } else {
                    format!("has as {predicate} {end}")
                }
            }
        }
    }
}
