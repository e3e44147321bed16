//! What the `.json` and `.ttl` outputs say of each property of a type: how many values an instance
//! has, which types it links to, and its commonest values.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;

use serde_json::{Value, json};

use crate::support::{
    Sandbox, TYPE, array, entry, line_set, link, shared_data, string, table_rows, things, triples,
};

/// The output lists no more target types than this for a property.
const MOST_TARGETS: usize = 10;

/// The distinct statements of one predicate whose subjects have one type, counted in three ways.
#[derive(Default)]
struct NaiveCounts<'a> {
    by_subject: BTreeMap<&'a str, u64>,
    by_object: BTreeMap<&'a str, u64>,
    by_object_type: BTreeMap<&'a str, u64>,
}

/// Counts the statements of `dump` for each pair of a type's IRI and a predicate's IRI. The types
/// of each instance come from `table`, a `.tsv` result.
fn count_naively<'a>(
    dump: &'a str,
    table: &'a str,
) -> BTreeMap<(&'a str, &'a str), NaiveCounts<'a>> {
    let mut types_by_instance = BTreeMap::<&str, Vec<&str>>::new();
    for row in table_rows(table) {
        let [instance, type_iri, _] = row[..] else { panic!("{row:?}") };
        types_by_instance.entry(instance).or_default().push(type_iri.trim_matches(['<', '>']));
    }
    let types_of = |term: &str| types_by_instance.get(term).into_iter().flatten().copied();

    let mut all_counts = BTreeMap::<_, NaiveCounts>::new();
    for line in line_set(dump).into_iter().filter(|line| !line.contains(TYPE)) {
        let terms: Vec<&str> = line.splitn(3, ' ').collect();
        let [subject, predicate, object] = terms[..] else { panic!("{line}") };
        let predicate = predicate.trim_matches(['<', '>']);
        let object = object.trim_end_matches([' ', '.']);
        for subject_type in types_of(subject) {
            let counts = all_counts.entry((subject_type, predicate)).or_default();
            *counts.by_subject.entry(subject).or_default() += 1;
            *counts.by_object.entry(object).or_default() += 1;
            for object_type in types_of(object) {
                *counts.by_object_type.entry(object_type).or_default() += 1;
            }
        }
    }
    all_counts
}

/// Compares the JSON description of one property of `subject_type` with the naive counts.
fn assert_property_agrees(subject_type: &Value, property: &Value, counts: &NaiveCounts) {
    let context = format!("{} {}", subject_type["iri"], property["iri"]);

    let value_counts = || counts.by_subject.values();
    let every_instance_has_it = subject_type["instances"] == counts.by_subject.len();
    let min_count = if every_instance_has_it { value_counts().min() } else { Some(&0) };
    assert_eq!(
        json!([property["triples"], property["min_count"], property["max_count"]]),
        json!([value_counts().sum::<u64>(), min_count, value_counts().max()]),
        "{context}"
    );

    let targets = array(&property["targets"]);
    let mut link_counts: Vec<u64> = counts.by_object_type.values().copied().collect();
    link_counts.sort_unstable_by_key(|&links| Reverse(links));
    link_counts.truncate(MOST_TARGETS);
    let listed: Vec<u64> = targets.iter().map(|target| target["links"].as_u64().unwrap()).collect();
    assert_eq!(listed, link_counts, "{context}");
    for target in targets {
        assert_eq!(target["links"], counts.by_object_type[string(&target["type"])], "{context}");
    }

    for common in array(&property["common_values"]) {
        let value = string(&common["value"]);
        let expected = counts.by_object.get(value).copied();
        // The output may spell a literal in another way than the dump does.
        let is_respelled_literal = expected.is_none() && value.starts_with('"');
        assert!(common["instances"].as_u64() == expected || is_respelled_literal, "{common}");
    }
}

fn assert_agrees_with_a_naive_count(dump: &str, flags: &str) {
    let sandbox = Sandbox::with("dump.nt", dump);
    sandbox.ok(&format!("statix infer dump.nt -o out.json -o out.tsv {flags}"));
    let table = sandbox.text("out.tsv");
    let result = sandbox.json("out.json");
    let all_counts = count_naively(dump, &table);
    assert!(all_counts.len() > 3);
    for subject_type in array(&result["types"]) {
        for property in array(&subject_type["properties"]) {
            if property["direction"] == "out" {
                let key = (string(&subject_type["iri"]), string(&property["iri"]));
                assert_property_agrees(subject_type, property, &all_counts[&key]);
            }
        }
    }
}

/// A random graph of classes, literals, blank nodes and links, in which `n0` is a hub.
fn random_graph(seed: u64, node_count: usize) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let statement = |_| {
        let subject = random.usize(..node_count);
        // Low numbers are the commonest objects, and a few objects are never a subject.
        let object_bound = random.usize(1..node_count + 20);
        let object = random.usize(..object_bound);
        match random.u8(..8) {
            0 => format!("n{subject} a C{}", random.u8(..14)),
            1 => format!("n{subject} p{} \"{}\"", subject % 5, object % 4),
            2 => format!("_:b{subject} q n{object}"),
            3 => format!("n{subject} q _:b{object}"),
            _ => {
                let predicate = subject % 5 + random.usize(..2);
                let target = if random.u8(..4) == 0 { 0 } else { object };
                format!("n{subject} p{predicate} n{target}")
            }
        }
    };
    triples((0..9 * node_count).map(statement))
}

#[test]
fn the_counts_of_random_graphs_are_those_of_a_naive_count() {
    for seed in 0..6 {
        let node_count = [60, 900][seed % 2];
        let flags = ["--memory 16M", "--method stated", "--method paper"][seed % 3];
        assert_agrees_with_a_naive_count(&random_graph(seed as u64, node_count), flags);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_counts_of_doremus_are_those_of_a_naive_count() {
    let file = File::open(shared_data().join("lod/doremus.nt.gz")).unwrap();
    let dump = std::io::read_to_string(flate2::read::GzDecoder::new(file)).unwrap();
    assert_agrees_with_a_naive_count(&dump, "");
}

/// Thirty books, of which half are novels, ten writers, and seven cities, of which two are blank.
fn library() -> String {
    let book = |n: usize| {
        let home = if n < 9 { "city0".to_owned() } else { format!("_:b{}", n % 2) };
        [
            format!("book{n} a {}", ["Book", "Novel"][n % 2]),
            format!("book{n} author writer{}", n % 10),
            format!("book{n} author writer{}", (n + 1 + n % 2) % 10),
            format!("book{n} about {}{}", ["writer", "city"][n % 2], n % 5),
            format!("book{n} cites {}{n}", ["book", "elsewhere"][n % 2]),
            format!("book{n} cover \"{}\"@en", ["hard", "hard", "soft"][n % 3]),
            format!("book{n} home {home}"),
        ]
    };
    triples((0..30).flat_map(book))
        + &link("Novel", "subClassOf", "Book")
        + &triples(["_:b0 a City", "_:b1 a City", "_:b0 mayor \"v\"", "_:b1 mayor \"v\""])
        + &things("writer", 10, "Writer", "born")
        + &things("city", 5, "City", "mayor")
}

#[test]
fn shacl_shapes_name_the_types_and_the_few_values_that_a_property_has() {
    let sandbox = Sandbox::with("dump.nt", library());
    sandbox.ok("statix infer dump.nt --top-level -o out.ttl -o out.json");
    let schema = sandbox.text("out.ttl");
    let result = sandbox.json("out.json");
    let writer = string(&entry(&result["types"], "name", "Writer")["iri"]);
    let city = string(&entry(&result["types"], "name", "City")["iri"]);
    let rule = |property: &str| {
        let path = format!("sh:path <http://e.org/{property}>");
        schema.lines().find(|line| line.contains(&path)).unwrap()
    };

    let two_writers = format!("sh:class <{writer}> ; sh:minCount 2 ; sh:maxCount 2 ;");
    assert!(rule("author").contains(&two_writers), "{schema}");
    assert!(["sh:or (", writer, city].iter().all(|part| rule("about").contains(part)));
    assert!(!rule("cites").contains("sh:class"));
    assert!(rule("cover").contains("sh:in ( \"hard\"@en \"soft\"@en )"));
    let city_or_blank = format!("sh:or ( [ sh:class <{city}> ] [ sh:nodeKind sh:BlankNode ] )");
    assert!(rule("home").contains(&city_or_blank));
    assert!(schema.contains("author> ; void:distinctSubjects 30 ; void:triples 60"));
    assert_eq!(
        entry(&result["types"][0]["properties"], "name", "cover")["common_values"],
        json!([
            {"value": "\"hard\"@en", "name": "hard", "instances": 20},
            {"value": "\"soft\"@en", "name": "soft", "instances": 10}
        ])
    );
}

#[test]
fn a_property_of_many_values_shows_the_instances_that_most_link_to() {
    let places = (0..600).map(|n| format!("x{n} in place{}", if n < 100 { 0 } else { n }));
    let sandbox = Sandbox::with("dump.nt", triples(places) + &link("place0", "label", "\"Bern\""));
    sandbox.ok("statix infer dump.nt -o out.json");
    assert_eq!(
        sandbox.json("out.json")["types"][0]["properties"][0]["common_values"],
        json!([{"value": "<http://e.org/place0>", "name": "Bern", "instances": 100}])
    );
}

#[test]
fn stated_classes_are_types_with_the_instances_of_their_subclasses() {
    let cycle =
        triples(["Writer subClassOf Author", "Author subClassOf Writer", "writer0 a Author"]);
    let sandbox = Sandbox::with("dump.nt", library() + &cycle);
    let outputs = "-o out.json -o out.ttl -o out.nt -o out.tsv -o out.html";
    sandbox.ok(&format!("statix infer dump.nt --method stated {outputs} --work w"));

    let hierarchy: Value = array(&sandbox.json("out.json")["types"])
        .iter()
        .map(|class| json!([class["name"], class["instances"], class["parents"]]))
        .collect();
    let expected = json!([
        ["Book", 30, []],
        ["Novel", 15, ["http://e.org/Book"]],
        ["Author", 10, []],
        ["Writer", 10, ["http://e.org/Author"]],
        ["City", 7, []]
    ]);
    assert_eq!(hierarchy, expected);

    let schema = sandbox.text("out.ttl");
    assert!(schema.contains("sh:targetClass <http://e.org/Novel>"), "{schema}");
    assert!(schema.contains("sh:class <http://e.org/City> ;"), "{schema}");
    assert!(sandbox.text("out.nt").lines().all(|line| line.contains(TYPE)));
    let table = sandbox.text("out.tsv");
    let confidences: BTreeSet<&str> = table_rows(&table).map(|row| *row.last().unwrap()).collect();
    assert_eq!(confidences, ["1.000"].into());
    let explanation = sandbox.ok("statix explain --work w http://e.org/book1");
    assert!(explanation.contains("\nNovel  <http://e.org/Novel>"));
}
