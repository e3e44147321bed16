//! Compiles property shapes into *rules*: records of a fixed size, in which each IRI has become its
//! number in the dump that is being checked. They are in mapped files, with a row for each type
//! and a last one for the [dump-wide shape](crate::shapes::dump_wide).

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use crate::error::Result;
use crate::ingest::{Role, Vocabulary};
use crate::shapes::exact::ShapeInputs;
use crate::shapes::model::{Constraint, MAX_DATATYPES, MAX_LISTED_VALUES, PropertyShape};
use crate::shapes::range_search::MAX_RANGE_TYPES;
use crate::shapes::table::ShapeTable;
use crate::store::{Array, Rows, Store};

/// The number of a term or type that the dump does not have, and of an unused slot.
const ABSENT: u32 = u32::MAX;
const TYPES_PER_BATCH: usize = 16;

/// The kinds of [`Constraint`]. Each is a bit in a set of them.
pub(super) mod check {
    pub const NODE_KIND: u32 = 1;
    pub const DATATYPE: u32 = 1 << 1;
    pub const RANGE: u32 = 1 << 2;
    pub const IN: u32 = 1 << 3;
    pub const MIN_COUNT: u32 = 1 << 4;
    pub const MAX_COUNT: u32 = 1 << 5;
    pub const ALL: [u32; 6] = [NODE_KIND, DATATYPE, RANGE, IN, MIN_COUNT, MAX_COUNT];
}

/// The bits of [`Rule::flags`].
mod flag {
    pub const ALLOWS_BLANK: u32 = 1;
    pub const ALLOWS_IRI: u32 = 1 << 1;
    pub const ALLOWS_LITERAL: u32 = 1 << 2;
    pub const EXEMPTS_BLANK: u32 = 1 << 3;
    pub const EXEMPTS_LITERAL: u32 = 1 << 4;
    pub const EXEMPTS_UNTYPED: u32 = 1 << 5;
}

pub(super) fn check_of(constraint: &Constraint) -> u32 {
    match constraint {
        Constraint::NodeKind(_) => check::NODE_KIND,
        Constraint::Datatype(_) => check::DATATYPE,
        Constraint::Range(_) => check::RANGE,
        Constraint::In(_) => check::IN,
        Constraint::MinCount(_) => check::MIN_COUNT,
        Constraint::MaxCount(_) => check::MAX_COUNT,
    }
}

/// A number for a property that sorts as an instance's properties do: the outgoing ones first.
#[inline]
pub(super) fn path_key(predicate: u32, incoming: bool) -> u64 {
    u64::from(incoming) << 32 | u64::from(predicate)
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Rule {
    /// The [`path_key`] of the property.
    pub path: u64,
    /// Where the [`ShapeTable`] has the shape.
    pub shape_offset: u64,
    /// The set of the rule's [`check`]s.
    pub checks: u32,
    flags: u32,
    min_count: u64,
    max_count: u64,
    datatypes: [u32; MAX_DATATYPES],
    types: [u32; MAX_RANGE_TYPES],
    value_hashes: [u64; MAX_LISTED_VALUES],
}

/// Copies `values` to the first of `slots`.
fn fill<T>(slots: &mut [T], values: impl Iterator<Item = T>) {
    for (slot, value) in slots.iter_mut().zip(values) {
        *slot = value;
    }
}

impl Rule {
    fn compile(
        shape_offset: u64,
        shape: &PropertyShape,
        vocabulary: &Vocabulary,
        type_numbers: &HashMap<String, u32>,
    ) -> Self {
        let term = |iri: &String| vocabulary.find(iri).unwrap_or(ABSENT);
        let bit = |is_set: bool, flag: u32| if is_set { flag } else { 0 };
        let mut rule = Self {
            path: path_key(term(&shape.iri), shape.incoming),
            shape_offset,
            max_count: u64::MAX,
            datatypes: [ABSENT; MAX_DATATYPES],
            types: [ABSENT; MAX_RANGE_TYPES],
            ..Self::zeroed()
        };
        for supported in &shape.constraints {
            rule.checks |= check_of(&supported.constraint);
            match &supported.constraint {
                Constraint::NodeKind(kinds) => {
                    rule.flags |= bit(kinds.blank, flag::ALLOWS_BLANK)
                        | bit(kinds.iri, flag::ALLOWS_IRI)
                        | bit(kinds.literal, flag::ALLOWS_LITERAL);
                }
                Constraint::Datatype(datatypes) => {
                    fill(&mut rule.datatypes, datatypes.iter().map(term))
                }
                Constraint::Range(range) => {
                    let types = range.classes.iter().filter_map(|iri| type_numbers.get(iri));
                    fill(&mut rule.types, types.copied());
                    rule.flags |= bit(range.exempt.blank_nodes, flag::EXEMPTS_BLANK)
                        | bit(range.exempt.literals, flag::EXEMPTS_LITERAL)
                        | bit(range.exempt.untyped, flag::EXEMPTS_UNTYPED);
                }
                Constraint::In(values) => {
                    fill(
                        &mut rule.value_hashes,
                        values.iter().map(|value| value.text().key().hash()),
                    );
                }
                Constraint::MinCount(count) => rule.min_count = *count,
                Constraint::MaxCount(count) => rule.max_count = *count,
            }
        }
        rule
    }

    pub fn predicate(&self) -> u32 {
        self.path as u32
    }

    #[inline]
    fn has(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }

    /// `check` if the rule has that check and `passes` fails it, and otherwise 0.
    #[inline]
    fn failed(&self, check: u32, passes: impl FnOnce() -> bool) -> u32 {
        if self.checks & check == 0 || passes() { 0 } else { check }
    }

    pub fn is_required(&self) -> bool {
        self.min_count > 0
    }

    /// The checks that an instance with so many values fails.
    #[inline]
    pub fn failed_by_count(&self, count: u64) -> u32 {
        self.failed(check::MIN_COUNT, || count >= self.min_count)
            | self.failed(check::MAX_COUNT, || count <= self.max_count)
    }

    /// The checks that a value of this kind fails.
    #[inline]
    pub fn failed_by_kind(&self, role: Role) -> u32 {
        let has_node_kind = || match role {
            Role::Blank => self.has(flag::ALLOWS_BLANK),
            Role::Iri => self.has(flag::ALLOWS_IRI),
            _ => role.is_literal() && self.has(flag::ALLOWS_LITERAL),
        };
        let has_datatype = || matches!(role, Role::Literal(term) if self.datatypes.contains(&term));
        self.failed(check::NODE_KIND, has_node_kind) | self.failed(check::DATATYPE, has_datatype)
    }

    /// The check that a value of this kind fails, if it has these types.
    #[inline]
    pub fn failed_by_types(&self, role: Role, types: &[u32]) -> u32 {
        self.failed(check::RANGE, || {
            types.iter().any(|number| self.types.contains(number))
                || types.is_empty() && self.has(flag::EXEMPTS_UNTYPED)
                || role == Role::Blank && self.has(flag::EXEMPTS_BLANK)
                || role.is_literal() && self.has(flag::EXEMPTS_LITERAL)
        })
    }

    /// The check that the value with this hash fails.
    #[inline]
    pub fn failed_by_value(&self, hash: u64) -> u32 {
        self.failed(check::IN, || self.value_hashes.contains(&hash))
    }
}

/// A rule's *number* is its index in all rows end to end.
pub(super) struct Rules {
    /// For each type, its rules in the order of their paths.
    pub by_type: Rows<Rule>,
    /// The path of each rule, by its number. Searching these touches far less memory.
    pub paths: Array<u64>,
    /// For each type, the numbers of its rules that have a minimum count.
    pub required: Rows<u32>,
    /// For each term, the [`check`]s that any rule has with it as the predicate.
    pub checks_by_predicate: Array<u32>,
}

impl Rules {
    pub fn compile(store: &Store, inputs: ShapeInputs<'_>, shapes: &ShapeTable) -> Result<Self> {
        let type_count = inputs.typed.type_count();
        let vocabulary = inputs.typed.dataset.vocabulary();
        let type_numbers: HashMap<String, u32> =
            (0..type_count as u32).map(|number| (inputs.type_iri(number), number)).collect();
        let by_type = Rows::from_fn(store, shapes.len(), TYPES_PER_BATCH, |type_number, out| {
            let first = out.len();
            for (offset, shape) in shapes.with_offsets(type_number) {
                if !shape.constraints.is_empty() {
                    out.push(Rule::compile(offset, &shape, vocabulary, &type_numbers));
                }
            }
            out[first..].sort_by_key(|rule: &Rule| rule.path);
        })?;
        let rules = by_type.view().values();
        let paths = Array::build(store, rules.len(), |number| rules[number].path)?;
        let required = Rows::from_fn(store, shapes.len(), TYPES_PER_BATCH, |type_number, out| {
            let numbers = by_type.view().range(type_number);
            out.extend(
                numbers.filter(|&number| rules[number].is_required()).map(|number| number as u32),
            );
        })?;
        let mut checks_by_predicate = Array::filled(store, vocabulary.terms.len(), 0)?;
        for rule in rules.iter().filter(|rule| rule.predicate() != ABSENT) {
            checks_by_predicate[rule.predicate() as usize] |= rule.checks;
        }
        Ok(Self { by_type, paths, required, checks_by_predicate })
    }

    /// The number of a type's rule for the property with this [`path_key`].
    #[inline]
    pub fn find(&self, type_number: usize, path: u64) -> Option<u32> {
        let numbers = self.by_type.view().range(type_number);
        let index = self.paths[numbers.clone()].binary_search(&path).ok()?;
        Some((numbers.start + index) as u32)
    }

    #[inline]
    pub fn get(&self, number: u32) -> &Rule {
        &self.by_type.view().values()[number as usize]
    }
}
