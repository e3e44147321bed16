//! The original program's files of ids: `.rcg`, the similarity graph of the instances, and the
//! table of their names.

use super::{Style, Writer, each_instance, put_instance};
use crate::error::{Error, Result};
use crate::ids::ProfileId;
use crate::ingest::{Dataset, InstanceTable};
use crate::job::Job;
use crate::matrix::Signatures;
use crate::matrix::full::SimilarityGraph;

/// Under `-f`, the ids of untyped instances have this bit set.
const UNTYPED: u64 = 1 << 31;

/// How ids are written.
pub(crate) struct NetworkIds<'a> {
    dataset: &'a Dataset,
    filter: bool,
}

impl<'a> NetworkIds<'a> {
    pub fn new(dataset: &'a Dataset, filter: bool) -> Result<Self> {
        if filter && dataset.profiles.instances > UNTYPED {
            return Err(Error::Limit(
                "over 2³¹ instances leave no bit to mark untyped ones; leave out -f".into(),
            ));
        }
        Ok(Self { dataset, filter })
    }

    fn of(&self, id: u64, profile: ProfileId) -> u64 {
        if self.filter && !self.dataset.is_typed(profile) { id | UNTYPED } else { id }
    }

    pub fn write_names(
        &self,
        job: &Job<'_>,
        table: &InstanceTable<'_>,
        out: &mut Writer,
    ) -> Result<()> {
        each_instance(job, table, table.len() as u64, out, |instance, piece| {
            let text = piece.text()?;
            text.extend(
                itoa::Buffer::new()
                    .format(self.of(instance.id, instance.profile))
                    .bytes()
                    .chain([b'\t']),
            );
            put_instance(text, instance.name, Style::Table);
            text.push(b'\n');
            Ok(())
        })
    }

    /// Writes each edge once, at its end with the lower id.
    pub fn write_network(
        &self,
        job: &Job<'_>,
        table: &InstanceTable<'_>,
        signatures: &Signatures,
        graph: &SimilarityGraph,
        out: &mut Writer,
    ) -> Result<()> {
        let signature = |profile: ProfileId| signatures.of(profile).0;
        let members = table.members(signatures.len(), |at| [signature(at)].into_iter())?;
        writeln!(out, "/Graph weighted:1 validated:1\n/Nodes {}\n/Edges", table.len())?;
        for (id, profile) in (0..table.len()).map(|id| (id as u64, table.profile(id))) {
            let own = signature(profile) as usize;
            let links = graph
                .rows
                .view()
                .row(own)
                .iter()
                .map(|link| (link.to as usize, graph.similarity(own, link)));
            let alike = (!signatures.rows().row(own).is_empty()).then_some((own, 1.0));
            write!(out, "{}>", self.of(id, profile))?;
            for (other, similarity) in alike.into_iter().chain(links) {
                let (ids, weight) = (members.view().row(other), (similarity as f32).to_string());
                let first = ids.partition_point(|&to| to < id + u64::from(!job.options.self_links));
                ids[first..].iter().try_for_each(|&to| {
                    write!(out, " {}:{weight}", self.of(to, table.profile(to as usize)))
                })?;
            }
            out.put("\n")?;
        }
        Ok(())
    }
}
