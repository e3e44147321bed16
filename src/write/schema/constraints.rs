//! Writes one constraint in SHACL, as the predicate and the object of a statement in Turtle.

use super::targeting::Targeting;
use crate::ingest::ObjectText;
use crate::rdf;
use crate::shapes::{Constraint, ListedValue, NodeKinds, Range};
use crate::write::terms::{self, Style};

/// A table lists this many of a constraint's alternatives.
const MAX_SHOWN_ALTERNATIVES: usize = 4;

impl Targeting {
    pub fn turtle(&self, constraint: &Constraint) -> String {
        match constraint {
            Constraint::NodeKind(kinds) => format!("sh:nodeKind sh:{}", node_kind_name(*kinds)),
            Constraint::Datatype(datatypes) => {
                let alternative =
                    |iri: &String| format!("sh:datatype {}", terms::iri(iri, Style::Rdf));
                any_of(datatypes.iter().map(alternative).collect())
            }
            Constraint::Range(range) => any_of(self.range_alternatives(range)),
            Constraint::In(values) => {
                let mut members: Vec<String> = values.iter().map(list_member).collect();
                members.sort_unstable();
                format!("sh:in ( {} )", members.join(" "))
            }
            Constraint::MinCount(count) => format!("sh:minCount {count}"),
            Constraint::MaxCount(count) => format!("sh:maxCount {count}"),
        }
    }

    /// The SHACL parameter and its value, such as `sh:maxCount 1`. A long value is shortened.
    pub fn short_form(&self, constraint: &Constraint) -> String {
        let iris = match constraint {
            Constraint::Datatype(datatypes) => datatypes,
            Constraint::Range(range) => &range.classes,
            Constraint::In(_) => return "sh:in".to_owned(),
            _ => return self.turtle(constraint),
        };
        let mut text = format!("sh:{}", self.parameter(constraint));
        for iri in iris.iter().take(MAX_SHOWN_ALTERNATIVES) {
            text = text + " " + &terms::iri(iri, Style::Table);
        }
        if iris.len() > MAX_SHOWN_ALTERNATIVES { text + " …" } else { text }
    }

    /// The local name of the SHACL property that states a constraint, such as `minCount`.
    pub fn parameter(&self, constraint: &Constraint) -> &'static str {
        match constraint {
            Constraint::NodeKind(_) => "nodeKind",
            Constraint::Datatype(datatypes) if datatypes.len() == 1 => "datatype",
            Constraint::Range(Range { classes, exempt })
                if classes.len() == 1 && *exempt == Default::default() =>
            {
                if self.custom_predicates.is_some() { "node" } else { "class" }
            }
            Constraint::Datatype(_) | Constraint::Range(_) => "or",
            Constraint::In(_) => "in",
            Constraint::MinCount(_) => "minCount",
            Constraint::MaxCount(_) => "maxCount",
        }
    }

    /// The name by which a validator reports a constraint, such as `sh:MinCountConstraintComponent`.
    pub fn component(&self, constraint: &Constraint) -> String {
        let (initial, remainder) = self.parameter(constraint).split_at(1);
        format!("sh:{}{remainder}ConstraintComponent", initial.to_uppercase())
    }

    fn range_alternatives(&self, range: &Range) -> Vec<String> {
        let mut alternatives: Vec<String> =
            range.classes.iter().map(|class| self.class_constraint(class)).collect();
        if range.exempt.blank_nodes {
            alternatives.push("sh:nodeKind sh:BlankNode".to_owned());
        }
        if range.exempt.literals {
            alternatives.push("sh:nodeKind sh:Literal".to_owned());
        }
        if range.exempt.untyped {
            alternatives.push(self.untyped_constraint());
        }
        alternatives
    }
}

/// A name such as `IRI` or `BlankNodeOrIRI`.
pub(in crate::write) fn node_kind_name(kinds: NodeKinds) -> String {
    let all = [(kinds.blank, "BlankNode"), (kinds.iri, "IRI"), (kinds.literal, "Literal")];
    let names: Vec<&str> =
        all.iter().filter(|(is_allowed, _)| *is_allowed).map(|(_, name)| *name).collect();
    names.join("Or")
}

/// Validators on rdflib take `"a"` and `"a"^^xsd:string` for different terms, so both are listed.
fn list_member(value: &ListedValue) -> String {
    let term = terms::value(value.text(), Style::Rdf);
    match value.text() {
        ObjectText::Literal { datatype: rdf::STRING, .. } => {
            format!("{term} {term}^^<{}>", rdf::STRING)
        }
        _ => term,
    }
}

/// A single constraint as it is, or several in `sh:or`.
fn any_of(mut alternatives: Vec<String>) -> String {
    if alternatives.len() == 1 {
        return alternatives.remove(0);
    }
    format!("sh:or ( [ {} ] )", alternatives.join(" ] [ "))
}
