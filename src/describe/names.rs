//! Names types: after the class that they match, or else after their most distinctive properties.

use foldhash::HashSet;

use super::{Census, Property};
use crate::error::Result;
use crate::ingest::Vocabulary;
use crate::rdf;
use crate::report::{ClassMatch, MatchSource, Type};
use crate::runtime::parallel;
use crate::select::Types;

/// Below this F1 a type and a class differ more than they agree.
const LEAST_F1: f64 = 0.5;
const DISTINCTIVE: usize = 4;
const NAME_CHARS: usize = 60;

/// The best of some matches, if it is good enough. Of classes that tie, one that says something
/// wins, then the one with the shorter name, then the first.
pub(super) fn best_match(matches: impl Iterator<Item = ClassMatch>) -> Option<ClassMatch> {
    let rank = |found: &ClassMatch| {
        (
            -found.f1,
            rdf::UNIVERSAL_CLASSES.contains(&found.iri.as_str()),
            rdf::local_name(&found.iri).len(),
        )
    };
    matches
        .filter(|found| found.f1 >= LEAST_F1)
        .reduce(|best, found| if rank(&found) < rank(&best) { found } else { best })
}

/// Each type's best stated class. As in the paper, instances without a class do not count.
pub(crate) fn stated_classes(
    vocabulary: &Vocabulary,
    types: &Types,
    census: &Census<'_>,
    all: &Census<'_>,
) -> Result<Vec<Option<ClassMatch>>> {
    let mut sizes = vec![0.0; vocabulary.terms.len()];
    all.classes(0).for_each(|(class, size)| sizes[class as usize] = size as f64);
    parallel::map(types.list.len(), |number| {
        let (classified, size) = (census.classified(number) as f64, |class| sizes[class as usize]);
        let counts = census.classes(number).map(|(class, common)| (class, common as f64));
        let good =
            |&(class, common): &(u32, f64)| 2.0 * common >= LEAST_F1 * (classified + size(class));
        Ok(best_match(counts.filter(good).map(|(class, common)| {
            let iri = vocabulary.term(class);
            ClassMatch::new(iri, MatchSource::Stated, common, classified, size(class))
        })))
    })
}

pub(crate) fn name_types(
    types: &Types,
    census: &Census<'_>,
    all: &Census<'_>,
    classes: Vec<Option<ClassMatch>>,
) -> Result<Vec<Type>> {
    let mut named = parallel::map(types.list.len(), |number| {
        let own = &types.list[number];
        let parents: Vec<usize> = own.parents.iter().map(|&parent| parent as usize).collect();
        let whole = parents.first().map(|&parent| types.list[parent].instances);
        let around = |property: &Property<'_>| match parents.first() {
            Some(&parent) => census.holders(parent, property),
            None => all.holders(0, property),
        };
        Ok(Type {
            iri: own.iri(),
            name: String::new(),
            instances: own.instances,
            class: classes[number].clone(),
            distinctive: distinctive(census.properties(number), own.instances, around, whole),
            parents,
        })
    })?;
    let mut subtypes = vec![Vec::new(); named.len()];
    for (number, own) in named.iter().enumerate() {
        own.parents.iter().for_each(|&parent| subtypes[parent].push(number));
    }
    // Of several types that match one class, the best match gets the plain name.
    let mut order: Vec<usize> = (0..named.len()).collect();
    let f1 = |number: usize| named[number].class.as_ref().map_or(0.0, |class| class.f1);
    order.sort_by(|&a, &b| f1(b).total_cmp(&f1(a)));
    let mut taken = HashSet::default();
    for number in order {
        let name =
            candidates(&named, number, &subtypes[number]).find(|name| taken.insert(name.clone()));
        named[number].name = name.unwrap_or_default();
    }
    Ok(named)
}

fn shortened(name: &str) -> String {
    name.chars().take(NAME_CHARS).collect()
}

/// The properties that best tell a type's instances from the others of its context, by F1.
/// What is as common in the `whole` of a supertype is inherited, and counts only if all is.
/// `around` counts a property's holders in the context.
fn distinctive<'a>(
    properties: impl Iterator<Item = Property<'a>>,
    instances: u64,
    around: impl Fn(&Property<'_>) -> u64,
    whole: Option<u64>,
) -> Vec<String> {
    // The best so far: whether it is the type's own, its F1 and its name. Each name is there once.
    let mut best: Vec<((bool, f64), String)> = Vec::new();
    for property in properties {
        let (held, all) = (property.instances as f64, around(&property).max(1) as f64);
        let is_own = whole.is_none_or(|whole| held / instances as f64 > 1.01 * all / whole as f64);
        let rank = (is_own, held / (instances as f64 + all));
        let place = best.partition_point(|(other, _)| *other >= rank);
        let name = (place < DISTINCTIVE).then(|| shortened(&property.short_name()));
        if let Some(name) = name.filter(|name| best[..place].iter().all(|other| other.1 != *name)) {
            best.retain(|other| other.1 != name);
            best.insert(place, (rank, name));
            best.truncate(DISTINCTIVE);
        }
    }
    let first = best.first().map(|&(rank, _)| rank).unwrap_or_default();
    best.retain(|&((is_own, f1), _)| is_own == first.0 && f1 >= first.1 / 3.0);
    best.into_iter().map(|(_, name)| name).collect()
}

/// Names for a type, from the plainest on, without end.
fn candidates(
    types: &[Type],
    number: usize,
    subtypes: &[usize],
) -> impl Iterator<Item = String> + use<> {
    let own = &types[number];
    let class = |own: &Type| own.class.as_ref().map(|class| shortened(rdf::local_name(&class.iri)));
    let mut ancestors =
        std::iter::successors(own.parents.first(), |&&parent| types[parent].parents.first());
    let kind = class(own).or_else(|| ancestors.find_map(|&parent| class(&types[parent])));
    let kind = kind.unwrap_or_else(|| "Thing".to_owned());
    let mut names: Vec<String> = class(own).into_iter().collect();
    let subtypes = subtypes.iter().map(|&below| &types[below]);
    let covered =
        subtypes.clone().map(|below| below.instances).sum::<u64>() >= own.instances / 10 * 9;
    let kinds: Vec<String> =
        subtypes.map(|below| class(below).unwrap_or_default()).take(3).collect();
    if let [first, second, more @ ..] = &kinds[..]
        && covered
        && first != second
        && !first.is_empty()
        && !second.is_empty()
    {
        names.push(if more.is_empty() {
            format!("{first} or {second}")
        } else {
            format!("{first}, {second} and others")
        });
    }
    let lengths = own.distinctive.len().min(2)..=own.distinctive.len();
    names.extend(lengths.map(|len| match len {
        0 => format!("{kind} without properties"),
        _ => format!("{kind} ({})", own.distinctive[..len].join(", ")),
    }));
    let last = names[names.len() - 1].clone();
    names
        .into_iter()
        .chain([format!("{last} #{}", number + 1)])
        .chain((2..).map(move |n| format!("{last} #{n}")))
}
