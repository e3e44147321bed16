//! The outputs with a line for each instance and type: `.tsv`, `.nt` and the suspects.

use super::terms::{self, Style, put_confidence, put_instance};
use super::{Findings, Writer, each_instance};
use crate::complete::Completion;
use crate::error::Result;
use crate::ingest::{InstanceTable, Name, Vocabulary};
use crate::job::Job;
use crate::rdf;

/// Writes lines of an instance and one of a list of terms, as a table or as statements.
struct Lines {
    style: Style,
    /// For each term, what follows the instance.
    tails: Vec<String>,
}

impl Lines {
    fn new<'a>(style: Style, predicate: &str, iris: impl Iterator<Item = &'a str>) -> Self {
        let predicate = terms::iri(predicate, style);
        let tail = |iri| match style {
            Style::Rdf => format!(" {predicate} {} .", terms::iri(iri, style)),
            Style::Table => format!("\t{}\t", terms::iri(iri, style)),
        };
        Self { style, tails: iris.map(tail).collect() }
    }

    #[inline]
    fn put(
        &self,
        text: &mut Vec<u8>,
        name: Name<'_>,
        memberships: impl Iterator<Item = (u32, f32)>,
    ) {
        let mut subject = None;
        for (term, confidence) in memberships {
            match subject.clone() {
                Some(range) => text.extend_from_within(range),
                None => {
                    let start = text.len();
                    put_instance(text, name, self.style);
                    subject = Some(start..text.len());
                }
            }
            text.extend_from_slice(self.tails[term as usize].as_bytes());
            if self.style == Style::Table {
                put_confidence(text, confidence);
            }
            text.push(b'\n');
        }
    }
}

/// Each instance's discovered types. As statements, they come after the types' own.
pub(crate) fn discovered(
    findings: &Findings<'_>,
    table: &InstanceTable<'_>,
    style: Style,
    out: &mut Writer,
) -> Result<()> {
    let Findings { job, types, named, .. } = *findings;
    if style == Style::Table {
        out.put("instance\ttype\tconfidence\n")?;
    }
    for own in named.iter().filter(|_| style == Style::Rdf) {
        writeln!(out, "<{}> <{}> {} .", own.iri, rdf::LABEL, terms::literal(&own.name))?;
        for &parent in &own.parents {
            writeln!(out, "<{}> <{}> <{}> .", own.iri, rdf::SUBCLASS_OF, named[parent].iri)?;
        }
    }
    let lines = Lines::new(style, rdf::TYPE, named.iter().map(|own| own.iri.as_str()));
    each_instance(job, table, out, |instance, text| {
        lines.put(
            text,
            instance.name,
            types.of_profile(instance.profile).iter().map(|own| (own.number, own.confidence)),
        );
    })
}

/// Each instance's missing classes.
pub(crate) fn missing(
    job: &Job<'_>,
    vocabulary: &Vocabulary,
    completion: &Completion,
    table: &InstanceTable<'_>,
    style: Style,
    out: &mut Writer,
) -> Result<()> {
    if style == Style::Table {
        out.put("instance\tclass\tconfidence\n")?;
    }
    let lines =
        Lines::new(style, &job.options.type_predicate, vocabulary.terms.iter().map(String::as_str));
    each_instance(job, table, out, |instance, text| {
        let missing = completion.missing.view().row(instance.profile);
        lines.put(text, instance.name, missing.iter().map(|vote| (vote.class, vote.value)));
    })
}

pub(crate) fn suspects(
    job: &Job<'_>,
    vocabulary: &Vocabulary,
    completion: &Completion,
    table: &InstanceTable<'_>,
    out: &mut Writer,
) -> Result<()> {
    out.put("instance\tclass\tconfidence\texpected\n")?;
    each_instance(job, table, out, |instance, text| {
        for suspect in completion.suspects.view().row(instance.profile) {
            put_instance(text, instance.name, Style::Table);
            text.push(b'\t');
            terms::put_iri(text, vocabulary.term(suspect.class), Style::Table);
            text.push(b'\t');
            put_confidence(text, suspect.confidence);
            text.push(b'\t');
            if let Some(expected) = vocabulary.terms.get(suspect.expected as usize) {
                terms::put_iri(text, expected, Style::Table);
            }
            text.push(b'\n');
        }
    })
}
