//! `complete`: find and write the missing type statements.

use std::cmp::Reverse;
use std::path::Path;

use super::session::{Session, refuse};
use crate::complete::Completion;
use crate::error::Result;
use crate::ingest::{InstanceTable, Needs, Role};
use crate::options::Options;
use crate::report::{Report, Stats};
use crate::runtime::progress::Progress;
use crate::write::{Content, Output, Style, statements};

pub(super) fn needs(_: &[Output], _: &Options) -> Needs {
    Needs::LINKS
}

/// Finds the type statements that some RDF files lack, in their own classes, and writes the
/// outputs: [`Content::Table`], [`Content::Statements`], [`Content::Suspects`] or
/// [`Content::Stats`].
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let dump = folder.path().join("dump.ttl");
/// std::fs::write(&dump, "
///     @prefix : <http://example.org/> .
///     :ada a :Person ; :born 1815 .  :alan :born 1912 .
/// ")?;
/// let report = statix::complete(&[dump], &[], &statix::Options::default(), &())?;
/// assert_eq!(report.added, [("http://example.org/Person".to_owned(), 1)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn complete(
    inputs: &[impl AsRef<Path>],
    outputs: &[Output],
    options: &Options,
    progress: &dyn Progress,
) -> Result<Report> {
    let unknown = [Content::Clusters, Content::Schema, Content::Json, Content::Html];
    refuse(
        outputs,
        &unknown,
        "`complete` writes .tsv and .nt; the other formats are those of `infer`",
    )?;
    let session =
        Session::open(inputs, outputs.iter().map(|output| &output.path), options, progress)?;
    let job = &session.job;
    session.run(needs(outputs, options), |dataset| {
        let vocabulary = dataset.vocabulary();
        let classes = vocabulary.items.iter().filter(|item| item.role == Role::Class).count() as u64;
        if classes == 0 {
            progress.warn(&format!(
                "no instance has a class by <{}>, so none can be added; name another predicate with \
                 --type-predicate, or discover types with `statix infer`",
                options.type_predicate
            ));
        }
        let emphasis = session.emphasis(session.hints.clone())?;
        job.stage("complete", None);
        let completion = Completion::new(job, dataset, &emphasis)?;
        let mut stats = Stats { signatures: completion.signatures as u64, types: classes, ..session.stats(dataset) };
        let mut added = vec![0; vocabulary.terms.len()];
        for (profile, count) in dataset.profiles.counts.iter().enumerate() {
            completion.missing.view().row(profile).iter().for_each(|vote| added[vote.class as usize] += count);
            stats.suspects += count * completion.suspects.view().row(profile).len() as u64;
        }
        stats.added = added.iter().sum();

        job.stage("write", None);
        let table = InstanceTable::open(&job.store, dataset)?;
        table.check_names()?;
        session.write(outputs, &mut stats, |content, _, out| match content {
            Content::Suspects => statements::suspects(job, vocabulary, &completion, &table, out),
            Content::Table => statements::missing(job, vocabulary, &completion, &table, Style::Table, out),
            _ => statements::missing(job, vocabulary, &completion, &table, Style::Rdf, out),
        })?;
        let added = vocabulary.terms.iter().zip(added).filter(|&(_, count)| count > 0);
        let mut added: Vec<(String, u64)> = added.map(|(class, count)| (class.clone(), count)).collect();
        added.sort_by_key(|&(_, count)| Reverse(count));
        Ok(Report { stats, types: Vec::new(), added })
    })
}
