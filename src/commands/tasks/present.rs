//! What follows once a dump has types, whether they were discovered or assigned: counting, naming
//! and writing. The dearer statistics are computed only if one of the outputs shows them.

use super::shape_plan::{self, ShapePlan};
use super::type_outputs::{ShapeOutputs, TypeOutputs};
use crate::commands::session::{AuxiliaryDataset, Session};
use crate::describe::{
    Illustrations, MIN_VALUE_HOLDERS, ShapeStatistics, StoredNames, TypeClasses, TypeNamer,
    TypedDataset, ValueStatistics, borrow_classes, match_classes,
};
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::{Dataset, InstanceTable, Needs, Role, Totals};
use crate::matrix::PropertyWeights;
use crate::options::Options;
use crate::report::{Drift, Report, Stats, Type};
use crate::runtime::parallel;
use crate::saved::{self, Contents, MIN_SAVED_VALUE_HOLDERS, SavedTypes};
use crate::select::Types;
use crate::shapes::{ShapeInputs, Shapes, Violations};
use crate::write::violations::{ViolationSummary, Wording};
use crate::write::{Content, Findings, Output};

/// How much of the graph ingest must keep. Only the outputs that describe the types need the links.
pub(super) fn needs(outputs: &[Output], options: &Options) -> Needs {
    use Content::{Html, Json, Schema, Shex, Statements, Types};
    if shape_plan::validates(outputs, options) {
        Needs::VALIDATION
    } else if Output::any_has(outputs, &[Schema, Shex, Json, Html, Types]) {
        // Only shapes with a tolerance, which a saved file always has, look at single instances.
        let is_tolerant = options.tolerance.is_some() || Output::any_has(outputs, &[Types]);
        if is_tolerant { Needs::LINKS } else { Needs::INCOMING_LINKS }
    } else if options.uses_values() {
        Needs::ATTRIBUTES
    } else if outputs.is_empty() || Output::any_has(outputs, &[Statements]) {
        Needs::LABELS
    } else {
        Needs::PROPERTIES
    }
}

/// Where the types come from.
#[derive(Clone, Copy)]
pub(super) enum TypeOrigin<'a> {
    /// `infer` has found the types, with these weights of properties.
    Discovered { weights: &'a PropertyWeights },
    /// `assign` has taken the types from a file.
    Assigned { saved_types: &'a SavedTypes, drift: &'a Drift },
}

/// Turns types into a report and output files.
pub(super) struct Presenter<'a> {
    pub session: &'a Session<'a>,
    pub outputs: &'a [Output],
    pub origin: TypeOrigin<'a>,
    /// The knowledge base that lends its labels and classes (`--labels-from`).
    pub reference: Option<&'a AuxiliaryDataset<'a>>,
}

/// The result of naming.
struct NamedTypes {
    types: Vec<Type>,
    /// What the `.statix` output holds beside the shapes, if there is such an output.
    to_save: Option<Contents>,
}

impl Presenter<'_> {
    pub fn present(&self, ingested: &Dataset, types: &Types) -> Result<Report> {
        let job = &self.session.job;
        let dataset = types.dataset(ingested);
        job.stage("describe", None);
        let typed = &TypedDataset::new(job, dataset, types)?;
        let display_names = &self.session.display_names(dataset, self.reference)?;
        let values =
            self.needs().attributes.then(|| ValueStatistics::new(job, typed)).transpose()?;
        let named = self.name_types(TypeNamer {
            typed,
            display_names,
            values: values.as_ref().filter(|_| job.options.uses_values()),
            min_value_holders: MIN_VALUE_HOLDERS,
        })?;
        self.store_names(types, &named.types)?;
        let findings = Findings {
            job,
            dataset,
            types,
            named_types: &named.types,
            display_names,
            type_counts: &typed.type_counts,
            dataset_counts: &typed.dataset_counts,
        };
        let stats = self.write(&findings, typed, values.as_ref(), named.to_save)?;
        Ok(Report { stats, types: named.types, added: Vec::new(), added_names: Vec::new() })
    }

    fn wants(&self, contents: &[Content]) -> bool {
        Output::any_has(self.outputs, contents)
    }

    fn needs(&self) -> Needs {
        needs(self.outputs, self.session.job.options)
    }

    fn name_types(&self, namer: TypeNamer<'_>) -> Result<NamedTypes> {
        let TypedDataset { dataset, types, .. } = *namer.typed;
        let mut to_save = None;
        let named_types = match self.origin {
            TypeOrigin::Assigned { .. } if types.are_stated => {
                namer.name_types(self.find_classes(namer.typed)?)?
            }
            TypeOrigin::Assigned { saved_types, .. } => saved_types.name_types(types),
            TypeOrigin::Discovered { weights } => {
                let classes = self.find_classes(namer.typed)?;
                if self.wants(&[Content::Types]) {
                    // The saved file must not reveal rare values, so its names are made separately.
                    let strict = TypeNamer { min_value_holders: MIN_SAVED_VALUE_HOLDERS, ..namer };
                    let names = strict.name_types(classes.clone())?;
                    let job = &self.session.job;
                    to_save = Some(saved::summarise(job, dataset, weights, types, &names)?);
                }
                namer.name_types(classes)?
            }
        };
        Ok(NamedTypes { types: named_types, to_save })
    }

    /// Matches the types to the dump's classes, and the remaining ones to those of the reference.
    fn find_classes(&self, typed: &TypedDataset<'_>) -> Result<Vec<TypeClasses>> {
        let job = &self.session.job;
        let mut classes = match_classes(job, typed)?;
        if let Some(reference) = self.reference
            && !typed.types.are_stated
        {
            borrow_classes(job, typed, &reference.job.store, &reference.dataset, &mut classes)?;
        }
        Ok(classes)
    }

    /// Leaves the names for `explain`, if the work directory is kept.
    fn store_names(&self, types: &Types, named_types: &[Type]) -> Result<()> {
        let job = &self.session.job;
        if job.options.work.is_none() {
            return Ok(());
        }
        let names = StoredNames {
            provenance: types.provenance,
            types: if types.are_stated { Vec::new() } else { named_types.to_vec() },
            uses_borrowed_labels: self.reference.is_some(),
        };
        names.write(&job.store)
    }

    /// Computes what the outputs still need, and writes them. All files of the work directory are
    /// opened and checked first, as a job cannot start again once it has written to a pipe.
    fn write(
        &self,
        findings: &Findings<'_>,
        typed: &TypedDataset<'_>,
        values: Option<&ValueStatistics>,
        to_save: Option<Contents>,
    ) -> Result<Stats> {
        let Findings { job, dataset, display_names, .. } = *findings;
        let table = self.open_instance_table(dataset)?;
        let mut outputs = TypeOutputs { findings, table: table.as_ref(), shape_outputs: None };
        let drift = match self.origin {
            TypeOrigin::Assigned { drift, .. } => Some(drift.clone()),
            TypeOrigin::Discovered { .. } => None,
        };
        let stats = Stats { drift, ..type_stats(self.session, dataset, typed.types)? };
        let (Some(table), Some(values), true) = (&table, values, self.needs().links) else {
            return self.write_outputs(&outputs, stats);
        };
        let has_shapes = self.wants(&[Content::Schema, Content::Shex, Content::Types])
            || self.needs().statement_log;
        let statistics = &ShapeStatistics::new(job, typed, values, has_shapes.then_some(table))?;
        let illustrations = self
            .wants(&[Content::Json, Content::Html])
            .then(|| Illustrations::new(job, typed, table, statistics, display_names))
            .transpose()?;

        let inputs = ShapeInputs { typed, statistics, display_names };
        let plan = ShapePlan::new(self.outputs, job.options, self.saved_types())?;
        let deriver = plan.deriver(job, inputs)?;
        let shape_table = plan.table(job, &deriver)?;
        let saved_file = to_save
            .map(|contents| contents.into_file(&job.store, &deriver, plan.tolerance))
            .transpose()?;
        let to_check = shape_table.as_ref().filter(|_| plan.validates);
        let violations =
            to_check.map(|shapes| Violations::find(job, inputs, shapes)).transpose()?;
        let wording = violations.is_some().then(|| Wording::new(findings));
        let summary = wording.as_ref().zip(violations.as_ref());
        let summary = summary
            .map(|(wording, violations)| ViolationSummary::new(wording, violations, table))
            .transpose()?;
        let validation =
            summary.as_ref().map(|summary| summary.validation(&deriver)).transpose()?;

        outputs.shape_outputs = Some(ShapeOutputs {
            statistics,
            illustrations: illustrations.as_ref(),
            shapes: shape_table.as_ref().map_or(Shapes::Exact(&deriver), Shapes::Table),
            violations: summary.as_ref(),
            totals: if self.wants(&[Content::Schema]) {
                dataset.totals(&job.store)?
            } else {
                Totals::default()
            },
            saved_file: saved_file.as_deref().unwrap_or_default(),
        });
        self.write_outputs(&outputs, Stats { validation, ..stats })
    }

    fn write_outputs(&self, outputs: &TypeOutputs<'_>, mut stats: Stats) -> Result<Stats> {
        self.session.job.stage("write", None);
        self.session.write_outputs(self.outputs, &mut stats, |content, stats, out| {
            outputs.write(content, stats, out)
        })?;
        Ok(stats)
    }

    fn saved_types(&self) -> Option<&SavedTypes> {
        match self.origin {
            TypeOrigin::Assigned { saved_types, .. } => Some(saved_types),
            TypeOrigin::Discovered { .. } => None,
        }
    }

    /// Opens the table of all instances, if any output needs it.
    fn open_instance_table<'d>(&self, dataset: &'d Dataset) -> Result<Option<InstanceTable<'d>>> {
        let lists_names =
            self.wants(&[Content::Table, Content::Statements]) || self.needs().statement_log;
        if !(lists_names || self.needs().links || self.wants(&[Content::Clusters])) {
            return Ok(None);
        }
        let table = InstanceTable::open(&self.session.job.store, dataset)?;
        if lists_names {
            table.check_names()?;
        }
        Ok(Some(table))
    }
}

/// The statistics of a job that has found or assigned these types.
pub(super) fn type_stats(session: &Session<'_>, dataset: &Dataset, types: &Types) -> Result<Stats> {
    let vocabulary = dataset.vocabulary();
    // The roles after `Incoming` are those of classes and of having an IRI.
    let has_no_property =
        |entries: &[u32]| entries.iter().all(|&entry| vocabulary.item(entry).role > Role::Incoming);
    Ok(Stats {
        signatures: types.signature_count() as u64,
        types: types.list.len() as u64,
        untyped: count_untyped(dataset, types, |_| true)?,
        without_properties: count_untyped(dataset, types, has_no_property)?,
        ..session.stats(dataset)
    })
}

/// Counts the instances that have no type and pass a filter. The filter gets the entries of a
/// profile, which are the properties and classes that a group of equal instances has.
fn count_untyped(
    dataset: &Dataset,
    types: &Types,
    filter: impl Fn(&[u32]) -> bool + Sync,
) -> Result<u64> {
    let profiles = &dataset.profiles;
    let counts = parallel::pieces(profiles.len(), |range| {
        let untyped = range.map(ProfileId::at).filter(|&profile| {
            types.of_profile(profile).is_empty() && filter(profiles.entries(profile))
        });
        Ok(untyped.map(|profile| profiles.count(profile)).sum::<u64>())
    })?;
    Ok(counts.iter().sum())
}
