//! `explain`: why an instance has its types, from the work directory of an earlier `infer`.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::OnceLock;

use crate::describe::{Census, name_types, stated_classes};
use crate::error::{Error, Result};
use crate::ingest::{Dataset, InstanceTable, Name};
use crate::job::Job;
use crate::matrix::{Feature, vector};
use crate::options::Options;
use crate::rdf;
use crate::report::Type;
use crate::runtime::parallel;
use crate::select::Types;
use crate::store::Access;
use crate::write::{Style, put_instance};

/// An instance's types, and the properties that put it there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The classes that the dump states for it.
    pub stated_classes: Vec<String>,
    /// Its types, supertypes first.
    pub types: Vec<TypeExplanation>,
}

/// Why an instance is of one type.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TypeExplanation {
    /// The type.
    pub found: Type,
    /// How like the type's other instances it is, from 0 to 1.
    pub confidence: f64,
    /// Its properties from the most telling down, then the type's usual ones that it lacks.
    pub reasons: Vec<Reason>,
}

/// What one property says about a membership.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reason {
    /// The predicate.
    pub property: String,
    /// Whether the instance is its object.
    pub incoming: bool,
    /// Its share in the instance's similarity to the type; `None` if the instance lacks it.
    pub contribution: Option<f64>,
    /// The share of the type's instances that have it.
    pub coverage: f64,
}

/// Explains an instance, given as an IRI or as the `.tsv` output writes it.
pub fn explain(work: &Path, instance: &str) -> Result<Explanation> {
    let options = Options { work: Some(work.to_owned()), ..Options::default() };
    let job = Job::open(&options, Access::Reader, &())?;
    let absent = |message: String| Error::Work { path: work.to_owned(), message };
    let types = Types::find(&job.store)?;
    let types = types.ok_or_else(|| {
        absent("it holds no types; run `statix infer` with this --work first".into())
    })?;
    job.run(|| {
        let (store, dataset) = (&job.store, Dataset::open(&job.store)?);
        let profile = find(&InstanceTable::open(store, &dataset)?, instance)?;
        let profile = profile.ok_or_else(|| {
            absent(format!("{instance} is the subject of no statement; give its full IRI"))
        })?;
        let (vocabulary, entries) = (dataset.vocabulary(), dataset.profiles.rows().row(profile));
        let (census, all) =
            (Census::of_types(store, &dataset, &types)?, Census::of_all(store, &dataset)?);
        let named =
            name_types(&types, &census, &all, stated_classes(vocabulary, &types, &census, &all)?)?;
        let explained = types.of_profile(profile).iter().map(|own| TypeExplanation {
            found: named[own.number as usize].clone(),
            confidence: own.confidence.into(),
            reasons: reasons(&dataset, &types, own.number as usize, entries),
        });
        let stated_classes =
            vocabulary.classes(entries).map(|class| vocabulary.term(class).to_owned()).collect();
        Ok(Explanation { stated_classes, types: explained.collect() })
    })
}

/// The profile of an instance.
fn find(table: &InstanceTable<'_>, instance: &str) -> Result<Option<usize>> {
    let bare =
        instance.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(instance);
    let as_written =
        if instance.starts_with("_:") { instance.to_owned() } else { format!("<{bare}>") };
    let (found, encoded) =
        (OnceLock::new(), instance.contains(['\\', '%']) || instance.starts_with("_:"));
    parallel::pieces(table.len(), |ids| {
        let text = &mut Vec::new();
        if found.get().is_some() {
            return Ok(());
        }
        table.visit(ids, |candidate| {
            let mut is_written = |style| {
                text.clear();
                put_instance(text, candidate.name, style);
                text == as_written.as_bytes()
            };
            if candidate.name == Name::Iri(bare)
                || encoded && (is_written(Style::Table) || is_written(Style::Rdf))
            {
                found.get_or_init(|| candidate.profile);
            }
            Ok(())
        })
    })?;
    Ok(found.get().copied())
}

fn reasons(dataset: &Dataset, types: &Types, number: usize, entries: &[u32]) -> Vec<Reason> {
    let (vocabulary, own) = (dataset.vocabulary(), types.vectors().row(number));
    let items = entries.iter().map(|&entry| vocabulary.item(entry));
    // The feature of an `rdf:_N` is its own if the method has that, and else the one for them all.
    let is_member = |own: &Feature| rdf::is_member(vocabulary.term(own.term));
    let place = |own: Feature| {
        let (features, key) = (&types.features, |own: &Feature| (own.incoming, own.term));
        let after = features.partition_point(|other| key(other) <= key(&own));
        let stands_for = |other: &Feature| {
            *other == own || other.incoming == own.incoming && is_member(other) && is_member(&own)
        };
        after.checked_sub(1).filter(|&at| stands_for(&features[at]))
    };
    let held: BTreeSet<usize> = items.filter_map(Feature::of).filter_map(place).collect();
    let product =
        |part: &vector::Component| f64::from(part.weight) * types.weights[part.feature as usize];
    let has = |part: &vector::Component| held.contains(&(part.feature as usize));
    let total: f64 = own.iter().filter(|part| has(part)).map(product).sum();
    let reason = |part: &vector::Component| Reason {
        property: vocabulary.term(types.features[part.feature as usize].term).to_owned(),
        incoming: types.features[part.feature as usize].incoming,
        contribution: has(part).then(|| product(part) / total),
        coverage: f64::from(part.holders) / types.list[number].instances as f64,
    };
    let mut reasons: Vec<Reason> = own
        .iter()
        .map(reason)
        .filter(|own| own.contribution.is_some() || own.coverage > 0.5)
        .collect();
    let rank = |own: &Reason| own.contribution.unwrap_or(own.coverage - 2.0);
    reasons.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
    reasons
}
