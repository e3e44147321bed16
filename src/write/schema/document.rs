//! The `.ttl` output: a SHACL shape and VoID counts for each type.

use super::shapes::shape;
use super::targeting::Targeting;
use super::terms::{self, Style};
use super::{Findings, Piece, Writer};
use crate::describe::{Details, Property};
use crate::error::Result;
use crate::ingest::Totals;

const PREFIXES: &str = "\
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix sh: <http://www.w3.org/ns/shacl#> .
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
@prefix statix: <urn:statix:vocabulary:> .
@prefix void: <http://rdfs.org/ns/void#> .
";

pub(crate) fn write(
    findings: &Findings<'_>,
    details: &Details<'_>,
    Totals { triples, unnamed_classes }: Totals,
    out: &mut Writer,
) -> Result<()> {
    let (dataset, all) = (findings.dataset, findings.named.len());
    let properties = findings.all.properties(0).filter(|own| !own.incoming);
    let classes = dataset.vocabulary().class_items().len() as u64 + unnamed_classes;
    writeln!(out, "{PREFIXES}\n<urn:statix:dataset> a void:Dataset ;")?;
    writeln!(out, "  void:triples {triples} ;")?;
    writeln!(
        out,
        "  void:distinctSubjects {} ;\n  void:entities {} ;",
        dataset.profiles.instances,
        findings.all.named(0)
    )?;
    properties.clone().try_for_each(|own| out.put(property_partition(details, all, &own)))?;
    writeln!(out, "  void:properties {} ;", properties.count() + usize::from(classes > 0))?;
    writeln!(out, "  void:classes {classes} .")?;
    let targeting = Targeting::new(findings);
    out.entries(all, |number, out| {
        if !findings.types.are_stated {
            class(findings, number, out)?;
        }
        shape(findings, details, &targeting, number, out)?;
        class_partition(findings, details, number, out)
    })
}

fn class(findings: &Findings<'_>, number: usize, out: &mut Piece<'_, '_, '_>) -> Result<()> {
    let (own, all) = (&findings.named[number], findings.named);
    writeln!(out, "\n<{}> a rdfs:Class ;", own.iri)?;
    own.parents
        .iter()
        .try_for_each(|&parent| writeln!(out, "  rdfs:subClassOf <{}> ;", all[parent].iri))?;
    if let Some(class) = &own.class {
        writeln!(out, "  skos:closeMatch {} ;", terms::iri(&class.iri, Style::Rdf))?;
    }
    writeln!(out, "  rdfs:label {} .", terms::literal(&own.name))
}

fn property_partition(details: &Details<'_>, group: usize, property: &Property<'_>) -> String {
    let (iri, subjects) = (terms::iri(property.iri, Style::Rdf), property.instances);
    let triples = details.cardinalities.of(group, property).triples;
    format!(
        "  void:propertyPartition [ void:property {iri} ; void:distinctSubjects {subjects} ; void:triples {triples} ] ;\n"
    )
}

/// A type's partition, and a linkset for each type that its properties lead to.
fn class_partition(
    findings: &Findings<'_>,
    details: &Details<'_>,
    number: usize,
    out: &mut Piece<'_, '_, '_>,
) -> Result<()> {
    let (own, properties) =
        (&findings.named[number], findings.census.properties(number).filter(|own| !own.incoming));
    writeln!(out, "\n<urn:statix:dataset> void:classPartition _:type{number} .")?;
    writeln!(out, "_:type{number} void:class {} ;", terms::iri(&own.iri, Style::Rdf))?;
    for property in properties {
        out.put(property_partition(details, number, &property))?;
        let iri = terms::iri(property.iri, Style::Rdf);
        for (to, links) in details.targets.of(number, property.term) {
            writeln!(
                out,
                "  void:subset [ a void:Linkset ; void:subjectsTarget _:type{number} ; void:linkPredicate {iri} ; \
                 void:objectsTarget _:type{to} ; void:triples {links} ] ;"
            )?;
        }
    }
    writeln!(
        out,
        "  void:distinctSubjects {} ;\n  void:entities {} .",
        own.instances,
        findings.census.named(number)
    )
}
