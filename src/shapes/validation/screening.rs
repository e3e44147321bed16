//! Checks every instance against the rules of its types, by the numbers in the joined graph.
//!
//! That settles the counts of values. For the other checks it finds the *candidates*: the properties
//! that may have an offending value. It errs towards too many, as it does not see the values' text.

use bytemuck::{Pod, Zeroable};

use super::rules::{Rule, Rules, check, path_key};
use crate::describe::TypedDataset;
use crate::error::Result;
use crate::ingest::{HeldProperties, HeldProperty, Role};
use crate::job::Job;
use crate::runtime::parallel;
use crate::store::{Array, Buffer};

/// A property of an instance that breaks a rule, or may do so.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Candidate {
    pub node: u64,
    pub rule: u32,
    /// 1 if the values must be fetched and judged, and 0 if only their number is wrong.
    pub has_doubtful_values: u32,
    pub value_count: u64,
}

/// All candidates, by node and then by rule.
pub(super) fn screen(
    job: &Job<'_>,
    typed: &TypedDataset<'_>,
    rules: &Rules,
) -> Result<Array<Candidate>> {
    let held = HeldProperties::open(&job.store, typed.dataset)?;
    let new_buffer = || Buffer::new(&job.store, job.limits.per_thread() / 4);
    let buffers = parallel::fold(held.shards(), new_buffer, |candidates, shard| {
        held.visit_shard(shard, &typed.type_sets.of_nodes, |node, properties| {
            for &type_number in typed.types_of_node(node) {
                Instance { typed, node: node as u64, properties }.screen(
                    rules,
                    type_number as usize,
                    candidates,
                )?;
            }
            Ok(())
        })
    })?;
    let mut candidates = Array::new(&job.store)?;
    for mut buffer in buffers {
        candidates.extend_from_slice(buffer.all()?)?;
    }
    parallel::sort(&mut candidates, Ord::cmp)?;
    Ok(candidates)
}

struct Instance<'a> {
    typed: &'a TypedDataset<'a>,
    node: u64,
    properties: &'a [HeldProperty<'a>],
}

impl Instance<'_> {
    fn screen(&self, rules: &Rules, type_number: usize, out: &mut Buffer<Candidate>) -> Result<()> {
        let node = self.node;
        let path_of = |property: &HeldProperty<'_>| path_key(property.predicate, property.incoming);
        let numbers = rules.by_type.view().range(type_number);
        if numbers.is_empty() {
            return Ok(());
        }
        let paths = &rules.paths[numbers.clone()];
        // An incoming property can only be required, and so is broken only by its absence.
        for property in self.properties.iter().take_while(|property| !property.incoming) {
            let Ok(index) = paths.binary_search(&path_of(property)) else { continue };
            let number = (numbers.start + index) as u32;
            let rule = rules.get(number);
            let value_count = property.value_count;
            let is_doubtful = self.has_doubtful_values(rule, *property);
            if is_doubtful || rule.failed_by_count(value_count) != 0 {
                let has_doubtful_values = is_doubtful.into();
                out.push(Candidate { node, rule: number, has_doubtful_values, value_count })?;
            }
        }
        for &rule in rules.required.view().row(type_number) {
            if self.properties.binary_search_by_key(&rules.paths[rule as usize], path_of).is_err() {
                out.push(Candidate { node, rule, has_doubtful_values: 0, value_count: 0 })?;
            }
        }
        Ok(())
    }

    fn has_doubtful_values(&self, rule: &Rule, property: HeldProperty<'_>) -> bool {
        let mut failed = 0;
        // A link does not say whether it leads to a blank node, so any doubt counts it as an IRI.
        let mut link_role = Role::Blank;
        for role in property.roles(self.typed.dataset.vocabulary()) {
            failed |= rule.failed_by_kind(role);
            match role {
                Role::Iri => link_role = Role::Iri,
                Role::Blank => {}
                _ => failed |= rule.failed_by_types(role, &[]),
            }
        }
        if rule.checks & check::RANGE != 0 {
            for link in property.links {
                failed |=
                    rule.failed_by_types(link_role, self.typed.types_of_node(link.end() as usize));
            }
        }
        for value in property.attributes {
            failed |= rule.failed_by_value(value.hash());
        }
        // Every listed value is an attribute, so a value that is none cannot be in the list.
        let has_other_values = (property.attributes.len() as u64) < property.value_count;
        failed != 0 || has_other_values && rule.checks & check::IN != 0
    }
}
