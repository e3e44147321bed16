//! The distinct rows of features, *cases*, which stand for their instances in all that follows.
//!
//! Cases are sorted by content, so nothing that is learned depends on the order of the input.

use super::features::{End, Group, GroupedFeatures, Keyed, Layout, kind};
use super::gather::{self, Gathered};
use crate::error::Result;
use crate::ids::CaseId;
use crate::ingest::{Dataset, Item, ProfileEntry, Role, Vocabulary};
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::options::Method;
use crate::store::{Array, Section, Segment, SegmentWriter, Store, StoredRows, distinct_rows};

pub(super) const CASES: &str = "cases";

const ROWS: usize = 0;
const COUNTS: usize = 2;
const OF_NODES: usize = 3;
const KEYED: usize = 4;
const ENDS: usize = 5;
const SCALES: usize = 6;

pub(crate) struct Cases {
    /// A hash of the options that they were made with.
    pub(super) settings: u64,
    pub(super) layout: Layout,
    /// The first feature that is an incoming property, if nodes that are never a subject are typed.
    first_incoming: Option<u32>,
    rows: StoredRows<u32>,
    /// How many nodes each case has.
    pub counts: Section<u64>,
    /// The case of each instance and then, if they are typed too, of each outsider.
    pub of_nodes: Section<CaseId>,
    keyed: Section<Keyed>,
    ends: Section<End>,
    /// What `--hints` and `--sample` make of each feature, or nothing without them.
    pub(super) scales: Section<f32>,
}

/// What a feature says.
#[derive(Clone, Copy)]
pub(super) enum Assertion<'a> {
    /// The class's term.
    Class(u32),
    Property {
        item: &'a Item,
        repeated: bool,
    },
    Keyed(Keyed),
    End(End),
}

impl Assertion<'_> {
    pub fn predicate(self) -> Option<u32> {
        match self {
            Self::Property { item, .. } if item.role <= Role::Incoming => Some(item.term),
            Self::Keyed([kind::OBJECT_CLASS | kind::SUBJECT_CLASS, predicate, _]) => {
                Some(predicate)
            }
            Self::End(end) => Some(end.edge.predicate()),
            _ => None,
        }
    }

    /// Whether the instance is the object, so that a node without statements could have it.
    pub fn is_incoming(self) -> bool {
        match self {
            Self::Class(_) => false,
            Self::Property { item, .. } => item.role == Role::Incoming,
            Self::Keyed([kind, ..]) => kind == kind::SUBJECT_CLASS,
            Self::End(end) => end.side == End::SUBJECT,
        }
    }
}

fn meaning<'a>(
    vocabulary: &'a Vocabulary,
    layout: Layout,
    keyed: &[Keyed],
    ends: &[End],
    feature: u32,
) -> Assertion<'a> {
    let within = |group| feature.checked_sub(layout.start(group));
    if let Some(at) = within(Group::End) {
        Assertion::End(ends[at as usize])
    } else if let Some(at) = within(Group::Signature) {
        Assertion::Keyed(keyed[at as usize])
    } else if let Some(entry) = within(Group::Property) {
        Assertion::Property {
            item: vocabulary.item(entry),
            repeated: ProfileEntry(entry).is_repeated(),
        }
    } else {
        Assertion::Class(vocabulary.class_items()[feature as usize].term)
    }
}

impl Cases {
    pub(super) fn find(store: &Store) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, CASES)? else { return Ok(None) };
        let (settings, layout, first_incoming) = segment.description()?;
        Ok(Some(Self {
            settings,
            layout,
            first_incoming,
            rows: StoredRows::load(&segment, ROWS)?,
            counts: segment.section(COUNTS)?,
            of_nodes: segment.section(OF_NODES)?,
            keyed: segment.section(KEYED)?,
            ends: segment.section(ENDS)?,
            scales: segment.section(SCALES)?,
        }))
    }

    pub(super) fn write(
        job: &Job<'_>,
        dataset: &Dataset,
        property_weights: &PropertyWeights,
        settings: u64,
    ) -> Result<()> {
        let (store, vocabulary) = (&job.store, dataset.vocabulary());
        let Gathered { layout, rows, keyed, ends } =
            gather::gather(job, dataset, property_weights)?;
        let (cases, of_nodes) =
            distinct_rows(store, job.limits.per_thread(), rows.view().len(), |node, row| {
                rows.view().row(node).clone_into(row);
                1
            })?;
        drop(rows);
        let weights = Array::build(
            store,
            if property_weights.is_empty() { 0 } else { layout.len() },
            |feature| {
                let predicate =
                    meaning(vocabulary, layout, &keyed, &ends, feature as u32).predicate();
                let weight = predicate
                    .map(|term| property_weights.weight(vocabulary.term(term), 1.0, Method::Auto));
                // A regression cannot follow inputs that are orders of magnitude apart.
                weight.unwrap_or(1.0).min(10.0) as f32
            },
        )?;
        let mut out = SegmentWriter::create(store, CASES)?;
        cases.keys.view().save(&mut out)?;
        out.section(&cases.counts)?;
        out.section(&of_nodes)?;
        out.section(&keyed)?;
        out.section(&ends)?;
        out.section(&weights)?;
        let first_incoming = layout.start(Group::Property) + 2 * vocabulary.incoming_item(0) as u32;
        out.finish(&(settings, layout, job.options.objects.then_some(first_incoming)))
    }

    pub fn len(&self) -> usize {
        self.counts.len()
    }

    /// Each case, with how many nodes it has.
    pub fn all(&self) -> impl Iterator<Item = (CaseId, u64)> {
        (0..).map(CaseId).zip(self.counts.iter().copied())
    }

    #[inline]
    pub(super) fn row(&self, case: CaseId) -> &[u32] {
        self.rows.view().row(case.index())
    }

    #[inline]
    pub(super) fn evidence(&self, case: CaseId) -> GroupedFeatures<'_> {
        self.layout.split(self.row(case))
    }

    /// A case's stated classes.
    #[inline]
    pub(super) fn classes(&self, case: CaseId) -> &[u32] {
        let row = self.row(case);
        &row[..row.iter().take_while(|&&feature| feature < self.layout.0[0]).count()]
    }

    /// Whether a case has nothing but incoming links, as a node that is never a subject.
    pub(super) fn is_object(&self, case: CaseId) -> bool {
        let (first, row) = (self.first_incoming, self.row(case));
        first.is_some_and(|first| {
            row.first().is_none_or(|&own| own >= first)
                && [Group::Signature, Group::Pattern]
                    .iter()
                    .all(|&own| self.evidence(case).of(own).is_empty())
        })
    }

    pub(super) fn meaning<'a>(&self, vocabulary: &'a Vocabulary, feature: u32) -> Assertion<'a> {
        meaning(vocabulary, self.layout, &self.keyed, &self.ends, feature)
    }
}
