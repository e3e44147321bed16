//! Discovery uses a property's values, such as a genre, where they mark a kind of instance.
//!
//! If a property has very many values, only its common ones count. These tests add *strays*, which
//! are instances with rare or odd values, and check that the common values keep their effect.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::support::{Sandbox, array, entry, line_set, string, table_rows, things, triples};

const GENRE: &str = "http://e.org/genre";
const WORKS_PER_GENRE: usize = 500;

/// Six kinds of work. Their properties tell them apart, but D and E differ only in their genre.
fn works() -> String {
    let of_genre = |genre: char| {
        let properties = match genre {
            'D' | 'E' => "D0".to_owned(),
            _ => format!("{genre}0 {genre}1 {genre}2"),
        };
        let genres = (0..WORKS_PER_GENRE).map(|n| format!("work{genre}{n} genre \"{genre}\""));
        things(&format!("work{genre}"), WORKS_PER_GENRE, "", &properties) + &triples(genres)
    };
    "ABCDEF".chars().map(of_genre).collect()
}

/// `count` more works of kind A, with unusual genres. `genre_of` makes each from a work's number.
fn strays(count: usize, genre_of: impl Fn(usize) -> String) -> String {
    let genres = (0..count).map(|n| format!("stray{n} genre {}", genre_of(n)));
    things("stray", count, "", "A0 A1 A2") + &triples(genres)
}

fn typo(number: usize) -> String {
    format!("\"typo {number}\"")
}

/// The members of each type in a `.tsv` result, without the strays.
fn works_by_type(table: &str) -> BTreeSet<BTreeSet<&str>> {
    let mut members: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for row in table_rows(table) {
        let [instance, type_iri, _] = row[..] else { panic!("{row:?}") };
        if instance.starts_with("<http://e.org/work") {
            members.entry(type_iri).or_default().insert(instance);
        }
    }
    members.into_values().collect()
}

/// Each `common_values` entry of the genre in a JSON result, as its name and its count.
fn common_genres(result: &Value) -> BTreeSet<(String, u64)> {
    let types = array(&result["types"]);
    let genres = types.iter().map(|work_type| entry(&work_type["properties"], "iri", GENRE));
    genres
        .flat_map(|genre| array(&genre["common_values"]))
        .map(|value| (string(&value["name"]).into(), value["instances"].as_u64().unwrap()))
        .collect()
}

#[test]
fn stray_values_blank_nodes_and_triple_terms_leave_the_types_as_they_are() {
    let infer =
        |dump: String| Sandbox::with("dump.nt", dump).ok("statix infer dump.nt -o - --to tsv");
    let clean = infer(works());
    let expected = works_by_type(&clean);
    assert_eq!(expected.iter().filter(|works| works.len() == WORKS_PER_GENRE).count(), 6);

    let stray_sets = [
        strays(400, typo),
        strays(20_000, typo),
        strays(400, |n| format!("genre{n}")),
        strays(3, |n| format!("_:unknown{n}")),
        strays(3, |n| format!("<<( <a:s> <a:p> <a:o{n}> )>>")),
    ];
    for (case, strays) in stray_sets.iter().enumerate() {
        assert!(works_by_type(&infer(works() + strays)) == expected, "case {case}");
    }
}

#[test]
fn common_values_have_their_text_and_exact_counts() {
    let sandbox = Sandbox::with("dump.nt", strays(20_000, typo) + &works());
    sandbox.ok("statix infer dump.nt -o types.json");
    let expected = "ABCDEF".chars().map(|genre| (genre.to_string(), WORKS_PER_GENRE as u64));
    assert_eq!(common_genres(&sandbox.json("types.json")), expected.collect());
}

#[test]
fn a_shape_lists_values_only_if_the_dump_has_no_others() {
    let lists_genres = |dump: String| {
        let schema = Sandbox::with("dump.nt", dump).ok("statix infer dump.nt -o - --to ttl");
        schema.lines().any(|line| line.contains(GENRE) && line.contains("sh:in "))
    };
    // With the six real genres, 250 typos make 256 values, the most that a shape lists.
    assert!(lists_genres(works() + &strays(250, typo)));
    assert!(!lists_genres(works() + &strays(251, typo)));
    assert!(!lists_genres(works() + &strays(1000, typo)));
    assert!(!lists_genres(works() + &strays(1, |_| "_:unknown".into())));
}

#[test]
fn saved_types_find_their_values_among_strays() {
    let sandbox = Sandbox::with("clean.nt", works());
    sandbox.put("dirty.nt", works() + &strays(1000, typo));
    sandbox.ok("statix infer clean.nt -o types.statix -o clean.tsv");
    let assigned = sandbox.ok("statix assign --types types.statix dirty.nt -o - --to tsv");
    assert!(works_by_type(&assigned) == works_by_type(&sandbox.text("clean.tsv")));
}

#[test]
fn the_choice_of_values_depends_on_the_graph_alone() {
    // The common values are chosen from a sample. The typos' frequencies have a long tail, so that
    // many of them are near the thresholds of that choice.
    let mut random = fastrand::Rng::with_seed(1);
    let tail: Vec<usize> = (0..12_000).map(|_| 5000f64.powf(random.f64()) as usize).collect();
    let dump = works() + &strays(tail.len(), |n| typo(tail[n]));
    let mut lines: Vec<&str> = dump.lines().collect();
    lines.extend_from_within(..lines.len() / 2);
    random.shuffle(&mut lines);
    let sandbox = Sandbox::with("dump.nt", &dump);
    sandbox.put("shuffled.nt", lines.join("\n"));

    let steps = ["prepare", "read --task 0/3", "read --task 1/3", "read --task 2/3", "merge"];
    sandbox.run_steps("statix infer shuffled.nt -o - --to tsv --work steps", &steps);
    let expected = sandbox.ok("statix infer dump.nt -o - --to tsv --threads 1");
    sandbox.ok("statix infer dump.nt -o expected.json");
    let genres = common_genres(&sandbox.json("expected.json"));
    for flags in ["--threads 3", "--memory 16M", "--work whole", "--work steps"] {
        let table = sandbox.ok(&format!("statix infer shuffled.nt -o - --to tsv {flags}"));
        assert!(line_set(&table) == line_set(&expected), "{flags}");
        sandbox.ok(&format!("statix infer shuffled.nt -o actual.json {flags}"));
        assert_eq!(common_genres(&sandbox.json("actual.json")), genres, "{flags}");
    }
}
