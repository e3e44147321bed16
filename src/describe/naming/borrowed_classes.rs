//! Matches types to the classes of another knowledge base: through the instances that the two
//! share, and failing that through their properties.

use foldhash::HashMap;

use super::classes::best_match;
use super::{Census, TypeClasses};
use crate::error::Result;
use crate::ids::ProfileId;
use crate::ingest::{Dataset, InstanceName, InstanceTable, Relation, Role, iri_hash};
use crate::job::Job;
use crate::report::{ClassMatch, MatchSource};
use crate::select::Types;
use crate::store::{Store, Tally};

/// Properties alone are weak evidence, so they must agree this well.
const LEAST_PROFILE_F1: f64 = 0.6;
/// So many instances are followed through one IRI. More is a hub, and no sign of identity.
const MOST_ALIASES: usize = 1000;

/// The kinds of record in the joins, in the order in which they must meet.
const THEIRS: u32 = 0;
const LINK: u32 = 1;
const OURS: u32 = 2;

fn halves(hash: u64) -> [u32; 2] {
    [(hash >> 32) as u32, hash as u32]
}

/// Fills the gaps in `classes` from `other`, which is kept in `other_store`.
pub(crate) fn borrow_classes(
    job: &Job<'_>,
    (dataset, types, census): (&Dataset, &Types, &Census<'_>),
    (other_store, other): (&Store, &Dataset),
    classes: &mut [TypeClasses],
) -> Result<()> {
    let linked =
        linked_classes(job, [(&job.store, dataset, OURS), (other_store, other, THEIRS)], types)?;
    for (classes, linked) in classes.iter_mut().zip(linked) {
        classes.matched = classes.matched.take().or(linked);
    }
    match_profiles(other_store, other, types, census, classes)
}

/// Lists our instances' profiles with each class that the other base gives them, as keys of
/// instance, profile and class.
fn join(job: &Job<'_>, sides: [(&Store, &Dataset, u32); 2]) -> Result<Tally> {
    let tally = || Tally::new(&job.store, job.limits.memory / 4);
    let mut by_iri = tally();
    for (store, dataset, side) in sides {
        let table = InstanceTable::open(store, dataset)?;
        table.visit(0..table.len(), |instance| {
            let InstanceName::Iri(iri) = instance.name else { return Ok(()) };
            let [high, low] = halves(iri_hash(iri));
            by_iri.add(&[high, low, side, instance.profile.0], 1)
        })?;
        dataset.catalog.links(store, Relation::SameAs, |links| {
            let mut both_ways =
                links.iter().flat_map(|&[a, b]| [[a, b], [b, a]]).map(|link| link.map(halves));
            both_ways
                .try_for_each(|[from, to]| by_iri.add(&[from[0], from[1], LINK, to[0], to[1]], 1))
        })?;
    }
    // Both sides go to each IRI that is at most one link away, and meet there.
    let mut meetings = tally();
    let (mut at, mut aliases, mut theirs) = ([0; 2], Vec::new(), None);
    by_iri.visit(|key, _| {
        let iri = [key[0], key[1]];
        if at != iri || aliases.is_empty() {
            (at, aliases, theirs) = (iri, vec![iri], None);
        }
        match *key {
            [_, _, THEIRS, profile] => {
                theirs = Some(profile);
                meetings.add(&[iri[0], iri[1], THEIRS, profile], 1)
            }
            [_, _, LINK, high, low] if aliases.len() < MOST_ALIASES => {
                aliases.push([high, low]);
                theirs.map_or(Ok(()), |profile| meetings.add(&[high, low, THEIRS, profile], 1))
            }
            [_, _, OURS, profile] => aliases
                .iter()
                .try_for_each(|to| meetings.add(&[to[0], to[1], OURS, iri[0], iri[1], profile], 1)),
            _ => Ok(()),
        }
    })?;
    let (other, mut found, mut profiles) = (sides[1].1, tally(), Vec::new());
    meetings.visit(|key, _| {
        if std::mem::replace(&mut at, [key[0], key[1]]) != key[..2] {
            profiles.clear();
        }
        if let [_, _, OURS, high, low, own] = *key {
            let entries =
                profiles.iter().map(|&profile: &u32| other.profiles.entries(ProfileId(profile)));
            let mut classes = entries.flat_map(|entries| other.vocabulary().classes(entries));
            return classes.try_for_each(|class| found.add(&[high, low, own, class], 1));
        }
        profiles.extend((profiles.len() < MOST_ALIASES).then_some(key[3]));
        Ok(())
    })?;
    Ok(found)
}

fn linked_classes(
    job: &Job<'_>,
    sides: [(&Store, &Dataset, u32); 2],
    types: &Types,
) -> Result<Vec<Option<ClassMatch>>> {
    let vocabulary = sides[1].1.vocabulary();
    let (mut of_type, mut of_class) =
        (vec![0.0; types.list.len()], vec![0.0; vocabulary.terms.len()]);
    let (mut common, mut last) = (Tally::new(&job.store, job.limits.memory / 4), None);
    join(job, sides)?.visit(|key, _| {
        let first = last.replace([key[0], key[1]]) != Some([key[0], key[1]]);
        of_class[key[3] as usize] += 1.0;
        types.of_profile(ProfileId(key[2])).iter().try_for_each(|own| {
            of_type[own.number as usize] += f64::from(first);
            common.add(&[own.number, key[3]], 1)
        })
    })?;
    let mut best = vec![None; types.list.len()];
    common.visit(|key, count| {
        let (number, iri) = (key[0] as usize, vocabulary.term(key[1]));
        let found = ClassMatch::new(
            iri,
            MatchSource::Linked,
            count as f64,
            of_type[number],
            of_class[key[1] as usize],
        );
        best[number] = best_match(best[number].take().into_iter().chain([found]));
        Ok(())
    })?;
    Ok(best)
}

/// Compares the shares of instances that have each outgoing property, with rare properties
/// counting more.
fn match_profiles(
    store: &Store,
    other: &Dataset,
    types: &Types,
    census: &Census<'_>,
    classes: &mut [TypeClasses],
) -> Result<()> {
    let vocabulary = other.vocabulary();
    let groups = |profile| vocabulary.classes(other.profiles.entries(profile));
    let theirs = Census::new(store, other, vocabulary.terms.len(), groups)?;
    let everything = Census::of_all(store, other)?;
    let outgoing = everything.properties(0).filter(|own| !own.incoming);
    let everything: Vec<_> = outgoing.map(|own| (own.iri, own.term, own.instances)).collect();
    let shares = |census: &Census<'_>, group: usize, size: u64| -> Vec<(Option<u32>, f64)> {
        let outgoing =
            census.properties(group).filter(|own| !own.incoming && own.iri != crate::rdf::SAME_AS);
        let share = |own: super::Property<'_>| {
            let known = everything
                .binary_search_by_key(&own.iri, |all| all.0)
                .ok()
                .map(|at| everything[at]);
            // A property that the other base never uses says little against a match.
            let rarity = known.map_or(1.0, |all| other.profiles.instances as f64 / all.2 as f64);
            (known.map(|all| all.1), rarity.ln_1p() * own.instances as f64 / size as f64)
        };
        outgoing.map(share).collect()
    };
    let (mut totals, mut holders) =
        (vec![0.0; classes.len()], HashMap::<u32, Vec<(u32, f64)>>::default());
    for number in (0..classes.len()).filter(|&number| classes[number].matched.is_none()) {
        for (term, share) in shares(census, number, types.list[number].instances) {
            totals[number] += share;
            term.into_iter()
                .for_each(|term| holders.entry(term).or_default().push((number as u32, share)));
        }
    }
    let mut common = crate::matrix::SparseSums::new(classes.len());
    for class in
        vocabulary.items.iter().filter(|item| item.role == Role::Class).map(|item| item.term)
    {
        let own = shares(&theirs, class as usize, theirs.classified(class as usize));
        for (term, share) in &own {
            let holders = term.and_then(|term| holders.get(&term)).into_iter().flatten();
            holders.for_each(|&(number, ours)| common.add(number, ours.min(*share)));
        }
        let total = own.iter().map(|(_, share)| share).sum();
        for (number, common) in common.drain() {
            let found = ClassMatch::new(
                vocabulary.term(class),
                MatchSource::Profile,
                common,
                totals[number as usize],
                total,
            );
            let best = &mut classes[number as usize].matched;
            *best = best_match(
                best.take()
                    .into_iter()
                    .chain(Some(found).filter(|found| found.f1 >= LEAST_PROFILE_F1)),
            );
        }
    }
    Ok(())
}
