//! The types that `infer` finds.

use crate::support::sandbox::*;
use crate::support::shapes;

fn types_of(table: &str, instance: &str) -> usize {
    table.lines().filter(|line| line.starts_with(&format!("<http://e.org/{instance}>"))).count()
}

#[test]
fn the_demo_shows_subtypes_missing_types_and_an_instance_of_two_types() {
    let sandbox = Sandbox::new();
    let summary = sandbox.ok("statix demo -o demo.tsv -o demo.json");
    assert!(
        summary.contains("    Novel") && summary.contains("28 missing type statements"),
        "{summary}"
    );
    let (table, json) = (sandbox.text("demo.tsv"), sandbox.json("demo.json"));
    for name in ["Writer", "Musician"] {
        let iri = json["types"].as_array().unwrap().iter().find(|own| own["name"] == name).unwrap()
            ["iri"]
            .as_str()
            .unwrap();
        assert!(table.contains(&format!("<http://example.org/library/ines>\t<{iri}>")), "{name}");
    }
    assert!(sandbox.list("tmp").is_empty());
}

#[test]
fn planted_classes_and_subclasses_are_recovered() {
    for flags in
        ["--optional 2", "--optional 16 --seed 2", "--classes 60 --noise 0.05 --several 0.05"]
    {
        let sandbox = Sandbox::with("dump.nt", generated(&format!("--triples 150000 {flags}")));
        sandbox.ok("statix infer dump.nt -o found.cnl");
        let f1h = sandbox.score("dump.nt", "found.cnl", "f1h");
        assert!(f1h > 0.9, "{flags}: {f1h}");
    }
}

#[test]
fn order_repeats_threads_and_memory_change_nothing() {
    let flags = "--triples 120000 --optional 8 --noise 0.02";
    let (sandbox, shuffled) =
        (Sandbox::with("dump.nt", generated(flags)), generated(&format!("{flags} --shuffled")));
    sandbox.put("shuffled.nt", &shuffled);
    sandbox.put(
        "repeated.nt",
        shuffled.lines().step_by(3).chain(shuffled.lines()).collect::<Vec<_>>().join("\n"),
    );
    // The paper's weights count repeated lines.
    for (method, others) in
        [("auto", &["shuffled.nt", "repeated.nt"][..]), ("paper --hints few", &["shuffled.nt"])]
    {
        sandbox.put(
            "few",
            (0..9)
                .map(|n| format!("0 <http://data.example.org/ontology/sharedOption{n}>\n"))
                .collect::<String>(),
        );
        let run = |rest: &str| sandbox.ok(&format!("statix infer -o - --method {method} {rest}"));
        let table = run("dump.nt --threads 1");
        assert!(
            table == run("dump.nt --threads 3 --memory 48M")
                && table == run("dump.nt --memory 16M"),
            "{method}"
        );
        for other in others {
            assert!(
                sorted_lines(&table) == sorted_lines(&run(&format!("{other} --memory 32M"))),
                "{method} {other}"
            );
        }
    }
}

#[test]
fn stated_classes_only_name_the_types() {
    let text = generated("--triples 20000");
    let sandbox = Sandbox::with("typed.nt", &text);
    sandbox.put(
        "blind.nt",
        text.lines()
            .map(|line| {
                line.split_once(TYPE).map_or(format!("{line}\n"), |(subject, _)| {
                    format!("{subject}{TYPE} <urn:x> .\n")
                })
            })
            .collect::<String>(),
    );
    assert!(sandbox.ok("statix infer typed.nt -o -") == sandbox.ok("statix infer blind.nt -o -"));
}

#[test]
fn an_instance_with_the_properties_of_two_types_gets_both() {
    for both in [1, 10, 40] {
        let kinds = [
            ("a", 100, "a1 a2 a3"),
            ("b", 100, "b1 b2 b3"),
            ("c", 100, "c1 c2 c3"),
            ("ab", both, "a1 a2 a3 b1 b2 b3"),
        ];
        let sandbox = Sandbox::with(
            "dump.nt",
            kinds.map(|(name, count, properties)| things(name, count, "", properties)).concat(),
        );
        let (found, both) =
            (clusters(&sandbox.ok("statix infer dump.nt -o - --to cnl")), 300..300 + both as u64);
        assert!(
            found.contains(&(0..100).chain(both.clone()).collect())
                && found.contains(&(100..200).chain(both).collect()),
            "{found:?}"
        );
    }
}

#[test]
fn incoming_properties_tell_types_apart() {
    let link = |n: usize| {
        format!(
            "<http://e.org/book{n}> <http://e.org/{}> <http://e.org/x{n}> .\n",
            ["author", "publisher"][n / 20]
        )
    };
    let sandbox = Sandbox::with(
        "dump.nt",
        things("x", 40, "", "name") + &(0..40).map(link).collect::<String>(),
    );
    let found =
        |flags| clusters(&sandbox.ok(&format!("statix infer dump.nt -o - --to cnl {flags}")));
    assert!(
        found("").contains(&(0..20).collect())
            && !found("--method paper").contains(&(0..20).collect())
    );
}

#[test]
fn top_level_keeps_only_the_coarsest_types() {
    let kinds = [("a", "p q r s a1 a2"), ("b", "p q r s b1 b2"), ("c", "x y")];
    let sandbox = Sandbox::with(
        "dump.nt",
        kinds.map(|(name, properties)| things(name, 30, "", properties)).concat(),
    );
    assert_eq!(types_of(&sandbox.ok("statix infer dump.nt -o -"), "a0"), 2);
    assert_eq!(types_of(&sandbox.ok("statix infer dump.nt -o - --top-level --no-reduce"), "a0"), 1);
}

#[test]
fn the_smallest_inputs_give_sensible_results() {
    let cases = [
        (String::new(), vec![]),
        (things("a", 1, "", "p"), vec![vec![0]]),
        (things("a", 2, "A", "") + &things("b", 2, "", "p"), vec![vec![0, 1], vec![2, 3]]),
    ];
    for (text, expected) in cases {
        let sandbox = Sandbox::with("dump.nt", text);
        for method in ["auto", "paper"] {
            sandbox.ok(&format!("statix infer dump.nt --method {method} -o a.cnl -o a.tsv -o a.nt -o a.ttl -o a.json -o a.html"));
            assert_eq!(
                clusters(&sandbox.text("a.cnl")),
                expected.iter().map(|ids| ids.iter().copied().collect()).collect()
            );
            assert_eq!(sandbox.json("a.json")["types"].as_array().unwrap().len(), expected.len());
        }
        assert_eq!(sandbox.ok("statix complete dump.nt -o -"), "instance\tclass\tconfidence\n");
    }
}

#[test]
fn what_can_be_known_early_is_refused_before_reading() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    sandbox.put("hints", "0.5 <http://e.org/name>\nheavy <http://e.org/born>\n");
    let cases: [(&str, i32, &str); 11] = [
        ("infer dump.nt absent.nt", 1, "absent.nt"),
        ("infer dump.nt -o absent/out.tsv", 1, "absent/out.tsv"),
        ("infer dump.nt --stats tmp", 1, "tmp"),
        ("infer dump.nt --hints hints", 1, "hints:2"),
        ("infer dump.nt -o out.xlsx", 2, ".cnl"),
        ("infer dump.nt -o ./dump.nt", 2, "is an input"),
        ("infer dump.nt -o a.tsv -o ./a.tsv", 2, "twice"),
        ("infer dump.nt --memory 1M", 2, "at least"),
        ("infer dump.nt --jaccard", 2, "--method paper"),
        ("complete dump.nt -o out.cnl", 2, "infer"),
        ("complete dump.nt --min-confidence 2", 2, "0 to 1"),
    ];
    for (line, status, says) in cases {
        assert!(
            !sandbox.fails(&format!("statix {line}"), status, &[says]).contains("] read"),
            "{line}"
        );
    }
}

#[test]
fn eval_scores_a_worked_example() {
    let sandbox = Sandbox::with("truth.cnl", "\u{feff}# two classes\r\n0 1 2 3\r\n4 5\r\n");
    // The two halves tie for the first class, so their union is its match. Instance 9 has no class.
    sandbox.put("found.cnl.gz", gzip("0> 1 0\n2 3:0.5 9\n3 4 5"));
    let (forward, backward): (f64, f64) =
        ((4.0 * 2.0 / 3.0 + 2.0 * 0.8) / 6.0, (4.0 * 2.0 / 3.0 + 3.0 * 0.8) / 7.0);
    let expected = [
        ("f1h", 2.0 * forward * backward / (forward + backward)),
        ("f1a", forward.midpoint(backward)),
        ("precision", 8.0 / 9.0),
        ("recall", 1.0),
    ];
    for (name, value) in expected {
        assert!((sandbox.score("truth.cnl", "found.cnl.gz", name) - value).abs() < 1e-12, "{name}");
    }
    sandbox.put("bad.cnl", "0 1\n2 x\n");
    sandbox.fails("statix eval --truth truth.cnl bad.cnl", 1, &["bad.cnl:2"]);
}

#[test]
fn the_wikidata_shape_is_what_it_says() {
    let flags = "--shape wikidata --triples 200000";
    let text = generated(flags);
    assert!(sorted_lines(&text) == sorted_lines(&generated(&format!("{flags} --shuffled"))));
    let links = text.lines().filter(|line| line.contains("/direct/") && line.contains("> <http"));
    let links = links.filter(|line| !line.contains('"')).count() as f64;
    let sandbox = Sandbox::with("dump.nt", text);
    sandbox.ok("statix infer dump.nt --stats stats.json");
    let count = |name: &str| sandbox.json("stats.json")[name].as_f64().unwrap();
    assert!((0.28..0.38).contains(&(links / count("triples"))), "{links}");
    assert!((35.0..55.0).contains(&(count("triples") / count("instances"))));
    assert!((0.2..0.4).contains(&(count("signatures") / count("instances"))));
}

#[test]
fn no_description_depends_on_order_or_repeats() {
    let flags = "--shape wikidata --triples 100000 --typed 0.8";
    let (text, shuffled) = (generated(flags), generated(&format!("{flags} --shuffled")));
    let repeated: Vec<&str> = text.lines().step_by(3).chain(shuffled.lines()).collect();
    let [once, again] =
        [text.clone(), repeated.join("\n")].map(|text| Sandbox::with("dump.nt", text));
    for job in ["infer --to json", "infer --to ttl", "complete"] {
        let line = format!("statix {job} dump.nt -o -");
        assert!(sorted_lines(&once.ok(&line)) == sorted_lines(&again.ok(&line)), "{job}");
    }
}

#[test]
fn lists_of_any_length_are_of_one_type() {
    let lists: String = (1..=40).map(|n| shapes::list(&format!("list{n}"), n * n)).collect();
    let sandbox = Sandbox::with("dump.nt", lists);
    assert!(sandbox.ok("statix infer dump.nt --method paper").contains(" 40 signatures"));
    assert!(sandbox.ok("statix infer dump.nt --work w").contains(" 1 signature: 1 type"));
    let text = sandbox.ok("statix explain --work w http://e.org/list7");
    assert!(
        text.contains("100%         100%  <http://www.w3.org/1999/02/22-rdf-syntax-ns#_1>"),
        "{text}"
    );
}

/// Six kinds that properties tell apart, one of which a value divides, and a gender that all have.
fn genres(divider: impl Fn(usize, usize) -> [String; 2]) -> String {
    let instance = |n: usize| {
        let (kind, [name, statement]) = (n / 60, divider(n, (n / 30).min(1) + n / 60));
        [
            format!("{name} own{kind} \"{n}\""),
            format!("{name} gender g{}", n % 2),
            format!("{name} {statement}"),
        ]
    };
    triples((0..360).flat_map(instance))
}

#[test]
fn values_and_iri_patterns_that_go_with_the_types_divide_them_further() {
    let by_value = genres(|n, genre| [format!("x{n}"), format!("genre \"g{genre}\"")]);
    let by_folder = genres(|n, genre| {
        [format!("{}/v{n}/x", ["a", "b", "c", "d", "e", "f", "g"][genre]), "note \"\"".into()]
    });
    for (text, reason) in [(by_value, "<http://e.org/genre>: g0"), (by_folder, "its IRI: /a/*/")] {
        let sandbox = Sandbox::with("dump.nt", &text);
        let run = |flags: &str| {
            sandbox.ok(&format!("statix infer dump.nt -o a.cnl -o a.json --work w {flags}"));
            let json = sandbox.json("a.json");
            let iris: Vec<String> = json["types"]
                .as_array()
                .unwrap()
                .iter()
                .map(|own| own["iri"].to_string())
                .collect();
            (clusters(&sandbox.text("a.cnl")), iris)
        };
        let ((before, old), (after, new)) = (run("--no-values"), run(""));
        let halves = [(0..30).collect(), (30..60).collect()];
        assert!(
            halves.iter().all(|half| after.contains(half) && !before.contains(half)),
            "{after:?}"
        );
        assert!(
            after.iter().all(|members| members.iter().any(|id| id % 2 == 0)
                && members.iter().any(|id| id % 2 == 1))
        );
        assert!(
            old.iter().all(|iri| new.contains(iri))
                && sorted_lines(&new.join("\n")).len() == new.len()
        );
        assert_eq!(clusters(&sandbox.ok("statix infer dump.nt -o - --to cnl --memory 16M")), after);
        let explained =
            sandbox.ok(&format!("statix explain --work w '{}'", text.split(' ').next().unwrap()));
        assert!(explained.contains(reason), "{explained}");
    }
}
