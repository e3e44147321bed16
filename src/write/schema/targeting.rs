//! How a shape finds the instances of a class, and tests that a value is one.
//!
//! `sh:targetClass` and `sh:class` know only `rdf:type` and `rdfs:subClassOf`. If a dump states its
//! classes with other predicates, property paths do the same in SHACL Core.

use super::Findings;
use super::terms::{self, Style};
use crate::rdf;

pub(super) struct Targeting {
    /// The type predicate and the subclass predicate in Turtle, unless SHACL knows them.
    predicates: Option<[String; 2]>,
    /// Whether `sh:targetClass` selects nothing but instances of the type.
    pub has_target_class: bool,
}

impl Targeting {
    pub fn new(findings: &Findings<'_>) -> Self {
        let options = findings.job.options;
        let predicates = [&options.type_predicate, &options.subclass_predicate];
        let standard = [rdf::TYPE, rdf::SUBCLASS_OF];
        if !findings.types.are_stated || predicates == standard {
            return Self { predicates: None, has_target_class: true };
        }
        let is_in_dump = |iri: &str| findings.all.properties(0).any(|property| property.iri == iri);
        let mut pairs = predicates.iter().zip(standard);
        Self {
            has_target_class: pairs
                .all(|(used, standard)| *used == standard || !is_in_dump(standard)),
            predicates: Some(predicates.map(|iri| terms::iri(iri, Style::Rdf))),
        }
    }

    /// The path from a class to its instances, if `sh:targetClass` does not find them.
    pub fn path_to_instances(&self) -> Option<String> {
        let [type_of, subclass_of] = self.predicates.as_ref()?;
        Some(format!(
            "( [ sh:zeroOrMorePath [ sh:inversePath {subclass_of} ] ] [ sh:inversePath {type_of} ] )"
        ))
    }

    /// The constraint that a value is an instance of `class`.
    pub fn class_constraint(&self, class: &str) -> String {
        let class = terms::iri(class, Style::Rdf);
        match &self.predicates {
            None => format!("sh:class {class}"),
            Some([type_of, subclass_of]) => format!(
                "sh:node [ sh:property [ sh:path ( {type_of} [ sh:zeroOrMorePath {subclass_of} ] ) ; \
                 sh:hasValue {class} ] ]"
            ),
        }
    }
}
