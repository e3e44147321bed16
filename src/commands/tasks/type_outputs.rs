//! Hands each output of `infer` or `assign` to the writer of its format.

use crate::describe::{Illustrations, ShapeStatistics};
use crate::error::Result;
use crate::ingest::{InstanceTable, Totals};
use crate::report::Stats;
use crate::write::formats::{clusters, json, statements};
use crate::write::pages::types_page;
use crate::write::{Content, Findings, IllustratedFindings, Style, Writer, schema};

/// All that the writers read. Each optional part is present if one of the job's outputs needs it.
pub(super) struct TypeOutputs<'a> {
    pub findings: &'a Findings<'a>,
    /// The instances, for `.cnl`, `.tsv` and `.nt`.
    pub table: Option<&'a InstanceTable<'a>>,
    /// The counts of links and values, for `.ttl`, `.json` and `.html`.
    pub statistics: Option<&'a ShapeStatistics<'a>>,
    /// The examples, for `.json` and `.html`.
    pub illustrations: Option<&'a Illustrations<'a>>,
    /// The counts of the whole dump, for `.ttl`.
    pub totals: Totals,
    /// The finished bytes of `.statix`.
    pub saved_file: &'a [u8],
}

impl TypeOutputs<'_> {
    pub fn write(&self, content: Content, stats: &mut Stats, out: &mut Writer) -> Result<()> {
        let findings = self.findings;
        match content {
            Content::Clusters if let Some(table) = self.table => {
                let Findings { job, dataset, types, .. } = findings;
                let members = table.members(types.list.len(), |profile| types.numbers(profile))?;
                clusters::write(&job.store, members.view(), dataset.profiles.instances, out)
            }
            Content::Table if let Some(table) = self.table => {
                statements::write_types(findings, table, Style::Table, out).map(drop)
            }
            Content::Statements if let Some(table) = self.table => {
                stats.unnameable = statements::write_types(findings, table, Style::Rdf, out)?;
                Ok(())
            }
            Content::Schema if let Some(statistics) = self.statistics => {
                schema::write(findings, statistics, self.totals, out)
            }
            Content::Json if let Some(illustrated) = self.illustrated() => {
                json::write_types(illustrated, out)
            }
            Content::Html if let Some(illustrated) = self.illustrated() => {
                types_page::write(illustrated, stats, out)
            }
            Content::Types => out.put(self.saved_file),
            _ => Ok(()),
        }
    }

    fn illustrated(&self) -> Option<IllustratedFindings<'_>> {
        Some(IllustratedFindings {
            findings: self.findings,
            statistics: self.statistics?,
            illustrations: self.illustrations?,
        })
    }
}
