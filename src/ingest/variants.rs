//! Profiles split further, by the values of some attributes.

use std::sync::Arc;

use super::Dataset;
use super::attributes::{Attributes, Value};
use super::profiles::Profiles;
use crate::error::Result;
use crate::job::Job;
use crate::store::{
    Counted, Rows, RowsRef, Segment, SegmentWriter, Store, StoredRows, distinct_rows,
};

/// It starts as the name of the profiles does, and so goes with them.
const VARIANTS: &str = "profiles-by-value";
/// The sections after those of any profiles.
const VALUES: usize = 4;
const HELD: usize = 5;

pub(crate) struct Variants {
    /// The same dump, with a profile for each variant.
    pub dataset: Dataset,
    /// In ascending order.
    pub values: Vec<Value>,
    held: StoredRows<u32>,
}

impl Variants {
    pub fn find(store: &Store, whole: &Dataset) -> Result<Option<Self>> {
        let Some(segment) = Segment::find(store, VARIANTS)? else { return Ok(None) };
        let profiles = Profiles::from_segment(store, &segment, whole.catalog.units)?;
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
        let (store, profiles) = (&job.store, &whole.profiles);
        let numbers: foldhash::HashMap<Value, u32> = values.iter().copied().zip(0..).collect();
        let mut is_telling = vec![false; whole.vocabulary().terms.len()];
        values.iter().for_each(|value| is_telling[value.term as usize] = true);
        let variant = |node: usize, row: &mut Vec<u32>| {
            row.clear();
            row.push(profiles.of_nodes()[node].0);
            let telling =
                attributes.of_node(node).iter().filter(|own| is_telling[own.term as usize]);
            row.extend(telling.filter_map(|value| numbers.get(value)));
            row[1..].sort_unstable();
            1
        };
        let (Counted { keys, counts }, of_nodes) =
            distinct_rows(store, job.limits.per_thread(), profiles.of_nodes().len(), variant)?;
        let column = |part: &(dyn Fn(&[u32], &mut Vec<u32>) + Sync)| {
            Rows::from_fn(store, counts.len(), 1024, |at, out| part(keys.view().row(at), out))
        };
        let mut writer = SegmentWriter::create(store, VARIANTS)?;
        column(&|key, out| out.extend(profiles.rows().row(key[0] as usize)))?
            .view()
            .save(&mut writer)?;
        writer.section(&counts)?;
        writer.section(&of_nodes)?;
        writer.section(values)?;
        column(&|key, out| out.extend(&key[1..]))?.view().save(&mut writer)?;
        writer.finish(&profiles.instances)
    }

    /// For each variant, the places of its values in the list, ascending.
    pub fn held(&self) -> RowsRef<'_, u32> {
        self.held.view()
    }
}
