//! What follows once a dump has types, whether they were discovered or assigned: counting, naming
//! and writing. The dearer statistics are computed only if one of the outputs shows them.

use super::type_outputs::TypeOutputs;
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
use crate::saved::{self, MIN_SAVED_VALUE_HOLDERS, SavedTypes};
use crate::select::Types;
use crate::write::{Content, Findings, Output};

/// How much of the graph ingest must keep. Only the outputs that describe the types need the links.
pub(super) fn needs(outputs: &[Output], options: &Options) -> Needs {
    if Output::any_has(outputs, &[Content::Schema, Content::Json, Content::Html]) {
        Needs::LINKS
    } else if options.uses_values() {
        Needs::ATTRIBUTES
    } else if outputs.is_empty() || Output::any_has(outputs, &[Content::Statements, Content::Types])
    {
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
    /// The bytes of the `.statix` output. They are empty if there is no such output.
    saved_file: Vec<u8>,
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
        let stats = self.write(&findings, typed, values.as_ref(), &named.saved_file)?;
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
        let mut saved_file = Vec::new();
        let named_types = match self.origin {
            TypeOrigin::Assigned { saved_types, .. } => saved_types.name_types(types),
            TypeOrigin::Discovered { weights } => {
                let classes = self.find_classes(namer.typed)?;
                if self.wants(&[Content::Types]) {
                    // The saved file must not reveal rare values, so its names are made separately.
                    let strict = TypeNamer { min_value_holders: MIN_SAVED_VALUE_HOLDERS, ..namer };
                    let names = strict.name_types(classes.clone())?;
                    let job = &self.session.job;
                    saved_file =
                        saved::summarise(job, dataset, weights, types, &names)?.to_bytes()?;
                }
                namer.name_types(classes)?
            }
        };
        Ok(NamedTypes { types: named_types, saved_file })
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
        saved_file: &[u8],
    ) -> Result<Stats> {
        let Findings { job, dataset, display_names, .. } = *findings;
        let has_schema = self.wants(&[Content::Schema]);
        let table = self.open_instance_table(dataset)?;
        let statistics = match values {
            Some(values) if self.needs().links => {
                let table_for_ranges = table.as_ref().filter(|_| has_schema);
                Some(ShapeStatistics::new(job, typed, values, table_for_ranges)?)
            }
            _ => None,
        };
        let illustrations = match (&table, &statistics) {
            (Some(table), Some(statistics)) if self.wants(&[Content::Json, Content::Html]) => {
                Some(Illustrations::new(job, typed, table, statistics, display_names)?)
            }
            _ => None,
        };
        let type_outputs = TypeOutputs {
            findings,
            table: table.as_ref(),
            statistics: statistics.as_ref(),
            illustrations: illustrations.as_ref(),
            totals: if has_schema { dataset.totals(&job.store)? } else { Totals::default() },
            saved_file,
        };

        job.stage("write", None);
        let mut stats = self.stats(typed)?;
        self.session.write_outputs(self.outputs, &mut stats, |content, stats, out| {
            type_outputs.write(content, stats, out)
        })?;
        Ok(stats)
    }

    /// Opens the table of all instances, if any output needs it.
    fn open_instance_table<'d>(&self, dataset: &'d Dataset) -> Result<Option<InstanceTable<'d>>> {
        let lists_names = self.wants(&[Content::Table, Content::Statements]);
        if !(lists_names || self.needs().links || self.wants(&[Content::Clusters])) {
            return Ok(None);
        }
        let table = InstanceTable::open(&self.session.job.store, dataset)?;
        if lists_names {
            table.check_names()?;
        }
        Ok(Some(table))
    }

    fn stats(&self, typed: &TypedDataset<'_>) -> Result<Stats> {
        let vocabulary = typed.dataset.vocabulary();
        // The roles after `Incoming` are those of classes and of having an IRI.
        let has_no_property = |entries: &[u32]| {
            entries.iter().all(|&entry| vocabulary.item(entry).role > Role::Incoming)
        };
        Ok(Stats {
            signatures: typed.types.signatures() as u64,
            types: typed.type_count() as u64,
            untyped: count_untyped(typed, |_| true)?,
            without_properties: count_untyped(typed, has_no_property)?,
            drift: match self.origin {
                TypeOrigin::Assigned { drift, .. } => Some(drift.clone()),
                TypeOrigin::Discovered { .. } => None,
            },
            ..self.session.stats(typed.dataset)
        })
    }
}

/// Counts the instances that have no type and pass a filter. The filter gets the entries of a
/// profile, which are the properties and classes that a group of equal instances has.
fn count_untyped(typed: &TypedDataset<'_>, filter: impl Fn(&[u32]) -> bool + Sync) -> Result<u64> {
    let profiles = &typed.dataset.profiles;
    let counts = parallel::pieces(profiles.len(), |range| {
        let untyped = range.map(ProfileId::at).filter(|&profile| {
            typed.types.of_profile(profile).is_empty() && filter(profiles.entries(profile))
        });
        Ok(untyped.map(|profile| profiles.count(profile)).sum::<u64>())
    })?;
    Ok(counts.iter().sum())
}
