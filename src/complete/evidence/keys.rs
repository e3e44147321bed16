//! Lists a node's features that the dump's vocabulary has no number for: its whole set of
//! properties, the pattern of its IRI, the classes of its neighbours, and the words of its texts.
//!
//! Each comes out as a [`FeatureKey`], which [`super::key_numbers`] later turns into a number.
//! Instances (subjects) have all four kinds. Nodes that are never a subject have only neighbours.

use super::features::{FeatureKey, KeyKind};
use super::iri_patterns::IriPatterns;
use super::links::Links;
use super::neighbours::NeighbourClasses;
use super::properties::{Properties, SignatureKeys};
use super::words::for_each_word_of_node;
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::sampling::keep_sample;
use crate::ingest::{Dataset, Label, NodeTable};
use crate::matrix::PropertyWeights;
use crate::store::Array;

/// The features of a node with very many links are sampled whenever this many times the size of
/// the sample have been collected, which bounds the memory.
pub(super) const SAMPLES_PER_BUFFER: usize = 8;

/// Everything that the keys of a node are made from.
pub(super) struct KeySources<'a> {
    pub dataset: &'a Dataset,
    pub property_weights: &'a PropertyWeights,
    pub properties: &'a Properties<'a>,
    pub links: &'a Links,
    pub iri_patterns: &'a IriPatterns,
    /// The labels and descriptions of the instances.
    pub texts: NodeTable,
    pub neighbour_classes: NeighbourClasses,
    /// The keys for each *profile*, a distinct set of properties and classes.
    pub signatures: Array<SignatureKeys>,
}

/// Buffers that a thread reuses from node to node.
#[derive(Default)]
pub(super) struct KeyScratch {
    keys: Vec<FeatureKey>,
    lower_case_text: String,
}

impl KeySources<'_> {
    /// Appends a node's keys to `out`, in ascending order.
    pub fn append_keys(&self, node: usize, scratch: &mut KeyScratch, out: &mut Vec<FeatureKey>) {
        // Only instances have a profile.
        let profile = self.dataset.profiles.of_nodes().get(node);
        let signatures = profile.map(|profile| self.signatures[profile.index()]);
        if let Some(signatures) = signatures {
            out.push(signatures.outgoing);
        }
        if !self.properties.uses_whole_graph {
            return;
        }
        if let Some(signatures) = signatures {
            out.push(signatures.all);
            out.extend(self.iri_patterns.keys(node));
        }
        self.collect_neighbour_keys(node, &mut scratch.keys);
        out.append(&mut scratch.keys);
        if profile.is_some() {
            self.collect_word_keys(node, scratch);
            out.append(&mut scratch.keys);
        }
    }

    /// Fills the empty `keys` with a sorted sample of the node's features of the kind
    /// [`Neighbour`](super::Group::Neighbour).
    fn collect_neighbour_keys(&self, node: usize, keys: &mut Vec<FeatureKey>) {
        let sample_size = HYPERPARAMETERS.max_features_per_group;
        let profiles = self.dataset.profiles.of_nodes();
        let node_profile = profiles.get(node).copied();
        let links = self.links.of(node);
        let directions =
            [(KeyKind::ObjectClass, links.outgoing), (KeyKind::SubjectClass, links.incoming)];
        for (kind, edges) in directions {
            // A link from the node to itself would reveal the classes that are to be predicted.
            for &edge in edges.iter().filter(|edge| edge.end() != node as u64) {
                if let Some(&neighbour_profile) = profiles.get(edge.end() as usize)
                    && let Some(predicate) = self.properties.predicate(edge)
                {
                    self.neighbour_classes.for_each(neighbour_profile, node_profile, |class| {
                        keys.push(FeatureKey::of_neighbour(kind, predicate, class));
                    });
                }
                if keys.len() > SAMPLES_PER_BUFFER * sample_size {
                    keep_sample(keys, sample_size, FeatureKey::bits);
                }
            }
        }
        keep_sample(keys, sample_size, FeatureKey::bits);
    }

    /// Fills the empty `scratch.keys` with the instance's word features, sorted.
    fn collect_word_keys(&self, node: usize, scratch: &mut KeyScratch) {
        let KeyScratch { keys, lower_case_text } = scratch;
        let is_wanted = |label: &Label<'_>| !self.property_weights.ignores(label.predicate);
        for_each_word_of_node(&self.texts, node as u64, is_wanted, lower_case_text, |key, _| {
            keys.push(key);
        });
        keys.sort_unstable();
        keys.dedup();
    }
}
