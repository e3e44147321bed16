//! Selection: which clusters of the hierarchy the default method turns into types.
//!
//! A real kind of instance must become a type however small it is. A chance grouping must not.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::support::{Sandbox, clusters, generated, table_rows, things, triples};

/// `count` instances with the properties `always`, and each of `optional` with its probability.
fn varied_things(name: &str, count: usize, always: &str, optional: &[(&str, f64)]) -> String {
    let mut random = fastrand::Rng::with_seed(count as u64);
    let instance = |number: usize| {
        let drawn = optional.iter().filter(|(_, probability)| random.f64() < *probability);
        let properties: Vec<&str> = drawn.map(|(property, _)| *property).chain([always]).collect();
        things(&format!("{name}{number}-"), 1, "", &properties.join(" "))
    };
    (0..count).map(instance).collect()
}

/// The members of each type. Instances are numbered in the order of their first appearance.
fn inferred_types(dump: String) -> BTreeSet<BTreeSet<u64>> {
    clusters(&Sandbox::with("dump.nt", dump).ok("statix infer dump.nt -o - --to cnl"))
}

fn sets(ranges: impl IntoIterator<Item = Range<u64>>) -> BTreeSet<BTreeSet<u64>> {
    ranges.into_iter().map(Iterator::collect).collect()
}

#[test]
fn a_small_kind_with_properties_to_itself_is_found_beside_a_large_varied_one() {
    let names: Vec<String> = (0..14).map(|number| format!("optional{number}")).collect();
    let optional: Vec<(&str, f64)> = names.iter().map(|name| (name.as_str(), 0.5)).collect();
    let rare = varied_things("rare", 8, "label orbit mass discoverer", &optional[..4]);
    let types = inferred_types(rare + &varied_things("common", 20_000, "label born", &optional));
    assert!(types.contains(&(0..8).collect()), "{:?}", types.iter().map(BTreeSet::len));
}

#[test]
fn an_optional_property_makes_no_type_even_with_its_inverse() {
    let optional = [("died", 0.4), ("award", 0.1), ("child", 0.2)];
    // Person 0 and person 1 are each other's spouse, then 2 and 3, and so on.
    let spouses = (0..300).map(|number| format!("person{number}-0 spouse person{}-0", number ^ 1));
    let dump = varied_things("person", 2000, "name born birthplace", &optional)
        + &things("city", 500, "", "name population mayor")
        + &triples(spouses);
    let mut types = inferred_types(dump);
    // A supertype of all instances is allowed.
    types.retain(|members| members.len() < 2500);
    assert_eq!(types, sets([0..2000, 2000..2500]));
}

#[test]
fn kinds_that_share_only_a_label_and_a_description_have_no_common_type() {
    let of_kind = |kind: u64| {
        things(&format!("k{kind}-"), 50, "", &format!("label description a{kind} b{kind}"))
    };
    let types = inferred_types((0..40).map(of_kind).collect());
    assert_eq!(types, sets((0..40).map(|kind| 50 * kind..50 * kind + 50)));
}

#[test]
fn a_kind_keeps_its_type_when_one_of_its_instances_is_a_hub() {
    // There are 200 kinds of 100 instances, and every instance links to `x0`.
    let links = (0..20_000).map(|number| format!("x{number} p{} x0", number % 200));
    let types = inferred_types(triples(links));
    assert_eq!(types.iter().filter(|members| (99..=100).contains(&members.len())).count(), 200);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_the_classes_of_the_wikidata_shape_are_found() {
    let dump = generated("--shape wikidata --triples 1000000 --seed 7");
    let sandbox = Sandbox::with("dump.nt", dump);
    sandbox.ok("statix infer dump.nt -o types.cnl");
    let f1h = sandbox.score("dump.nt", "types.cnl", "f1h");
    assert!(f1h > 0.65, "{f1h}");
}

fn members_by_type_iri(dump: &str) -> BTreeMap<String, BTreeSet<String>> {
    let table = Sandbox::with("dump.nt", dump).ok("statix infer dump.nt -o -");
    let mut members: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for row in table_rows(&table) {
        let [instance, type_iri, _] = row[..] else { panic!("{row:?}") };
        members.entry(type_iri.into()).or_default().insert(instance.into());
    }
    members
}

/// Whether the F1 score of two sets, 2 |A ∩ B| / (|A| + |B|), is at least 0.9.
fn are_nearly_equal(first: &BTreeSet<String>, second: &BTreeSet<String>) -> bool {
    20 * first.intersection(second).count() >= 9 * (first.len() + second.len())
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_types_keep_their_iris_and_instances_when_one_subject_in_a_hundred_goes() {
    let dump = generated("--shape wikidata --triples 1000000 --seed 8");
    let stays = |line: &&str| !line.split(' ').next().unwrap().ends_with("37>");
    let smaller_dump: String = dump.split_inclusive('\n').filter(stays).collect();

    let mut large_types = members_by_type_iri(&dump);
    large_types.retain(|_, members| members.len() >= 20);
    let later_types = members_by_type_iri(&smaller_dump);
    let mut kept = 0;
    for (iri, members) in &large_types {
        if later_types.get(iri).is_some_and(|later| are_nearly_equal(members, later)) {
            kept += 1;
        }
    }
    let total = large_types.len();
    assert!(total > 100 && kept * 100 >= 85 * total, "{kept} of {total}");
}
