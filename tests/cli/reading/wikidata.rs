//! What Wikidata's dumps have, and its preset.

use serde_json::{Value, json};

use crate::support::sandbox::*;

const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/wikidata");

/// The `.json` output of `infer` with the preset.
fn inferred(case: &str, flags: &str) -> Value {
    let job = format!("statix infer {CASES}/{case} --preset wikidata {flags} -o - --to json");
    serde_json::from_str(&Sandbox::new().ok(&job)).unwrap()
}

#[test]
fn a_label_for_all_languages_comes_right_after_the_wanted_one() {
    for (flags, name) in
        [("", "Samplecraft"), ("--language de", "Samplecraft"), ("--language gsw", "Beispielwerk")]
    {
        assert_eq!(inferred("label-mul.ttl", flags)["stated_classes"][0]["name"], json!(name));
    }
}

#[test]
fn an_unknown_value_is_no_class() {
    let stated = inferred("wikidata-unknown-class.ttl", "--method stated");
    assert_eq!(stated["types"].as_array().unwrap().len(), 1);
    assert_eq!(stated["types"][0]["instances"], 4);
    let job = format!("statix complete {CASES}/wikidata-unknown-class.ttl --preset wikidata");
    let added = Sandbox::new().ok(&format!("{job} --min-confidence 0 -o -"));
    assert!(added.contains("Q920>\t<http://www.wikidata.org/entity/Q900>"), "{added}");
    assert!(!added.contains("genid"), "{added}");
}

#[test]
fn lexemes_keep_their_properties() {
    let found = inferred("wikidata-lexemes.ttl", "");
    let outgoing = |found: &Value| -> Vec<String> {
        let properties = found["properties"].as_array().unwrap().iter();
        let outgoing = properties.filter(|property| property["direction"] == "out");
        outgoing.map(|property| property["name"].as_str().unwrap().to_owned()).collect()
    };
    let mut types: Vec<_> = found["types"].as_array().unwrap().iter().map(outgoing).collect();
    types.sort();
    let expected = json!([
        ["grammaticalFeature", "representation"],
        ["language", "lemma", "lexicalCategory", "lexicalForm"]
    ]);
    assert_eq!(json!(types), expected);
}

#[test]
fn a_preset_that_leaves_no_instance_warns() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    let warnings = sandbox.run("statix infer dump.nt --preset wikidata -q").err;
    assert!(warnings.contains("leave out --preset wikidata"), "{warnings}");
}

#[test]
fn items_with_only_a_label_are_counted_apart() {
    let claim = "<http://www.wikidata.org/prop/direct/P571>";
    let labelled = (0..50).map(|number| format!("Q{number} label \"item {number}\""));
    let described = (0..20).map(|number| format!("Q{number} {claim} \"{number}\""));
    let sandbox = Sandbox::with("dump.nt", triples(labelled.chain(described)));
    for job in ["infer --preset wikidata -o types.statix", "assign --types types.statix"] {
        let summary = sandbox.ok(&format!("statix {job} dump.nt --stats stats.json"));
        assert!(summary.contains("without any property, in no type: 30"), "{summary}");
        let stats = sandbox.json("stats.json");
        assert_eq!([&stats["types"], &stats["untyped"], &stats["without_properties"]], [1, 30, 30]);
    }
}
