//! Derives the constraints that every instance of a type meets, which is a tolerance of 0.
//!
//! They follow from the totals of [`ShapeStatistics`], with no further look at the instances.

use super::model::{
    Constraint, Exemptions, ListedValue, MAX_DATATYPES, MAX_LISTED_VALUES, NodeKinds, Range,
};
use crate::describe::{DisplayNames, PropertyStatistics, ShapeStatistics, TypedDataset};
use crate::ingest::{ObjectText, Role, Value, Vocabulary};
use crate::rdf;

/// Values are listed only if each is used by this many instances on average.
const MIN_USES_PER_VALUE: u64 = 5;

/// What shapes are derived from.
#[derive(Clone, Copy)]
pub(crate) struct ShapeInputs<'a> {
    pub typed: &'a TypedDataset<'a>,
    pub statistics: &'a ShapeStatistics<'a>,
    pub display_names: &'a DisplayNames<'a>,
}

impl ShapeInputs<'_> {
    pub fn type_size(&self, type_number: usize) -> u64 {
        self.typed.types.list[type_number].instances
    }

    pub fn type_iri(&self, type_number: u32) -> String {
        self.typed.types.iri(type_number as usize, self.typed.dataset.vocabulary())
    }

    /// A value for a list, or `None` if it cannot be written exactly as the dump has it.
    pub(super) fn listed_value(&self, value: Value, holders: u64) -> Option<ListedValue> {
        let text = self.statistics.values.texts.get(value);
        // A value is the hash of its whole text, so this fails if only a part of the text was kept.
        let is_whole = text.key().hash() == value.hash();
        let is_writable = match text {
            ObjectText::Iri(iri) => rdf::is_valid(iri),
            ObjectText::Literal { text, language, datatype } => {
                rdf::is_valid(datatype)
                    && !text.contains(['\0', '\u{fffd}', '\u{fffe}', '\u{ffff}'])
                    && (language.is_empty()
                        || oxrdf::Literal::new_language_tagged_literal("", language).is_ok())
            }
        };
        (is_whole && is_writable).then(|| ListedValue::new(text, holders))
    }
}

/// Whether a shape may constrain the values of a property, and their number.
///
/// The values of incoming properties are not counted. `rdf:type` is a property if the dump has
/// another type predicate, and then the `.nt` output gives it further values.
pub(super) fn has_known_values(property: &PropertyStatistics<'_>) -> bool {
    !property.incoming && property.iri != rdf::TYPE
}

pub(super) fn constraints(
    inputs: ShapeInputs<'_>,
    type_number: usize,
    property: &PropertyStatistics<'_>,
) -> Vec<Constraint> {
    let mut constraints = Vec::new();
    let mut cardinality = None;
    if has_known_values(property) {
        let roles: Vec<Role> = property.value_kinds().map(|(role, _)| role).collect();
        constraints = kind_constraints(inputs.typed.dataset.vocabulary(), &roles);
        constraints.extend(range(inputs, type_number, property.term, &roles));
        constraints.extend(value_list(inputs, type_number, property.term, &roles));
        cardinality = Some(inputs.statistics.cardinalities.of(type_number, property));
    }
    // An invalid IRI is written in a repaired form, which no instance has as a property.
    if property.instances == inputs.type_size(type_number) && rdf::is_valid(property.iri) {
        constraints.push(Constraint::MinCount(cardinality.map_or(1, |counts| counts.min)));
    }
    constraints.extend(cardinality.map(|counts| Constraint::MaxCount(counts.max)));
    constraints
}

/// The tightest datatypes or node kind that allow values of all these kinds.
pub(super) fn kind_constraints(vocabulary: &Vocabulary, roles: &[Role]) -> Vec<Constraint> {
    let kinds = NodeKinds {
        blank: roles.contains(&Role::Blank),
        iri: roles.contains(&Role::Iri),
        literal: roles.iter().any(|role| role.is_literal()),
    };
    let datatype = |role: &Role| match *role {
        Role::Literal(datatype) if rdf::is_valid(vocabulary.term(datatype)) => {
            Some(vocabulary.term(datatype).to_owned())
        }
        _ => None,
    };
    match roles.iter().map(datatype).collect::<Option<Vec<_>>>() {
        Some(datatypes) if datatypes.len() == 1 => vec![Constraint::Datatype(datatypes)],
        Some(datatypes) if (2..=MAX_DATATYPES).contains(&datatypes.len()) => {
            vec![Constraint::NodeKind(kinds), Constraint::Datatype(datatypes)]
        }
        // SHACL has a name for any one or two kinds, and none for triple terms.
        _ if roles.contains(&Role::Triple) || kinds.blank && kinds.iri && kinds.literal => {
            Vec::new()
        }
        _ => vec![Constraint::NodeKind(kinds)],
    }
}

/// A range, if a few types cover all the nodes that the property links to.
fn range(
    inputs: ShapeInputs<'_>,
    type_number: usize,
    predicate: u32,
    roles: &[Role],
) -> Option<Constraint> {
    let types = inputs.statistics.link_targets.range(type_number, predicate);
    let exempt = exemptions(inputs, roles);
    let has_only_exempt_nodes = exempt.blank_nodes && !roles.contains(&Role::Iri);
    if types.is_empty() || roles.contains(&Role::Triple) || has_only_exempt_nodes {
        return None;
    }
    let classes = types.into_iter().map(|target| inputs.type_iri(target)).collect();
    Some(Constraint::Range(Range { classes, exempt }))
}

/// What a range must exempt, for a property whose values may be of these kinds.
pub(super) fn exemptions(inputs: ShapeInputs<'_>, roles: &[Role]) -> Exemptions {
    Exemptions {
        // The `.nt` output is another document than the dump, so it cannot type the blank nodes.
        blank_nodes: roles.contains(&Role::Blank) && !inputs.typed.types.are_stated,
        literals: roles.iter().any(|role| role.is_literal()),
        untyped: false,
    }
}

/// The values themselves, if they are few.
fn value_list(
    inputs: ShapeInputs<'_>,
    type_number: usize,
    predicate: u32,
    roles: &[Role],
) -> Option<Constraint> {
    let statistics = inputs.statistics.values;
    if !statistics.is_complete(predicate) {
        return None;
    }
    let values = statistics.of_property(type_number, predicate);
    let value_count = values.clone().count();
    let uses: u64 = values.clone().map(|(_, holders)| holders).sum();
    if !roles.iter().all(|role| matches!(role, Role::Iri | Role::Literal(_)))
        || !(1..=MAX_LISTED_VALUES).contains(&value_count)
        || uses < MIN_USES_PER_VALUE * value_count as u64
    {
        return None;
    }
    let listed = values.map(|(value, holders)| inputs.listed_value(value, holders));
    listed.collect::<Option<_>>().map(Constraint::In)
}
