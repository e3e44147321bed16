//! `--preset wikidata`, which sets the options for Wikidata's dumps, on the quirks that they have.

use serde_json::{Value, json};

use crate::support::{Sandbox, array, people_and_cities, string, triples};

const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/wikidata");

/// The `.json` output of `infer` with the preset, for a file in `tests/data/wikidata`.
fn inferred(file: &str, flags: &str) -> Value {
    let job = format!("statix infer {CASES}/{file} --preset wikidata {flags} -o - --to json");
    serde_json::from_str(&Sandbox::new().ok(&job)).unwrap()
}

/// Wikidata gives a label for all languages the tag `mul`.
#[test]
fn a_label_for_all_languages_comes_right_after_the_wanted_one() {
    for (flags, name) in
        [("", "Samplecraft"), ("--language de", "Samplecraft"), ("--language gsw", "Beispielwerk")]
    {
        assert_eq!(inferred("label-mul.ttl", flags)["stated_classes"][0]["name"], json!(name));
    }
}

/// Wikidata writes an unknown value as an IRI with `genid` in it.
#[test]
fn an_unknown_value_is_no_class() {
    let stated = inferred("wikidata-unknown-class.ttl", "--method stated");
    assert_eq!(array(&stated["types"]).len(), 1);
    assert_eq!(stated["types"][0]["instances"], 4);
    let job = format!("statix complete {CASES}/wikidata-unknown-class.ttl --preset wikidata");
    let added = Sandbox::new().ok(&format!("{job} --min-confidence 0 -o -"));
    assert!(added.contains("Q920>\t<http://www.wikidata.org/entity/Q900>"), "{added}");
    assert!(!added.contains("genid"), "{added}");
}

#[test]
fn lexemes_keep_their_properties() {
    let result = inferred("wikidata-lexemes.ttl", "");
    let outgoing_names = |inferred_type: &Value| -> Vec<String> {
        let properties = array(&inferred_type["properties"]).iter();
        let outgoing = properties.filter(|property| property["direction"] == "out");
        outgoing.map(|property| string(&property["name"]).to_owned()).collect()
    };
    let mut types: Vec<_> = array(&result["types"]).iter().map(outgoing_names).collect();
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
    let warnings = sandbox.run("statix infer dump.nt --preset wikidata -q").stderr;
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
