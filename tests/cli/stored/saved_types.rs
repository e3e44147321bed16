//! Saved types, and `assign`.

use serde_json::json;

use crate::support::sandbox::*;

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/types-v1.statix");
const FIXTURE_INPUT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/types-v1.ttl");

/// Scores `assign` on the saved types' own input against `infer`.
pub fn fidelity(sandbox: &Sandbox, input: &str, flags: &str) -> f64 {
    sandbox.ok(&format!("statix infer {input} {flags} -o types.statix -o found.cnl"));
    sandbox.ok(&format!("statix assign --types types.statix {input} -o given.cnl"));
    sandbox.score("found.cnl", "given.cnl", "f1h")
}

/// N-Triples, divided by a hash of the subject.
pub fn halves(text: &str) -> (String, String) {
    let is_odd = |line: &&str| {
        xxhash_rust::xxh3::xxh3_64(line.split(' ').next().unwrap().as_bytes()) & 1 == 1
    };
    text.split_inclusive('\n').partition(is_odd)
}

#[test]
fn their_own_input_gets_the_results_of_infer() {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 60000 --shuffled"));
    sandbox.put("hard.nt", generated("--shape wikidata --triples 200000"));
    assert!(fidelity(&sandbox, "hard.nt", "") >= 0.99);
    for flags in ["--method paper", "--top-level", ""] {
        assert_eq!(fidelity(&sandbox, "dump.nt", flags), 1.0, "{flags}");
    }
    for ending in ["nt", "ttl", "json"] {
        let [found, given] = ["infer", "assign --types types.statix"]
            .map(|job| sandbox.ok(&format!("statix {job} dump.nt -o - --to {ending}")));
        assert!(found == given, "{ending}");
    }
    let saved = std::fs::read(sandbox.path("types.statix")).unwrap();
    sandbox.ok("statix infer dump.nt --threads 7 --memory 32M --work w -o types.statix");
    assert!(saved == std::fs::read(sandbox.path("types.statix")).unwrap() && saved.len() < 200_000);
}

#[test]
fn types_from_one_half_fit_the_other_as_those_of_the_whole_do() {
    for flags in ["--triples 200000", "--triples 200000 --noise 0.1"] {
        let text = generated(flags);
        let (first, second) = halves(&text);
        let sandbox = Sandbox::with("whole.nt", &text);
        sandbox.put("first.nt", first);
        sandbox.put("second.nt", second);
        sandbox.ok("statix infer whole.nt -o whole.cnl");
        sandbox.ok("statix infer first.nt -o types.statix");
        sandbox.ok("statix assign --types types.statix second.nt -o second.cnl");
        let [whole, half] = ["whole", "second"]
            .map(|own| sandbox.score(&format!("{own}.nt"), &format!("{own}.cnl"), "f1h"));
        assert!(half > whole - 0.02, "{flags}: {half} against {whole}");
    }
}

#[test]
fn drift_and_strangers_are_counted() {
    let kinds = [("Person", "name born knows"), ("City", "mayor area"), ("Book", "title pages")];
    let old: String = kinds.iter().map(|(class, has)| things(class, 50, class, has)).collect();
    let sandbox = Sandbox::with("old.nt", old);
    let new = [
        things("p", 80, "", "name born knows email"),
        things("c", 10, "", "mayor area"),
        things("song", 7, "", "name tempo key bars"),
    ];
    sandbox.put("new.nt", new.concat());
    sandbox.ok("statix infer old.nt -o types.statix -o old.json");
    let summary = sandbox
        .ok("statix assign --types types.statix new.nt -o new.json --stats stats.json --work w");
    for words in
        ["fit no type: 7", "grew   33.3%   82.5%  Person", "vanished", "80  http://e.org/email"]
    {
        assert!(summary.contains(words), "{summary}");
    }
    let ([old, new, stats], person) =
        (["old", "new", "stats"].map(|own| sandbox.json(&format!("{own}.json"))), "Person");
    assert_eq!(
        entry(&new["types"], "name", person)["iri"],
        entry(&old["types"], "name", person)["iri"]
    );
    let changes = kinds.map(|own| entry(&stats["drift"]["types"], "name", own.0)["change"].clone());
    assert_eq!(json!([changes, stats["untyped"]]), json!([["grew", "shrank", "vanished"], 7]));
    assert!(stats["stages"].as_array().unwrap().iter().all(|own| own["name"] != "cluster"));
    assert!(sandbox.ok("statix explain --work w http://e.org/c0").contains("\nCity  <urn:statix"));
    assert!(sandbox.ok("statix infer new.nt --work w").contains(": 3 types"));
    sandbox.put("empty.nt", "");
    sandbox.ok("statix assign --types types.statix empty.nt -o a.html -o a.ttl -o a.cnl -o a.json");
}

#[test]
fn the_way_of_reading_is_saved_too() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities().replace(TYPE, "<a:is>"));
    sandbox.put("hints", "0 <http://e.org/knows>");
    sandbox.ok("statix infer dump.nt --type-predicate a:is --hints hints -o types.statix");
    let job = "statix assign --types types.statix dump.nt --work w";
    ["prepare", "read", "merge"]
        .iter()
        .for_each(|step| drop(sandbox.ok(&format!("{job} --step {step}"))));
    let outcome = sandbox.run(job);
    assert!(outcome.out.contains("No drift") && !outcome.err.contains("] read"), "{}", outcome.out);
    assert!(
        sandbox
            .ok(&format!("{job} --slurm 2 --print-scripts"))
            .contains("assign --types=types.statix")
    );
}

/// The first instances are those that format 1 was saved from. Films and songs differ only in a value.
#[test]
fn format_1_gives_the_same_types() {
    let sandbox = Sandbox::new();
    let table = sandbox.ok(&format!("statix assign --types {FIXTURE} {FIXTURE_INPUT} -o -"));
    assert_eq!(table, include_str!("../../data/types-v1.tsv"));
}

#[test]
fn a_wrong_file_or_output_is_refused() {
    let (sandbox, good) =
        (Sandbox::with("dump.nt", people_and_cities()), std::fs::read(FIXTURE).unwrap());
    let newer = [&good[..8], &2u32.to_le_bytes(), &(!2u32).to_le_bytes(), &good[16..]].concat();
    let faults = [
        (&good[..good.len() - 1], "damaged"),
        (&newer, "upgrade statix"),
        (b"{}", "holds no saved types"),
    ];
    for (bytes, says) in faults {
        sandbox.put("types.statix", bytes);
        let said = sandbox.fails(
            "statix assign --types types.statix dump.nt -o a.tsv",
            1,
            &["types.statix", says],
        );
        assert!(!said.contains("--keep-going"));
    }
    for job in [&format!("assign --types {FIXTURE}"), "complete", "infer --method stated"] {
        sandbox.fails(&format!("statix {job} dump.nt -o a.statix"), 2, &["cannot write a.statix"]);
    }
}

#[test]
fn new_instances_of_ten_thousand_kinds_get_their_types() {
    let dump = |name: &str, count: usize| -> String {
        let of_kind = |kind| {
            let properties = format!("a{kind} b{kind} c{kind}");
            things(&format!("{name}{kind}-"), count, &format!("Kind{kind}"), &properties)
        };
        (0..10_000).map(of_kind).collect()
    };
    let sandbox = Sandbox::with("old.nt", dump("old", 5));
    sandbox.put("new.nt", dump("new", 1));
    sandbox.ok("statix infer old.nt -o types.statix");
    sandbox.ok("statix assign --types types.statix new.nt -o new.cnl");
    assert!(sandbox.score("new.nt", "new.cnl", "f1h") > 0.999);
}

/// Kinds D and E differ only in their genre. Each stray has a genre that no other instance has.
fn genres(genre_of: impl Fn(char) -> String, per_kind: usize, strays: usize) -> String {
    let mut lines = Vec::new();
    for kind in ['A', 'B', 'D', 'E'] {
        let property = if kind == 'E' { 'D' } else { kind };
        for number in 0..per_kind {
            lines.push(format!("{kind}{number} has{property} \"{number}\""));
            lines.push(format!("{kind}{number} genre {}", genre_of(kind)));
        }
    }
    lines.extend((0..strays).map(|number| format!("stray{number} genre \"typo {number}\"")));
    triples(lines)
}

#[test]
fn a_saved_value_is_seen_among_any_number_of_others() {
    let spellings: [fn(char) -> String; 4] = [
        |kind| format!("\"{kind}\""),
        |kind| format!("genre{kind}"),
        |kind| format!("\"{}\"", kind.to_string().repeat(200)),
        |kind| format!("\"19{}\"^^<http://www.w3.org/2001/XMLSchema#gYear>", u32::from(kind)),
    ];
    for genre_of in spellings {
        let mut old = genres(genre_of, 100, 0);
        for kind in ["F", "G", "H", "I", "J", "K"] {
            old += &things(kind, 100, "", &format!("has{kind}"));
            old += &triples((0..100).map(|n| format!("{kind}{n} genre \"{kind}\"")));
        }
        let sandbox = Sandbox::with("old.nt", old);
        // The strays come first, and leave the saved values too rare to count as common.
        sandbox.put("new.nt", genres(genre_of, 0, 3000) + &genres(genre_of, 2, 0));
        let found = sandbox.ok("statix infer old.nt -o types.statix -o -");
        let job = "statix assign --types types.statix new.nt";
        let given = sandbox.ok(&format!("{job} -o -"));
        let types_of = |table: &str, instance: &str| -> Vec<String> {
            let rows = table.lines().filter(|row| row.contains(&format!("/{instance}>")));
            rows.map(|row| row.split('\t').nth(1).unwrap().to_owned()).collect()
        };
        assert_ne!(types_of(&found, "D1"), types_of(&found, "E1"));
        for instance in ["D1", "E1"] {
            assert_eq!(types_of(&given, instance), types_of(&found, instance), "{instance}");
        }

        let inferred = sandbox.ok("statix infer new.nt --work w -o - --to json");
        for step in ["prepare", "read --task 0/2", "read --task 1/2", "merge", "group"] {
            sandbox.ok(&format!("{job} --work w --step {step}"));
        }
        let finished = sandbox.run(&format!("{job} --work w -o -"));
        assert!(finished.out == given && !finished.err.contains("] read"), "{}", finished.err);
        assert!(sandbox.ok("statix infer new.nt --work w -o - --to json") == inferred);
    }
}

#[test]
fn a_value_that_few_instances_have_is_not_saved() {
    let mut lines = vec!["ada label \"Ada Example\"".to_owned()];
    for number in 0..9 {
        lines.push(format!("letter{number} contact \"ada@example.org\""));
        lines.push(format!("sketch{number} artist ada"));
        lines.push(format!("<http://e.org/patient-smith/{number}> note \"{number}\""));
    }
    lines.extend(["letter9 contact \"office\"", "sketch9 artist studio"].map(String::from));
    let sandbox = Sandbox::with("dump.nt", triples(lines));
    let summary = sandbox.ok("statix infer dump.nt -o types.statix");
    let file = std::fs::read(sandbox.path("types.statix")).unwrap();
    let saved = String::from_utf8(zstd::decode_all(&file[24..]).unwrap()).unwrap();
    for private in ["ada@example.org", "Ada Example", "patient-smith"] {
        assert!(summary.contains(private), "{private} names no type: {summary}");
        assert!(!saved.contains(private), "{private}");
    }
}
