//! The output formats agree with each other, and stay valid whatever text the dump holds.

use std::collections::BTreeSet;
use std::io::read_to_string;

use flate2::read::GzDecoder;

use crate::support::{
    Sandbox, TYPE, array, clusters, generated, people_and_cities, string, table_rows, triples,
};

#[test]
fn the_formats_agree_and_may_be_compressed() {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 30000"));
    let outputs = "-o a.cnl -o a.tsv -o a.nt -o a.tsv.gz -o a.tsv.zst";
    sandbox.ok(&format!("statix infer dump.nt {outputs} --stats stats.json"));

    let table = sandbox.text("a.tsv");
    let statements = sandbox.text("a.nt");
    let memberships: usize = clusters(&sandbox.text("a.cnl")).iter().map(BTreeSet::len).sum();
    assert_eq!(table_rows(&table).count(), memberships);
    assert_eq!(statements.matches(TYPE).count(), memberships);
    assert!(statements.contains("#subClassOf>") && statements.contains("#label> \"Class0\""));

    assert!(read_to_string(GzDecoder::new(&sandbox.bytes("a.tsv.gz")[..])).unwrap() == table);
    assert!(zstd::decode_all(&sandbox.bytes("a.tsv.zst")[..]).unwrap() == table.as_bytes());

    let stats = sandbox.json("stats.json");
    assert_eq!(stats["triples"], sandbox.text("dump.nt").lines().count());
    let stages: Vec<&str> =
        array(&stats["stages"]).iter().map(|stage| string(&stage["name"])).collect();
    assert_eq!(stages, ["read", "ingest", "matrix", "cluster", "select", "describe", "write"]);
}

#[test]
fn a_shacl_shape_demands_what_holds_and_no_more() {
    let dump = "@prefix : <http://e.org/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
        :a :id 1 ; :tag 'x', 'y' ; :link :z ; :day '2020-01-31'^^xsd:date ; :note 'n' ; :mixed 1 .
        :b :id 2 ; :tag 'x' ; :link [] ; :day 'soon'^^xsd:date ; :mixed 'one' .";
    let schema = Sandbox::with("dump.ttl", dump).ok("statix infer dump.ttl -o - --to ttl");
    let integers = "sh:datatype <http://www.w3.org/2001/XMLSchema#integer>";
    let strings = "sh:datatype <http://www.w3.org/2001/XMLSchema#string>";
    let expected_parts = [
        &format!("id> ; {integers} ; sh:minCount 1 ; sh:maxCount 1 ; statix:support 2"),
        &format!("tag> ; {strings} ; sh:minCount 1 ; sh:maxCount 2 ; statix:support"),
        "link> ; sh:nodeKind sh:BlankNodeOrIRI ; sh:minCount 1",
        "day> ; sh:nodeKind sh:Literal ; sh:minCount 1",
        &format!("note> ; {strings} ; sh:maxCount 1 ; statix:support 1"),
        "mixed> ; sh:nodeKind sh:Literal ; sh:or ( [ sh:datatype",
        "void:triples 12",
    ];
    for part in expected_parts {
        assert!(schema.contains(part), "{part}: {schema}");
    }
}

#[test]
fn text_from_the_data_stays_text() {
    // This IRI holds HTML markup, a quote, a tab, a line break and a terminal's escape sequence.
    let iri = r#"http://e.org/\u003C/script\u003E\u003C!--\u0022\u0009\u000A\u001B[2J%zz#a#b"#;
    let lines = [
        format!("<{iri}> <{iri}> \"x\"^^<{iri}> .\n"),
        format!("<{iri}> {TYPE} <{iri}\\u001B> .\n"),
        format!("_:b <{iri}> \"y\"^^<{iri}> .\n"),
        "</script>\u{1b}[2J\n".to_owned(),
    ];
    let sandbox = Sandbox::with("dump.nt", lines.concat());
    for command in ["infer dump.nt -o a.html -o a.ttl -o a.nt -o a.tsv", "complete dump.nt -o b.nt"]
    {
        let outcome = sandbox.run(&format!("statix {command}"));
        assert_eq!(outcome.status, Some(0));
        assert!(!outcome.stdout.contains('\u{1b}') && !outcome.stderr.contains('\u{1b}'));
    }
    for name in ["a.ttl", "a.nt", "b.nt"] {
        let text = sandbox.text(name);
        let parsed = oxttl::TurtleParser::new().for_slice(&text).map(Result::unwrap);
        assert!(parsed.count() > 0, "{name}");
    }
    assert!(sandbox.text("a.tsv").lines().all(|line| line.split('\t').count() == 3));
    let page = sandbox.text("a.html");
    assert_eq!(page.matches("</script").count(), 3, "the page itself has three scripts");
    assert!(!page.contains("<!--"));
}

#[test]
fn no_output_has_a_control_that_reorders_text() {
    let bidi_controls = ['\u{202a}', '\u{202d}', '\u{202e}', '\u{2066}', '\u{2067}', '\u{2069}'];
    let hidden = String::from_iter(bidi_controls);
    let labels = ["Person", "born", "person0", "new0"]
        .map(|term| format!("{term} label \"a{hidden}b{term}\""));
    let dump = people_and_cities().replace("city", &format!("city{hidden}")) + &triples(labels);
    let sandbox = Sandbox::with("dump.nt", format!("{dump}<a:s> broken{hidden} .\n"));
    let infer_jobs = ["tsv", "nt", "ttl", "json", "html"]
        .map(|format| format!("infer dump.nt -o - --to {format}"));
    let more_jobs = [
        "complete dump.nt -o - --to html",
        "complete dump.nt --work w --stats -",
        "infer dump.nt --work w",
        "explain --work w http://e.org/new0",
    ];
    for job in infer_jobs.iter().map(String::as_str).chain(more_jobs) {
        let outcome = sandbox.run(&format!("statix {job}"));
        assert_eq!(outcome.status, Some(0), "{job}: {}", outcome.stderr);
        assert!(!outcome.stdout.contains(bidi_controls), "{job}");
        assert!(!outcome.stderr.contains(bidi_controls), "{job}");
    }
    sandbox.ok("statix infer dump.nt -o out.json");
    let result = sandbox.json("out.json");
    assert!(array(&result["types"]).iter().any(|described| described["name"] == "abPerson"));
}

#[test]
fn replacing_a_result_keeps_its_permissions() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    sandbox.ok("touch a.tsv; chmod 640 a.tsv");
    sandbox.ok("statix infer dump.nt -q -o a.tsv");
    assert_eq!(sandbox.ok("stat -c %a a.tsv"), "640\n");
    assert!(sandbox.text("a.tsv").starts_with("instance"));
}

/// No other file can refer to a blank node without a label, or to an invalid IRI.
#[test]
fn statements_about_unnameable_instances_are_left_out_and_counted() {
    let dump = "@prefix : <http://e.org/> .
        :a a :Boat, [], 'odd' ; :name 'x' ; :tows <http://e.org/b c> . :a :name 'x' .
        <http://e.org/b c> :name 'x'^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString> ;
            :tows :a .
        [] :name 'x' ; :tows :a . _:b :name 'x' ; :tows :a .";
    let sandbox = Sandbox::with("dump.ttl", dump);
    for command in ["infer -o out.ttl --top-level", "complete --min-confidence 0"] {
        let job = format!("statix {command} dump.ttl -o - --to nt --stats stats.json");
        let outcome = sandbox.run(&job);
        assert!(outcome.stdout.contains("_:b <"));
        assert!(!outcome.stdout.contains("_:statix") && !outcome.stdout.contains("%20"));
        assert!(outcome.stderr.contains("leaves out 2 instances"), "{}", outcome.stderr);
        assert!(outcome.stderr.contains("types 1 blank"), "{}", outcome.stderr);
        assert_eq!(sandbox.json("stats.json")["unnameable"], 2);
    }
    let schema = sandbox.text("out.ttl");
    let counts =
        ["void:triples 11 ", "void:distinctSubjects 4 ;\n  void:entities 2 ;", "void:classes 3 "];
    assert!(counts.iter().all(|count| schema.contains(count)), "{schema}");
    assert!(!schema.contains("sh:class") && !schema.contains("langString"), "{schema}");
}
