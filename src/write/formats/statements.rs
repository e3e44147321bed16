//! The outputs with one line for each membership of an instance (a subject) in a type or class:
//!
//! | output | line |
//! |---|---|
//! | `.tsv` | the instance, the class and the confidence, separated by tabs |
//! | `.nt` | `<instance> rdf:type <class> .` |
//! | `--suspects` | as in `.tsv`, for a doubtful stated class, and then the expected class |

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::complete::Completion;
use crate::error::Result;
use crate::ingest::{InstanceName, InstanceTable, ObjectOnlyIris};
use crate::job::Job;
use crate::rdf;
use crate::report::Type;
use crate::select::Types;
use crate::store::Rows;
use crate::write::files::{Piece, Writer, write_per_instance};
use crate::write::terms::{self, Style, put_confidence, put_instance};

const CLASSES_PER_BATCH: usize = 1024;

/// Renders the lines of a `.tsv` or `.nt` file. All threads share it.
struct MembershipLines {
    style: Style,
    /// For each class, the text that follows the instance. It is rendered once, for speed.
    class_texts: Rows<u8>,
    /// How many instances were left out of an `.nt` file, as it cannot name them.
    unnameable: AtomicU64,
    /// How many blank nodes were written to an `.nt` file.
    blank_nodes: AtomicU64,
}

impl MembershipLines {
    fn new<Iri: AsRef<str>>(
        job: &Job<'_>,
        style: Style,
        predicate: &str,
        class_count: usize,
        class_iri: impl Fn(usize) -> Iri + Sync,
    ) -> Result<Self> {
        let (before, after) = match style {
            Style::Rdf => (format!(" {} ", terms::iri(predicate, style)), " ."),
            Style::Table => ("\t".to_owned(), "\t"),
        };
        let class_texts =
            Rows::from_fn(&job.store, class_count, CLASSES_PER_BATCH, |class, out| {
                out.extend_from_slice(before.as_bytes());
                terms::put_iri(out, class_iri(class).as_ref(), style);
                out.extend_from_slice(after.as_bytes());
            })?;
        Ok(Self { style, class_texts, unnameable: 0.into(), blank_nodes: 0.into() })
    }

    /// Appends the lines of one instance. `memberships` are class numbers with confidences.
    #[inline]
    fn put(
        &self,
        piece: &mut Piece<'_, '_, '_>,
        name: InstanceName<'_>,
        memberships: impl Iterator<Item = (u32, f32)>,
    ) -> Result<()> {
        let mut memberships = memberships.peekable();
        if self.style == Style::Rdf && memberships.peek().is_some() {
            if !name.is_writable() {
                self.unnameable.fetch_add(1, Relaxed);
                return Ok(());
            } else if matches!(name, InstanceName::Blank(..)) {
                self.blank_nodes.fetch_add(1, Relaxed);
            }
        }
        let class_texts = self.class_texts.view();
        // The name is rendered once and then copied, unless the buffer was flushed in between.
        let mut name_range = 0..0;
        for (class, confidence) in memberships {
            let text = piece.text()?;
            if name_range.is_empty() || text.is_empty() {
                let start = text.len();
                put_instance(text, name, self.style);
                name_range = start..text.len();
            } else {
                text.extend_from_within(name_range.clone());
            }
            text.extend_from_slice(class_texts.row(class as usize));
            if self.style == Style::Table {
                put_confidence(text, confidence);
            }
            text.push(b'\n');
        }
        Ok(())
    }

    /// Warns of statements that cannot refer to the dump. Returns how many instances were left out.
    fn finish(self, job: &Job<'_>) -> u64 {
        let unnameable = self.unnameable.into_inner();
        if unnameable > 0 {
            job.progress.warn(&format!(
                "the .nt output leaves out {unnameable} instances that no other file can name: \
                 blank nodes without a usable label, and invalid IRIs; a .tsv output has them"
            ));
        }
        let blank_nodes = self.blank_nodes.into_inner();
        if blank_nodes > 0 {
            job.progress.warn(&format!(
                "the .nt output types {blank_nodes} blank nodes, whose statements attach only if \
                 it is loaded in one document with the dump"
            ));
        }
        unnameable
    }
}

/// Writes the labels and supertypes of the types, with which an `.nt` file starts.
pub(crate) fn write_type_definitions(named_types: &[Type], out: &mut Writer) -> Result<()> {
    for named_type in named_types {
        let iri = &named_type.iri;
        writeln!(out, "<{iri}> <{}> {} .", rdf::LABEL, terms::literal(&named_type.name))?;
        for &parent in &named_type.parents {
            writeln!(out, "<{iri}> <{}> <{}> .", rdf::SUBCLASS_OF, named_types[parent].iri)?;
        }
    }
    Ok(())
}

/// Writes the types of each instance, and returns how many instances were left out.
pub(crate) fn write_types<Iri: AsRef<str>>(
    job: &Job<'_>,
    table: &InstanceTable<'_>,
    types: &Types,
    type_iri: impl Fn(usize) -> Iri + Sync,
    style: Style,
    out: &mut Writer,
) -> Result<u64> {
    if style == Style::Table {
        out.put("instance\ttype\tconfidence\n")?;
    }
    let lines = MembershipLines::new(job, style, rdf::TYPE, types.list.len(), type_iri)?;
    let line_count = types.list.iter().map(|record| record.instances).sum();
    write_per_instance(job, table, line_count, out, |instance, piece| {
        let memberships = types.of_profile(instance.profile).iter();
        let scored =
            memberships.map(|membership| (membership.number, types.confidence(membership)));
        lines.put(piece, instance.name, scored)
    })?;
    Ok(lines.finish(job))
}

/// Writes the classes that `complete` adds: first for the instances, and then, with `--objects`,
/// for the IRIs that are never a subject. Returns how many of either were left out.
pub(crate) fn write_added_classes(
    job: &Job<'_>,
    completion: &Completion<'_>,
    style: Style,
    out: &mut Writer,
) -> Result<u64> {
    if style == Style::Table {
        out.put("instance\tclass\tconfidence\n")?;
    }
    let vocabulary = completion.dataset.vocabulary();
    let class_iri = |class: usize| vocabulary.class(class as u32);
    let predicate = &job.options.type_predicate;
    let lines = MembershipLines::new(job, style, predicate, completion.by_class.len(), class_iri)?;
    let put_node = |piece: &mut Piece<'_, '_, '_>, node: u64, name: InstanceName<'_>| {
        let additions = completion.additions.of(completion.feature_row(node)).iter();
        lines.put(piece, name, additions.map(|added| (added.class, added.confidence)))
    };
    let line_count = completion.added().iter().sum();
    write_per_instance(job, &completion.table, line_count, out, |instance, piece| {
        put_node(piece, instance.node, instance.name)
    })?;
    if let Some(objects) = &completion.objects {
        out.pieces(ObjectOnlyIris::PARTS, |part, piece| {
            for (node, iri) in objects.part(part) {
                put_node(piece, node, InstanceName::Iri(iri))?;
            }
            Ok(())
        })?;
    }
    Ok(lines.finish(job))
}

/// Writes the stated classes that `complete` doubts.
pub(crate) fn write_suspects(
    job: &Job<'_>,
    completion: &Completion<'_>,
    out: &mut Writer,
) -> Result<()> {
    let vocabulary = completion.dataset.vocabulary();
    out.put("instance\tclass\tconfidence\texpected\n")?;
    write_per_instance(job, &completion.table, 0, out, |instance, piece| {
        for suspect in completion.suspects_of(completion.feature_row(instance.node)) {
            let text = piece.text()?;
            put_instance(text, instance.name, Style::Table);
            text.push(b'\t');
            terms::put_iri(text, vocabulary.class(suspect.class), Style::Table);
            text.push(b'\t');
            put_confidence(text, suspect.confidence);
            text.push(b'\t');
            let expects_a_class = suspect.expected != u32::MAX;
            if expects_a_class {
                terms::put_iri(text, vocabulary.class(suspect.expected), Style::Table);
            }
            text.push(b'\n');
        }
        Ok(())
    })
}
