//! `infer` finds the kinds of instances that a dump was built from.
//!
//! An *instance* is a subject. Its *features* are its outgoing and incoming predicates and some of
//! its values, and a *signature* is a distinct set of features.

use std::collections::BTreeSet;

use crate::support::{Sandbox, array, clusters, entry, generated, shapes, string, things, triples};

/// The members of each type that `infer` finds in the sandbox's `dump.nt`.
fn inferred_types(sandbox: &Sandbox, flags: &str) -> BTreeSet<BTreeSet<u64>> {
    clusters(&sandbox.ok(&format!("statix infer dump.nt -o - --to cnl {flags}")))
}

#[test]
fn the_demo_shows_subtypes_missing_types_and_an_instance_of_two_types() {
    let sandbox = Sandbox::new();
    let summary = sandbox.ok("statix demo -o demo.tsv -o demo.json");
    assert!(summary.contains("    Novel"), "{summary}");
    assert!(summary.contains("28 missing type statements"), "{summary}");
    let table = sandbox.text("demo.tsv");
    let result = sandbox.json("demo.json");
    for name in ["Writer", "Musician"] {
        let iri = string(&entry(&result["types"], "name", name)["iri"]);
        assert!(table.contains(&format!("<http://example.org/library/ines>\t<{iri}>")), "{name}");
    }
    assert!(sandbox.list("tmp").is_empty());
}

#[test]
fn planted_classes_and_subclasses_are_recovered() {
    let generator_flags =
        ["--optional 2", "--optional 16 --seed 2", "--classes 60 --noise 0.05 --several 0.05"];
    for flags in generator_flags {
        let sandbox = Sandbox::with("dump.nt", generated(&format!("--triples 150000 {flags}")));
        sandbox.ok("statix infer dump.nt -o types.cnl");
        let f1h = sandbox.score("dump.nt", "types.cnl", "f1h");
        assert!(f1h > 0.9, "{flags}: {f1h}");
    }
}

#[test]
fn an_instance_with_the_properties_of_two_types_gets_both() {
    for mixed_count in [1, 10, 40] {
        let kinds = [
            things("a", 100, "", "a1 a2 a3"),
            things("b", 100, "", "b1 b2 b3"),
            things("c", 100, "", "c1 c2 c3"),
            things("ab", mixed_count, "", "a1 a2 a3 b1 b2 b3"),
        ];
        let types = inferred_types(&Sandbox::with("dump.nt", kinds.concat()), "");
        for pure_ids in [0..100, 100..200] {
            let mixed_ids = 300..300 + mixed_count as u64;
            assert!(types.contains(&pure_ids.chain(mixed_ids).collect()), "{types:?}");
        }
    }
}

#[test]
fn incoming_properties_tell_types_apart() {
    let role = |n: usize| if n < 20 { "author" } else { "publisher" };
    let links = triples((0..40).map(|n| format!("book{n} {} x{n}", role(n))));
    let sandbox = Sandbox::with("dump.nt", things("x", 40, "", "name") + &links);
    let authors = (0..20).collect();
    assert!(inferred_types(&sandbox, "").contains(&authors));
    assert!(!inferred_types(&sandbox, "--method paper").contains(&authors));
}

#[test]
fn top_level_keeps_only_the_coarsest_types() {
    let kinds = [
        things("a", 30, "", "p q r s a1 a2"),
        things("b", 30, "", "p q r s b1 b2"),
        things("c", 30, "", "x y"),
    ];
    let sandbox = Sandbox::with("dump.nt", kinds.concat());
    let type_count_of_a0 = |flags: &str| {
        let table = sandbox.ok(&format!("statix infer dump.nt -o - {flags}"));
        table.lines().filter(|line| line.starts_with("<http://e.org/a0>")).count()
    };
    assert_eq!(type_count_of_a0(""), 2);
    assert_eq!(type_count_of_a0("--top-level --no-reduce"), 1);
}

#[test]
fn the_smallest_inputs_give_sensible_results() {
    let cases = [
        (String::new(), ""),
        (things("a", 1, "", "p"), "0"),
        (things("a", 2, "A", "") + &things("b", 2, "", "p"), "0 1\n2 3"),
    ];
    let outputs = "-o a.cnl -o a.tsv -o a.nt -o a.ttl -o a.json -o a.html";
    for (dump, expected_cnl) in cases {
        let sandbox = Sandbox::with("dump.nt", dump);
        let expected = clusters(expected_cnl);
        for method in ["auto", "paper"] {
            sandbox.ok(&format!("statix infer dump.nt --method {method} {outputs}"));
            assert_eq!(clusters(&sandbox.text("a.cnl")), expected);
            assert_eq!(array(&sandbox.json("a.json")["types"]).len(), expected.len());
        }
        assert_eq!(sandbox.ok("statix complete dump.nt -o -"), "instance\tclass\tconfidence\n");
    }
}

/// The default method takes `rdf:_1`, `rdf:_2` and so on as one feature, and the paper's does not.
#[test]
fn lists_of_any_length_are_of_one_type() {
    let lists: String = (1..=40).map(|n| shapes::list(&format!("list{n}"), n * n)).collect();
    let sandbox = Sandbox::with("dump.nt", lists);
    assert!(sandbox.ok("statix infer dump.nt --method paper").contains(" 40 signatures"));
    assert!(sandbox.ok("statix infer dump.nt --work w").contains(" 1 signature: 1 type"));
    let explanation = sandbox.ok("statix explain --work w http://e.org/list7");
    let feature = "100%         100%  <http://www.w3.org/1999/02/22-rdf-syntax-ns#_1>";
    assert!(explanation.contains(feature), "{explanation}");
}

/// The name of an instance, and one statement about it without the subject.
struct GenreMark {
    subject: String,
    predicate_and_object: String,
}

/// Six kinds of 60 instances, which a property tells apart. Each kind has one genre, except the
/// first, whose halves have two. `mark` gets an instance's number and genre, and encodes the genre.
/// Every instance also has a gender, which goes with no kind.
fn kinds_with_genres(mark: impl Fn(usize, usize) -> GenreMark) -> String {
    let statements = |n: usize| {
        let kind = n / 60;
        let genre = if n < 30 { 0 } else { kind + 1 };
        let GenreMark { subject, predicate_and_object } = mark(n, genre);
        [
            format!("{subject} only{kind} \"{n}\""),
            format!("{subject} gender g{}", n % 2),
            format!("{subject} {predicate_and_object}"),
        ]
    };
    triples((0..360).flat_map(statements))
}

/// Checks that values divide the first of [`kinds_with_genres`], and that `explain` gives `reason`.
fn assert_genre_divides_the_first_kind(dump: &str, reason: &str) {
    let sandbox = Sandbox::with("dump.nt", dump);
    let members_and_iris = |flags: &str| {
        sandbox.ok(&format!("statix infer dump.nt -o a.cnl -o a.json --work w {flags}"));
        let result = sandbox.json("a.json");
        let iris: Vec<String> =
            array(&result["types"]).iter().map(|kind| kind["iri"].to_string()).collect();
        (clusters(&sandbox.text("a.cnl")), iris)
    };
    let (types_without_values, iris_without_values) = members_and_iris("--no-values");
    let (types, iris) = members_and_iris("");

    for half in [(0..30).collect(), (30..60).collect()] {
        assert!(types.contains(&half) && !types_without_values.contains(&half), "{types:?}");
    }
    for members in &types {
        let genders: BTreeSet<u64> = members.iter().map(|id| id % 2).collect();
        assert_eq!(genders.len(), 2, "the gender has divided a type");
    }
    assert!(iris_without_values.iter().all(|iri| iris.contains(iri)));
    assert_eq!(BTreeSet::from_iter(&iris).len(), iris.len());
    assert_eq!(inferred_types(&sandbox, "--memory 16M"), types);

    let first_subject = dump.split(' ').next().unwrap();
    let explanation = sandbox.ok(&format!("statix explain --work w '{first_subject}'"));
    assert!(explanation.contains(reason), "{explanation}");
}

#[test]
fn a_value_that_goes_with_the_types_divides_them_further() {
    let dump = kinds_with_genres(|n, genre| GenreMark {
        subject: format!("x{n}"),
        predicate_and_object: format!("genre \"g{genre}\""),
    });
    assert_genre_divides_the_first_kind(&dump, "<http://e.org/genre>: g0");
}

#[test]
fn an_iri_pattern_that_goes_with_the_types_divides_them_further() {
    let folders = ["a", "b", "c", "d", "e", "f", "g"];
    let dump = kinds_with_genres(|n, genre| GenreMark {
        subject: format!("{}/v{n}/x", folders[genre]),
        predicate_and_object: "note \"\"".into(),
    });
    assert_genre_divides_the_first_kind(&dump, "its IRI: /a/*/");
}

#[test]
fn the_example_in_the_manual_gives_what_the_manual_says() {
    let sandbox = Sandbox::with("example.ttl", include_str!("../../../docs/example.ttl"));
    let summary = sandbox.ok("statix infer example.ttl -o types.tsv");
    assert!(summary.contains("3 signatures: 2 types"), "{summary}");
    assert!(summary.contains("4  Person") && summary.contains("3  Town"), "{summary}");
    let types = sandbox.text("types.tsv");
    assert!(types.lines().any(|line| line.contains("emmy") && line.ends_with("0.831")), "{types}");
    let added = sandbox.ok("statix complete example.ttl -o -");
    assert!(added.ends_with("/emmy>\t<http://example.org/Person>\t0.713\n"), "{added}");
}

#[test]
fn a_quiet_job_that_names_no_types_writes_the_same_files() {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 30000"));
    for flags in ["", "--no-values", "--method stated"] {
        for ending in ["cnl", "tsv"] {
            sandbox.ok(&format!("statix infer dump.nt {flags} -o named.{ending}"));
            sandbox.ok(&format!("statix infer dump.nt {flags} -q -o quiet.{ending}"));
            let [named, quiet] =
                ["named", "quiet"].map(|name| sandbox.bytes(&format!("{name}.{ending}")));
            assert!(named == quiet, "{flags} to .{ending}");
        }
    }
}
