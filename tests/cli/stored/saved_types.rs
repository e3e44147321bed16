//! `infer -o types.statix` saves the types, and `assign` gives them to the instances of new data.

use serde_json::json;

use crate::support::{
    Sandbox, TYPE, array, entry, generated, halves_by_subject, people_and_cities, table_rows,
    things, triples,
};

/// A file of format 1, and a dump whose first instances are those that it was saved from.
const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/types-v1.statix");
const FIXTURE_INPUT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/types-v1.ttl");

#[test]
fn assigning_to_the_same_input_gives_the_results_of_infer() {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 20000 --shuffled"));
    // The default flags come last, so that their types stay in `types.statix`.
    for flags in ["--method paper", "--top-level", ""] {
        assert_eq!(sandbox.score_reassignment("dump.nt", flags), 1.0, "{flags}");
    }
    for format in ["nt", "ttl", "json"] {
        let arguments = format!("dump.nt -o - --to {format}");
        let inferred = sandbox.ok(&format!("statix infer {arguments}"));
        let assigned = sandbox.ok(&format!("statix assign --types types.statix {arguments}"));
        assert!(inferred == assigned, "{format}");
    }
}

#[test]
fn the_file_is_small_and_does_not_depend_on_the_resources() {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 60000 --shuffled"));
    sandbox.ok("statix infer dump.nt -o types.statix");
    let saved = sandbox.bytes("types.statix");
    sandbox.ok("statix infer dump.nt --threads 7 --memory 32M --work w -o types.statix");
    assert!(saved == sandbox.bytes("types.statix") && saved.len() < 200_000);
}

#[test]
fn assigning_to_the_same_varied_input_gives_nearly_the_results_of_infer() {
    let sandbox = Sandbox::with("dump.nt", generated("--shape wikidata --triples 200000"));
    assert!(sandbox.score_reassignment("dump.nt", "") >= 0.99);
}

/// Checks that the types of half of a dump, assigned to the other half, match its classes about as
/// well as the types of the whole dump do.
fn assert_types_generalize(generator_flags: &str) {
    let dump = generated(generator_flags);
    let (first, second) = halves_by_subject(&dump);
    let sandbox = Sandbox::with("whole.nt", &dump);
    sandbox.put("first.nt", first);
    sandbox.put("second.nt", second);
    sandbox.ok("statix infer whole.nt -o whole.cnl");
    sandbox.ok("statix infer first.nt -o types.statix");
    sandbox.ok("statix assign --types types.statix second.nt -o second.cnl");
    let inferred = sandbox.score("whole.nt", "whole.cnl", "f1h");
    let assigned = sandbox.score("second.nt", "second.cnl", "f1h");
    assert!(assigned > inferred - 0.02, "{generator_flags}: {assigned} against {inferred}");
}

#[test]
fn types_from_one_half_fit_the_other() {
    assert_types_generalize("--triples 40000");
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_types_from_one_half_fit_the_other_with_or_without_noise() {
    assert_types_generalize("--triples 200000");
    assert_types_generalize("--triples 200000 --noise 0.1");
}

/// *Drift* is the change in the types' shares of the instances since the types were saved.
#[test]
fn drift_and_instances_that_fit_no_type_are_counted() {
    let old_dump = [
        things("Person", 50, "Person", "name born knows"),
        things("City", 50, "City", "mayor area"),
        things("Book", 50, "Book", "title pages"),
    ];
    let new_dump = [
        things("p", 80, "", "name born knows email"),
        things("c", 10, "", "mayor area"),
        things("song", 7, "", "name tempo key bars"),
    ];
    let sandbox = Sandbox::with("old.nt", old_dump.concat());
    sandbox.put("new.nt", new_dump.concat());
    sandbox.ok("statix infer old.nt -o types.statix -o old.json");
    let assign = "statix assign --types types.statix";
    let summary = sandbox.ok(&format!("{assign} new.nt -o new.json --stats stats.json --work w"));
    let phrases =
        ["fit no type: 7", "grew   33.3%   82.5%  Person", "vanished", "80  http://e.org/email"];
    assert!(phrases.iter().all(|phrase| summary.contains(phrase)), "{summary}");

    let person_iri = |file| entry(&sandbox.json(file)["types"], "name", "Person")["iri"].clone();
    assert_eq!(person_iri("new.json"), person_iri("old.json"));
    let stats = sandbox.json("stats.json");
    let changes = ["Person", "City", "Book"]
        .map(|name| &entry(&stats["drift"]["types"], "name", name)["change"]);
    assert_eq!(json!(changes), json!(["grew", "shrank", "vanished"]));
    assert_eq!(stats["untyped"], 7);
    assert!(array(&stats["stages"]).iter().all(|stage| stage["name"] != "cluster"));

    assert!(sandbox.ok("statix explain --work w http://e.org/c0").contains("\nCity  <urn:statix"));
    // `infer` must not take the assigned types in the work directory for inferred ones.
    assert!(sandbox.ok("statix infer new.nt --work w").contains(": 3 types"));
    sandbox.put("empty.nt", "");
    sandbox.ok(&format!("{assign} empty.nt -o a.html -o a.ttl -o a.cnl -o a.json"));
}

#[test]
fn the_options_for_reading_are_saved_too() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities().replace(TYPE, "<a:is>"));
    sandbox.put("hints", "0 <http://e.org/knows>");
    sandbox.ok("statix infer dump.nt --type-predicate a:is --hints hints -o types.statix");
    let job = "statix assign --types types.statix dump.nt --work w";
    sandbox.run_steps(job, &["prepare", "read", "merge"]);
    let outcome = sandbox.run(job);
    assert!(
        outcome.stdout.contains("No drift") && !outcome.ran_stage("read"),
        "{}",
        outcome.stdout
    );
    let scripts = sandbox.ok(&format!("{job} --slurm 2 --print-scripts"));
    assert!(scripts.contains("assign --types=types.statix"));
}

/// The fixture's films and songs differ only in a value, so saved values are covered too.
#[test]
fn format_1_gives_the_same_types() {
    let table = Sandbox::new().ok(&format!("statix assign --types {FIXTURE} {FIXTURE_INPUT} -o -"));
    assert_eq!(table, include_str!("../../data/types-v1.tsv"));
}

#[test]
fn a_wrong_file_or_output_is_refused() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    let good = std::fs::read(FIXTURE).unwrap();
    // After 8 bytes of magic number, the header has the format's number and its inverse.
    let newer = [&good[..8], &3u32.to_le_bytes(), &(!3u32).to_le_bytes(), &good[16..]].concat();
    let faults = [
        (&good[..good.len() - 1], "damaged"),
        (&newer, "upgrade statix"),
        (b"{}", "holds no saved types"),
    ];
    for (bytes, phrase) in faults {
        sandbox.put("types.statix", bytes);
        let job = "statix assign --types types.statix dump.nt -o a.tsv";
        let message = sandbox.fails(job, &["types.statix", phrase]);
        assert!(!message.contains("--keep-going"));
    }
    for command in [&format!("assign --types {FIXTURE}"), "complete"] {
        let job = format!("statix {command} dump.nt -o a.statix");
        sandbox.refuses(&job, &["cannot write a.statix"]);
    }
}

fn assert_new_instances_get_their_types(kind_count: usize) {
    let dump = |name: &str, per_kind: usize| -> String {
        let of_kind = |kind| {
            let properties = format!("a{kind} b{kind} c{kind}");
            things(&format!("{name}{kind}-"), per_kind, &format!("Kind{kind}"), &properties)
        };
        (0..kind_count).map(of_kind).collect()
    };
    let sandbox = Sandbox::with("old.nt", dump("old", 5));
    sandbox.put("new.nt", dump("new", 1));
    sandbox.ok("statix infer old.nt -o types.statix");
    sandbox.ok("statix assign --types types.statix new.nt -o new.cnl");
    assert!(sandbox.score("new.nt", "new.cnl", "f1h") > 0.999);
}

#[test]
fn new_instances_of_a_thousand_kinds_get_their_types() {
    assert_new_instances_get_their_types(1000);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_new_instances_of_ten_thousand_kinds_get_their_types() {
    assert_new_instances_get_their_types(10_000);
}

/// Four kinds, each with the genre that `genre_of` spells. D and E differ in nothing else.
fn kinds_with_genres(genre_of: fn(char) -> String, per_kind: usize) -> String {
    let mut lines = Vec::new();
    for kind in ['A', 'B', 'D', 'E'] {
        let property = if kind == 'E' { 'D' } else { kind };
        for number in 0..per_kind {
            lines.push(format!("{kind}{number} has{property} \"{number}\""));
            lines.push(format!("{kind}{number} genre {}", genre_of(kind)));
        }
    }
    triples(lines)
}

/// The IRIs of an instance's types in a `.tsv` result.
fn types_of<'a>(table: &'a str, name: &str) -> Vec<&'a str> {
    let wanted = format!("<http://e.org/{name}>");
    let type_if_wanted = |row: Vec<&'a str>| match row[..] {
        [instance, type_iri, _] if instance == wanted => Some(type_iri),
        _ => None,
    };
    table_rows(table).filter_map(type_if_wanted).collect()
}

fn assert_saved_genres_are_seen(genre_of: fn(char) -> String) {
    let mut old_dump = kinds_with_genres(genre_of, 100);
    for kind in ["F", "G", "H", "I", "J", "K"] {
        old_dump += &things(kind, 100, "", &format!("has{kind}"));
        old_dump += &triples((0..100).map(|n| format!("{kind}{n} genre \"{kind}\"")));
    }
    let sandbox = Sandbox::with("old.nt", old_dump);
    // Among these unique genres, which come first, the saved ones are too rare to count as common.
    let typos = triples((0..3000).map(|number| format!("stray{number} genre \"typo {number}\"")));
    sandbox.put("new.nt", typos + &kinds_with_genres(genre_of, 2));

    let inferred = sandbox.ok("statix infer old.nt -o types.statix -o -");
    let assigned = sandbox.ok("statix assign --types types.statix new.nt -o -");
    assert_ne!(types_of(&inferred, "D1"), types_of(&inferred, "E1"));
    for instance in ["D1", "E1"] {
        assert_eq!(types_of(&assigned, instance), types_of(&inferred, instance), "{instance}");
    }

    // The two commands keep different values, so neither may use the other's reading.
    let infer = "statix infer new.nt --work w -o - --to json";
    let assign = "statix assign --types types.statix new.nt --work w";
    let inferred_before = sandbox.ok(infer);
    sandbox.run_steps(assign, &["prepare", "read --task 0/2", "read --task 1/2", "merge", "group"]);
    let outcome = sandbox.run(&format!("{assign} -o -"));
    assert!(outcome.stdout == assigned && !outcome.ran_stage("read"), "{}", outcome.stderr);
    assert!(sandbox.ok(infer) == inferred_before);
}

#[test]
fn a_saved_value_is_seen_among_any_number_of_others() {
    let year =
        |kind| format!("\"19{}\"^^<http://www.w3.org/2001/XMLSchema#gYear>", u32::from(kind));
    assert_saved_genres_are_seen(|kind| format!("\"{kind}\""));
    assert_saved_genres_are_seen(|kind| format!("genre{kind}"));
    assert_saved_genres_are_seen(|kind| format!("\"{}\"", kind.to_string().repeat(200)));
    assert_saved_genres_are_seen(year);
}

/// A file of saved types may be shared, so it must not disclose what only a few instances have.
#[test]
fn a_value_that_few_instances_have_is_not_saved() {
    let mut lines = vec!["ada label \"Ada Example\"".to_owned()];
    for number in 0..9 {
        lines.push(format!("letter{number} contact \"ada@example.org\""));
        lines.push(format!("sketch{number} artist ada"));
        lines.push(format!("<http://e.org/patient-smith/{number}> note \"{number}\""));
    }
    lines.extend(["letter9 contact \"office\"", "sketch9 artist studio"].map(String::from));
    // These make the usual pattern of IRIs too common to name any type.
    lines.extend((0..200).map(|number| format!("town{number} area \"{number}\"")));
    // As towns have `contact` and `artist` too, the values mark letters and sketches better.
    for number in 0..10 {
        lines.push(format!("town{number} contact \"hall{number}\""));
        lines.push(format!("town{number} artist mayor{number}"));
        lines.push(format!("letter{number} stamp \"{number}\""));
        lines.push(format!("sketch{number} width \"{number}\""));
    }
    let sandbox = Sandbox::with("dump.nt", triples(lines));
    let summary = sandbox.ok("statix infer dump.nt -o types.statix");

    let header_length = 24;
    let file = sandbox.bytes("types.statix");
    let saved = String::from_utf8(zstd::decode_all(&file[header_length..]).unwrap()).unwrap();
    for private in ["ada@example.org", "Ada Example", "patient-smith"] {
        assert!(summary.contains(private), "{private} names no type: {summary}");
        assert!(!saved.contains(private), "{private}");
    }
}
