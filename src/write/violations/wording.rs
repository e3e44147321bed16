//! Puts a constraint or an offending value into words.

use foldhash::HashMap;

use crate::ingest::ObjectText;
use crate::rdf;
use crate::shapes::{Constraint, Offence};
use crate::write::findings::Findings;
use crate::write::schema::{Targeting, node_kind_name};
use crate::write::terms::{self, Style};

pub(crate) struct Wording<'a> {
    pub(super) findings: &'a Findings<'a>,
    pub(super) targeting: Targeting,
    type_names: HashMap<&'a str, &'a str>,
}

/// The instances that a shape applies to.
pub(super) struct ShapeTarget<'a> {
    pub iri: &'a str,
    pub name: &'a str,
    pub instances: u64,
}

impl<'a> Wording<'a> {
    pub fn new(findings: &'a Findings<'a>) -> Self {
        let names =
            findings.named_types.iter().map(|named| (named.iri.as_str(), named.name.as_str()));
        Self { findings, targeting: Targeting::new(findings), type_names: names.collect() }
    }

    /// A type or, for the dump-wide shape after the last type, all instances.
    pub(super) fn target(&self, type_number: usize) -> ShapeTarget<'a> {
        match self.findings.named_types.get(type_number) {
            Some(named) => {
                ShapeTarget { iri: &named.iri, name: &named.name, instances: named.instances }
            }
            None => ShapeTarget {
                iri: rdf::RESOURCE,
                name: "Any instance",
                instances: self.findings.dataset.profiles.instances,
            },
        }
    }

    /// What a constraint demands, such as "at most 1 value".
    pub fn in_words(&self, constraint: &Constraint) -> String {
        let values = |count: u64| format!("{count} value{}", if count == 1 { "" } else { "s" });
        match constraint {
            Constraint::NodeKind(kinds) => {
                let kinds = node_kind_name(*kinds).replace("BlankNode", "blank node");
                format!("each value: {}", kinds.replace("Or", " or ").replace("Literal", "literal"))
            }
            Constraint::Datatype(datatypes) => {
                let names: Vec<&str> = datatypes.iter().map(|iri| rdf::local_name(iri)).collect();
                format!("datatype {}", names.join(" or "))
            }
            Constraint::Range(range) => {
                let names: Vec<String> =
                    range.classes.iter().map(|iri| self.type_name(iri)).collect();
                let condition = if range.exempt.untyped { ", if to any type" } else { "" };
                format!("links to {}{condition}", names.join(" or "))
            }
            Constraint::In(listed) => {
                let names: Vec<String> =
                    listed.iter().map(|value| self.value_name(value.text())).collect();
                format!("one of: {}", names.join(", "))
            }
            Constraint::MinCount(count) => format!("at least {}", values(*count)),
            Constraint::MaxCount(count) => format!("at most {}", values(*count)),
        }
    }

    fn type_name(&self, iri: &str) -> String {
        let name = self.type_names.get(iri).map(|&name| name.to_owned());
        name.unwrap_or_else(|| self.findings.display_names.iri(iri))
    }

    pub(super) fn value_name(&self, value: ObjectText<'_>) -> String {
        match value {
            ObjectText::Iri(iri) => self.findings.display_names.iri(iri),
            ObjectText::Literal { .. } => terms::value(value, Style::Table),
        }
    }
}

/// A count, or a term in N-Triples syntax. A literal that was cut is followed by `…`.
pub(super) fn offence_text(offence: Offence<'_>) -> String {
    match offence {
        Offence::Count(count) => count.to_string(),
        Offence::Value(value) => terms::value(value, Style::Table),
        Offence::CutLiteral(start) => terms::value(start, Style::Table) + "…",
        Offence::BlankNode(name) => terms::instance(name),
        Offence::UnlabelledBlankNode => "[]".to_owned(),
        Offence::TripleTerm => "<<( … )>>".to_owned(),
    }
}
