//! The outputs with a line for each instance and type: `.tsv`, `.nt` and the suspects.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::terms::{self, Style, put_confidence, put_instance};
use super::{Findings, Piece, Writer, each_instance};
use crate::complete::Completion;
use crate::error::Result;
use crate::ingest::{InstanceName, InstanceTable, ObjectOnlyIris};
use crate::job::Job;
use crate::rdf;
use crate::store::Rows;

/// Writes lines of an instance and one of a list of terms, as a table or as statements.
struct Lines {
    style: Style,
    /// For each term, what follows the instance.
    tails: Rows<u8>,
    /// The nodes that statements leave out, and the blank nodes that they have.
    unnameable: AtomicU64,
    blank: AtomicU64,
}

impl Lines {
    fn new<'a>(
        job: &Job<'_>,
        style: Style,
        predicate: &str,
        (count, iri): (usize, impl Fn(usize) -> &'a str + Sync),
    ) -> Result<Self> {
        let (before, after) = match style {
            Style::Rdf => (format!(" {} ", terms::iri(predicate, style)), " ."),
            Style::Table => ("\t".to_owned(), "\t"),
        };
        let tails = Rows::from_fn(&job.store, count, 1024, |term, out| {
            out.extend_from_slice(before.as_bytes());
            terms::put_iri(out, iri(term), style);
            out.extend_from_slice(after.as_bytes());
        })?;
        Ok(Self { style, tails, unnameable: 0.into(), blank: 0.into() })
    }

    /// Says which statements cannot attach to the dump, and returns how many nodes were left out.
    fn finish(self, job: &Job<'_>) -> u64 {
        let (unnameable, blank) = (self.unnameable.into_inner(), self.blank.into_inner());
        if unnameable > 0 {
            job.progress.warn(&format!(
                "the .nt output leaves out {unnameable} instances that no other file can name: blank nodes without \
                 a usable label, and invalid IRIs; a .tsv output has them"
            ));
        }
        if blank > 0 {
            job.progress.warn(&format!(
                "the .nt output types {blank} blank nodes, whose statements attach only if it is loaded in one \
                 document with the dump"
            ));
        }
        unnameable
    }

    #[inline]
    fn put(
        &self,
        piece: &mut Piece<'_, '_, '_>,
        name: InstanceName<'_>,
        memberships: impl Iterator<Item = (u32, f32)>,
    ) -> Result<()> {
        let (mut subject, tails, mut memberships) =
            (0..0, self.tails.view(), memberships.peekable());
        if self.style == Style::Rdf && memberships.peek().is_some() {
            if !name.is_writable() {
                self.unnameable.fetch_add(1, Relaxed);
                return Ok(());
            } else if matches!(name, InstanceName::Blank(..)) {
                self.blank.fetch_add(1, Relaxed);
            }
        }
        for (term, confidence) in memberships {
            let text = piece.text()?;
            if subject.is_empty() || text.is_empty() {
                let start = text.len();
                put_instance(text, name, self.style);
                subject = start..text.len();
            } else {
                text.extend_from_within(subject.clone());
            }
            text.extend_from_slice(tails.row(term as usize));
            if self.style == Style::Table {
                put_confidence(text, confidence);
            }
            text.push(b'\n');
        }
        Ok(())
    }
}

/// Each instance's discovered types. As statements, they come after the types' own, unless those
/// are the dump's. It returns the nodes left out.
pub(crate) fn discovered(
    findings: &Findings<'_>,
    table: &InstanceTable<'_>,
    style: Style,
    out: &mut Writer,
) -> Result<u64> {
    let Findings { job, types, named, .. } = *findings;
    if style == Style::Table {
        out.put("instance\ttype\tconfidence\n")?;
    }
    for own in named.iter().filter(|_| style == Style::Rdf && !types.are_stated) {
        writeln!(out, "<{}> <{}> {} .", own.iri, rdf::LABEL, terms::literal(&own.name))?;
        for &parent in &own.parents {
            writeln!(out, "<{}> <{}> <{}> .", own.iri, rdf::SUBCLASS_OF, named[parent].iri)?;
        }
    }
    let lines =
        Lines::new(job, style, rdf::TYPE, (named.len(), |at: usize| named[at].iri.as_str()))?;
    each_instance(
        job,
        table,
        named.iter().map(|own| own.instances).sum(),
        out,
        |instance, piece| {
            lines.put(
                piece,
                instance.name,
                types
                    .of_profile(instance.profile)
                    .iter()
                    .map(|own| (own.number, types.confidence(own))),
            )
        },
    )?;
    Ok(lines.finish(job))
}

/// Each instance's missing classes, and then those of the objects. It returns the nodes left out.
pub(crate) fn missing(
    job: &Job<'_>,
    found: &Completion<'_>,
    style: Style,
    out: &mut Writer,
) -> Result<u64> {
    if style == Style::Table {
        out.put("instance\tclass\tconfidence\n")?;
    }
    let vocabulary = found.dataset.vocabulary();
    let classes = (found.by_class.len(), |class| vocabulary.class(class as u32));
    let lines = Lines::new(job, style, &job.options.type_predicate, classes)?;
    let put = |piece: &mut Piece<'_, '_, '_>, node: u64, name: InstanceName<'_>| {
        lines.put(
            piece,
            name,
            found
                .additions
                .of(found.feature_row(node))
                .iter()
                .map(|own| (own.class, own.confidence)),
        )
    };
    each_instance(job, &found.table, found.added().iter().sum(), out, |own, piece| {
        put(piece, own.node, own.name)
    })?;
    found.objects.iter().try_for_each(|objects| {
        out.pieces(ObjectOnlyIris::PARTS, |part, piece| {
            objects.part(part).try_for_each(|(node, iri)| put(piece, node, InstanceName::Iri(iri)))
        })
    })?;
    Ok(lines.finish(job))
}

pub(crate) fn suspects(job: &Job<'_>, found: &Completion<'_>, out: &mut Writer) -> Result<()> {
    let vocabulary = found.dataset.vocabulary();
    out.put("instance\tclass\tconfidence\texpected\n")?;
    each_instance(job, &found.table, 0, out, |instance, piece| {
        for suspect in found.suspects_of(found.feature_row(instance.node)) {
            let text = piece.text()?;
            put_instance(text, instance.name, Style::Table);
            text.push(b'\t');
            terms::put_iri(text, vocabulary.class(suspect.class), Style::Table);
            text.push(b'\t');
            put_confidence(text, suspect.confidence);
            text.push(b'\t');
            if suspect.expected != u32::MAX {
                terms::put_iri(text, vocabulary.class(suspect.expected), Style::Table);
            }
            text.push(b'\n');
        }
        Ok(())
    })
}
