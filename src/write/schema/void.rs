//! Writes counts in VoID, the Vocabulary of Interlinked Datasets, as Turtle.
//!
//! The dataset has a class partition for each type, which is the blank node `_:type` and the type's
//! number. The dataset and each class partition have a property partition for each outgoing
//! property.

use crate::describe::{PropertyStatistics, ShapeStatistics, WHOLE_DATASET};
use crate::error::Result;
use crate::ingest::Totals;
use crate::write::files::{Piece, Writer};
use crate::write::findings::Findings;
use crate::write::terms::{self, Style};

/// Writes the counts of the whole dataset. The caller has begun the statement about it.
pub(super) fn write_dataset_counts(
    findings: &Findings<'_>,
    statistics: &ShapeStatistics<'_>,
    totals: Totals,
    out: &mut Writer,
) -> Result<()> {
    let Findings { dataset, dataset_counts, named_types, .. } = *findings;
    writeln!(out, "  void:triples {} ;", totals.triples)?;
    let subjects = dataset.profiles.instances;
    let entities = dataset_counts.instances_with_iri(WHOLE_DATASET);
    writeln!(out, "  void:distinctSubjects {subjects} ;\n  void:entities {entities} ;")?;
    // The cardinalities of all instances come after those of the last type.
    let all_instances = named_types.len();
    let properties = dataset_counts.properties(WHOLE_DATASET).filter(|property| !property.incoming);
    for property in properties.clone() {
        out.put(property_partition(statistics, all_instances, &property))?;
    }
    let classes = dataset.vocabulary().class_items().len() as u64 + totals.unnamed_classes;
    // The type predicate is not among the counted properties, but VoID counts it.
    writeln!(out, "  void:properties {} ;", properties.count() + usize::from(classes > 0))?;
    writeln!(out, "  void:classes {classes} .")
}

/// Writes a type's class partition, with a linkset for each type that a property links to.
pub(super) fn write_class_partition(
    findings: &Findings<'_>,
    statistics: &ShapeStatistics<'_>,
    type_number: usize,
    out: &mut Piece<'_, '_, '_>,
) -> Result<()> {
    let named_type = &findings.named_types[type_number];
    writeln!(out, "\n<urn:statix:dataset> void:classPartition _:type{type_number} .")?;
    writeln!(out, "_:type{type_number} void:class {} ;", terms::iri(&named_type.iri, Style::Rdf))?;
    let properties = findings.type_counts.properties(type_number);
    for property in properties.filter(|property| !property.incoming) {
        out.put(property_partition(statistics, type_number, &property))?;
        let iri = terms::iri(property.iri, Style::Rdf);
        for (target_type, links) in statistics.link_targets.listed(type_number, property.term) {
            writeln!(
                out,
                "  void:subset [ a void:Linkset ; void:subjectsTarget _:type{type_number} ; \
                 void:linkPredicate {iri} ; void:objectsTarget _:type{target_type} ; \
                 void:triples {links} ] ;"
            )?;
        }
    }
    let subjects = named_type.instances;
    let entities = findings.type_counts.instances_with_iri(type_number);
    writeln!(out, "  void:distinctSubjects {subjects} ;\n  void:entities {entities} .")
}

/// `group` is the number of a type or, for all instances, the number of types.
fn property_partition(
    statistics: &ShapeStatistics<'_>,
    group: usize,
    property: &PropertyStatistics<'_>,
) -> String {
    let iri = terms::iri(property.iri, Style::Rdf);
    let subjects = property.instances;
    let triples = statistics.cardinalities.of(group, property).triples;
    format!(
        "  void:propertyPartition [ void:property {iri} ; void:distinctSubjects {subjects} ; \
         void:triples {triples} ] ;\n"
    )
}
