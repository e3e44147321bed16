//! Checks every instance against the rules of its types and the dump-wide ones, by the numbers in
//! the joined graph.
//!
//! That settles the counts of values. For the other checks it finds the *candidates*: the properties
//! that may have an offending value. It errs towards too many, as it does not see the values' text.

use bytemuck::{Pod, Zeroable};

use super::passed_cases::{Case, PassedCases};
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
    let budget = job.limits.per_thread() / 4;
    let new_screener = || Screener {
        typed,
        rules,
        passed: PassedCases::new(budget),
        candidates: Buffer::new(&job.store, budget),
    };
    let screeners = parallel::fold(held.shards(), new_screener, |screener, shard| {
        held.visit_shard(shard, &typed.type_sets.of_nodes, |node, properties| {
            screener.screen_instance(node, properties)
        })
    })?;
    let mut candidates = Array::new(&job.store)?;
    for mut screener in screeners {
        candidates.extend_from_slice(screener.candidates.all()?)?;
    }
    parallel::sort(&mut candidates, Ord::cmp)?;
    Ok(candidates)
}

fn path_of(property: &HeldProperty<'_>) -> u64 {
    path_key(property.predicate, property.incoming)
}

/// One thread's state.
struct Screener<'a> {
    typed: &'a TypedDataset<'a>,
    rules: &'a Rules,
    passed: PassedCases,
    candidates: Buffer<Candidate>,
}

impl Screener<'_> {
    fn screen_instance(&mut self, node: usize, properties: &[HeldProperty<'_>]) -> Result<()> {
        let type_set = self.typed.type_sets.of_nodes[node];
        let mut met_requirements = 0;
        for property in properties {
            let checks = self.rules.checks_by_predicate[property.predicate as usize];
            if checks == 0 {
                continue;
            }
            let case = self.case_of(type_set, property, checks);
            met_requirements += match case.and_then(|case| self.passed.get(case)) {
                Some(required_rules) => required_rules,
                None => self.screen_property(node, property, case)?,
            } as usize;
        }
        let required = self.rules.required.view();
        let types = self.typed.type_sets.types(type_set).iter();
        let requirements = types.map(|&number| required.row(number as usize));
        if met_requirements == requirements.clone().map(<[u32]>::len).sum::<usize>() {
            return Ok(());
        }
        for &rule in requirements.flatten() {
            if properties.binary_search_by_key(&self.rules.paths[rule as usize], path_of).is_err() {
                let node = node as u64;
                self.candidates.push(Candidate {
                    node,
                    rule,
                    has_doubtful_values: 0,
                    value_count: 0,
                })?;
            }
        }
        Ok(())
    }

    /// What rules with these `checks` can see of a property, if it has only one value.
    #[inline]
    fn case_of(&self, type_set: u32, property: &HeldProperty<'_>, checks: u32) -> Option<Case> {
        if property.value_count != 1 {
            return None;
        }
        let value = match (property.attributes, property.links) {
            // The hash of an IRI also settles which types it has.
            ([value], _) if checks & check::IN != 0 => value.hash(),
            (_, [link]) if checks & check::RANGE != 0 => {
                let target_set = self.typed.type_sets.of_nodes.get(link.end() as usize);
                target_set.map_or(u64::MAX, |&set| set.into())
            }
            _ => 0,
        };
        Some(Case::new(type_set, property.entries[0], value))
    }

    /// Checks a property against each rule for it, and returns how many of those require it.
    #[inline(never)]
    fn screen_property(
        &mut self,
        node: usize,
        property: &HeldProperty<'_>,
        case: Option<Case>,
    ) -> Result<u32> {
        let Self { typed, rules, .. } = *self;
        let earlier_candidates = self.candidates.len();
        let mut required_rules = 0;
        let dump_wide = typed.type_count() as u32;
        for &type_number in typed.types_of_node(node).iter().chain([&dump_wide]) {
            let Some(number) = rules.find(type_number as usize, path_of(property)) else {
                continue;
            };
            let rule = rules.get(number);
            required_rules += u32::from(rule.is_required());
            // An incoming property can only be required, and so is broken only by its absence.
            if property.incoming {
                continue;
            }
            let value_count = property.value_count;
            let is_doubtful = self.has_doubtful_values(rule, *property);
            if is_doubtful || rule.failed_by_count(value_count) != 0 {
                let has_doubtful_values = is_doubtful.into();
                let node = node as u64;
                self.candidates.push(Candidate {
                    node,
                    rule: number,
                    has_doubtful_values,
                    value_count,
                })?;
            }
        }
        if let Some(case) = case
            && self.candidates.len() == earlier_candidates
        {
            self.passed.insert(case, required_rules);
        }
        Ok(required_rules)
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
