//! What `infer` writes, and `explain`.

use std::io::Read;

use serde_json::{Value, json};

use crate::support::sandbox::*;

fn names(sandbox: &Sandbox, flags: &str) -> Vec<(String, Value)> {
    sandbox.ok(&format!("statix infer dump.nt -o out.json {flags}"));
    let name =
        |own: &Value| (own["name"].as_str().unwrap().to_owned(), own["class"]["source"].clone());
    sandbox.json("out.json")["types"].as_array().unwrap().iter().map(name).collect()
}

#[test]
fn a_type_takes_its_best_class_or_is_new() {
    let sandbox = Sandbox::with(
        "dump.nt",
        people_and_cities()
            + &things("odd", 5, "Person", "mayor area")
            + &things("song", 4, "", "tempo key"),
    );
    assert_eq!(
        names(&sandbox, ""),
        [
            ("Person".into(), json!("stated")),
            ("City".into(), json!("stated")),
            ("Thing (key, tempo)".into(), Value::Null)
        ]
    );
    let types = &sandbox.json("out.json")["types"];
    assert_eq!(
        [&types[0]["class"]["precision"], &types[0]["class"]["recall"], &types[2]["new"]],
        [&json!(1.0), &json!(0.8), &json!(true)]
    );
    assert_eq!(
        types[1]["stated_classes"],
        json!([
            {"iri": "http://e.org/City", "name": "City", "instances": 10},
            {"iri": "http://e.org/Person", "name": "Person", "instances": 5}
        ])
    );
}

#[test]
fn classes_are_borrowed_through_iris_links_and_profiles() {
    let link = |from: &str, to: &str, n| {
        format!(
            "<http://e.org/{from}{n}> <http://www.w3.org/2002/07/owl#sameAs> <http://e.org/{to}{n}> .\n"
        )
    };
    let ours = [
        things("a", 9, "", "a1 a2"),
        things("b", 8, "", "b1 b2"),
        things("c", 7, "", "c1 c2"),
        things("d", 6, "", "d1 d2"),
        things("e", 5, "", "e1"),
    ];
    let sandbox = Sandbox::with("dump.nt", ours.concat() + &link("b", "theirB", 0));
    let theirs = [
        things("a", 3, "Shared", "x"),
        things("theirB", 3, "Ours", "x"),
        things("theirC", 3, "Theirs", "x"),
        things("z", 9, "Alike", "d1 d2"),
    ];
    sandbox.put("other.nt", theirs.concat() + &link("theirC", "c", 1));
    let expected = [
        ("Shared", json!("linked")),
        ("Ours", json!("linked")),
        ("Theirs", json!("linked")),
        ("Alike", json!("profile")),
        ("Thing (e1)", Value::Null),
    ];
    assert_eq!(
        names(&sandbox, "--labels-from other.nt --top-level --work w"),
        expected.map(|(name, source)| (name.to_owned(), source))
    );
    let text = sandbox.ok("statix explain --work w http://e.org/d0");
    assert!(
        text.contains("\nAlike  <") && text.contains("borrowed from <http://e.org/Alike>"),
        "{text}"
    );
}

#[test]
fn the_formats_agree_and_may_be_compressed() {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 30000"));
    sandbox.ok("statix infer dump.nt -o a.cnl -o a.tsv -o a.nt -o a.tsv.gz -o a.tsv.zst --stats stats.json");
    let (table, stats) = (sandbox.text("a.tsv"), sandbox.json("stats.json"));
    let memberships: usize =
        clusters(&sandbox.text("a.cnl")).iter().map(std::collections::BTreeSet::len).sum();
    assert_eq!(
        (table.lines().count() - 1, sandbox.text("a.nt").matches(TYPE).count()),
        (memberships, memberships)
    );
    assert!(
        sandbox.text("a.nt").contains("#subClassOf>")
            && sandbox.text("a.nt").contains("#label> \"Class0\"")
    );
    let open = |name| std::fs::File::open(sandbox.path(name)).unwrap();
    let mut unzipped = String::new();
    flate2::read::GzDecoder::new(open("a.tsv.gz")).read_to_string(&mut unzipped).unwrap();
    assert!(unzipped == table && zstd::decode_all(open("a.tsv.zst")).unwrap() == table.as_bytes());
    assert_eq!(stats["triples"], sandbox.text("dump.nt").lines().count());
    let stages: Vec<&str> = stats["stages"]
        .as_array()
        .unwrap()
        .iter()
        .map(|stage| stage["name"].as_str().unwrap())
        .collect();
    assert_eq!(stages, ["read", "ingest", "matrix", "cluster", "select", "describe", "write"]);
}

#[test]
fn a_shape_demands_what_holds_and_no_more() {
    let text = "@prefix : <http://e.org/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
        :a :id 1 ; :tag 'x', 'y' ; :link :z ; :day '2020-01-31'^^xsd:date ; :note 'n' ; :mixed 1 .
        :b :id 2 ; :tag 'x' ; :link [] ; :day 'soon'^^xsd:date ; :mixed 'one' .";
    let schema = Sandbox::with("dump.ttl", text).ok("statix infer dump.ttl -o - --to ttl");
    let expected = [
        "id> ; sh:datatype <http://www.w3.org/2001/XMLSchema#integer> ; sh:minCount 1 ; sh:maxCount 1 ; statix:support 2",
        "tag> ; sh:datatype <http://www.w3.org/2001/XMLSchema#string> ; sh:minCount 1 ; sh:maxCount 2 ; statix:support",
        "link> ; sh:nodeKind sh:BlankNodeOrIRI ; sh:minCount 1",
        "day> ; sh:nodeKind sh:Literal ; sh:minCount 1",
        "note> ; sh:datatype <http://www.w3.org/2001/XMLSchema#string> ; sh:maxCount 1 ; statix:support 1",
        "mixed> ; sh:nodeKind sh:Literal ; sh:or ( [ sh:datatype",
        "void:triples 12",
    ];
    assert!(expected.iter().all(|line| schema.contains(line)), "{schema}");
}

#[test]
fn text_from_the_data_stays_text() {
    let nasty = r#"http://e.org/\u003C/script\u003E\u003C!--\u0022\u0009\u000A\u001B[2J%zz#a#b"#;
    let sandbox = Sandbox::with(
        "dump.nt",
        format!(
            "<{nasty}> <{nasty}> \"x\"^^<{nasty}> .\n<{nasty}> {TYPE} <{nasty}\\u001B> .\n_:b <{nasty}> \"y\"^^<{nasty}> .\n</script>\u{1b}[2J\n"
        ),
    );
    for command in ["infer dump.nt -o a.html -o a.ttl -o a.nt -o a.tsv", "complete dump.nt -o b.nt"]
    {
        let outcome = sandbox.run(&format!("statix {command}"));
        assert!(outcome.status == Some(0) && !(outcome.out + &outcome.err).contains('\u{1b}'));
    }
    for name in ["a.ttl", "a.nt", "b.nt"] {
        let text = sandbox.text(name);
        assert!(
            oxttl::TurtleParser::new().for_slice(&text).map(Result::unwrap).count() > 0,
            "{name}"
        );
    }
    assert!(sandbox.text("a.tsv").lines().all(|line| line.split('\t').count() == 3));
    assert_eq!(
        (
            sandbox.text("a.html").matches("</script").count(),
            sandbox.text("a.html").matches("<!--").count()
        ),
        (3, 0)
    );
}

#[test]
fn explain_names_the_types_and_the_properties() {
    let sandbox =
        Sandbox::with("dump.nt", people_and_cities() + &things("young", 1, "", "name born"));
    sandbox.ok("statix infer dump.nt --work w");
    let text = sandbox.ok("statix explain --work w '<http://e.org/young0>'");
    assert!(
        text.contains("\nPerson  <urn:statix:type:")
            && text.contains("100%  <http://e.org/born>")
            && text.contains("lacks          96%  <http://e.org/knows>"),
        "{text}"
    );
    sandbox.fails("statix explain --work w http://e.org/nobody", 1, &["subject of no statement"]);
    sandbox.fails("statix explain --work absent http://e.org/young0", 1, &["absent"]);
}

#[test]
fn help_completions_and_the_man_page_cover_the_flags() {
    let sandbox = Sandbox::new();
    assert!(
        sandbox.ok("statix infer --help").contains("Examples:")
            && sandbox.ok("statix man").contains(r"\-\-min\-confidence")
    );
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            sandbox.ok(&format!("statix completions {shell}")).contains("labels-from"),
            "{shell}"
        );
    }
}

#[test]
fn links_are_counted_by_type_and_examples_have_labels() {
    let link = |from: usize, to: &str| {
        format!("<http://e.org/person{from}> <http://e.org/likes> <http://e.org/{to}> .\n")
    };
    let label = |text: &str| {
        format!("<http://e.org/city3> <http://www.w3.org/2000/01/rdf-schema#label> {text} .\n")
    };
    let links = (0..20).flat_map(|n| {
        [
            link(n, "city0"),
            link(n, "city0"),
            link(n, &format!("city{}", n % 2)),
            link(n, "elsewhere"),
        ]
    });
    let cities = (0..10).map(|n| label("\"x\"@fr").replace("city3", &format!("city{n}")));
    let labels = ["\"Bern\"@de", "\"Berne\"@en"].map(label);
    let sandbox = Sandbox::with(
        "dump.nt",
        people_and_cities() + &links.chain(cities).chain(labels).collect::<String>(),
    );
    for (flags, expected) in [("", "Berne"), ("--language DE", "Bern")] {
        sandbox.ok(&format!("statix infer dump.nt --top-level --work w -o out.json {flags}"));
        let json = sandbox.json("out.json");
        let (people, cities) = (&json["types"][0], &json["types"][1]);
        let likes = people["properties"]
            .as_array()
            .unwrap()
            .iter()
            .find(|own| own["iri"] == "http://e.org/likes");
        assert_eq!(likes.unwrap()["targets"], json!([{"type": cities["iri"], "links": 30}]));
        let examples = cities["examples"].as_array().unwrap();
        let labels =
            examples.iter().map(|own| if own == "<http://e.org/city3>" { expected } else { "x" });
        assert_eq!(cities["example_labels"], json!(labels.collect::<Vec<_>>()));
        assert!(examples.contains(&json!("<http://e.org/city3>")), "{examples:?}");
    }
}

#[test]
fn replacing_a_result_keeps_its_permissions() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    let mode = sandbox
        .ok("touch a.tsv; chmod 640 a.tsv; (statix infer dump.nt -q -o a.tsv); stat -c %a a.tsv");
    assert!(mode == "640\n" && sandbox.text("a.tsv").starts_with("instance"), "{mode}");
}

#[test]
fn statements_that_cannot_attach_are_left_out_and_counted() {
    let text = "@prefix : <http://e.org/> .
        :a a :Boat, [], 'odd' ; :name 'x' ; :tows <http://e.org/b c> . :a :name 'x' .
        <http://e.org/b c> :name 'x'^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString> ; :tows :a .
        [] :name 'x' ; :tows :a . _:b :name 'x' ; :tows :a .";
    let sandbox = Sandbox::with("dump.ttl", text);
    for command in ["infer -o out.ttl --top-level", "complete --min-confidence 0"] {
        let outcome =
            sandbox.run(&format!("statix {command} dump.ttl -o - --to nt --stats stats.json"));
        assert!(
            outcome.out.contains("_:b <")
                && !outcome.out.contains("_:statix")
                && !outcome.out.contains("%20")
        );
        assert!(
            outcome.err.contains("leaves out 2 instances") && outcome.err.contains("types 1 blank"),
            "{}",
            outcome.err
        );
        assert_eq!(sandbox.json("stats.json")["unnameable"], 2);
    }
    let schema = sandbox.text("out.ttl");
    let counts =
        ["void:triples 11 ", "void:distinctSubjects 4 ;\n  void:entities 2 ;", "void:classes 3 "];
    assert!(counts.iter().all(|count| schema.contains(count)), "{schema}");
    assert!(!schema.contains("sh:class") && !schema.contains("langString"), "{schema}");
}

#[test]
fn examples_have_the_usual_class_and_properties_even_if_only_others_have_labels() {
    let labels = (0..6).map(|n| format!("song{n} label \"Song\""));
    let text = things("post", 500, "Post", "title since until rank")
        + &things("song", 6, "Song", "title since until rank")
        + &things("odd", 6, "Song", "title since until rank")
        + &triples(labels);
    let sandbox = Sandbox::with("dump.nt", text);
    sandbox.ok("statix infer dump.nt --top-level -o out.json");
    let posts = &sandbox.json("out.json")["types"][0];
    assert_eq!(posts["instances"], 512);
    let examples = posts["examples"].as_array().unwrap();
    let of_posts = examples.iter().filter(|example| example.as_str().unwrap().contains("/post"));
    assert_eq!(of_posts.count(), 5, "{examples:?}");
}

#[test]
fn the_summary_of_a_deep_chain_leaves_room_for_other_types() {
    let chain = (0..100)
        .flat_map(|n| [format!("x{n} a Level{n}"), format!("Level{} subClassOf Level{n}", n + 1)]);
    let others = (0..60).map(|n| format!("y{n} a Other{n}"));
    let sandbox = Sandbox::with("dump.nt", triples(chain.chain(others)));
    let summary = sandbox.ok("statix infer dump.nt --method stated");
    assert_eq!([summary.matches(" Level").count(), summary.matches(" Other").count()], [5, 35]);
    let rest = "and 25 top-level types of up to 1 instance, and 95 subtypes up to 99 levels down";
    assert!(summary.contains(rest), "{summary}");
}
