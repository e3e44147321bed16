//! Profiles split further: by the values of some attributes, or by classes that only some of a
//! profile's instances turn out to have.

use std::sync::Arc;

use crate::error::Result;
use crate::ingest::Dataset;
use crate::ingest::model::vocabulary::ProfileEntry;
use crate::ingest::tables::attributes::{Attributes, Value};
use crate::ingest::tables::profiles::Profiles;
use crate::job::Job;
use crate::store::{
    Array, Counted, Rows, RowsRef, Segment, SegmentWriter, Store, StoredRows, distinct_rows,
};

/// They start as the name of the profiles does, and so go with them.
const BY_VALUE: &str = "profiles-by-value";
const BY_CLASS: &str = "profiles-by-class";
/// The sections after those of any profiles.
const VALUES: usize = 4;
const HELD: usize = 5;

pub(crate) struct SplitProfiles {
    /// The same dump, with a profile for each variant.
    pub dataset: Dataset,
    /// In ascending order.
    pub values: Vec<Value>,
    held: StoredRows<u32>,
}

impl SplitProfiles {
    /// Those that [`Self::write`] has left.
    pub fn find(store: &Store, whole: &Dataset) -> Result<Option<Self>> {
        Self::find_named(store, whole, BY_VALUE)
    }

    /// Those that [`Self::write_with_classes`] has left.
    pub fn find_with_classes(store: &Store, whole: &Dataset) -> Result<Option<Self>> {
        Self::find_named(store, whole, BY_CLASS)
    }

    fn find_named(store: &Store, whole: &Dataset, name: &str) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, name)? else { return Ok(None) };
        let profiles = Profiles::from_segment(store, &segment, whole.catalog.shards)?;
        Ok(Some(Self {
            dataset: Dataset { catalog: Arc::clone(&whole.catalog), profiles },
            values: segment.section(VALUES)?.to_vec(),
            held: StoredRows::load(&segment, HELD)?,
        }))
    }

    /// Splits the profiles by which of `values` their instances hold.
    pub fn write(
        job: &Job<'_>,
        whole: &Dataset,
        attributes: &Attributes,
        values: &[Value],
    ) -> Result<()> {
        let numbers: foldhash::HashMap<Value, u32> = values.iter().copied().zip(0..).collect();
        let mut is_telling = vec![false; whole.vocabulary().terms.len()];
        values.iter().for_each(|value| is_telling[value.term as usize] = true);
        let split = Split::new(job, whole, |node, marks| {
            let telling =
                attributes.of_node(node).iter().filter(|value| is_telling[value.term as usize]);
            marks.extend(telling.filter_map(|value| numbers.get(value)));
        })?;
        let entries = split.rows(|entries, _, out| out.extend(entries))?;
        let held = split.rows(|_, marks, out| out.extend(marks))?;
        split.save(BY_VALUE, &entries, values, &held)
    }

    /// Adds stated classes to the profiles. `add_classes` appends the numbers of a node's.
    pub(in crate::ingest) fn write_with_classes(
        job: &Job<'_>,
        whole: &Dataset,
        add_classes: impl Fn(u64, &mut Vec<u32>) + Sync,
    ) -> Result<()> {
        let vocabulary = whole.vocabulary();
        let first_item = (vocabulary.items.len() - vocabulary.class_items().len()) as u32;
        let split = Split::new(job, whole, |node, marks| add_classes(node as u64, marks))?;
        let entries = split.rows(|entries, classes, out| {
            let mut all = entries.to_vec();
            all.extend(classes.iter().map(|class| ProfileEntry::new(first_item + class, false).0));
            all.sort_unstable();
            all.dedup();
            out.extend(all);
        })?;
        split.save(BY_CLASS, &entries, &[], &split.rows(|_, _, _| {})?)
    }

    /// For each variant, the places of its values in the list, ascending.
    pub fn held(&self) -> RowsRef<'_, u32> {
        self.held.view()
    }
}

/// The distinct combinations of a profile and some *marks*, which are numbers that a node has.
struct Split<'a> {
    store: &'a Store,
    profiles: &'a Profiles,
    /// Each key is a profile and then its marks, in ascending order.
    variants: Counted,
    of_nodes: Array<u32>,
}

impl<'a> Split<'a> {
    fn new(
        job: &'a Job<'_>,
        whole: &'a Dataset,
        add_marks: impl Fn(usize, &mut Vec<u32>) + Sync,
    ) -> Result<Self> {
        let profiles = &whole.profiles;
        let key_of = |node: usize, key: &mut Vec<u32>| {
            key.clear();
            key.push(profiles.of_nodes()[node].0);
            add_marks(node, key);
            key[1..].sort_unstable();
            1
        };
        let (variants, of_nodes) =
            distinct_rows(&job.store, job.limits.per_thread(), profiles.of_nodes().len(), key_of)?;
        Ok(Self { store: &job.store, profiles, variants, of_nodes })
    }

    /// A row for each variant, made from its profile's entries and its marks.
    fn rows(&self, fill: impl Fn(&[u32], &[u32], &mut Vec<u32>) + Sync) -> Result<Rows<u32>> {
        Rows::from_fn(self.store, self.variants.counts.len(), 1024, |variant, out| {
            let key = self.variants.keys.view().row(variant);
            fill(self.profiles.rows().row(key[0] as usize), &key[1..], out);
        })
    }

    fn save(
        &self,
        name: &str,
        entries: &Rows<u32>,
        values: &[Value],
        held: &Rows<u32>,
    ) -> Result<()> {
        let mut writer = SegmentWriter::create(self.store, name)?;
        entries.view().save(&mut writer)?;
        writer.section(&self.variants.counts)?;
        writer.section(&self.of_nodes)?;
        writer.section(values)?;
        held.view().save(&mut writer)?;
        writer.finish(&self.profiles.instances)
    }
}
