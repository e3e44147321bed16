//! What Wikidata's dumps have, and its preset.

use serde_json::{Value, json};

use crate::sandbox::*;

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
