//! Files as they are published: every syntax and packing, and every kind of damage.

use crate::support::packing::{compressed, tar, zip};
use crate::support::sandbox::*;
use crate::support::shapes;

const NT: &str = "<http://e.org/é> <http://e.org/p> \"café\" .\n<http://e.org/é> <http://e.org/q> <http://e.org/b> .\n<http://e.org/b> <http://e.org/r> \"x\"@en .\n";
const XML: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE rdf:RDF [<!ENTITY e 'http://e.org/'>]>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://e.org/">
  <!-- <not> an element -->
  <rdf:Description rdf:about="&e;é"><p><![CDATA[café <br>]]></p><q rdf:resource="&e;b"/></rdf:Description>
  <rdf:Description rdf:about="b"><r xml:lang="en">x</r></rdf:Description>
</rdf:RDF>"#;
const JSON: &str = r#"{"@graph": [{"@id": "é", "p": "café", "q": {"@id": "b"}}, {"@id": "b", "r": "x"}], "@context": {"@vocab": "http://e.org/"}}"#;

#[test]
fn every_syntax_and_spelling_gives_the_same_result() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let latin1 = |text: &str| text.chars().map(|c| c as u8).collect::<Vec<u8>>();
    let turtle = "@prefix : <http://e.org/> .\n<é> :p '''café''' ;\n :q :b .\n:b :r 'x'@en .";
    let variants: [Vec<u8>; 18] = [
        NT.replace(" .\n", " <http://e.org/graph> .\n").into(),
        format!("\u{feff}# a comment\n\n{}", NT.trim_end().replace("> ", ">\t")).into(),
        NT.replace('\n', "\r\n").into(),
        NT.replace('\n', "\r").into(),
        NT.replacen('é', "\\u00E9", 1).into(),
        NT.replace("http://e.org/", "").into(),
        latin1(NT),
        utf16(&format!("\u{feff}{NT}"), u16::to_le_bytes),
        utf16(NT, u16::to_be_bytes),
        turtle.into(),
        turtle.replace('\n', "\r").into(),
        format!("<g> {{\n{NT}}}").into(),
        XML.into(),
        latin1(XML),
        latin1(&XML.replace("UTF-8", "ISO-8859-1")),
        utf16(&format!("\u{feff}{}", XML.replace("UTF-8", "UTF-16")), u16::to_le_bytes),
        JSON.into(),
        format!("\u{feff}[{JSON}]").into(),
    ];
    let sandbox = Sandbox::with("dump", NT);
    let expected = sandbox.ok("statix infer dump -o -");
    for (number, variant) in variants.iter().enumerate() {
        // The name says nothing true about the syntax.
        sandbox.put("dump.rdf", variant);
        for line in ["statix infer dump.rdf", "cat dump.rdf | statix infer -"] {
            let outcome = sandbox.run(&format!("{line} --base http://e.org/ -q -o -"));
            assert_eq!((&outcome.out, outcome.err.as_str()), (&expected, ""), "variant {number}");
        }
    }
}

#[test]
fn every_packing_is_undone_and_its_damage_is_found() {
    let text = generated("--triples 6000");
    let sandbox = Sandbox::with("dump.nt", &text);
    let expected = sandbox.ok("statix infer dump.nt -o -");
    for ending in ["gz", "bz2", "xz", "zst", "tar.gz", "tar", "zip"] {
        let (name, whole) = (format!("packed.{ending}"), compressed(ending, text.as_bytes()));
        let streams =
            text.as_bytes().chunks(300_001).flat_map(|part| compressed(ending, part)).collect();
        for bytes in [&whole]
            .into_iter()
            .chain((!ending.contains("tar") && ending != "zip").then_some(&streams))
        {
            sandbox.put(&name, bytes);
            assert!(sandbox.ok(&format!("statix infer {name} -o -")) == expected, "{name}");
            assert!(sandbox.ok(&format!("cat {name} | statix infer - -o -")) == expected, "{name}");
        }
        let mut flipped = whole.clone();
        flipped[if ending == "tar" { 130 } else { whole.len() / 2 }] ^= 0x10;
        let tail = if ending == "tar" { 1024 } else { 3 };
        for damaged in [&flipped[..], &whole[..whole.len() / 2], &whole[..whole.len() - tail], &[]]
        {
            sandbox.put(&name, damaged);
            sandbox.fails(
                &format!("statix infer {name} -o out.tsv"),
                1,
                &[&name, "fetch the file again"],
            );
        }
    }
}

#[test]
fn strays_in_folders_and_archives_are_passed_over_and_listed() {
    let blank = "_:b <http://e.org/p> \"x\" .\n".as_bytes();
    let sandbox = Sandbox::with("in/a.nt", blank);
    sandbox.put(
        "in/deep/b.tar.gz",
        gzip(tar(&[
            ("b", blank),
            ("._b.ttl", b"\0\x05\x16\x07\0\0"),
            ("inner.zip", &zip(&[("c.ttl.gz", &gzip(blank))])),
        ])),
    );
    let strays = [
        ("README.md", "# About\n\nSome data.\n"),
        ("index.html", "<!DOCTYPE html><p>Hi"),
        ("meta.json", "{\"a\": 1}"),
        ("pom.xml", "<?xml version=\"1.0\"?><project/>"),
        ("sums.csv", "a,b\n1,2\n"),
    ];
    strays.iter().for_each(|(name, text)| sandbox.put(&format!("in/{name}"), text));
    let outcome = sandbox.run("statix infer in --stats stats.json -o -");
    let stats = sandbox.json("stats.json");
    assert_eq!(
        [&stats["documents"], &stats["instances"], &stats["passed_over"], &stats["skipped"]],
        [3, 3, 6, 0],
        "{}",
        outcome.err
    );
    assert!(
        strays.iter().all(|(name, _)| outcome.err.contains(&format!("in/{name}: passed over")))
            && outcome.err.contains("b.tar.gz/._b.ttl")
    );
    assert_eq!(sorted_lines(&outcome.out).len(), 4, "each file has its own blank nodes");
    assert!(sandbox.ok("statix infer in/a.nt -o -").contains("\n_:b\t"));
}

#[test]
fn what_is_not_rdf_ends_the_job_with_its_cause() {
    let entities: String = (1..9)
        .map(|n| format!("<!ENTITY a{n} \"{}\">", format!("&a{};", n - 1).repeat(10)))
        .collect();
    let with_entities =
        |declared: &str| XML.replace("<!ENTITY e", &format!("{declared}<!ENTITY e"));
    let cases = [
        ("<html><head><title>404</title></head></html>".to_owned(), "an HTML page"),
        (
            "<?xml version=\"1.0\"?>\n<Error><Code>AccessDenied</Code></Error>".to_owned(),
            "XML that is not RDF",
        ),
        ("{\"error\": \"not found\"}".to_owned(), "not JSON-LD"),
        ("Not Found\n".to_owned(), "mostly unreadable"),
        (NT.to_owned() + &"id,name\n".repeat(50), "mostly unreadable"),
        (XML.replace("</rdf:RDF>", ""), "truncated"),
        (XML.replace("</r>", "</s>"), "dump.nt:6:"),
        (with_entities(&format!("<!ENTITY a0 \"x\">{entities}")), "entities expand"),
        (with_entities("<!ENTITY x SYSTEM \"other.txt\">"), "external entity"),
        (JSON[..60].to_owned(), "truncated"),
        (
            "{\"@context\": \"http://example.invalid/context\", \"@id\": \"a\"}".to_owned(),
            "remote context",
        ),
        (
            format!("{{\"@id\": \"a\", \"a:p\": {}1{}}}", "[".repeat(300), "]".repeat(300)),
            "limit of 256",
        ),
        (
            format!("{NT}<a> <b> {}1{} .", "[ <p> ".repeat(10_001), "]".repeat(10_001)),
            "dump.nt:4: brackets nest",
        ),
        (
            format!("{NT}<a:> <a:> {}1{} .", "<<( <a:> <a:> ".repeat(200), ")>>".repeat(200)),
            "limit of 128",
        ),
        (
            format!("{NT}<a:> <a:> \"{}\" .", "x".repeat(6 << 20)),
            "dump.nt:4: a statement is longer",
        ),
        ((0..30_000).map(|n| format!("<a:> <a:{n}> <a:> .\n")).collect(), "distinct predicates"),
    ];
    for (text, cause) in cases {
        let sandbox = Sandbox::with("in/dump.nt", text);
        sandbox.put("in/good.nt", NT);
        sandbox.fails("statix infer in --memory 16M -o out.tsv", 1, &[cause]);
    }
    Sandbox::with("in/notes.txt", "No data here.\n").fails(
        "statix infer in",
        1,
        &["notes.txt", "no other file"],
    );
}

#[test]
fn a_skipped_line_is_reported_and_leaves_no_trace() {
    let text = generated("--triples 9000");
    let mut lines: Vec<&str> = text.lines().collect();
    lines.insert(7000, "<http://e.org/ghost> <http://e.org/haunts> <http://e.org/nobody>");
    let sandbox = Sandbox::with("clean.nt", &text);
    sandbox.put("dirty.nt", lines.join("\n"));
    sandbox.put("dirty.nt.gz", gzip(lines.join("\r\n")));
    let expected = sandbox.ok("statix infer clean.nt -o - --to json");
    for name in ["dirty.nt", "dirty.nt.gz"] {
        let outcome =
            sandbox.run(&format!("statix infer {name} -o - --to json --stats stats.json"));
        assert!(
            outcome.out == expected && outcome.err.contains(&format!("{name}:7001: skipped")),
            "{}",
            outcome.err
        );
        assert_eq!(sandbox.json("stats.json")["skipped"], 1);
        sandbox.fails(
            &format!("statix infer {name} --strict -o out.tsv"),
            1,
            &[&format!("{name}:7001: ")],
        );
    }
}

#[test]
fn statements_inside_a_late_multi_line_literal_are_text() {
    let (text, quoted) = (generated("--triples 4000"), things("quoted", 9000, "Fake", ""));
    let sandbox = Sandbox::with("dump.nt", format!("{text}<a:s> <a:p> \"\"\"\n{quoted}\"\"\" .\n"));
    sandbox.ok("statix infer dump.nt --stats stats.json");
    assert_eq!(sandbox.json("stats.json")["triples"], text.lines().count() + 1);
}

#[test]
fn a_literal_of_tens_of_megabytes_is_read() {
    let long = "1 2, ".repeat(4 << 20);
    for text in [
        NT.replace("café", &long),
        format!("@base <a:> .\n{}", NT.replace("café", &long)),
        XML.replace("café", &long),
        JSON.replace("café", &long),
    ] {
        let sandbox = Sandbox::with("dump", text);
        assert!(
            sandbox.ok("statix infer dump --memory 256M").starts_with("3 triples, 2 instances")
        );
    }
}

#[test]
fn one_huge_subject_and_one_hub_are_grouped_whole() {
    let sandbox = Sandbox::with("dump.nt", shapes::hub(300_000));
    sandbox.ok("statix infer dump.nt --memory 16M -o out.json");
    let types = &sandbox.json("out.json")["types"];
    assert_eq!(
        [
            &types[0]["instances"],
            &types[1]["instances"],
            &types[1]["property_count"],
            &types[1]["properties"][0]["repeated"]
        ],
        [300_000, 1, 4, 1]
    );
}

#[test]
fn json_ld_is_cut_wherever_its_nodes_are() {
    let mut expected = None;
    for layout in shapes::JSON_LD_LAYOUTS {
        // It is longer than a statement may be, so it is read only if it is cut.
        let text = shapes::json_ld(layout, 55_000);
        let sandbox = Sandbox::with("dump.jsonld", &text);
        let json = sandbox.ok("statix infer dump.jsonld --memory 16M -o - --to json");
        assert!(text.len() > 4 << 20 && json.starts_with("{\"instances\":55000,"), "{layout}");
        assert!(*expected.get_or_insert(json.clone()) == json, "{layout}");
        let before = text.split_once("\"_:n9000\",").unwrap().0;
        sandbox.put("dump.jsonld", text.replace("\"_:n9000\",", "\"_:n9000\" oops,"));
        let line = format!("dump.jsonld:{}:", before.lines().count());
        sandbox.fails("statix infer dump.jsonld", 1, &[&line]);
    }
}

#[test]
fn a_message_names_flags_and_quotes_the_input_as_it_is() {
    let line = "<a:s> the option `top_level` and the outputs' paths .";
    let sandbox = Sandbox::with("dump.nt", format!("{}{line}\n", people_and_cities()));
    assert!(sandbox.run("statix infer dump.nt -q").err.contains(line));
    sandbox.fails("statix infer dump.nt --strict", 1, &[line, "leave out --strict"]);
    sandbox.fails("statix infer 'the method `x`'", 1, &["the method `x`"]);
    sandbox.fails(
        "statix infer dump.nt --jaccard",
        2,
        &["--jaccard and --resolution need --method paper"],
    );
}
