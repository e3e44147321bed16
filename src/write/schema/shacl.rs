//! Writes a SHACL node shape for each type, in Turtle, with a property shape for each property.
//!
//! A shape demands only what every instance of the type has, so the dump always conforms to it. How
//! usual a property is goes into the annotations `statix:support` and `statix:coverage`.
//!
//! The functions for single constraints return Turtle that ends in ` ; `, ready to be concatenated.

use xxhash_rust::xxh3::xxh3_64;

use super::targeting::Targeting;
use crate::describe::{PropertyStatistics, ShapeStatistics};
use crate::error::Result;
use crate::ingest::{ObjectText, Role, Value, Vocabulary};
use crate::rdf;
use crate::write::files::Piece;
use crate::write::findings::Findings;
use crate::write::terms::{self, Style};

/// More datatypes than this are not worth listing as alternatives.
const MAX_DATATYPES: usize = 4;
/// `sh:in` lists at most this many values.
const MAX_LISTED_VALUES: usize = 8;
/// `sh:in` is written only if each value is used by this many instances on average.
const MIN_USES_PER_VALUE: u64 = 5;

pub(super) struct ShapeWriter<'a> {
    findings: &'a Findings<'a>,
    statistics: &'a ShapeStatistics<'a>,
    targeting: Targeting,
}

impl<'a> ShapeWriter<'a> {
    pub fn new(findings: &'a Findings<'a>, statistics: &'a ShapeStatistics<'a>) -> Self {
        Self { findings, statistics, targeting: Targeting::new(findings) }
    }

    pub fn write_node_shape(&self, type_number: usize, out: &mut Piece<'_, '_, '_>) -> Result<()> {
        let named_type = &self.findings.named_types[type_number];
        let is_stated_class = self.findings.types.are_stated;
        let class = terms::iri(&named_type.iri, Style::Rdf);
        // A shape's IRI is always under `urn:statix:`, and never in a namespace of the dump.
        let base_iri = if is_stated_class {
            format!("urn:statix:class:{:016x}", xxh3_64(named_type.iri.as_bytes()))
        } else {
            named_type.iri.clone()
        };
        writeln!(out, "\n<{base_iri}:shape> a sh:NodeShape ;")?;
        if self.targeting.has_target_class {
            writeln!(out, "  sh:targetClass {class} ;")?;
        }
        if is_stated_class {
            writeln!(out, "  rdfs:label {} ;", terms::literal(&named_type.name))?;
        }
        let properties = self.findings.type_counts.properties(type_number);
        let Some(path) = self.targeting.path_to_instances() else {
            for property in properties {
                let body = self.property_shape(type_number, &property);
                writeln!(out, "  sh:property [ {body} ] ;")?;
            }
            return writeln!(out, "  statix:support {} .", named_type.instances);
        };
        // A second shape reaches the instances by a path from the class. The two shapes share the
        // property shapes, which therefore need labels.
        let property_count = properties.clone().count();
        let refer_to_properties = |out: &mut Piece<'_, '_, '_>| -> Result<()> {
            for index in 0..property_count {
                writeln!(out, "  sh:property _:property{type_number}-{index} ;")?;
            }
            Ok(())
        };
        refer_to_properties(out)?;
        writeln!(out, "  statix:support {} .", named_type.instances)?;
        writeln!(out, "<{base_iri}:instances> a sh:PropertyShape ;\n  sh:targetNode {class} ;")?;
        refer_to_properties(out)?;
        writeln!(out, "  sh:path {path} .")?;
        for (index, property) in properties.enumerate() {
            let body = self.property_shape(type_number, &property);
            writeln!(out, "_:property{type_number}-{index} {body} .")?;
        }
        Ok(())
    }

    /// The predicates and objects of a property shape, without its subject.
    fn property_shape(&self, type_number: usize, property: &PropertyStatistics<'_>) -> String {
        let Findings { dataset, named_types, display_names, .. } = self.findings;
        let type_size = named_types[type_number].instances;
        let iri = terms::iri(property.iri, Style::Rdf);
        let path = if property.incoming { format!("[ sh:inversePath {iri} ]") } else { iri };
        let mut text = format!("sh:path {path} ; ");
        // The values of incoming properties are not counted. `rdf:type` is a property if the dump
        // has another type predicate, and then the `.nt` output gives it further values.
        let values_are_known = !property.incoming && property.iri != rdf::TYPE;
        let cardinality =
            values_are_known.then(|| self.statistics.cardinalities.of(type_number, property));
        if values_are_known {
            text += &kind_constraint(dataset.vocabulary(), property).unwrap_or_default();
            text += &self.range_constraint(type_number, property).unwrap_or_default();
            text += &self.value_list_constraint(type_number, property).unwrap_or_default();
        }
        // An invalid IRI is written in a repaired form, which no instance has as a property.
        if property.instances == type_size && rdf::is_valid(property.iri) {
            let min_count = cardinality.map_or(1, |cardinality| cardinality.min);
            text += &format!("sh:minCount {min_count} ; ");
        }
        if let Some(cardinality) = cardinality {
            text += &format!("sh:maxCount {} ; ", cardinality.max);
        }
        let support = property.instances;
        let coverage = support as f64 / type_size as f64;
        let name = terms::literal(&display_names.property(property.term, property.incoming));
        text + &format!("statix:support {support} ; statix:coverage {coverage:.4} ; sh:name {name}")
    }

    /// `sh:class`, if a few types cover all the nodes that the property links to.
    fn range_constraint(
        &self,
        type_number: usize,
        property: &PropertyStatistics<'_>,
    ) -> Option<String> {
        let Findings { named_types, types, .. } = self.findings;
        let has_kind = |wanted: Role| property.value_kinds().any(|(role, _)| role == wanted);
        let range = self.statistics.link_targets.range(type_number, property.term);
        // The `.nt` output is another document than the dump, so it cannot type the blank nodes.
        let has_untyped_blanks = has_kind(Role::Blank) && !types.are_stated;
        if range.is_empty() || has_kind(Role::Triple) || has_untyped_blanks && !has_kind(Role::Iri)
        {
            return None;
        }
        let mut alternatives: Vec<String> = range
            .iter()
            .map(|&target| self.targeting.class_constraint(&named_types[target as usize].iri))
            .collect();
        if has_untyped_blanks {
            alternatives.push("sh:nodeKind sh:BlankNode".to_owned());
        }
        if property.value_kinds().any(|(role, _)| is_literal(role)) {
            alternatives.push("sh:nodeKind sh:Literal".to_owned());
        }
        Some(any_of(&alternatives))
    }

    /// `sh:in`, if the values are few and each can be written exactly as the dump has it.
    fn value_list_constraint(
        &self,
        type_number: usize,
        property: &PropertyStatistics<'_>,
    ) -> Option<String> {
        let statistics = self.statistics.values;
        if !statistics.is_complete(property.term) {
            return None;
        }
        let values = statistics.of_property(type_number, property.term);
        let value_count = values.clone().count();
        let uses: u64 = values.clone().map(|(_, instances)| instances).sum();
        if !property.value_kinds().all(|(role, _)| matches!(role, Role::Iri | Role::Literal(_)))
            || !(1..=MAX_LISTED_VALUES).contains(&value_count)
            || uses < MIN_USES_PER_VALUE * value_count as u64
        {
            return None;
        }
        let members = values.map(|(value, _)| exact_term(value, statistics.texts.get(value)));
        let mut members = members.collect::<Option<Vec<_>>>()?;
        members.sort_unstable();
        Some(format!("sh:in ( {} ) ; ", members.join(" ")))
    }
}

/// A value as a member of `sh:in`, or `None` if it cannot be written exactly as the dump has it.
fn exact_term(value: Value, text: ObjectText<'_>) -> Option<String> {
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
    if !is_whole || !is_writable {
        return None;
    }
    let term = terms::value(text, Style::Rdf);
    // Validators on rdflib take `"a"` and `"a"^^xsd:string` for different terms, so both are
    // listed.
    Some(match text {
        ObjectText::Literal { datatype: rdf::STRING, .. } => {
            format!("{term} {term}^^<{}>", rdf::STRING)
        }
        _ => term,
    })
}

/// The tightest `sh:datatype` or `sh:nodeKind` that all values of a property meet.
fn kind_constraint(vocabulary: &Vocabulary, property: &PropertyStatistics<'_>) -> Option<String> {
    let roles: Vec<Role> = property.value_kinds().map(|(role, _)| role).collect();
    let datatype_constraint = |role: &Role| match *role {
        Role::Literal(datatype) if rdf::is_valid(vocabulary.term(datatype)) => {
            Some(format!("sh:datatype {}", terms::iri(vocabulary.term(datatype), Style::Rdf)))
        }
        _ => None,
    };
    if let Some(datatypes) = roles.iter().map(datatype_constraint).collect::<Option<Vec<_>>>() {
        match datatypes.len() {
            1 => return Some(any_of(&datatypes)),
            2..=MAX_DATATYPES => {
                return Some(format!("sh:nodeKind sh:Literal ; {}", any_of(&datatypes)));
            }
            _ => {}
        }
    }
    let mut node_kinds = Vec::new();
    if roles.contains(&Role::Blank) {
        node_kinds.push("BlankNode");
    }
    if roles.contains(&Role::Iri) {
        node_kinds.push("IRI");
    }
    if roles.iter().copied().any(is_literal) {
        node_kinds.push("Literal");
    }
    // SHACL has names for one or two of these, such as `sh:BlankNodeOrIRI`, and none for triple
    // terms.
    let has_name = matches!(node_kinds.len(), 1 | 2) && !roles.contains(&Role::Triple);
    has_name.then(|| format!("sh:nodeKind sh:{} ; ", node_kinds.join("Or")))
}

/// A single constraint as it is, or several in `sh:or`.
fn any_of(alternatives: &[String]) -> String {
    match alternatives {
        [only] => format!("{only} ; "),
        _ => format!("sh:or ( [ {} ] ) ; ", alternatives.join(" ] [ ")),
    }
}

fn is_literal(role: Role) -> bool {
    matches!(role, Role::Literal(_) | Role::Unverified(_))
}
