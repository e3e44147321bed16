//! How a SHACL shape finds the instances of a class, and tests that a value is one.
//!
//! `sh:targetClass` and `sh:class` know only `rdf:type` and `rdfs:subClassOf`. If a dump states its
//! classes with other predicates, as Wikidata does, property paths do the same in SHACL Core.

use crate::describe::{ItemCounts, WHOLE_DATASET};
use crate::options::Options;
use crate::rdf;
use crate::write::findings::Findings;
use crate::write::terms::{self, Style};

/// What the IRIs of discovered types start with.
pub(super) const TYPE_NAMESPACE: &str = "urn:statix:type:";

pub(crate) struct Targeting {
    /// This is `None` if the types are stated with the predicates that SHACL knows.
    pub(super) custom_predicates: Option<ClassPredicates>,
    /// Whether `sh:targetClass` may be written, as it selects nothing but instances of the type.
    pub has_target_class: bool,
    pub are_stated: bool,
}

/// The predicates that a dump states its classes with, in Turtle syntax.
pub(super) struct ClassPredicates {
    pub type_of: String,
    subclass_of: String,
}

impl Targeting {
    pub fn new(findings: &Findings<'_>) -> Self {
        Self::of(findings.job.options, findings.types.are_stated, findings.dataset_counts)
    }

    /// `dataset_counts` has the properties of the whole dump.
    pub fn of(options: &Options, are_stated: bool, dataset_counts: &ItemCounts<'_>) -> Self {
        let type_of = options.type_predicate.as_str();
        let subclass_of = options.subclass_predicate.as_str();
        // Discovered types are always written with the standard predicates.
        if !are_stated || (type_of == rdf::TYPE && subclass_of == rdf::SUBCLASS_OF) {
            return Self { custom_predicates: None, has_target_class: true, are_stated };
        }
        // If the dump uses a standard predicate as a mere property, SHACL would still follow it.
        let would_mislead = |used: &str, standard: &str| {
            let mut properties = dataset_counts.properties(WHOLE_DATASET);
            used != standard && properties.any(|property| property.iri == standard)
        };
        Self {
            has_target_class: !would_mislead(type_of, rdf::TYPE)
                && !would_mislead(subclass_of, rdf::SUBCLASS_OF),
            are_stated,
            custom_predicates: Some(ClassPredicates {
                type_of: terms::iri(type_of, Style::Rdf),
                subclass_of: terms::iri(subclass_of, Style::Rdf),
            }),
        }
    }

    /// The path from a class to its instances, if `sh:targetClass` does not find them.
    pub fn path_to_instances(&self) -> Option<String> {
        let ClassPredicates { type_of, subclass_of } = self.custom_predicates.as_ref()?;
        Some(format!(
            "( [ sh:zeroOrMorePath [ sh:inversePath {subclass_of} ] ] \
             [ sh:inversePath {type_of} ] )"
        ))
    }

    /// The constraint that a value has none of the types: no stated class, or no discovered type.
    pub fn untyped_constraint(&self) -> String {
        let (path, is_a_type) = match &self.custom_predicates {
            Some(predicates) => (
                format!(
                    "( {} [ sh:zeroOrMorePath {} ] )",
                    predicates.type_of, predicates.subclass_of
                ),
                "sh:nodeKind sh:IRI".to_owned(),
            ),
            None if self.are_stated => (
                format!("( <{}> [ sh:zeroOrMorePath rdfs:subClassOf ] )", rdf::TYPE),
                "sh:nodeKind sh:IRI".to_owned(),
            ),
            None => (format!("<{}>", rdf::TYPE), format!("sh:pattern \"^{TYPE_NAMESPACE}\"")),
        };
        format!("sh:property [ sh:path {path} ; sh:not [ {is_a_type} ] ]")
    }

    /// The constraint that a value is an instance of `class`.
    pub fn class_constraint(&self, class: &str) -> String {
        let class = terms::iri(class, Style::Rdf);
        match &self.custom_predicates {
            None => format!("sh:class {class}"),
            Some(ClassPredicates { type_of, subclass_of }) => format!(
                "sh:node [ sh:property [ \
                 sh:path ( {type_of} [ sh:zeroOrMorePath {subclass_of} ] ) ; \
                 sh:hasValue {class} ] ]"
            ),
        }
    }
}
