//! Puts the `.ttl` output together. The prefixes and the VoID counts of the whole dataset come
//! first. Then each type has its `rdfs:Class`, its SHACL shape and its VoID counts. The dump-wide
//! shape, if there is one, comes last.

use super::shacl::ShapeWriter;
use super::void;
use crate::describe::ShapeStatistics;
use crate::error::Result;
use crate::ingest::Totals;
use crate::report::Type;
use crate::shapes::Shapes;
use crate::write::files::{Piece, Writer};
use crate::write::findings::Findings;
use crate::write::terms::{self, Style};

const PREFIXES: &str = "\
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix sh: <http://www.w3.org/ns/shacl#> .
@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
@prefix statix: <urn:statix:vocabulary:> .
@prefix void: <http://rdfs.org/ns/void#> .
";

pub(crate) fn write(
    findings: &Findings<'_>,
    statistics: &ShapeStatistics<'_>,
    shapes: Shapes<'_>,
    totals: Totals,
    out: &mut Writer,
) -> Result<()> {
    writeln!(out, "{PREFIXES}\n<urn:statix:dataset> a void:Dataset ;")?;
    void::write_dataset_counts(findings, statistics, totals, out)?;
    let shapes = ShapeWriter::new(findings, shapes);
    out.entries(findings.named_types.len(), |type_number, piece| {
        // With `--method stated` the types are the dump's classes, which the dump defines itself.
        if !findings.types.are_stated {
            write_class(findings.named_types, type_number, piece)?;
        }
        shapes.write_node_shape(type_number, piece)?;
        void::write_class_partition(findings, statistics, type_number, piece)
    })?;
    shapes.write_dump_wide_shape(out)
}

fn write_class(types: &[Type], type_number: usize, out: &mut Piece<'_, '_, '_>) -> Result<()> {
    let Type { iri, name, parents, class, .. } = &types[type_number];
    writeln!(out, "\n<{iri}> a rdfs:Class ;")?;
    for &parent in parents {
        writeln!(out, "  rdfs:subClassOf <{}> ;", types[parent].iri)?;
    }
    if let Some(class) = class {
        writeln!(out, "  skos:closeMatch {} ;", terms::iri(&class.iri, Style::Rdf))?;
    }
    writeln!(out, "  rdfs:label {} .", terms::literal(name))
}
