//! A type's matching class: one that the dump states, or one borrowed through `--labels-from`.

use serde_json::{Value, json};

use crate::support::{Sandbox, array, link, people_and_cities, things};

const SAME_AS: &str = "<http://www.w3.org/2002/07/owl#sameAs>";

/// Runs `infer` to `out.json`, and returns each type's name and where its class comes from.
fn names_and_sources(sandbox: &Sandbox, flags: &str) -> Value {
    sandbox.ok(&format!("statix infer dump.nt -o out.json {flags}"));
    let result = sandbox.json("out.json");
    let types = array(&result["types"]).iter();
    types.map(|described| json!([described["name"], described["class"]["source"]])).collect()
}

#[test]
fn a_type_takes_its_best_class_or_is_new() {
    let dump = people_and_cities()
        + &things("odd", 5, "Person", "mayor area")
        + &things("song", 4, "", "tempo key");
    let sandbox = Sandbox::with("dump.nt", dump);
    assert_eq!(
        names_and_sources(&sandbox, ""),
        json!([["Person", "stated"], ["City", "stated"], ["Thing (key, tempo)", null]])
    );
    let result = sandbox.json("out.json");
    let [people, cities, songs] = array(&result["types"]) else { panic!("{result}") };
    assert_eq!(people["class"]["precision"], json!(1.0));
    assert_eq!(people["class"]["recall"], json!(0.8));
    assert_eq!(songs["new"], true);
    assert_eq!(
        cities["stated_classes"],
        json!([
            {"iri": "http://e.org/City", "name": "City", "instances": 10},
            {"iri": "http://e.org/Person", "name": "Person", "instances": 5}
        ])
    );
}

#[test]
fn classes_are_borrowed_through_iris_links_and_properties() {
    let untyped_dump = [
        things("a", 9, "", "a1 a2"),
        things("b", 8, "", "b1 b2"),
        things("c", 7, "", "c1 c2"),
        things("d", 6, "", "d1 d2"),
        things("e", 5, "", "e1"),
        link("b0", SAME_AS, "theirB0"),
    ];
    // This file shares IRIs with kind a and properties with kind d. Kinds b and c each have one
    // `owl:sameAs` link, stated in different files. Nothing matches kind e.
    let knowledge_base = [
        things("a", 3, "Shared", "x"),
        things("theirB", 3, "Ours", "x"),
        things("theirC", 3, "Theirs", "x"),
        things("z", 9, "Alike", "d1 d2"),
        link("theirC1", SAME_AS, "c1"),
    ];
    let sandbox = Sandbox::with("dump.nt", untyped_dump.concat());
    sandbox.put("other.nt", knowledge_base.concat());
    let expected = json!([
        ["Shared", "linked"],
        ["Ours", "linked"],
        ["Theirs", "linked"],
        ["Alike", "profile"],
        ["Thing (e1)", null]
    ]);
    let flags = "--labels-from other.nt --top-level --work w";
    assert_eq!(names_and_sources(&sandbox, flags), expected);
    let explanation = sandbox.ok("statix explain --work w http://e.org/d0");
    assert!(explanation.contains("\nAlike  <"), "{explanation}");
    assert!(explanation.contains("borrowed from <http://e.org/Alike>"), "{explanation}");
}
