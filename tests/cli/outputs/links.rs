//! Links, cardinalities and values in the description of types, and the dump's own classes as types.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

use serde_json::{Value, json};

use crate::support::sandbox::*;

/// Checks each property's counts in the `.json` against those of the lines and the `.tsv`.
fn agrees_with_a_naive_count(text: &str, flags: &str) {
    let sandbox = Sandbox::with("dump.nt", text);
    sandbox.ok(&format!("statix infer dump.nt -o out.json -o out.tsv {flags}"));
    let (table, json) = (sandbox.text("out.tsv"), sandbox.json("out.json"));
    let mut types = BTreeMap::<&str, Vec<&str>>::new();
    for fields in table.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>()) {
        types.entry(fields[0]).or_default().push(fields[1].trim_matches(['<', '>']));
    }
    // For each type and predicate: the values of each instance, and the links to each type.
    let mut naive = BTreeMap::<_, [BTreeMap<&str, u64>; 2]>::new();
    let mut holders = BTreeMap::<_, u64>::new();
    for line in sorted_lines(text).into_iter().filter(|line| !line.contains(TYPE)) {
        let [subject, predicate, object] = line.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let (predicate, object) =
            (predicate.trim_matches(['<', '>']), object.trim_end_matches([' ', '.']));
        for &from in types.get(subject).into_iter().flatten() {
            let [values, links] = naive.entry((from, predicate)).or_default();
            *values.entry(subject).or_default() += 1;
            *holders.entry((from, predicate, object)).or_default() += 1;
            types
                .get(object)
                .into_iter()
                .flatten()
                .for_each(|to| *links.entry(to).or_default() += 1);
        }
    }
    let list = |value: &Value| value.as_array().unwrap().clone();
    for own in list(&json["types"]) {
        for property in list(&own["properties"]).iter().filter(|own| own["direction"] == "out") {
            let key = (own["iri"].as_str().unwrap(), property["iri"].as_str().unwrap());
            let [values, links] = &naive[&key];
            let least =
                if own["instances"] == values.len() { values.values().min() } else { Some(&0) };
            assert_eq!(
                json!([property["triples"], property["min_count"], property["max_count"]]),
                json!([values.values().sum::<u64>(), least, values.values().max()]),
                "{key:?}"
            );
            let (targets, mut most) =
                (list(&property["targets"]), Vec::from_iter(links.values().copied()));
            most.sort_unstable_by_key(|&links| !links);
            assert!(
                targets
                    .iter()
                    .map(|to| to["links"].as_u64().unwrap())
                    .eq(most.into_iter().take(10)),
                "{key:?}"
            );
            assert!(targets.iter().all(|to| to["links"] == links[to["type"].as_str().unwrap()]));
            for common in list(&property["common_values"]) {
                let value = common["value"].as_str().unwrap();
                // Literals may be written in another way than the dump has them.
                let expected = holders.get(&(key.0, key.1, value)).copied();
                assert!(
                    common["instances"].as_u64() == expected
                        || expected.is_none() && value.starts_with('"'),
                    "{common}"
                );
            }
        }
    }
    assert!(naive.len() > 3);
}

#[test]
fn the_counts_of_random_graphs_are_those_of_a_naive_count() {
    for seed in 0..6 {
        let (mut random, nodes) = (fastrand::Rng::with_seed(seed), [60, 900][seed as usize % 2]);
        let statement = |_| {
            let (subject, other) = (random.usize(..nodes), random.usize(1..nodes + 20));
            let other = random.usize(..other);
            match random.u8(..8) {
                0 => format!("n{subject} a C{}", random.u8(..14)),
                1 => format!("n{subject} p{} \"{}\"", subject % 5, other % 4),
                2 => format!("_:b{subject} q n{other}"),
                3 => format!("n{subject} q _:b{other}"),
                _ => format!(
                    "n{subject} p{} n{}",
                    subject % 5 + random.usize(..2),
                    if random.u8(..4) == 0 { 0 } else { other }
                ),
            }
        };
        let flags = ["--memory 16M", "--method stated", "--method paper"][seed as usize % 3];
        agrees_with_a_naive_count(&triples((0..9 * nodes).map(statement)), flags);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_counts_of_doremus_are_those_of_a_naive_count() {
    let (file, mut text) =
        (std::fs::File::open(shared_data().join("lod/doremus.nt.gz")).unwrap(), String::new());
    flate2::read::GzDecoder::new(file).read_to_string(&mut text).unwrap();
    agrees_with_a_naive_count(&text, "");
}

fn library() -> String {
    let book = |n: usize| {
        [
            format!("book{n} a {}", ["Book", "Novel"][n % 2]),
            format!("book{n} author writer{}", n % 10),
            format!("book{n} author writer{}", (n + 1 + n % 2) % 10),
            format!("book{n} about {}{}", ["writer", "city"][n % 2], n % 5),
            format!("book{n} cites {}{n}", ["book", "elsewhere"][n % 2]),
            format!("book{n} cover \"{}\"@en", ["hard", "soft"][n % 3 / 2]),
            format!(
                "book{n} home {}",
                if n < 9 { "city0".to_owned() } else { format!("_:b{}", n % 2) }
            ),
        ]
    };
    let more = [
        "Novel subClassOf Book",
        "_:b0 a City",
        "_:b1 a City",
        "_:b0 mayor \"v\"",
        "_:b1 mayor \"v\"",
    ];
    triples((0..30).flat_map(book).chain(more.map(str::to_owned)))
        + &things("writer", 10, "Writer", "born")
        + &things("city", 5, "City", "mayor")
}

#[test]
fn shapes_name_the_types_and_the_few_values_that_a_property_has() {
    let sandbox = Sandbox::with("dump.nt", library());
    sandbox.ok("statix infer dump.nt --top-level -o out.ttl -o out.json");
    let (schema, json) = (sandbox.text("out.ttl"), sandbox.json("out.json"));
    let [writer, city] =
        ["Writer", "City"].map(|name| entry(&json["types"], "name", name)["iri"].as_str().unwrap());
    let rule = |name: &str| {
        schema
            .lines()
            .find(|line| line.contains(&format!("sh:path <http://e.org/{name}>")))
            .unwrap()
    };
    assert!(
        rule("author").contains(&format!("sh:class <{writer}> ; sh:minCount 2 ; sh:maxCount 2 ;")),
        "{schema}"
    );
    assert!(["sh:or (", writer, city].iter().all(|part| rule("about").contains(part)));
    assert!(!rule("cites").contains("sh:class"));
    assert!(rule("cover").contains("sh:in ( \"hard\"@en \"soft\"@en )"));
    assert!(
        rule("home")
            .contains(&format!("sh:or ( [ sh:class <{city}> ] [ sh:nodeKind sh:BlankNode ] )"))
    );
    assert!(schema.contains("author> ; void:distinctSubjects 30 ; void:triples 60"));
    assert_eq!(
        entry(&json["types"][0]["properties"], "name", "cover")["common_values"],
        json!([{"value": "\"hard\"@en", "name": "hard", "instances": 20}, {"value": "\"soft\"@en", "name": "soft", "instances": 10}])
    );
}

#[test]
fn a_property_of_many_values_shows_the_instances_that_most_link_to() {
    let link = |n: usize| format!("x{n} in place{}", if n < 100 { 0 } else { n });
    let text = triples((0..600).map(link).chain(["place0 label \"Bern\"".to_owned()]));
    let sandbox = Sandbox::with("dump.nt", text);
    sandbox.ok("statix infer dump.nt -o out.json");
    assert_eq!(
        sandbox.json("out.json")["types"][0]["properties"][0]["common_values"],
        json!([{"value": "<http://e.org/place0>", "name": "Bern", "instances": 100}])
    );
}

#[test]
fn stated_classes_are_types_with_the_instances_of_their_subclasses() {
    let circle = triples(
        ["Writer subClassOf Author", "Author subClassOf Writer", "writer0 a Author"]
            .map(str::to_owned),
    );
    let sandbox = Sandbox::with("dump.nt", library() + &circle);
    sandbox.ok("statix infer dump.nt --method stated -o out.json -o out.ttl -o out.nt -o out.tsv -o out.html --work w");
    let json = sandbox.json("out.json");
    let found = json["types"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| json!([own["name"], own["instances"], own["parents"]]));
    assert_eq!(
        json!(found.collect::<Vec<_>>()),
        json!([
            ["Book", 30, []],
            ["Novel", 15, ["http://e.org/Book"]],
            ["Author", 10, []],
            ["Writer", 10, ["http://e.org/Author"]],
            ["City", 7, []]
        ])
    );
    let schema = sandbox.text("out.ttl");
    assert!(
        schema.contains("sh:targetClass <http://e.org/Novel>")
            && schema.contains("sh:class <http://e.org/City> ;"),
        "{schema}"
    );
    assert!(sandbox.text("out.nt").lines().all(|line| line.contains(TYPE)));
    let table = sandbox.text("out.tsv");
    assert_eq!(
        table.lines().skip(1).map(|line| &line[line.len() - 5..]).collect::<BTreeSet<_>>(),
        ["1.000"].into()
    );
    assert!(
        sandbox
            .ok("statix explain --work w http://e.org/book1")
            .contains("\nNovel  <http://e.org/Novel>")
    );
}
