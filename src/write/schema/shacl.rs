//! Writes the [shape](crate::shapes) of each type as a SHACL node shape, in Turtle.
//!
//! How usual a property is goes into the annotations `statix:support` and `statix:coverage`. With a
//! tolerance, each constraint has its own support too, in a `statix:constraint`.

use std::fmt::Write;

use xxhash_rust::xxh3::xxh3_64;

use super::targeting::Targeting;
use crate::error::Result;
use crate::shapes::{PropertyShape, Shapes, SupportedConstraint};
use crate::write::files::{Piece, Writer};
use crate::write::findings::Findings;
use crate::write::terms::{self, Style};

/// The shape that applies to every subject of its properties, whatever its type.
pub(super) const DUMP_WIDE_SHAPE: &str = "<urn:statix:dump-wide:shape>";

/// What the IRIs of a type's shapes start with. That is never in a namespace of the dump.
pub(super) fn base_iri(findings: &Findings<'_>, type_number: usize) -> String {
    let iri = &findings.named_types[type_number].iri;
    if findings.types.are_stated {
        format!("urn:statix:class:{:016x}", xxh3_64(iri.as_bytes()))
    } else {
        iri.clone()
    }
}

/// The SHACL path of a property.
pub(in crate::write) fn path(property: &PropertyShape) -> String {
    let iri = terms::iri(&property.iri, Style::Rdf);
    if property.incoming { format!("[ sh:inversePath {iri} ]") } else { iri }
}

pub(super) struct ShapeWriter<'a> {
    findings: &'a Findings<'a>,
    shapes: Shapes<'a>,
    targeting: Targeting,
}

impl<'a> ShapeWriter<'a> {
    pub fn new(findings: &'a Findings<'a>, shapes: Shapes<'a>) -> Self {
        Self { findings, shapes, targeting: Targeting::new(findings) }
    }

    pub fn write_node_shape(&self, type_number: usize, out: &mut Piece<'_, '_, '_>) -> Result<()> {
        let named_type = &self.findings.named_types[type_number];
        let is_stated_class = self.findings.types.are_stated;
        let class = terms::iri(&named_type.iri, Style::Rdf);
        let base_iri = base_iri(self.findings, type_number);
        writeln!(out, "\n<{base_iri}:shape> a sh:NodeShape ;")?;
        if self.targeting.has_target_class {
            writeln!(out, "  sh:targetClass {class} ;")?;
        }
        if is_stated_class {
            writeln!(out, "  rdfs:label {} ;", terms::literal(&named_type.name))?;
        }
        let properties = || self.shapes.of_type(type_number);
        let type_size = self.shapes.type_size(type_number);
        let Some(path) = self.targeting.path_to_instances() else {
            for property in properties() {
                let body = self.property_shape(type_size, &property);
                writeln!(out, "  sh:property [ {body} ] ;")?;
            }
            return writeln!(out, "  statix:support {type_size} .");
        };
        // A second shape reaches the instances by a path from the class. The two shapes share the
        // property shapes, which therefore need labels.
        let property_count = properties().count();
        let refer_to_properties = |out: &mut Piece<'_, '_, '_>| -> Result<()> {
            for index in 0..property_count {
                writeln!(out, "  sh:property _:property{type_number}-{index} ;")?;
            }
            Ok(())
        };
        refer_to_properties(out)?;
        writeln!(out, "  statix:support {type_size} .")?;
        writeln!(out, "<{base_iri}:instances> a sh:PropertyShape ;\n  sh:targetNode {class} ;")?;
        refer_to_properties(out)?;
        writeln!(out, "  sh:path {path} .")?;
        for (index, property) in properties().enumerate() {
            let body = self.property_shape(type_size, &property);
            writeln!(out, "_:property{type_number}-{index} {body} .")?;
        }
        Ok(())
    }

    pub fn write_dump_wide_shape(&self, out: &mut Writer) -> Result<()> {
        let Some(number) = self.shapes.dump_wide() else { return Ok(()) };
        let instances = self.shapes.type_size(number);
        writeln!(out, "\n{DUMP_WIDE_SHAPE} a sh:NodeShape ;")?;
        for property in self.shapes.of_type(number) {
            writeln!(out, "  sh:targetSubjectsOf {} ;", path(&property))?;
            writeln!(out, "  sh:property [ {} ] ;", self.property_shape(instances, &property))?;
        }
        writeln!(out, "  statix:support {instances} .")
    }

    /// The predicates and objects of a property shape, without its subject.
    fn property_shape(&self, type_size: u64, property: &PropertyShape) -> String {
        let mut text = format!("sh:path {} ; ", path(property));
        for SupportedConstraint { constraint, exceptions } in &property.constraints {
            let _ = write!(text, "{} ; ", self.targeting.turtle(constraint));
            if !self.shapes.tolerance().is_zero() {
                let component = self.targeting.component(constraint);
                let support = type_size.saturating_sub(*exceptions);
                let _ = write!(
                    text,
                    "statix:constraint [ statix:component {component} ; statix:support {support} ] ; "
                );
            }
        }
        let support = property.holders;
        let coverage = support as f64 / type_size as f64;
        let name = terms::literal(&property.name);
        text + &format!("statix:support {support} ; statix:coverage {coverage:.4} ; sh:name {name}")
    }
}
