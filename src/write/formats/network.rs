//! Two files of the original StaTIX program: the table from ids to the names of the instances, and
//! `.rcg`, the similarity graph of the instances. Ids count the subjects in their order of
//! appearance.
//!
//! In `.rcg`, the line `0> 1:1 3:0.5` links instance 0 to instance 1 with the similarity 1, and to
//! instance 3 with 0.5. Similarities are computed between *signatures*, which are the distinct sets
//! of properties, and are expanded here to all pairs of their instances.

use crate::error::{Error, Result};
use crate::ids::{ProfileId, SignatureId};
use crate::ingest::{Dataset, InstanceTable};
use crate::job::Job;
use crate::matrix::Signatures;
use crate::matrix::full::SimilarityGraph;
use crate::write::files::{Writer, write_per_instance};
use crate::write::terms::{Style, put_instance};

/// With the original program's `-f`, this bit is set in the ids of instances that state no class.
const UNTYPED_BIT: u64 = 1 << 31;

/// Writes the files that list instances by id.
pub(crate) struct NetworkIds<'a> {
    dataset: &'a Dataset,
    marks_untyped: bool,
}

impl<'a> NetworkIds<'a> {
    pub fn new(dataset: &'a Dataset, marks_untyped: bool) -> Result<Self> {
        if marks_untyped && dataset.profiles.instances > UNTYPED_BIT {
            return Err(Error::Limit(
                "over 2³¹ instances leave no bit to mark untyped ones; leave out -f".into(),
            ));
        }
        Ok(Self { dataset, marks_untyped })
    }

    /// The id to write for an instance. Its profile tells whether it states a class.
    fn written_id(&self, id: u64, profile: ProfileId) -> u64 {
        if self.marks_untyped && !self.dataset.is_typed(profile) { id | UNTYPED_BIT } else { id }
    }

    /// Writes a line for each instance, with its id, a tab and its name.
    pub fn write_names(
        &self,
        job: &Job<'_>,
        table: &InstanceTable<'_>,
        out: &mut Writer,
    ) -> Result<()> {
        write_per_instance(job, table, table.len() as u64, out, |instance, piece| {
            let id = self.written_id(instance.id, instance.profile);
            let text = piece.text()?;
            text.extend_from_slice(itoa::Buffer::new().format(id).as_bytes());
            text.push(b'\t');
            put_instance(text, instance.name, Style::Table);
            text.push(b'\n');
            Ok(())
        })
    }

    /// Writes the `.rcg` file. Each edge is written once, in the line of its lower id.
    pub fn write_network(
        &self,
        job: &Job<'_>,
        table: &InstanceTable<'_>,
        signatures: &Signatures,
        graph: &SimilarityGraph,
        out: &mut Writer,
    ) -> Result<()> {
        let ids_by_signature = table.members(signatures.len(), |profile| {
            let SignatureId(signature) = signatures.of(profile);
            std::iter::once(signature)
        })?;
        writeln!(out, "/Graph weighted:1 validated:1\n/Nodes {}\n/Edges", table.len())?;
        for id in 0..table.len() as u64 {
            let profile = table.profile(id as usize);
            let signature = signatures.of(profile).index();
            let links = graph.rows.view().row(signature).iter();
            let similar = links.map(|link| (link.to as usize, graph.similarity(signature, link)));
            // Instances with the same signature are identical, unless they have no property at all.
            let has_properties = !signatures.rows().row(signature).is_empty();
            let identical = has_properties.then_some((signature, 1.0));
            let lowest_target = if job.options.self_links { id } else { id + 1 };
            write!(out, "{}>", self.written_id(id, profile))?;
            for (target_signature, similarity) in identical.into_iter().chain(similar) {
                let weight = (similarity as f32).to_string();
                let targets = ids_by_signature.view().row(target_signature);
                let first = targets.partition_point(|&target| target < lowest_target);
                for &target in &targets[first..] {
                    let target = self.written_id(target, table.profile(target as usize));
                    write!(out, " {target}:{weight}")?;
                }
            }
            out.put("\n")?;
        }
        Ok(())
    }
}
