//! Judges the [candidates](super::screening) value by value, and keeps the violations in mapped
//! files, where they can be read by instance or by constraint.

use bytemuck::{Pod, Zeroable};

use super::rules::{Rule, Rules, check, check_of};
use super::screening::{Candidate, screen};
use crate::error::Result;
use crate::ingest::{InstanceName, LoggedObject, ObjectText, Role, StatementLog, may_be_valid};
use crate::job::Job;
use crate::runtime::parallel;
use crate::shapes::exact::ShapeInputs;
use crate::shapes::model::{Constraint, PropertyShape};
use crate::shapes::table::ShapeTable;
use crate::store::{Array, BitSet, Rows};

const CANDIDATES_PER_BATCH: usize = 1024;
const COUNT_CHECKS: u32 = check::MIN_COUNT | check::MAX_COUNT;

/// One violation: an instance breaks one constraint with one value, or with its number of values.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Breach {
    pub node: u64,
    rule: u32,
    /// The bit of the constraint's kind.
    check: u32,
    /// The number of values, or the offset of the value in the statement log.
    detail: u64,
}

/// What an instance has that a constraint does not allow.
#[derive(Clone, Copy)]
pub(crate) enum Offence<'a> {
    Count(u64),
    Value(ObjectText<'a>),
    /// The start of a long literal.
    CutLiteral(ObjectText<'a>),
    BlankNode(InstanceName<'a>),
    UnlabelledBlankNode,
    TripleTerm,
}

/// A [`Breach`] with what its numbers stand for.
pub(crate) struct DescribedBreach<'a> {
    /// The number after the last type stands for the dump-wide shape.
    pub type_number: usize,
    pub property: PropertyShape,
    pub constraint: Constraint,
    pub offence: Offence<'a>,
}

pub(crate) struct Violations<'a> {
    pub inputs: ShapeInputs<'a>,
    pub shapes: &'a ShapeTable,
    rules: Rules,
    log: StatementLog<'a>,
    /// All violations, by node and then by rule.
    by_node: Array<Breach>,
    /// The nodes that have a violation. This spares the others a search in `by_node`.
    offenders: BitSet,
    /// For each rule, its violations by node.
    by_rule: Rows<Breach>,
}

/// Appends a breach for each bit in `failed`.
fn push_breaches(out: &mut Vec<Breach>, candidate: Candidate, mut failed: u32, detail: u64) {
    while failed != 0 {
        let check = 1 << failed.trailing_zeros();
        out.push(Breach { node: candidate.node, rule: candidate.rule, check, detail });
        failed ^= check;
    }
}

/// The checks of `rule` that one value fails.
fn failed_checks(inputs: ShapeInputs<'_>, rule: &Rule, value: LoggedObject<'_>) -> u32 {
    let vocabulary = inputs.typed.dataset.vocabulary();
    let role = match value.role {
        Role::Unverified(datatype) if may_be_valid(value.text, vocabulary.term(datatype)) => {
            Role::Literal(datatype)
        }
        role => role,
    };
    let is_node = matches!(role, Role::Iri | Role::Blank);
    let target = is_node.then(|| inputs.statistics.nodes.find(value.hash)).flatten();
    let types = target.map_or(&[][..], |node| inputs.typed.types_of_node(node as usize));
    rule.failed_by_kind(role) | rule.failed_by_types(role, types) | rule.failed_by_value(value.hash)
}

impl<'a> Violations<'a> {
    /// The job must have kept the statement log.
    pub fn find(job: &Job<'_>, inputs: ShapeInputs<'a>, shapes: &'a ShapeTable) -> Result<Self> {
        job.stage("validate", None);
        let store = &job.store;
        let rules = Rules::compile(store, inputs, shapes)?;
        let candidates = screen(job, inputs.typed, &rules)?;
        let query_of = |candidate: &Candidate| {
            let subject = inputs.statistics.nodes.key(candidate.node).hash();
            [subject, rules.get(candidate.rule).predicate().into()]
        };
        let doubtful = candidates.iter().filter(|candidate| candidate.has_doubtful_values == 1);
        let mut queries = Array::collect(store, doubtful.map(query_of))?;
        parallel::sort(&mut queries, Ord::cmp)?;
        queries.dedup();
        let log = StatementLog::look_up(store, inputs.typed.dataset, &queries)?;

        let judge = |index: usize, out: &mut Vec<Breach>| {
            let candidate = candidates[index];
            let rule = rules.get(candidate.rule);
            push_breaches(
                out,
                candidate,
                rule.failed_by_count(candidate.value_count),
                candidate.value_count,
            );
            if candidate.has_doubtful_values == 1
                && let Ok(query) = queries.binary_search(&query_of(&candidate))
            {
                for offset in log.offsets(query) {
                    let (value, _) = log.object(offset);
                    push_breaches(out, candidate, failed_checks(inputs, rule, value), offset);
                }
            }
        };
        let by_node =
            Rows::from_fn(store, candidates.len(), CANDIDATES_PER_BATCH, judge)?.into_values();
        let by_rule = Rows::group(store, rules.paths.len(), by_node.len(), |index| {
            [(by_node[index].rule as usize, by_node[index])]
        })?;
        let node_count = inputs.typed.type_sets.of_nodes.len();
        let offenders =
            BitSet::collect(store, node_count, by_node.iter().map(|breach| breach.node))?;
        Ok(Self { inputs, shapes, rules, log, by_node, offenders, by_rule })
    }

    pub fn len(&self) -> usize {
        self.by_node.len()
    }

    /// How many instances have a violation.
    pub fn instance_count(&self) -> usize {
        self.offenders.count()
    }

    pub fn of_node(&self, node: u64) -> impl Iterator<Item = DescribedBreach<'_>> {
        let all = if self.offenders.contains(node) { &self.by_node[..] } else { &[] };
        let start = all.partition_point(|breach| breach.node < node);
        let breaches = all[start..].iter().take_while(move |breach| breach.node == node);
        breaches.filter_map(|&breach| self.describe(breach))
    }

    /// For each constraint, the first `count` instances that break it.
    pub fn first_nodes(&self, count: usize) -> impl Iterator<Item = u64> {
        self.by_rule.view().iter().filter(|breaches| !breaches.is_empty()).flat_map(
            move |breaches| {
                check::ALL.into_iter().flat_map(move |check| {
                    let by_instance = breaches.chunk_by(|left, right| left.node == right.node);
                    let offenders = by_instance
                        .filter(move |all| all.iter().any(|breach| breach.check == check));
                    offenders.take(count).map(|of_instance| of_instance[0].node)
                })
            },
        )
    }

    /// The property shapes of a type that have constraints, each with all its violations.
    pub fn of_type(&self, type_number: usize) -> impl Iterator<Item = (PropertyShape, &[Breach])> {
        self.rules.by_type.view().range(type_number).filter_map(|rule| {
            let shape = self.shapes.at(self.rules.get(rule as u32).shape_offset)?;
            Some((shape, self.by_rule.view().row(rule)))
        })
    }

    fn describe(&self, breach: Breach) -> Option<DescribedBreach<'_>> {
        let mut property = self.shapes.at(self.rules.get(breach.rule).shape_offset)?;
        let mut constraints = property.constraints.drain(..).map(|supported| supported.constraint);
        let constraint = constraints.find(|constraint| breach.breaks(constraint))?;
        drop(constraints);
        let type_number = self.rules.by_type.view().row_at(breach.rule as usize);
        Some(DescribedBreach { type_number, property, constraint, offence: self.offence(breach) })
    }

    pub fn offence(&self, breach: Breach) -> Offence<'_> {
        if breach.check & COUNT_CHECKS != 0 {
            return Offence::Count(breach.detail);
        }
        let dataset = self.inputs.typed.dataset;
        let (LoggedObject { role, text, language, is_cut, .. }, document) =
            self.log.object(breach.detail);
        match role {
            Role::Literal(datatype) | Role::Unverified(datatype) => {
                let datatype = dataset.vocabulary().term(datatype);
                let literal = ObjectText::Literal { text, language, datatype };
                if is_cut { Offence::CutLiteral(literal) } else { Offence::Value(literal) }
            }
            Role::Iri => Offence::Value(ObjectText::Iri(text)),
            Role::Blank if text.is_empty() => Offence::UnlabelledBlankNode,
            Role::Blank => {
                let document = (dataset.catalog.summary.documents > 1).then_some(document);
                Offence::BlankNode(InstanceName::Blank(text, document))
            }
            _ => Offence::TripleTerm,
        }
    }
}

impl Breach {
    pub fn breaks(&self, constraint: &Constraint) -> bool {
        self.check == check_of(constraint)
    }
}
