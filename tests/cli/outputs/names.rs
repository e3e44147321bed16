//! The display names of types, classes and properties. "Names" in `docs/method.md` has the rules.
//!
//! A type is named after the class that most of its instances have, such as `Ship`. If it is only a
//! part of a class or has none, what sets it apart follows in brackets: `Thing (kind: ferry)`.

use crate::support::{Sandbox, array, entry, link, string, things, triples};

/// Runs `infer` on `dump.nt` to `out.json`, and returns the types' names in the order of that file.
fn type_names(sandbox: &Sandbox, flags: &str) -> Vec<String> {
    sandbox.ok(&format!("statix infer dump.nt -o out.json {flags}"));
    let result = sandbox.json("out.json");
    array(&result["types"]).iter().map(|described| string(&described["name"]).to_owned()).collect()
}

fn type_names_in(dump: String) -> Vec<String> {
    type_names(&Sandbox::with("dump.nt", dump), "")
}

#[test]
fn labels_come_from_the_dump_or_another_file_in_the_wanted_language() {
    let dump = things("x", 9, "Q5", "P2")
        + &things("y", 5, "", "P1")
        + &things("z", 1, "", "P2")
        + &triples(["Q5 label \"human\"@en", "P1 label \"pitch\"@en"]);
    let sandbox = Sandbox::with("dump.nt", dump);
    let more_labels = [
        "Q5 label \"Mensch\"@de",
        "P1 label \"ton\"@fr",
        "P2 label \"Alter\"@de",
        "z0 label \"Zora\"",
    ];
    sandbox.put("other.nt", triples(more_labels));
    assert_eq!(type_names(&sandbox, "")[..2], ["human", "Thing (pitch)"]);

    let flags = "--labels-from other.nt --language de --work w";
    assert_eq!(type_names(&sandbox, flags)[..2], ["Mensch", "Thing (pitch)"]);
    assert_eq!(sandbox.json("out.json")["types"][0]["properties"][0]["name"], "Alter");
    assert!(sandbox.ok(&format!("statix complete dump.nt {flags}")).contains("e.org/Q5  Mensch"));
    let explanation = sandbox.ok("statix explain --work w http://e.org/z0");
    let expected_parts = [
        "z0  Zora\n",
        "\nMensch  <urn",
        "P2>  Alter",
        "missing: <http://e.org/Q5>  Mensch",
        "P2> (Alter)",
    ];
    assert!(expected_parts.iter().all(|part| explanation.contains(part)), "{explanation}");
}

#[test]
fn no_two_properties_or_classes_look_the_same() {
    let dump = triples([
        "x <http://xmlns.com/foaf/0.1/name> y",
        "x <http://schema.org/name> y",
        "x <https://schema.org/name> y",
        "x P1 y",
        "x P2 y",
        "P1 label \"size\"",
        "P2 label \"size\"",
        "x country y",
        "x a Q6",
        "Q6 label \"country\"",
    ]);
    let sandbox = Sandbox::with("dump.nt", dump);
    assert_eq!(type_names(&sandbox, "--method stated"), ["country"]);
    let result = sandbox.json("out.json");
    let properties = array(&result["types"][0]["properties"]);
    let names: Vec<&str> = properties.iter().map(|property| string(&property["name"])).collect();
    let expected = [
        "size (P1)",
        "size (P2)",
        "country",
        "<http://schema.org/name>",
        "foaf:name",
        "<https://schema.org/name>",
    ];
    assert_eq!(names, expected);
}

#[test]
fn a_bare_name_needs_a_type_that_is_mostly_that_class() {
    let mixed =
        things("a", 10, "Agent", "p") + &things("b", 8, "Book", "p") + &things("c", 7, "Coin", "p");
    let dogs = things("d", 30, "Dog", "q r") + &things("e", 3, "Dog", "s");
    assert_eq!(type_names_in(mixed + &dogs), ["Dog", "Agent and others", "Dog (s)"]);
}

#[test]
fn a_class_that_nearly_everything_has_is_a_name_of_last_resort() {
    let entities = things("a", 70, "Entity Ship", "p")
        + &things("b", 20, "Entity", "p")
        + &things("c", 6, "Entity", "q");
    assert_eq!(type_names_in(entities), ["Ship", "Entity (q)"]);
    let individuals =
        things("a", 9, "Any", "p").replace("e.org/Any", "www.w3.org/2002/07/owl#NamedIndividual");
    assert_eq!(type_names_in(individuals), ["Thing (p)"]);
    assert_eq!(type_names_in(things("a", 9, "Museum", "p")), ["Museum"]);
}

#[test]
fn a_type_without_a_class_is_named_by_a_telling_value_or_incoming_property() {
    let celestial_body = |n: usize| {
        let (kind, property) = [("comet", "tail"), ("moon", "orbit")][n / 20];
        [
            format!("x{n} kind {kind}"),
            format!("x{n} {property} \"{n}\""),
            format!("x{n} finder y{n}"),
        ]
    };
    let dump = triples((0..40).flat_map(celestial_body))
        + &things("y", 40, "", "note")
        + &things("z", 50, "", "note other");
    let names = type_names_in(dump);
    for start in ["Thing (kind: comet, tail)", "Thing (kind: moon, orbit)", "Thing (is finder of"] {
        assert!(names.iter().any(|name| name.starts_with(start)), "{names:?}");
    }
}

/// A small dump in Wikidata's "truthy" form, which has only direct claims.
const TRUTHY_DUMP: &str = include_str!("../../data/cases/wikibase.ttl");
/// What a full dump has beside those: statement nodes, value nodes, references and site links.
const FULL_DUMP_EXTRAS: &str = r#"
@prefix p: <http://www.wikidata.org/prop/> . @prefix schema: <http://schema.org/> .
wd:Q900001 p:P2043 <http://www.wikidata.org/entity/statement/Q900001-1> .
<http://www.wikidata.org/entity/statement/Q900001-1> a wikibase:Statement ;
  <http://www.wikidata.org/prop/statement/P2043> 61 ;
  <http://www.wikidata.org/prop/statement/value/P2043> <http://www.wikidata.org/value/1> ;
  <http://www.w3.org/ns/prov#wasDerivedFrom> <http://www.wikidata.org/reference/1> .
<http://www.wikidata.org/value/1> a wikibase:QuantityValue ; wikibase:quantityAmount 61 .
<http://www.wikidata.org/reference/1> <http://www.wikidata.org/prop/reference/P248> wd:Q900004 .
<https://de.wikipedia.org/wiki/Nordkap> a schema:Article ; schema:about wd:Q900001 ;
  schema:name "Nordkap"@de .
"#;

#[test]
fn the_wikidata_preset_reads_truthy_and_full_dumps_alike() {
    let truthy = Sandbox::with("dump.nt", TRUTHY_DUMP);
    let full = Sandbox::with("dump.nt", format!("{TRUTHY_DUMP}{FULL_DUMP_EXTRAS}"));
    let missing_statement = link(
        "<http://www.wikidata.org/entity/Q900003>",
        "<http://www.wikidata.org/prop/direct/P31>",
        "<http://www.wikidata.org/entity/Q11446>",
    );
    for sandbox in [&truthy, &full] {
        assert!(sandbox.run("statix infer dump.nt -q").stderr.contains("--preset wikidata"));
        assert_eq!(sandbox.run("statix infer dump.nt -q --preset wikidata").stderr, "");
        let german_names = type_names(sandbox, "--preset wikidata --language de");
        assert!(german_names.contains(&"Hafen".to_owned()));
        assert!(type_names(sandbox, "--preset wikidata").contains(&"port".to_owned()));

        let result = sandbox.json("out.json");
        let properties = array(&entry(&result["types"], "name", "ship")["properties"]);
        let property_names = properties.iter().map(|property| &property["name"]);
        assert!(property_names.eq(["length", "port of registry"]), "{result}");
        let completed = sandbox.ok("statix complete dump.nt --preset wikidata -o - --to nt");
        assert_eq!(completed, missing_statement);
    }
    assert_eq!(truthy.text("out.json"), full.text("out.json"));
}

#[test]
fn a_property_takes_the_labels_of_the_entity_that_claims_it() {
    let claim = triples(["E1 <http://wikiba.se/ontology#directClaim> P1", "E1 label \"mass\""]);
    assert_eq!(type_names_in(things("x", 5, "", "P1") + &claim)[0], "Thing (mass)");
}

/// Thirty ships, and sixty players and soldiers with the same properties, followed by `ontology`.
/// No instance is stated to have a class that covers both players and soldiers.
fn people_and_ships(ontology: &[&str]) -> Sandbox {
    let parts = [
        things("p", 20, "Player", "born died"),
        things("s", 20, "Soldier", "born died"),
        things("b", 20, "Player Soldier", "born died"),
        things("v", 30, "Ship", "beam draft"),
        triples(ontology),
    ];
    Sandbox::with("dump.nt", parts.concat())
}

/// A hierarchy with a cycle, a blank node, and several paths from a class to `Q5`.
const ONTOLOGY: [&str; 13] = [
    "Player subClassOf Athlete",
    "Athlete subClassOf Q5",
    "Soldier subClassOf Q5",
    "Scientist subClassOf Q5",
    "Q5 label \"human\"",
    "Q5 subClassOf Agent",
    "Agent subClassOf Entity",
    "Entity subClassOf Top",
    "Top subClassOf Entity",
    "Ship subClassOf Entity",
    "Player subClassOf _:restriction",
    "Soldier subClassOf _:restriction",
    "_:restriction subClassOf Q5",
];

#[test]
fn the_most_specific_superclass_names_a_type_and_counts_each_instance_once() {
    let sandbox = people_and_ships(&ONTOLOGY);
    assert_eq!(type_names(&sandbox, "--top-level")[..2], ["human", "Ship"]);
    let class = &sandbox.json("out.json")["types"][0]["class"];
    assert_eq!(class["iri"], "http://e.org/Q5");
    assert_eq!([&class["precision"], &class["recall"]], [1.0, 1.0]);
    for flags in ["-o a.cnl", "--no-values -o a.cnl", "--method paper -o a.cnl", "--memory 32M"] {
        let summary = sandbox.ok(&format!("statix infer dump.nt {flags}"));
        assert!(summary.contains("60  human "), "{flags}: {summary}");
    }

    let subclass_of = "http://www.w3.org/2000/01/rdf-schema#subClassOf";
    sandbox.put("dump.nt", sandbox.text("dump.nt").replace(subclass_of, "a:ClassOf"));
    assert_ne!(type_names(&sandbox, "--top-level")[0], "human");
    assert_eq!(type_names(&sandbox, "--top-level --subclass-predicate a:ClassOf")[0], "human");
}

#[test]
fn a_superclass_that_is_the_subject_of_nothing_names_a_type_too() {
    let sandbox = people_and_ships(&["Player subClassOf Person", "Soldier subClassOf Person"]);
    assert!(sandbox.ok("statix infer dump.nt -o a.cnl").contains("60  Person "));
}

#[test]
fn the_top_of_a_hierarchy_names_no_mixture() {
    let mixture = (0..20).map(|n| things(&format!("m{n}-"), 3, &format!("C{n}"), "p q"));
    let dump = mixture.collect::<String>()
        + &triples((0..20).map(|n| format!("C{n} subClassOf Entity")))
        + &things("v", 30, "Ship", "beam draft")
        + &triples(["Ship subClassOf Entity", "Entity label \"entity\""]);
    let names = type_names(&Sandbox::with("dump.nt", dump), "--top-level");
    assert_eq!(names[..2], ["Thing (p, q)", "Ship"]);
}
