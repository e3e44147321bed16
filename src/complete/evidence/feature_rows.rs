//! The *cases*: the distinct rows of features, each of which stands for its nodes in all that follows.
//!
//! Cases are ordered by their content, so nothing that is learned depends on the order of the input.

use rkyv::{Archive, Deserialize, Serialize};

use super::features::{End, FeatureKey, Features, Group, KeyKind, Layout, Side, hash_of};
use super::gather::{self, Gathered};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::complete::migration;
use crate::error::Result;
use crate::ids::FeatureRowId;
use crate::ingest::{Dataset, Item, ProfileEntry, Role, Vocabulary};
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::options::Method;
use crate::runtime::parallel;
use crate::store::{Array, Rows, RowsRef, Section, Segment, SegmentWriter, Store, StoredRows};

pub(in crate::complete) const CASES: &str = "cases";

const ROWS: usize = 0;
const COUNTS: usize = 2;
const OF_NODES: usize = 3;
const KEYS: usize = 4;
const ENDS: usize = 5;
const SCALES: usize = 6;

/// A regression cannot follow inputs that are orders of magnitude apart.
const LARGEST_SCALE: f64 = 10.0;

#[derive(Archive, Serialize, Deserialize)]
struct Description {
    settings: u64,
    layout: Layout,
    /// The first feature that is an incoming property.
    first_incoming: u32,
    /// Whether nodes that are never a subject are among the cases.
    has_objects: bool,
}

pub(crate) struct Cases {
    /// A hash of the options that they were made with.
    pub(in crate::complete) settings: u64,
    pub(in crate::complete) layout: Layout,
    first_incoming: u32,
    has_objects: bool,
    rows: StoredRows<u32>,
    /// How many nodes each case has.
    pub counts: Section<u64>,
    /// The case of each instance and then, if they are typed too, of each outsider.
    pub of_nodes: Section<FeatureRowId>,
    keys: Section<FeatureKey>,
    ends: Section<End>,
    /// What `--hints` and `--sample` make of each feature, or nothing without them.
    scales: Section<f32>,
}

/// What a feature says.
#[derive(Clone, Copy)]
pub(in crate::complete) enum Meaning<'a> {
    /// The class's term.
    Class(u32),
    Property {
        item: &'a Item,
        repeated: bool,
    },
    Keyed(FeatureKey),
    End(End),
}

impl Meaning<'_> {
    pub fn predicate(self) -> Option<u32> {
        match self {
            Self::Property { item, .. } if item.role <= Role::Incoming => Some(item.term),
            Self::Keyed(key) => matches!(key.kind(), KeyKind::ObjectClass | KeyKind::SubjectClass)
                .then(|| key.predicate()),
            Self::End(end) => Some(end.edge.predicate()),
            _ => None,
        }
    }

    /// Whether the instance is the object, so that a node without statements could have it.
    pub fn is_incoming(self) -> bool {
        match self {
            Self::Class(_) => false,
            Self::Property { item, .. } => item.role == Role::Incoming,
            Self::Keyed(key) => key.kind() == KeyKind::SubjectClass,
            Self::End(end) => end.is(Side::Subject),
        }
    }
}

/// What turns a feature's number back into its meaning.
struct Dictionary<'a> {
    layout: Layout,
    keys: &'a [FeatureKey],
    ends: &'a [End],
}

impl Dictionary<'_> {
    fn meaning<'v>(&self, vocabulary: &'v Vocabulary, feature: u32) -> Meaning<'v> {
        let place_in = |group| feature.checked_sub(self.layout.start(group));
        if let Some(place) = place_in(Group::End) {
            Meaning::End(self.ends[place as usize])
        } else if let Some(place) = place_in(Group::Signature) {
            Meaning::Keyed(self.keys[place as usize])
        } else if let Some(entry) = place_in(Group::Property) {
            let repeated = ProfileEntry(entry).is_repeated();
            Meaning::Property { item: vocabulary.item(entry), repeated }
        } else {
            Meaning::Class(vocabulary.class_items()[feature as usize].term)
        }
    }
}

/// The distinct ones among the rows of the nodes.
struct Distinct {
    first_nodes: Array<u32>,
    counts: Array<u64>,
    of_nodes: Array<u32>,
}

impl Distinct {
    /// Sorts the nodes by profile and then by the hash of their row. Cases of one profile then stand
    /// together, and share what they load into the processor's cache.
    fn new(store: &Store, dataset: &Dataset, rows: RowsRef<'_, u32>) -> Result<Self> {
        let mut order = Array::build(store, rows.len(), |node| {
            let profile =
                dataset.profiles.of_nodes().get(node).map_or(u32::MAX, |profile| profile.0);
            u128::from(profile) << 96 | u128::from(hash_of(rows.row(node))) << 32 | node as u128
        })?;
        parallel::sort(&mut order, Ord::cmp)?;
        let row_of = |key: u128| rows.row(key as u32 as usize);
        let starts_case = Array::build(store, order.len(), |place| {
            let is_repeat = |before: usize| {
                order[before] >> 32 == order[place] >> 32
                    && row_of(order[before]) == row_of(order[place])
            };
            u8::from(!place.checked_sub(1).is_some_and(is_repeat))
        })?;
        let cases = starts_case.iter().map(|&starts| usize::from(starts)).sum();
        let mut distinct = Self {
            first_nodes: Array::for_overwrite(store, cases)?,
            counts: Array::filled(store, cases, 0)?,
            of_nodes: Array::for_overwrite(store, rows.len())?,
        };
        let mut case = usize::MAX;
        for (&key, &starts) in order.iter().zip(starts_case.iter()) {
            if starts == 1 {
                case = case.wrapping_add(1);
                distinct.first_nodes[case] = key as u32;
            }
            distinct.counts[case] += 1;
            distinct.of_nodes[key as u32 as usize] = case as u32;
        }
        Ok(distinct)
    }
}

impl Cases {
    /// Those of an earlier format are not found, as they have other features.
    pub(in crate::complete) fn find(store: &Store) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, CASES)?.filter(migration::is_current) else {
            return Ok(None);
        };
        let Description { settings, layout, first_incoming, has_objects } =
            segment.description()?;
        Ok(Some(Self {
            settings,
            layout,
            first_incoming,
            has_objects,
            rows: StoredRows::load(&segment, ROWS)?,
            counts: segment.section(COUNTS)?,
            of_nodes: segment.section(OF_NODES)?,
            keys: segment.section(KEYS)?,
            ends: segment.section(ENDS)?,
            scales: segment.section(SCALES)?,
        }))
    }

    /// Reads the dump from `graph_store`, and writes its cases to the job's.
    pub(in crate::complete) fn write(
        job: &Job<'_>,
        graph_store: &Store,
        dataset: &Dataset,
        property_weights: &PropertyWeights,
        settings: u64,
    ) -> Result<()> {
        let store = &job.store;
        let vocabulary = dataset.vocabulary();
        let Gathered { layout, rows, keys, ends } =
            gather::gather(job, graph_store, dataset, property_weights)?;
        let distinct = Distinct::new(store, dataset, rows.view())?;
        let case_rows = Rows::from_fn(store, distinct.counts.len(), 1024, |case, out| {
            out.extend_from_slice(rows.view().row(distinct.first_nodes[case] as usize));
        })?;
        drop(rows);
        let dictionary = Dictionary { layout, keys: &keys, ends: &ends };
        let scaled_features = if property_weights.is_empty() { 0 } else { layout.len() };
        let scales = Array::build(store, scaled_features, |feature| {
            let predicate = dictionary.meaning(vocabulary, feature as u32).predicate();
            let weight = |term| property_weights.weight(vocabulary.term(term), 1.0, Method::Auto);
            predicate.map_or(1.0, weight).min(LARGEST_SCALE) as f32
        })?;
        let mut out = SegmentWriter::create(store, CASES)?;
        case_rows.view().save(&mut out)?;
        out.section(&distinct.counts)?;
        out.section(&distinct.of_nodes)?;
        out.section(&keys)?;
        out.section(&ends)?;
        out.section(&scales)?;
        let first_incoming = layout.start(Group::Property) + 2 * vocabulary.incoming_item(0) as u32;
        let has_objects = job.options.objects;
        out.finish(&Description { settings, layout, first_incoming, has_objects })
    }

    pub fn len(&self) -> usize {
        self.counts.len()
    }

    /// Each case, with how many nodes it has.
    pub fn all(&self) -> impl Iterator<Item = (FeatureRowId, u64)> {
        (0..).map(FeatureRowId).zip(self.counts.iter().copied())
    }

    #[inline]
    pub(in crate::complete) fn count(&self, case: FeatureRowId) -> u64 {
        self.counts[case.index()]
    }

    #[inline]
    fn row(&self, case: FeatureRowId) -> &[u32] {
        self.rows.view().row(case.index())
    }

    /// All that is drawn at random for a case follows from this.
    #[inline]
    pub(in crate::complete) fn hash(&self, case: FeatureRowId) -> u64 {
        hash_of(self.row(case))
    }

    #[inline]
    pub(in crate::complete) fn features(&self, case: FeatureRowId) -> Features<'_> {
        let features = self.layout.split(self.row(case));
        features.truncated(Group::Class, HYPERPARAMETERS.most_classes_as_features)
    }

    /// All of a case's stated classes, in ascending order.
    #[inline]
    pub(in crate::complete) fn classes(&self, case: FeatureRowId) -> &[u32] {
        let row = self.row(case);
        let classes = self.layout.classes() as u32;
        &row[..row.iter().take_while(|&&feature| feature < classes).count()]
    }

    /// Whether a case is the subject of any statement beside those of its classes.
    pub(in crate::complete) fn has_outgoing_property(&self, case: FeatureRowId) -> bool {
        let first_property = self.row(case).get(self.classes(case).len());
        first_property.is_some_and(|&feature| feature < self.first_incoming)
    }

    /// Whether a case is of nodes that are never a subject.
    pub(in crate::complete) fn is_object(&self, case: FeatureRowId) -> bool {
        self.has_objects && self.classes(case).is_empty() && !self.has_outgoing_property(case)
    }

    /// The weight that the user has given to a feature's predicate.
    pub(in crate::complete) fn scale(&self, feature: usize) -> f32 {
        self.scales.get(feature).copied().unwrap_or(1.0)
    }

    pub(in crate::complete) fn meaning<'v>(
        &self,
        vocabulary: &'v Vocabulary,
        feature: u32,
    ) -> Meaning<'v> {
        Dictionary { layout: self.layout, keys: &self.keys, ends: &self.ends }
            .meaning(vocabulary, feature)
    }
}
