//! What people read: labels, honest names, and Wikidata.

use crate::support::sandbox::*;

fn names(sandbox: &Sandbox, flags: &str) -> Vec<String> {
    sandbox.ok(&format!("statix infer dump.nt -o out.json {flags}"));
    let json = sandbox.json("out.json");
    json["types"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| own["name"].as_str().unwrap().to_owned())
        .collect()
}

fn lines(text: &str) -> String {
    triples(text.lines().map(|line| line.trim().to_owned()))
}

#[test]
fn labels_come_from_the_dump_or_another_file_in_the_wanted_language() {
    let own = lines("Q5 label \"human\"@en\nP1 label \"pitch\"@en");
    let sandbox = Sandbox::with(
        "dump.nt",
        things("x", 9, "Q5", "P2") + &things("y", 5, "", "P1") + &things("z", 1, "", "P2") + &own,
    );
    sandbox.put(
        "other.nt",
        lines(
            "Q5 label \"Mensch\"@de\nP1 label \"ton\"@fr\nP2 label \"Alter\"@de\nz0 label \"Zora\"",
        ),
    );
    assert_eq!(names(&sandbox, "")[..2], ["human", "Thing (pitch)"]);
    let flags = "--labels-from other.nt --language de --work w";
    assert_eq!(names(&sandbox, flags)[..2], ["Mensch", "Thing (pitch)"]);
    assert_eq!(sandbox.json("out.json")["types"][0]["properties"][0]["name"], "Alter");
    assert!(sandbox.ok(&format!("statix complete dump.nt {flags}")).contains("e.org/Q5  Mensch"));
    let text = sandbox.ok("statix explain --work w http://e.org/z0");
    let parts = [
        "z0  Zora\n",
        "\nMensch  <urn",
        "P2>  Alter",
        "missing: <http://e.org/Q5>  Mensch",
        "P2> (Alter)",
    ];
    assert!(parts.iter().all(|part| text.contains(part)), "{text}");
}

#[test]
fn no_two_properties_or_classes_look_the_same() {
    let text = lines(
        "x <http://xmlns.com/foaf/0.1/name> y\nx <http://schema.org/name> y\nx <https://schema.org/name> y
        x P1 y\nx P2 y\nP1 label \"size\"\nP2 label \"size\"\nx country y\nx a Q6\nQ6 label \"country\"",
    );
    let sandbox = Sandbox::with("dump.nt", text);
    assert_eq!(names(&sandbox, "--method stated"), ["country"]);
    let json = sandbox.json("out.json");
    let found: Vec<_> =
        json["types"][0]["properties"].as_array().unwrap().iter().map(|own| &own["name"]).collect();
    assert_eq!(
        found,
        [
            "size (P1)",
            "size (P2)",
            "country",
            "<http://schema.org/name>",
            "foaf:name",
            "<https://schema.org/name>"
        ]
    );
}

#[test]
fn a_bare_name_needs_a_type_that_is_mostly_that_class() {
    let mixed =
        things("a", 10, "Agent", "p") + &things("b", 8, "Book", "p") + &things("c", 7, "Coin", "p");
    let others = things("d", 30, "Dog", "q r") + &things("e", 3, "Dog", "s");
    assert_eq!(
        names(&Sandbox::with("dump.nt", mixed + &others), ""),
        ["Dog", "Agent and others", "Dog (s)"]
    );
}

#[test]
fn a_class_that_nearly_everything_has_names_nothing_while_there_is_better() {
    let text = things("a", 70, "Entity Ship", "p")
        + &things("b", 20, "Entity", "p")
        + &things("c", 6, "Entity", "q");
    assert_eq!(names(&Sandbox::with("dump.nt", text), ""), ["Ship", "Entity (q)"]);
    let built_in =
        things("a", 9, "Any", "p").replace("e.org/Any", "www.w3.org/2002/07/owl#NamedIndividual");
    assert_eq!(names(&Sandbox::with("dump.nt", built_in), ""), ["Thing (p)"]);
    assert_eq!(names(&Sandbox::with("dump.nt", things("a", 9, "Museum", "p")), ""), ["Museum"]);
}

#[test]
fn a_new_type_is_named_by_a_telling_value_or_incoming_property() {
    let body = |n: usize| {
        let (kind, own) = [("comet", "tail"), ("moon", "orbit")][n / 20];
        [format!("x{n} kind {kind}"), format!("x{n} {own} \"{n}\""), format!("x{n} finder y{n}")]
    };
    let text = triples((0..40).flat_map(body))
        + &things("y", 40, "", "note")
        + &things("z", 50, "", "note other");
    let found = names(&Sandbox::with("dump.nt", text), "");
    for name in ["Thing (kind: comet, tail)", "Thing (kind: moon, orbit)", "Thing (is finder of"] {
        assert!(found.iter().any(|own| own.starts_with(name)), "{found:?}");
    }
}

const WIKIBASE: &str = include_str!("../../data/cases/wikibase.ttl");
/// What a full dump has beside the direct claims.
const FULL: &str = r#"
@prefix p: <http://www.wikidata.org/prop/> . @prefix schema: <http://schema.org/> .
wd:Q900001 p:P2043 <http://www.wikidata.org/entity/statement/Q900001-1> .
<http://www.wikidata.org/entity/statement/Q900001-1> a wikibase:Statement ;
  <http://www.wikidata.org/prop/statement/P2043> 61 ;
  <http://www.wikidata.org/prop/statement/value/P2043> <http://www.wikidata.org/value/1> ;
  <http://www.w3.org/ns/prov#wasDerivedFrom> <http://www.wikidata.org/reference/1> .
<http://www.wikidata.org/value/1> a wikibase:QuantityValue ; wikibase:quantityAmount 61 .
<http://www.wikidata.org/reference/1> <http://www.wikidata.org/prop/reference/P248> wd:Q900004 .
<https://de.wikipedia.org/wiki/Nordkap> a schema:Article ; schema:about wd:Q900001 ; schema:name "Nordkap"@de .
"#;

#[test]
fn the_wikidata_preset_reads_truthy_and_full_dumps_alike() {
    let [truthy, full] = [WIKIBASE.to_owned(), format!("{WIKIBASE}{FULL}")]
        .map(|text| Sandbox::with("dump.nt", text));
    for sandbox in [&truthy, &full] {
        assert!(sandbox.run("statix infer dump.nt -q").err.contains("--preset wikidata"));
        assert_eq!(sandbox.run("statix infer dump.nt -q --preset wikidata").err, "");
        assert!(names(sandbox, "--preset wikidata --language de").contains(&"Hafen".to_owned()));
        assert!(names(sandbox, "--preset wikidata").contains(&"port".to_owned()));
        let json = sandbox.json("out.json");
        let properties = entry(&json["types"], "name", "ship")["properties"].as_array().unwrap();
        assert!(
            properties.iter().map(|own| &own["name"]).eq(["length", "port of registry"]),
            "{json}"
        );
        assert_eq!(
            sandbox.ok("statix complete dump.nt --preset wikidata -o - --to nt"),
            "<http://www.wikidata.org/entity/Q900003> <http://www.wikidata.org/prop/direct/P31> <http://www.wikidata.org/entity/Q11446> .\n"
        );
    }
    assert_eq!(truthy.text("out.json"), full.text("out.json"));
}

#[test]
fn a_property_takes_the_labels_of_the_entity_that_claims_it() {
    let claim = lines("E1 <http://wikiba.se/ontology#directClaim> P1\nE1 label \"mass\"");
    assert_eq!(
        names(&Sandbox::with("dump.nt", things("x", 5, "", "P1") + &claim), "")[0],
        "Thing (mass)"
    );
}

/// Players and soldiers have the same properties. No instance is stated to be a `Person`.
fn people_and_ships(ontology: &str) -> Sandbox {
    let instances = [
        things("p", 20, "Player", "born died"),
        things("s", 20, "Soldier", "born died"),
        things("b", 20, "Player Soldier", "born died"),
        things("v", 30, "Ship", "beam draft"),
    ];
    Sandbox::with("dump.nt", instances.concat() + &lines(ontology))
}

const ONTOLOGY: &str = "Player subClassOf Athlete\nAthlete subClassOf Q5\nSoldier subClassOf Q5
    Scientist subClassOf Q5\nQ5 label \"human\"\nQ5 subClassOf Agent\nAgent subClassOf Entity
    Entity subClassOf Top\nTop subClassOf Entity\nShip subClassOf Entity
    Player subClassOf _:restriction\nSoldier subClassOf _:restriction\n_:restriction subClassOf Q5";

#[test]
fn the_most_specific_superclass_names_a_type_and_counts_each_instance_once() {
    let sandbox = people_and_ships(ONTOLOGY);
    assert_eq!(names(&sandbox, "--top-level")[..2], ["human", "Ship"]);
    let class = &sandbox.json("out.json")["types"][0]["class"];
    assert_eq!(class["iri"], "http://e.org/Q5");
    assert_eq!([&class["precision"], &class["recall"]], [1.0, 1.0]);
    for flags in ["-o a.cnl", "--no-values -o a.cnl", "--method paper -o a.cnl", "--memory 32M"] {
        let summary = sandbox.ok(&format!("statix infer dump.nt {flags}"));
        assert!(summary.contains("60  human "), "{flags}: {summary}");
    }
    let other = sandbox.text("dump.nt").replace("http://www.w3.org/2000/01/rdf-schema#sub", "a:");
    sandbox.put("dump.nt", other);
    assert_ne!(names(&sandbox, "--top-level")[0], "human");
    assert_eq!(names(&sandbox, "--top-level --subclass-predicate a:ClassOf")[0], "human");
}

#[test]
fn a_superclass_that_is_the_subject_of_nothing_names_a_type_too() {
    let sandbox = people_and_ships("Player subClassOf Person\nSoldier subClassOf Person");
    assert!(sandbox.ok("statix infer dump.nt -o a.cnl").contains("60  Person "));
}

#[test]
fn the_top_of_a_hierarchy_names_no_mixture() {
    let mixture = (0..20).map(|n| things(&format!("m{n}-"), 3, &format!("C{n}"), "p q"));
    let ontology = (0..20).map(|n| format!("C{n} subClassOf Entity"));
    let text = mixture.collect::<String>()
        + &triples(ontology)
        + &things("v", 30, "Ship", "beam draft")
        + &lines("Ship subClassOf Entity\nEntity label \"entity\"");
    let found = names(&Sandbox::with("dump.nt", text), "--top-level");
    assert_eq!(found[..2], ["Thing (p, q)", "Ship"]);
}

#[test]
fn no_output_has_a_control_that_reorders_text() {
    let controls = ['\u{202a}', '\u{202d}', '\u{202e}', '\u{2066}', '\u{2067}', '\u{2069}'];
    let hidden = String::from_iter(controls);
    let labels = ["Person", "born", "person0", "new0"]
        .map(|term| format!("{term} label \"a{hidden}b{term}\""));
    let dump = people_and_cities().replace("city", &format!("city{hidden}")) + &triples(labels);
    let sandbox = Sandbox::with("dump.nt", format!("{dump}<a:s> broken{hidden} .\n"));
    let infer =
        ["tsv", "nt", "ttl", "json", "html"].map(|to| format!("infer dump.nt -o - --to {to}"));
    let others = [
        "complete dump.nt -o - --to html",
        "complete dump.nt --work w --stats -",
        "infer dump.nt --work w",
        "explain --work w http://e.org/new0",
    ];
    for job in infer.iter().map(String::as_str).chain(others) {
        let outcome = sandbox.run(&format!("statix {job}"));
        assert_eq!(outcome.status, Some(0), "{job}: {}", outcome.err);
        assert!(!outcome.out.contains(controls) && !outcome.err.contains(controls), "{job}");
    }
    assert!(names(&sandbox, "").contains(&"abPerson".to_owned()));
}
