//! Matches types to the classes of a second knowledge base, the *reference* (`--labels-from`).
//!
//! An instance of the dump gets the classes of the reference's instances that have the same IRI or
//! are linked to it by `owl:sameAs`. Types are then matched to those classes by F1. A type that
//! this leaves without a class is [compared by its properties](super::property_matching).
//!
//! Neither dataset need fit in memory, so this is a sort-merge join. Records are arrays of `u32`,
//! which a [`Tally`] sorts on disk. An IRI in them is the two halves of its hash. A *profile* is
//! the number of a distinct set of properties and classes, and tells an instance's classes and
//! types.

use super::class_matching::{TypeClasses, better_match};
use super::property_matching::match_by_properties;
use crate::describe::statistics::{TypedDataset, split_halves};
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::{Dataset, InstanceName, InstanceTable, Relation, iri_hash};
use crate::job::Job;
use crate::report::{ClassMatch, MatchSource, Overlap};
use crate::store::{Store, Tally};

/// At most this many instances are joined through one IRI. An IRI with more links than this is
/// unlikely to identify one thing.
const MAX_ALIASES: usize = 1000;

// The tags of records. The joins rely on the records of one IRI being sorted in this order.
const REFERENCE_INSTANCE: u32 = 0;
const SAME_AS_LINK: u32 = 1;
const DUMP_INSTANCE: u32 = 2;

/// Matches the types that have no class yet to those of `reference`, which `reference_store` holds.
pub(crate) fn borrow_classes(
    job: &Job<'_>,
    typed: &TypedDataset<'_>,
    reference_store: &Store,
    reference: &Dataset,
    classes: &mut [TypeClasses],
) -> Result<()> {
    let mut records = new_tally(job);
    add_records(&mut records, &job.store, typed.dataset, DUMP_INSTANCE)?;
    add_records(&mut records, reference_store, reference, REFERENCE_INSTANCE)?;
    let instance_classes = join_on_alias(job, follow_links(job, records)?, reference)?;
    let linked_matches = best_matches(job, typed, reference, instance_classes)?;
    for (type_classes, linked_match) in classes.iter_mut().zip(linked_matches) {
        type_classes.matched = type_classes.matched.take().or(linked_match);
    }
    match_by_properties(typed, reference_store, reference, classes)
}

fn new_tally(job: &Job<'_>) -> Tally {
    Tally::new(&job.store, job.limits.memory / 4)
}

/// Adds `[IRI, instance_tag, profile]` for each instance of a dataset, and
/// `[IRI, SAME_AS_LINK, IRI]` for both directions of each of its `owl:sameAs` links.
fn add_records(
    records: &mut Tally,
    store: &Store,
    dataset: &Dataset,
    instance_tag: u32,
) -> Result<()> {
    let table = InstanceTable::open(store, dataset)?;
    table.visit(0..table.len(), |instance| {
        let InstanceName::Iri(iri) = instance.name else { return Ok(()) };
        let [high, low] = split_halves(iri_hash(iri));
        let ProfileId(profile) = instance.profile;
        records.add(&[high, low, instance_tag, profile], 1)
    })?;
    dataset.catalog.visit_relation(store, Relation::SameAs, |links| {
        for link in links {
            let [[from_high, from_low], [to_high, to_low]] = link.map(split_halves);
            records.add(&[from_high, from_low, SAME_AS_LINK, to_high, to_low], 1)?;
            records.add(&[to_high, to_low, SAME_AS_LINK, from_high, from_low], 1)?;
        }
        Ok(())
    })
}

/// Makes a record of each instance for each of its *aliases*: its IRI, and each IRI that is one
/// link away. The results are `[alias, REFERENCE_INSTANCE, profile]` and
/// `[alias, DUMP_INSTANCE, IRI, profile]`.
fn follow_links(job: &Job<'_>, records: Tally) -> Result<Tally> {
    let mut by_alias = new_tally(job);
    // These two describe the IRI whose records are being read, which is the first alias.
    let mut aliases: Vec<[u32; 2]> = Vec::new();
    let mut reference_profile = None;
    records.visit(|record, _| {
        let &[high, low, tag, ref payload @ ..] = record else { return Ok(()) };
        if aliases.first() != Some(&[high, low]) {
            aliases = vec![[high, low]];
            reference_profile = None;
        }
        match (tag, payload) {
            (REFERENCE_INSTANCE, &[profile]) => {
                reference_profile = Some(profile);
                by_alias.add(&[high, low, REFERENCE_INSTANCE, profile], 1)?;
            }
            (SAME_AS_LINK, &[alias_high, alias_low]) if aliases.len() < MAX_ALIASES => {
                aliases.push([alias_high, alias_low]);
                if let Some(profile) = reference_profile {
                    by_alias.add(&[alias_high, alias_low, REFERENCE_INSTANCE, profile], 1)?;
                }
            }
            (DUMP_INSTANCE, &[profile]) => {
                for &[alias_high, alias_low] in &aliases {
                    by_alias.add(&[alias_high, alias_low, DUMP_INSTANCE, high, low, profile], 1)?;
                }
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(by_alias)
}

/// Gives each instance of the dump the classes of the reference's instances that share an alias
/// with it. The results are `[IRI, profile in the dump, class]`. The class is its number in the
/// reference's vocabulary.
fn join_on_alias(job: &Job<'_>, by_alias: Tally, reference: &Dataset) -> Result<Tally> {
    let mut instance_classes = new_tally(job);
    let mut current_alias = None;
    let mut reference_profiles = Vec::new();
    by_alias.visit(|record, _| {
        let &[alias_high, alias_low, tag, ref payload @ ..] = record else { return Ok(()) };
        if current_alias != Some([alias_high, alias_low]) {
            current_alias = Some([alias_high, alias_low]);
            reference_profiles.clear();
        }
        match (tag, payload) {
            (REFERENCE_INSTANCE, &[profile]) if reference_profiles.len() < MAX_ALIASES => {
                reference_profiles.push(ProfileId(profile));
            }
            (DUMP_INSTANCE, &[high, low, profile]) => {
                for &reference_profile in &reference_profiles {
                    let entries = reference.profiles.entries(reference_profile);
                    for class in reference.vocabulary().classes(entries) {
                        instance_classes.add(&[high, low, profile, class], 1)?;
                    }
                }
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(instance_classes)
}

/// The best class for each type. Only instances that have got a class from the reference count.
fn best_matches(
    job: &Job<'_>,
    typed: &TypedDataset<'_>,
    reference: &Dataset,
    instance_classes: Tally,
) -> Result<Vec<Option<ClassMatch>>> {
    let vocabulary = reference.vocabulary();
    let mut type_sizes = vec![0.0; typed.type_count()];
    let mut class_sizes = vec![0.0; vocabulary.terms.len()];
    let mut common_instances = new_tally(job);
    let mut previous_iri = None;
    instance_classes.visit(|record, _| {
        let &[high, low, profile, class] = record else { return Ok(()) };
        let is_new_instance = previous_iri.replace([high, low]) != Some([high, low]);
        class_sizes[class as usize] += 1.0;
        for membership in typed.types.of_profile(ProfileId(profile)) {
            type_sizes[membership.number as usize] += f64::from(is_new_instance);
            common_instances.add(&[membership.number, class], 1)?;
        }
        Ok(())
    })?;
    let mut matches = vec![None; typed.type_count()];
    common_instances.visit(|record, common| {
        let &[type_number, class] = record else { return Ok(()) };
        let overlap = Overlap {
            common: common as f64,
            type_size: type_sizes[type_number as usize],
            class_size: class_sizes[class as usize],
        };
        let challenger = ClassMatch::new(vocabulary.term(class), MatchSource::Linked, overlap);
        let best = &mut matches[type_number as usize];
        *best = better_match(best.take(), Some(challenger));
        Ok(())
    })?;
    Ok(matches)
}
