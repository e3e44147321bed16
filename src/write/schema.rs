//! The `.ttl` output: a SHACL shape and VoID counts for each type.
//!
//! A shape demands only what every instance of its type has, so the dump conforms to it.

use super::terms::{self, Style};
use super::{Findings, Piece, Writer};
use crate::describe::Property;
use crate::error::Result;
use crate::ingest::{Role, Vocabulary};
use crate::report::Type;

const PREFIXES: &str = "\
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix sh: <http://www.w3.org/ns/shacl#> .
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
@prefix statix: <urn:statix:vocabulary:> .
@prefix void: <http://rdfs.org/ns/void#> .
";
/// More datatypes than this are not worth listing as alternatives.
const MOST_DATATYPES: usize = 4;

/// `triples` is the number of distinct ones.
pub(crate) fn write(findings: &Findings<'_>, triples: u64, out: &mut Writer) -> Result<()> {
    let (dataset, vocabulary) = (findings.dataset, findings.dataset.vocabulary());
    let mut properties: Vec<u32> = vocabulary
        .items
        .iter()
        .filter(|item| item.role.is_outgoing())
        .map(|item| item.term)
        .collect();
    properties.dedup();
    let typed = vocabulary.items.iter().any(|item| item.role == Role::Class);
    writeln!(out, "{PREFIXES}\n<urn:statix:dataset> a void:Dataset ;")?;
    writeln!(out, "  void:triples {triples} ;")?;
    writeln!(
        out,
        "  void:distinctSubjects {0} ;\n  void:entities {0} ;",
        dataset.profiles.instances
    )?;
    writeln!(out, "  void:properties {} ;", properties.len() + usize::from(typed))?;
    writeln!(out, "  void:classes {} .", findings.named.len())?;
    out.pieces(findings.named.len(), |number, out| {
        let (own, properties) = (&findings.named[number], findings.census.properties(number));
        class(findings.named, own, out)?;
        shape(vocabulary, own, properties.clone(), out)?;
        writeln!(
            out,
            "\n<urn:statix:dataset> void:classPartition [\n  void:class <{}> ;",
            own.iri
        )?;
        for property in properties.filter(|property| !property.incoming) {
            let (iri, count) = (terms::iri(property.iri, Style::Rdf), property.instances);
            writeln!(
                out,
                "  void:propertyPartition [ void:property {iri} ; void:distinctSubjects {count} ] ;"
            )?;
        }
        writeln!(out, "  void:entities {}\n] .", own.instances)
    })
}

fn class(all: &[Type], own: &Type, out: &mut Piece<'_, '_, '_>) -> Result<()> {
    writeln!(out, "\n<{}> a rdfs:Class ;", own.iri)?;
    own.parents
        .iter()
        .try_for_each(|&parent| writeln!(out, "  rdfs:subClassOf <{}> ;", all[parent].iri))?;
    if let Some(class) = &own.class {
        writeln!(out, "  skos:closeMatch {} ;", terms::iri(&class.iri, Style::Rdf))?;
    }
    writeln!(out, "  rdfs:label {} .", terms::literal(&own.name))
}

fn shape<'a>(
    vocabulary: &Vocabulary,
    own: &Type,
    properties: impl Iterator<Item = Property<'a>>,
    out: &mut Piece<'_, '_, '_>,
) -> Result<()> {
    writeln!(out, "\n<{0}:shape> a sh:NodeShape ;\n  sh:targetClass <{0}> ;", own.iri)?;
    for property in properties {
        let iri = terms::iri(property.iri, Style::Rdf);
        let path = if property.incoming { format!("[ sh:inversePath {iri} ]") } else { iri };
        write!(
            out,
            "  sh:property [ sh:path {path} ; {}",
            values(vocabulary, &Vec::from_iter(property.values()))
        )?;
        if property.instances == own.instances {
            out.put("sh:minCount 1 ; ")?;
        }
        if property.repeated == 0 && !property.incoming {
            out.put("sh:maxCount 1 ; ")?;
        }
        let coverage = property.instances as f64 / own.instances as f64;
        writeln!(out, "statix:support {} ; statix:coverage {coverage:.4} ] ;", property.instances)?;
    }
    writeln!(out, "  statix:support {} .", own.instances)
}

/// The tightest constraint that all these kinds of value meet.
fn values(vocabulary: &Vocabulary, values: &[(Role, u64)]) -> String {
    let datatype = |&(role, _): &(Role, u64)| match role {
        Role::Literal(datatype) => {
            Some(format!("sh:datatype {}", terms::iri(vocabulary.term(datatype), Style::Rdf)))
        }
        _ => None,
    };
    match values.iter().map(datatype).collect::<Option<Vec<_>>>().as_deref() {
        Some([only]) => return format!("{only} ; "),
        Some(several) if (2..=MOST_DATATYPES).contains(&several.len()) => {
            return format!("sh:nodeKind sh:Literal ; sh:or ( [ {} ] ) ; ", several.join(" ] [ "));
        }
        _ => {}
    }
    let has = |wanted: fn(Role) -> bool| values.iter().any(|&(role, _)| wanted(role));
    let kinds = [
        ("BlankNode", has(|role| role == Role::Blank)),
        ("IRI", has(|role| role == Role::Iri)),
        ("Literal", has(|role| matches!(role, Role::Literal(_) | Role::Unverified(_)))),
    ];
    let kinds: Vec<&str> =
        kinds.iter().filter(|(_, present)| *present).map(|(name, _)| *name).collect();
    match kinds.len() {
        1 | 2 if !has(|role| role == Role::Triple) => {
            format!("sh:nodeKind sh:{} ; ", kinds.join("Or"))
        }
        _ => String::new(),
    }
}
