//! Hands each output of `infer` or `assign` to the writer of its format.

use crate::describe::{Illustrations, ShapeStatistics};
use crate::error::Result;
use crate::ingest::{InstanceTable, Totals};
use crate::job::Job;
use crate::report::Stats;
use crate::select::Types;
use crate::shapes::Shapes;
use crate::write::formats::{clusters, json, statements};
use crate::write::pages::types_page;
use crate::write::violations::{self, ViolationSummary};
use crate::write::{
    ConstraintsOfType, Content, Findings, IllustratedFindings, Style, Writer, schema,
};

/// All that the writers read. Each optional part is present if one of the job's outputs needs it.
pub(super) struct TypeOutputs<'a> {
    pub findings: &'a Findings<'a>,
    /// The instances, for `.cnl`, `.tsv` and `.nt`.
    pub table: Option<&'a InstanceTable<'a>>,
    pub shape_outputs: Option<ShapeOutputs<'a>>,
}

/// What the outputs that describe the types read. All of it takes the links.
pub(super) struct ShapeOutputs<'a> {
    pub statistics: &'a ShapeStatistics<'a>,
    /// The examples, for `.json` and `.html`.
    pub illustrations: Option<&'a Illustrations<'a>>,
    pub shapes: Shapes<'a>,
    pub violations: Option<&'a ViolationSummary<'a>>,
    /// The counts of the whole dump, for `.ttl`.
    pub totals: Totals,
    /// The finished bytes of `.statix`.
    pub saved_file: &'a [u8],
}

impl TypeOutputs<'_> {
    pub fn write(&self, content: Content, stats: &mut Stats, out: &mut Writer) -> Result<()> {
        let findings = self.findings;
        let Findings { job, types, named_types, .. } = *findings;
        let type_iri = |number: usize| &named_types[number].iri;
        match content {
            Content::Clusters if let Some(table) = self.table => {
                write_clusters(job, table, types, out)
            }
            Content::Table if let Some(table) = self.table => {
                statements::write_types(job, table, types, type_iri, Style::Table, out).map(drop)
            }
            Content::Statements if let Some(table) = self.table => {
                if !types.are_stated {
                    statements::write_type_definitions(named_types, out)?;
                }
                stats.unnameable =
                    statements::write_types(job, table, types, type_iri, Style::Rdf, out)?;
                Ok(())
            }
            _ if let (Some(shape_outputs), Some(table)) = (&self.shape_outputs, self.table) => {
                shape_outputs.write(findings, table, content, stats, out)
            }
            _ => Ok(()),
        }
    }
}

/// Writes a `.cnl` file.
pub(super) fn write_clusters(
    job: &Job<'_>,
    table: &InstanceTable<'_>,
    types: &Types,
    out: &mut Writer,
) -> Result<()> {
    let members = table.members(types.list.len(), |profile| types.numbers(profile))?;
    clusters::write(&job.store, members.view(), table.len() as u64, out)
}

impl ShapeOutputs<'_> {
    fn write(
        &self,
        findings: &Findings<'_>,
        table: &InstanceTable<'_>,
        content: Content,
        stats: &Stats,
        out: &mut Writer,
    ) -> Result<()> {
        let constraints_of =
            self.violations.map(|summary| |number| summary.of_type(number).collect());
        let illustrated = self.illustrations.map(|illustrations| IllustratedFindings {
            findings,
            statistics: self.statistics,
            illustrations,
            constraints: constraints_of.as_ref().map(|function| function as &ConstraintsOfType<'_>),
        });
        match content {
            Content::Schema => {
                schema::write(findings, self.statistics, self.shapes, self.totals, out)
            }
            Content::Shex => schema::shex::write(findings, self.shapes, out),
            Content::Json if let Some(illustrated) = illustrated => {
                json::write_types(illustrated, out)
            }
            Content::Html if let Some(illustrated) = illustrated => {
                types_page::write(illustrated, stats, out)
            }
            Content::Violations if let Some(summary) = self.violations => {
                violations::write_table(summary.wording, summary.violations, table, out)
            }
            Content::ValidationReport if let Some(summary) = self.violations => {
                violations::write_report(summary.wording, summary.violations, table, out)
            }
            Content::Types => out.put(self.saved_file),
            _ => Ok(()),
        }
    }
}
