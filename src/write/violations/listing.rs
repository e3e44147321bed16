//! Streams every violation, in the order in which the instances first appear in the input.

use super::wording::{Wording, offence_text};
use crate::error::Result;
use crate::ingest::{InstanceName, InstanceTable};
use crate::shapes::{DescribedBreach, Offence, Violations};
use crate::write::files::{Piece, Writer, write_per_instance};
use crate::write::schema;
use crate::write::terms::{self, Style};

const REPORT: &str = "<urn:statix:validation>";
const PREFIXES: &str = "\
@prefix sh: <http://www.w3.org/ns/shacl#> .
@prefix statix: <urn:statix:vocabulary:> .
";

fn write_each(
    wording: &Wording<'_>,
    violations: &Violations<'_>,
    table: &InstanceTable<'_>,
    out: &mut Writer,
    render: impl Fn(InstanceName<'_>, DescribedBreach<'_>, &mut Piece<'_, '_, '_>) -> Result<()> + Sync,
) -> Result<()> {
    let job = wording.findings.job;
    write_per_instance(job, table, violations.len() as u64, out, |instance, piece| {
        violations
            .of_node(instance.node)
            .try_for_each(|breach| render(instance.name, breach, piece))
    })
}

/// A row for each violation. An incoming property has `^` before it.
pub(crate) fn write_table(
    wording: &Wording<'_>,
    violations: &Violations<'_>,
    table: &InstanceTable<'_>,
    out: &mut Writer,
) -> Result<()> {
    out.put("instance\ttype\tproperty\tconstraint\tvalue\n")?;
    write_each(wording, violations, table, out, |name, breach, piece| {
        writeln!(
            piece,
            "{}\t{}\t{}{}\t{}\t{}",
            terms::instance(name),
            terms::iri(wording.target(breach.type_number).iri, Style::Table),
            if breach.property.incoming { "^" } else { "" },
            terms::iri(&breach.property.iri, Style::Table),
            wording.targeting.short_form(&breach.constraint),
            offence_text(breach.offence),
        )
    })
}

/// A SHACL validation report, in Turtle.
pub(crate) fn write_report(
    wording: &Wording<'_>,
    violations: &Violations<'_>,
    table: &InstanceTable<'_>,
    out: &mut Writer,
) -> Result<()> {
    let conforms = violations.len() == 0;
    writeln!(out, "{PREFIXES}\n{REPORT} a sh:ValidationReport ; sh:conforms {conforms} .")?;
    write_each(wording, violations, table, out, |name, breach, piece| {
        let DescribedBreach { type_number, property, constraint, offence } = breach;
        write!(piece, "{REPORT} sh:result [ a sh:ValidationResult ; sh:focusNode ")?;
        terms::put_instance(piece.text()?, name, Style::Rdf);
        write!(piece, " ; sh:resultPath {} ; ", schema::path(&property))?;
        match offence {
            Offence::Count(count) => write!(piece, "statix:count {count} ; ")?,
            Offence::Value(value) => {
                write!(piece, "sh:value {} ; ", terms::value(value, Style::Rdf))?
            }
            Offence::BlankNode(node) => write!(piece, "sh:value {} ; ", terms::instance(node))?,
            // These cannot be written as the dump has them, and the value is optional.
            Offence::CutLiteral(_) | Offence::UnlabelledBlankNode | Offence::TripleTerm => {}
        }
        writeln!(
            piece,
            "sh:sourceConstraintComponent {} ; sh:resultSeverity sh:Violation ; \
             sh:resultMessage {} ; statix:type {} ] .",
            wording.targeting.component(&constraint),
            terms::literal(&format!("{}: {}", property.name, wording.in_words(&constraint))),
            terms::iri(wording.target(type_number).iri, Style::Rdf),
        )
    })
}
