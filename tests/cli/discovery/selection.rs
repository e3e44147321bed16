//! Which clusters the default method makes types of, and that those last.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::support::sandbox::*;

/// `count` instances with the properties `always`, and each of `optional` with its chance.
fn varied(name: &str, count: usize, always: &str, optional: &[(&str, f64)]) -> String {
    let mut random = fastrand::Rng::with_seed(count as u64);
    let instance = |number: usize| {
        let drawn = optional.iter().filter(|(_, chance)| random.f64() < *chance);
        let properties: Vec<&str> = drawn.map(|(property, _)| *property).chain([always]).collect();
        things(&format!("{name}{number}-"), 1, "", &properties.join(" "))
    };
    (0..count).map(instance).collect()
}

fn types_of(dump: String) -> BTreeSet<BTreeSet<u64>> {
    clusters(&Sandbox::with("dump.nt", dump).ok("statix infer dump.nt -o - --to cnl"))
}

fn sets(ranges: impl IntoIterator<Item = Range<u64>>) -> BTreeSet<BTreeSet<u64>> {
    ranges.into_iter().map(Iterator::collect).collect()
}

#[test]
fn a_small_kind_with_properties_to_itself_is_found_among_many_signatures() {
    let names: Vec<String> = (0..14).map(|number| format!("optional{number}")).collect();
    let optional: Vec<(&str, f64)> = names.iter().map(|name| (name.as_str(), 0.5)).collect();
    let rare = varied("rare", 8, "label orbit mass discoverer", &optional[..4]);
    let found = types_of(rare + &varied("common", 20_000, "label born", &optional));
    assert!(found.contains(&(0..8).collect()), "{:?}", found.iter().map(BTreeSet::len));
}

#[test]
fn an_optional_property_makes_no_type_even_with_its_inverse() {
    let optional = [("died", 0.4), ("award", 0.1), ("child", 0.2)];
    let spouses = (0..300).map(|number| format!("person{number}-0 spouse person{}-0", number ^ 1));
    let dump = varied("person", 2000, "name born birthplace", &optional)
        + &things("city", 500, "", "name population mayor")
        + &triples(spouses);
    let large = types_of(dump).into_iter().filter(|members| members.len() < 2500);
    assert_eq!(large.collect::<BTreeSet<_>>(), sets([0..2000, 2000..2500]));
}

#[test]
fn kinds_that_share_only_a_label_and_a_description_have_no_common_type() {
    let kind = |kind: u64| {
        things(&format!("k{kind}-"), 50, "", &format!("label description a{kind} b{kind}"))
    };
    let found = types_of((0..40).map(kind).collect());
    assert_eq!(found, sets((0..40).map(|kind| 50 * kind..50 * kind + 50)));
}

#[test]
fn the_classes_of_the_wikidata_shape_are_found() {
    let sandbox =
        Sandbox::with("dump.nt", generated("--shape wikidata --triples 1000000 --seed 7"));
    sandbox.ok("statix infer dump.nt -o found.cnl");
    let f1h = sandbox.score("dump.nt", "found.cnl", "f1h");
    assert!(f1h > 0.65, "{f1h}");
}

#[test]
fn types_keep_their_iris_and_instances_when_one_subject_in_a_hundred_goes() {
    let dump = generated("--shape wikidata --triples 1000000 --seed 8");
    let stays = |line: &&str| !line.split(' ').next().unwrap().trim_end().ends_with("37>");
    let less: String = dump.lines().filter(stays).map(|line| format!("{line}\n")).collect();
    let [before, after] = [dump, less].map(|dump| {
        let table = Sandbox::with("dump.nt", dump).ok("statix infer dump.nt -o -");
        let mut members: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        for columns in table.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>()) {
            members.entry(columns[1].into()).or_default().insert(columns[0].into());
        }
        members
    });
    let lasts = |(iri, members): &(&String, &BTreeSet<String>)| {
        after.get(*iri).is_some_and(|later| {
            20 * members.intersection(later).count() >= 9 * (members.len() + later.len())
        })
    };
    let large = before.iter().filter(|(_, members)| members.len() >= 20);
    let [kept, all] = [large.clone().filter(lasts).count(), large.count()];
    assert!(all > 100 && kept * 100 >= 85 * all, "{kept} of {all}");
}

#[test]
fn a_kind_keeps_its_type_when_one_of_its_instances_is_a_hub() {
    let links = (0..20_000).map(|number| format!("x{number} p{} x0", number % 200));
    let found = types_of(triples(links));
    assert_eq!(found.iter().filter(|members| (99..=100).contains(&members.len())).count(), 200);
}
