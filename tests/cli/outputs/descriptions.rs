//! What is shown of a type beside its name: examples, the printed summary, and `explain`.

use serde_json::{Value, json};

use crate::support::{Sandbox, array, entry, people_and_cities, string, things, triples};

#[test]
fn explain_names_the_types_and_the_properties() {
    let dump = people_and_cities() + &things("young", 1, "", "name born");
    let sandbox = Sandbox::with("dump.nt", dump);
    sandbox.ok("statix infer dump.nt --work w");
    let explanation = sandbox.ok("statix explain --work w '<http://e.org/young0>'");
    let expected_parts = [
        "\nPerson  <urn:statix:type:",
        "100%  <http://e.org/born>",
        "lacks          96%  <http://e.org/knows>",
    ];
    assert!(expected_parts.iter().all(|part| explanation.contains(part)), "{explanation}");
    sandbox.fails("statix explain --work w http://e.org/nobody", &["subject of no statement"]);
    sandbox.fails("statix explain --work absent http://e.org/young0", &["absent"]);
}

#[test]
fn links_are_counted_by_type_and_examples_have_labels() {
    // All twenty people like `city0`, and ten also like `city1`, which makes 30 distinct links.
    let likes = (0..20).flat_map(|n| {
        let targets = ["city0", "city0", ["city0", "city1"][n % 2], "elsewhere"];
        targets.map(|target| format!("person{n} likes {target}"))
    });
    let dump = people_and_cities()
        + &triples(likes)
        + &triples((0..10).map(|n| format!("city{n} label \"x\"@fr")))
        + &triples(["city3 label \"Bern\"@de", "city3 label \"Berne\"@en"]);
    let sandbox = Sandbox::with("dump.nt", dump);
    for (flags, city3_label) in [("", "Berne"), ("--language DE", "Bern")] {
        sandbox.ok(&format!("statix infer dump.nt --top-level --work w -o out.json {flags}"));
        let result = sandbox.json("out.json");
        let people = &result["types"][0];
        let cities = &result["types"][1];
        let likes = entry(&people["properties"], "iri", "http://e.org/likes");
        assert_eq!(likes["targets"], json!([{"type": cities["iri"], "links": 30}]));

        let examples = array(&cities["examples"]);
        let city3 = json!("<http://e.org/city3>");
        let expected_labels: Value =
            examples.iter().map(|city| if *city == city3 { city3_label } else { "x" }).collect();
        assert_eq!(cities["example_labels"], expected_labels);
        assert!(examples.contains(&city3), "{examples:?}");
    }
}

#[test]
fn examples_have_the_usual_class_and_properties_even_if_only_others_have_labels() {
    let labels = (0..6).map(|n| format!("song{n} label \"Song\""));
    let dump = things("post", 500, "Post", "title since until rank")
        + &things("song", 6, "Song", "title since until rank")
        + &things("odd", 6, "Song", "title since until rank")
        + &triples(labels);
    let sandbox = Sandbox::with("dump.nt", dump);
    sandbox.ok("statix infer dump.nt --top-level -o out.json");
    let posts = &sandbox.json("out.json")["types"][0];
    assert_eq!(posts["instances"], 512);
    let examples = array(&posts["examples"]);
    let real_posts = examples.iter().filter(|example| string(example).contains("/post"));
    assert_eq!(real_posts.count(), 5, "{examples:?}");
}

#[test]
fn the_summary_of_a_deep_chain_leaves_room_for_other_types() {
    let chain = (0..100)
        .flat_map(|n| [format!("x{n} a Level{n}"), format!("Level{} subClassOf Level{n}", n + 1)]);
    let unrelated = (0..60).map(|n| format!("y{n} a Other{n}"));
    let sandbox = Sandbox::with("dump.nt", triples(chain.chain(unrelated)));
    let summary = sandbox.ok("statix infer dump.nt --method stated");
    assert_eq!(summary.matches(" Level").count(), 5);
    assert_eq!(summary.matches(" Other").count(), 35);
    let omitted =
        "and 25 top-level types of up to 1 instance, and 95 subtypes up to 99 levels down";
    assert!(summary.contains(omitted), "{summary}");
}
