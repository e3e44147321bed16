//! Names types: after the class that they match, or else after their most distinctive properties.

use foldhash::{HashMap, HashSet};

use super::{Census, Property};
use crate::ingest::Vocabulary;
use crate::rdf;
use crate::report::{ClassMatch, MatchSource, Type};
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
) -> Vec<Option<ClassMatch>> {
    let sizes: HashMap<u32, u64> = all.classes(0).collect();
    let of_type = |number: usize| {
        let classified = census.classified(number) as f64;
        best_match(census.classes(number).map(|(class, common)| {
            ClassMatch::new(
                vocabulary.term(class),
                MatchSource::Stated,
                common as f64,
                classified,
                sizes[&class] as f64,
            )
        }))
    };
    (0..types.list.len()).map(of_type).collect()
}

pub(crate) fn name_types(
    types: &Types,
    census: &Census<'_>,
    all: &Census<'_>,
    classes: Vec<Option<ClassMatch>>,
) -> Vec<Type> {
    let everything = all.properties(0);
    let mut above: (Option<u32>, Vec<Property<'_>>) = (None, Vec::new());
    let mut named: Vec<Type> = Vec::new();
    for (number, (own, class)) in types.list.iter().zip(classes).enumerate() {
        let parent = own.parents.first().copied();
        if let Some(parent) = parent.filter(|_| parent != above.0) {
            above = (Some(parent), census.properties(parent as usize));
        }
        let context = if parent.is_some() { &above.1 } else { &everything };
        let whole = parent.map(|parent| types.list[parent as usize].instances);
        let distinctive = distinctive(census.properties(number), own.instances, context, whole);
        let parents = own.parents.iter().map(|&parent| parent as usize).collect();
        named.push(Type {
            iri: own.iri(),
            name: String::new(),
            instances: own.instances,
            parents,
            class,
            distinctive,
        });
    }
    // Of several types that match one class, the best match gets the plain name.
    let mut order: Vec<usize> = (0..named.len()).collect();
    let f1 = |number: usize| named[number].class.as_ref().map_or(0.0, |class| class.f1);
    order.sort_by(|&a, &b| f1(b).total_cmp(&f1(a)));
    let mut taken = HashSet::default();
    for number in order {
        let name = candidates(&named, number).find(|name| taken.insert(name.clone()));
        named[number].name = name.unwrap_or_default();
    }
    named
}

fn shortened(name: &str) -> String {
    name.chars().take(NAME_CHARS).collect()
}

/// The properties that best tell a type's instances from the others of its context, by F1.
/// What is as common in the `whole` of a supertype is inherited, and counts only if all is.
fn distinctive(
    mut properties: Vec<Property<'_>>,
    instances: u64,
    context: &[Property<'_>],
    whole: Option<u64>,
) -> Vec<String> {
    let all =
        |own: &Property<'_>| own.find_in(context).map_or(own.instances, |all| all.instances) as f64;
    let is_own = |own: &Property<'_>| {
        whole.is_none_or(|whole| {
            own.instances as f64 / instances as f64 > 1.01 * all(own) / whole as f64
        })
    };
    if properties.iter().any(is_own) {
        properties.retain(is_own);
    }
    let f1 = |own: &Property<'_>| own.instances as f64 / (instances as f64 + all(own));
    let mut ranked: Vec<(f64, &Property<'_>)> =
        properties.iter().map(|own| (f1(own), own)).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut seen = HashSet::default();
    let telling = ranked.iter().take_while(|(f1, _)| *f1 >= ranked[0].0 / 3.0);
    telling
        .map(|(_, own)| shortened(&own.short_name()))
        .filter(|name| seen.insert(name.clone()))
        .take(DISTINCTIVE)
        .collect()
}

/// Names for a type, from the plainest on, without end.
fn candidates(types: &[Type], number: usize) -> impl Iterator<Item = String> + use<> {
    let own = &types[number];
    let class = |own: &Type| own.class.as_ref().map(|class| shortened(rdf::local_name(&class.iri)));
    let mut ancestors =
        std::iter::successors(own.parents.first(), |&&parent| types[parent].parents.first());
    let kind = class(own).or_else(|| ancestors.find_map(|&parent| class(&types[parent])));
    let kind = kind.unwrap_or_else(|| "Thing".to_owned());
    let mut names: Vec<String> = class(own).into_iter().collect();
    let subtypes = types[number + 1..].iter().take_while(|below| !below.parents.is_empty());
    let subtypes = subtypes.filter(|below| below.parents.contains(&number));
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
